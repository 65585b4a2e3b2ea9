"""How time and memory grow with assets, periods and population, on generated fleets."""

from collections.abc import Iterator
from statistics import mean
from typing import Any

from bench import tables
from bench.peers import POPULATION
from bench.problems import Case, fleet
from bench.session import Session, ratio, typical
from bench.solvers import DEFAULT, GA
from bench.tables import Table
from jaxplan import generate
from jaxplan.model.result import relative_gap


def measure(session: Session) -> Iterator[Table]:
    assets, periods, missions = (20, 26, 3) if session.budget.quick else (1_000, 52, 4)
    sizes = [(assets, periods), (assets * 10, periods)]
    if not session.budget.quick:
        sizes += [(assets // 10, periods), (assets, periods * 2)]

    table = Table(
        "Growth of a generation",
        "The plain GA. Ratios are to the first row.",
        {
            "Assets x periods": tables.text,
            "Population": tables.count,
            "One generation": tables.seconds,
            "Time ratio": tables.times,
            "Peak memory": tables.megabytes,
            "Memory ratio": tables.times,
        },
    )
    for size, population in [*((size, POPULATION) for size in sizes), (sizes[0], 10 * POPULATION)]:
        case = fleet(*size, missions)
        settings: dict[str, Any] = {} if population == POPULATION else {"population": population}
        for run in session.runs(GA, case, seeds=[0], **settings):
            table.add(case.name, population, *_beside_first(table, ratio(population, run.rate), run.peak_bytes))
    yield table

    table = Table(
        "Growth of a whole search",
        "The default method until it stops, compilation apart. Ratios are to the first row.",
        {
            "Assets x periods": tables.text,
            "Proven gap": tables.percent,
            "Search": tables.seconds,
            "Time ratio": tables.times,
            "Peak memory": tables.megabytes,
            "Memory ratio": tables.times,
        },
    )
    for size in sizes:
        case = fleet(*size, missions)
        if runs := session.runs(DEFAULT, case, seeds=None if case in session.cases else [0]):
            gap = typical(relative_gap(run.cost, run.bound) for run in runs)
            table.add(case.name, gap, *_beside_first(table, typical(run.seconds for run in runs), runs[0].peak_bytes))
    yield table
    yield _ten_times(session, assets, periods, missions)


def _ten_times(session: Session, assets: int, periods: int, missions: int) -> Table:
    table = Table(
        "Ten times the assets",
        "The default method until it stops, on three generated fleets with limits; means over search seeds 0 to 2.",
        {
            "Generator's seed": tables.count,
            f"Search, {assets:,}": tables.seconds,
            f"Search, {10 * assets:,}": tables.seconds,
            "Ratio": tables.times,
            f"Worst gap, {10 * assets:,}": tables.percent,
        },
    )
    for seed in (0, 11, 2)[: 1 if session.budget.quick else None]:
        cases = [
            Case(f"{n:,}, seed {seed}", generate(n, periods, missions, seed, limits=True))
            for n in (assets, 10 * assets)
        ]
        small, large = (session.runs(DEFAULT, case, range(1 if session.budget.quick else 3)) for case in cases)
        seconds = [mean(run.seconds for run in runs) for runs in (small, large)]
        table.add(seed, *seconds, ratio(*seconds[::-1]), max(relative_gap(run.cost, run.bound) for run in large))
    return table


def _beside_first(table: Table, seconds: float | None, memory: int) -> tuple[float | None, ...]:
    """The last four cells of a row: time and memory, each with its ratio to the first row's."""
    first_seconds, _, first_memory, _ = table.rows[0][-4:] if table.rows else (seconds, 1, memory, 1)
    return seconds, ratio(seconds, first_seconds), memory, ratio(memory, first_memory)
