"""Every solver on the same problems: cost at equal time, time to a good plan, compile time and memory."""

import math
from collections.abc import Iterator

from bench import tables
from bench.peers import is_paper_model
from bench.plot import Trace, cost_against_time
from bench.problems import Case
from bench.run import Run
from bench.session import Session, exact_peer, ratio, typical
from bench.solvers import DEFAULT, GA, GA_PEERS, MILP
from bench.tables import Table

PLOT = "cost-against-time.png"

Field = dict[str, list[Run]]
"""Each solver's runs on one problem."""


def measure(session: Session) -> Iterator[Table]:
    fields = {case: _field(session, case) for case in session.cases}
    yield _equal_time(session, fields)
    yield _time_to_quality(session, fields)
    yield _memory(fields)
    panels = {
        case.name: {solver: [_trace(session, case, run) for run in runs] for solver, runs in field.items()}
        for case, field in fields.items()
    }
    cost_against_time(panels, session.out / PLOT)


def _field(session: Session, case: Case) -> Field:
    field = {DEFAULT: session.runs(DEFAULT, case)}
    if is_paper_model(case.problem):
        field |= {solver: session.runs(solver, case) for solver in (GA, *GA_PEERS)}
    if exact := exact_peer(case):
        field[exact] = session.runs(exact, case, seeds=[0] if exact == MILP else None)
    return field


def _solvers(fields: dict[Case, Field]) -> list[str]:
    return list(dict.fromkeys(solver for field in fields.values() for solver in field))


def _equal_time(session: Session, fields: dict[Case, Field]) -> Table:
    fields = {case: field for case, field in fields.items() if GA in field}
    solvers = _solvers(fields)
    table = Table(
        "Cost at equal time",
        'Above the best known cost, compilation apart; medians over seeds. "never" is no plan by then, and '
        "a dash is a peer that was ended before it finished a generation.",
        {"Problem": tables.text, "Time": tables.seconds, **dict.fromkeys(solvers, tables.percent)},
    )
    for case, field in fields.items():
        seconds = session.budget.equal_seconds(case.problem)
        excess = (typical(session.excess(case, run.cost_at(seconds)) for run in field[solver]) for solver in solvers)
        table.add(case.name, seconds, *excess)
    return table


def _time_to_quality(session: Session, fields: dict[Case, Field]) -> Table:
    table = Table(
        "Time to 1% and to 0.25%",
        "The time until a solver holds a plan that close to the best known; medians over seeds. HiGHS has "
        f"{session.budget.exact_seconds:g} s. A GA is listed only where it came within 1% in its equal time.",
        {
            "Problem": tables.text,
            "Solver": tables.text,
            "To 1%": tables.seconds,
            "To 0.25%": tables.seconds,
            "Against jaxplan": tables.times,
            "Compile": tables.seconds,
            "To 0.25% with compile": tables.seconds,
            "Stops after": tables.seconds,
            "Final excess": tables.percent,
        },
    )
    for case, field in fields.items():
        best = session.best(case)
        ours = typical(run.time_to(1.0025 * best) for run in field[DEFAULT])
        for solver, runs in field.items():
            near, close = (typical(run.time_to(level * best) for run in runs) for level in (1.01, 1.0025))
            if close is not None and (near != math.inf or solver not in (GA, *GA_PEERS)):
                compiling = max(run.compile for run in runs)
                speed = near, close, ratio(close, ours), compiling or None, close + compiling
                final = typical(session.excess(case, run.cost) for run in runs)
                table.add(case.name, solver, *speed, typical(run.seconds for run in runs), final)
    return table


def _memory(fields: dict[Case, Field]) -> Table:
    solvers = _solvers(fields)
    table = Table(
        "Peak memory",
        "The most that a fresh process held in main memory over one run, imports and compilation included.",
        {"Problem": tables.text, **dict.fromkeys(solvers, tables.megabytes)},
    )
    for case, field in fields.items():
        table.add(case.name, *(field[solver][0].peak_bytes if field.get(solver) else None for solver in solvers))
    return table


def _trace(session: Session, case: Case, run: Run) -> Trace:
    points = [*run.history, (run.seconds, run.cost)]
    return [(at, session.excess(case, cost)) for at, cost in points if math.isfinite(cost)]
