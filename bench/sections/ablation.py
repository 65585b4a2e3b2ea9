"""What each part of the default method is worth."""

from collections.abc import Iterator

from bench import tables
from bench.session import Session, typical
from bench.solvers import DEFAULT, GA, ONE_ROUND, PRICES
from bench.tables import Table


def measure(session: Session) -> Iterator[Table]:
    table = Table(
        "Ablation",
        "Above the best known cost; medians over seeds. The plain GA gets the whole method's time. Prices alone is the "
        "default method with `generations=0`: every asset's reply to the prices, repaired. One round is "
        "`generations=12`: the first children have haggled, and none has bred.",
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
            haggled = session.runs(ONE_ROUND, case, seeds)
            stages = plain, prices, haggled, whole
            excess = (typical(session.excess(case, run.cost) for run in runs) for runs in stages)
            table.add(case.name, *excess, typical(run.seconds for run in haggled), seconds)
    yield table
