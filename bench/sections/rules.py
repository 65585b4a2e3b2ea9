"""The default method under operating rules: its plans, missed flights and proven gaps."""

from collections.abc import Iterator

from bench import tables
from bench.peers import has_rules
from bench.problems import Case
from bench.session import Session, typical
from bench.solvers import DEFAULT
from bench.tables import Table
from jaxplan import generate
from jaxplan.model.result import relative_gap
from jaxplan.model.slots import shared_slots

_JOB_SECONDS = 120
_SIZES = ((8, 12, 3, True), (40, 26, 3, False), (200, 52, 3, True), (100, 52, 250, True))


def measure(session: Session) -> Iterator[Table]:
    seconds = _JOB_SECONDS * session.budget.scale * (0.01 if session.budget.quick else 1)
    table = Table(
        "Under operating rules",
        "Default settings, and the worst over the seeds. A fleet whose missions are jobs gets one seed and at most "
        f"{seconds:g} s. The size is assets x periods x mission types, and the gap is that of the whole cost.",
        {
            "Problem": tables.text,
            "Size": tables.text,
            "Open at once": tables.count,
            "Seeds": tables.count,
            "Reference": tables.count,
            "Cost": tables.count,
            "Against it": tables.percent,
            "Missed flights": tables.count,
            "Gap": tables.percent,
            "Median search": tables.seconds,
        },
    )
    for case in [case for case in session.cases if has_rules(case.problem)] or _generated(session.budget.quick):
        problem = case.problem
        jobs = shared_slots(problem.model) is not None
        if not (runs := session.runs(DEFAULT, case, [0], seconds) if jobs else session.runs(DEFAULT, case)):
            continue
        worst, size = max(runs, key=lambda run: run.cost), (*problem.shape, len(problem.missions))
        assert worst.actions is not None
        table.add(
            *(case.name, " x ".join(f"{n:,}" for n in size), int((problem.demand > 0).sum(axis=0).max()), len(runs)),
            *(case.best, worst.cost, worst.cost / case.best - 1 if case.best else None),
            int((problem.demand - problem.model.demand.load(worst.actions)).sum()),
            max(relative_gap(run.cost, run.bound) or 0.0 for run in runs),
            typical(run.seconds for run in runs),
        )
    yield table


def _generated(quick: bool) -> list[Case]:
    return [
        Case("rules" + ", wear" * wear, generate(*size, risk="expected", limits=True, wear=wear, rules=True))
        for *size, wear in _SIZES[: 1 if quick else None]
    ]
