"""The default method's plans and proven gaps over seeds, on the session's problems and on fleets of other shapes."""

import math
from collections.abc import Iterator
from statistics import mean

from bench import tables
from bench.problems import other_shapes
from bench.session import Session, typical
from bench.solvers import DEFAULT
from bench.tables import Table
from jaxplan.bound.forced import forced_costs
from jaxplan.model.result import relative_gap


def measure(session: Session) -> Iterator[Table]:
    table = Table(
        "Quality over seeds",
        "Default settings. Excess is over the best known cost; the gap is what jaxplan itself proves. Both are shares "
        "of the avoidable cost. The size is assets x periods x mission types. Without a reference or a plan from "
        "HiGHS, jaxplan is compared only with itself.",
        {
            "Problem": tables.text,
            "Size": tables.text,
            "Seeds": tables.count,
            "Reference or HiGHS": tables.count,
            "jaxplan's best": tables.count,
            "Mean excess": tables.percent,
            "Worst excess": tables.percent,
            "Worst gap": tables.percent,
            "Median search": tables.seconds,
        },
    )
    for case in [*session.cases, *other_shapes(session.budget.quick)]:
        size = " x ".join(f"{n:,}" for n in (*case.problem.shape, len(case.problem.missions)))
        runs = session.runs(DEFAULT, case)
        forced, best = forced_costs(case.problem.model).total, session.best(case)
        excess = [(run.cost - best) / ((best - forced) or 1) for run in runs]
        gaps = [relative_gap(run.cost - forced, run.bound - forced) or 0.0 for run in runs if run.bound is not None]
        spread = mean(excess) if runs else None, max(excess, default=None), max(gaps, default=None)
        other = session.second_opinion(case)
        costs = other if math.isfinite(other) else None, min((run.cost for run in runs), default=None)
        table.add(case.name, size, len(runs), *costs, *spread, typical(run.seconds for run in runs))
    yield table
