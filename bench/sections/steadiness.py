"""Changes of mission before and after steadying, beside the fewest possible, and the time that steadying takes."""

from collections.abc import Iterator
from dataclasses import fields
from time import perf_counter
from typing import Any

import numpy as np

from bench import tables
from bench.peers.fewest_changes import fewest_changes
from bench.problems import CONFIGS, Case, fleet
from bench.session import Session, ratio
from bench.solvers import DEFAULT
from bench.tables import Table
from jaxplan import generate, load
from jaxplan.model.actions import Actions
from jaxplan.model.cost import broken_rules, cost_of
from jaxplan.model.plan import mission_changes, mission_switches
from jaxplan.polish.steadiness import steadied

_MILP_SECONDS = 4
_SHAPES: dict[str, dict[str, Any]] = {  # of one size, since each new size compiles for seconds
    "limits on half": {"limits": 0.5},
    "limits on half, no bans": {"limits": 0.5, "load": 0.75, "bans": False},
    "light demand": {"limits": 0.25, "load": 0.7},
    "demand as large as the fleet": {"limits": 0.15, "load": 1.0},
}


def measure(session: Session) -> Iterator[Table]:
    quick = session.budget.quick
    table = Table(
        "Changes of mission",
        "A change is a flight on a mission that the asset did not fly in the period before. A switch is a flight on "
        "another mission than the asset's last. HiGHS keeps the same visits and flights, and starts from the steadied "
        "plan. The ratio is to its lower bound, so the true one is no higher.",
        {
            "Problem": tables.text,
            "Raw changes": tables.count,
            "Steadied changes": tables.count,
            "HiGHS's best": tables.count,
            "Lower bound": tables.count,
            "Ratio": tables.times,
            "Raw switches": tables.count,
            "Steadied switches": tables.count,
        },
    )
    for case in _small_fleets(quick):
        for raw, _ in _raw_plans(session, case):
            plan, _ = _timed(case, raw)
            best, bound = fewest_changes(case.problem, plan, session.budget.scale * (1 if quick else _MILP_SECONDS))
            changes, switches = mission_changes(plan), (mission_switches(raw), mission_switches(plan))
            table.add(case.name, mission_changes(raw), changes, best, bound, ratio(changes, bound), *switches)
    yield table

    table = Table(
        "Time to steady a plan",
        "A generated fleet with limits on a tenth of the assets, then ten copies of it as one; the best of three "
        "timings. The search is the default one, compilation apart.",
        {
            "Assets x periods": tables.text,
            "Raw changes": tables.count,
            "Steadied changes": tables.count,
            "Steadying": tables.seconds,
            "Search": tables.seconds,
            "Share of the search": tables.percent,
        },
    )
    case = fleet(20, 26, 3) if quick else fleet(1_000, 52, 4)
    for raw, search in _raw_plans(session, case):
        for sized, given, took in (case, raw, search), (_tenfold(case), np.tile(raw, (10, 1)), None):
            plan, seconds = min((_timed(sized, given) for _ in range(3)), key=lambda timed: timed[1])
            table.add(sized.name, mission_changes(given), mission_changes(plan), seconds, took, ratio(seconds, took))
    yield table


def _raw_plans(session: Session, case: Case) -> list[tuple[Actions, float]]:
    """The search's plan before any steadying, with its seconds; none if the run was ended."""
    runs = session.runs(DEFAULT, case, seeds=[0], steady=False)
    return [(run.actions, run.seconds) for run in runs if run.actions is not None]


def _small_fleets(quick: bool) -> list[Case]:
    if quick:
        return [fleet(20, 26, 3)]
    generated = [
        Case(name, generate(24, 26, 4, seed, depot=0.1, **options))
        for seed, (name, options) in enumerate(_SHAPES.items())
    ]
    return [Case("README example", load(CONFIGS / "fleet.toml")), *generated]


def _tenfold(case: Case) -> Case:
    """Ten copies of a fleet as one, whose plan needs no search. Only the assets' axis may have the fleet's length."""
    problem, size = case.problem, len(case.problem.assets)
    given = {field.name: getattr(problem, field.name) for field in fields(problem) if field.init}
    copies = {key: np.concatenate([value] * 10) for key, value in given.items() if np.shape(value)[:1] == (size,)}
    names = {"assets": tuple(f"asset{a + 1}" for a in range(10 * size)), "types": problem.types * 10}
    larger = problem.replace(**copies | names, capacity=10 * problem.capacity, demand=10 * problem.demand)
    return Case(f"{10 * size:,} x {problem.periods}", larger)


def _timed(case: Case, raw: Actions) -> tuple[Actions, float]:
    """The steadied plan, checked, and the seconds that it took."""
    began = perf_counter()
    plan = steadied(case.problem.model, raw)
    seconds = perf_counter() - began
    if (
        broken_rules(case.problem.model, plan)
        or cost_of(case.problem.model, plan).total > cost_of(case.problem.model, raw).total
    ):
        raise RuntimeError(f"steadying {case.name} broke a rule or raised the cost")
    return plan, seconds
