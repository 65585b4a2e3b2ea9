"""Coevolution: how near it ends, how soon, how it grows with the fleet, and with a caller's own costs."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bench import tables
from bench.peers import is_paper_model
from bench.problems import Case, fleet, other_shapes
from bench.processes import isolated
from bench.run import Run
from bench.session import Session, check, ratio, typical
from bench.solvers import COEVOLUTION, COLUMNS, DEFAULT, EVOSAX, GA, PYMOO, run_seeds, solve_with_jaxplan, start_jax
from bench.tables import Table
from jaxplan.model.actions import MAINTENANCE
from jaxplan.model.problem import Problem

_GENERATIONS = 3_000


def measure(session: Session) -> Iterator[Table]:
    cases = [case for case in session.cases if 20 <= len(case.problem.assets) <= 1_000]
    plain = [case for case in cases if is_paper_model(case.problem)]
    yield _race(session, plain[-1:])
    yield _pace(session)
    yield _growth(session)
    yield _own_costs(session, [case for case in plain if len(case.problem.assets) <= 200])
    yield _quality(session, cases + other_shapes(session.budget.quick))


def _runs(session: Session, case: Case) -> list[Run]:
    return session.runs(COEVOLUTION, case)


def _best(session: Session, case: Case) -> float:
    """The reference cost, or else that of the default method with one seed."""
    return session.runs(DEFAULT, case, seeds=[0])[0].cost if case.best is None else case.best


def _time_to_1(session: Session, case: Case, runs: list[Run]) -> float | None:
    return typical(run.time_to(1.01 * _best(session, case)) for run in runs)


def _quality(session: Session, cases: list[Case]) -> Table:
    table = Table(
        "Coevolution with default settings",
        "Above the reference cost, or the default method's where there is none. Times are medians over seeds.",
        {"Problem": tables.text, "Median": tables.percent, "Worst seed": tables.percent}
        | {"To 1%": tables.seconds, "Stops after": tables.seconds},
    )
    for case in cases:
        runs = _runs(session, case)
        excess = [run.cost / _best(session, case) - 1 for run in runs]
        times = _time_to_1(session, case, runs), typical(run.seconds for run in runs)
        table.add(case.name, typical(excess), max(excess), *times)
    return table


def _race(session: Session, cases: list[Case]) -> Table:
    table = Table(
        "Coevolution beside its peers",
        "Medians over seeds, compilation apart. Each GA has its equal time.",
        {
            "Problem": tables.text,
            "Solver": tables.text,
            "To 1%": tables.seconds,
            "Against column generation": tables.times,
        }
        | {"Stops after": tables.seconds, "Final excess": tables.percent},
    )
    for case in cases:
        field = {solver: session.runs(solver, case) for solver in (COEVOLUTION, COLUMNS, GA, PYMOO, EVOSAX)}
        columns = _time_to_1(session, case, field[COLUMNS])
        for solver, runs in field.items():
            near, final = _time_to_1(session, case, runs), typical(run.cost / _best(session, case) - 1 for run in runs)
            table.add(case.name, solver, near, ratio(near, columns), typical(run.seconds for run in runs), final)
    return table


def _pace(session: Session) -> Table:
    table = Table(
        f"{_GENERATIONS:,} generations",
        "Each method at its default population, taking turns; medians over seeds, compilation apart.",
        {"Problem": tables.text, "Coevolution": tables.seconds, "ga": tables.seconds, "Ratio": tables.times},
    )
    case = fleet(20, 26, 3) if session.budget.quick else fleet(100, 52, 4)
    pairs = list(isolated(_in_turns, case.problem, session.budget.seeds(case.problem), cache=session.scratch / "cache"))
    ours, ga = (typical(side) for side in zip(*pairs, strict=True))
    table.add(case.name, ours, ga, ratio(ours, ga))
    return table


def _in_turns(problem: Problem, seeds: Sequence[int]) -> Iterator[list[float]]:
    settings = {"generations": _GENERATIONS, "stall": _GENERATIONS, "population": None}
    sides = (run_seeds(solver, problem, seeds, None, settings) for solver in (COEVOLUTION, GA))
    yield from ([run.seconds for run in pair] for pair in zip(*sides, strict=True))


def _growth(session: Session) -> Table:
    table = Table(
        "Coevolution with ten times the assets",
        "The time until it is within 1% of the default method's cost; medians over seeds, compilation apart.",
        {"Problem": tables.text, "To 1%": tables.seconds, "Against the row above": tables.times}
        | {"Final excess": tables.percent},
    )
    last = None
    for case in (fleet(assets, 52, 4) for assets in ((20, 200) if session.budget.quick else (100, 1_000, 10_000))):
        runs = _runs(session, case)
        near = _time_to_1(session, case, runs)
        table.add(case.name, near, ratio(near, last), typical(run.cost / _best(session, case) - 1 for run in runs))
        last = near
    return table


def _own_costs(session: Session, cases: list[Case]) -> Table:
    table = Table(
        "A fleet's costs, handed in as the caller's own",
        "The problem is given without them, so its optimum is still the fleet's. The worst seed of each.",
        {"Problem": tables.text, "Failures as asset_cost": tables.percent}
        | {"Visits as action_cost": tables.percent, "Its proven gap": tables.percent},
    )
    for case in cases:
        work = _handed_in, case.problem, session.budget.seeds(case.problem)
        pairs = [
            [check("own costs", case, run) for run in pair] for pair in isolated(*work, cache=session.scratch / "cache")
        ]
        excess = (max(run.cost for run in runs) / _best(session, case) - 1 for runs in zip(*pairs, strict=True))
        table.add(case.name, *excess, max(1 - (run.bound or 0) / run.cost for _, run in pairs))
    return table


def _handed_in(problem: Problem, seeds: Sequence[int]) -> Iterator[tuple[Run, Run]]:
    start_jax()
    from jaxplan.engine import tabulate

    failures = {
        "asset_cost": _failure_cost,
        "parameters": (tabulate(problem).by_length, problem.failure_cost, problem.risk == "union"),
    }
    visits = np.zeros((*problem.shape, len(problem.actions)))
    visits[..., MAINTENANCE] = problem.maintenance_cost[:, None]
    for seed in seeds:
        yield (
            solve_with_jaxplan(problem.replace(failure_cost=0), seed, None, failures),
            solve_with_jaxplan(problem.replace(maintenance_cost=0), seed, None, {"action_cost": visits}),
        )


def _failure_cost(row: Any, asset: Any, parameters: Any) -> Any:
    """One asset's, in the paper's model: each visit closes a run, and so does the horizon's end."""
    import jax.numpy as jnp
    from jax import lax

    from jaxplan.engine.tables.tables import FIRST_RUN, LAST_RUN, MIDDLE_RUN

    (by_length, cost, union), now = parameters, jnp.arange(len(row) + 1)
    closes = jnp.append(row == MAINTENANCE, True)
    began = jnp.append(0, lax.cummax(jnp.where(closes, now + 1, 0))[:-1])
    kind = jnp.where(began == 0, FIRST_RUN, jnp.where(now == len(row), LAST_RUN, MIDDLE_RUN))
    hazard = jnp.where(closes, by_length[asset, kind, now - began], 0).sum()
    return cost[asset] * jnp.where(union, -jnp.expm1(-hazard), hazard)
