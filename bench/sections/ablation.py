"""What each part of the default method is worth."""

from collections.abc import Iterator
from statistics import mean

from bench import tables
from bench.family import varied_fleet
from bench.problems import Case
from bench.session import Session, typical
from bench.solvers import DEFAULT, GA, ONE_ROUND, PRICES
from bench.tables import Table
from jaxplan import generate
from jaxplan.model.result import relative_gap

_POPULATIONS, _GENERATIONS = (8, 64, 512), 85


def measure(session: Session) -> Iterator[Table]:
    table = Table(
        "Ablation",
        "Above the best known cost; medians over seeds. The plain GA gets the whole method's time. Prices alone is the "
        "default method with `generations=0`: every asset's reply to the prices, repaired. One round is "
        "`generations=16`: the first children have descended, and none has bred.",
        {
            "Problem": tables.text,
            "Plain GA": tables.percent,
            "Prices alone": tables.percent,
            "One round": tables.percent,
            "Whole method": tables.percent,
            "Time, one round": tables.seconds,
            "Time, whole method": tables.seconds,
        },
    )
    for case in session.cases:
        if 20 <= len(case.problem.assets) <= 1_000 and (whole := session.runs(DEFAULT, case)):
            seeds, seconds = session.budget.peer_seeds(case.problem), typical(run.seconds for run in whole)
            plain, prices = session.runs(GA, case, seeds, seconds), session.runs(PRICES, case, seeds)
            descended = session.runs(ONE_ROUND, case, seeds)
            stages = plain, prices, descended, whole
            excess = (typical(session.excess(case, run.cost) for run in runs) for runs in stages)
            table.add(case.name, *excess, typical(run.seconds for run in descended), seconds)
    yield table
    yield _by_population(session)


def _by_population(session: Session) -> Table:
    populations, generations = ((8, 16), 20) if session.budget.quick else (_POPULATIONS, _GENERATIONS)
    table = Table(
        "Gap against population",
        f"The proven gap after {generations} generations; means over seeds. Part of each gap is the bound's.",
        {"Problem": tables.text, **{f"{size} members": tables.percent for size in populations}},
    )
    worn = generate(28, 26, 3, seed=1, wear=True)
    certain = varied_fleet(7)
    for case in (Case("wear, union risk, 28 x 26", worn), Case("certain lives, 25 x 52", certain)):
        seeds = session.budget.peer_seeds(case.problem)
        runs = (session.runs(DEFAULT, case, seeds, population=n, generations=generations, gap=0) for n in populations)
        table.add(case.name, *(mean(relative_gap(run.cost, run.bound) for run in own) for own in runs))
    return table
