"""Why a plan makes each visit, judged by leaving that one visit out and keeping every other cell."""

from typing import NamedTuple

import numpy as np

from jaxplan.explanation.standing import remaining
from jaxplan.model.actions import FIRST_MISSION, Actions
from jaxplan.model.cost import hazard_over_time
from jaxplan.model.counters import TOLERANCE
from jaxplan.model.grounding import runs_of
from jaxplan.model.problem import Problem
from jaxplan.model.runs import RunTable, run_table


class Cause(NamedTuple):
    """What lies behind one visit."""

    limit: str | None  # "wear", "calendar" or "risk": the limit that the asset's next flight would pass without it
    component: str | None  # the one whose expected failure cost would rise most without it, if the visit pays
    left: dict[str, float]  # of each limit that the asset has, as the visit begins


def visit_causes(problem: Problem, actions: Actions) -> dict[tuple[str, int], Cause]:
    """The cause of each visit, by its asset and first period, from 1. A visit under way has none."""
    runs, left = run_table(problem.model, actions), remaining(problem, actions)
    limits, components = _forcing_limits(problem, actions, runs), _driving_components(problem, actions, runs)
    causes = {}
    for a, t in np.argwhere(problem.model.starts(actions)).tolist():
        visit = a, int(runs.column[a, t]) - 1
        own = {kind: float(table[a, t]) for kind, table in left.items() if table[a, t] < np.inf}
        causes[problem.assets[a], t + 1] = Cause(limits.get(visit), components.get(visit), own)
    return causes


def _forcing_limits(problem: Problem, actions: Actions, runs: RunTable) -> dict[tuple[int, int], str]:
    """By asset and the run that the visit ends."""
    if not problem.can_be_grounded.any():
        return {}
    _, age, length = runs_of(problem, actions)
    asset, period = np.nonzero((actions >= FIRST_MISSION) & (runs.column > 0))
    first = np.unique(asset * problem.periods + runs.column[asset, period], return_index=True)[1]  # of its run
    asset, period = asset[first], period[first]
    run, away = runs.column[asset, period] - 1, problem.duration[asset]
    start = period - length[asset, period] - away + 1
    joined_age = runs.age[asset, run] + away * problem.idle_wear + age[asset, period]
    joined_length = np.where(start > 0, length[asset, start - 1], 0) + away + length[asset, period]
    used = {"wear": joined_age - TOLERANCE, "calendar": joined_length, "risk": joined_age}
    past = np.array([used[kind] > limit[asset, np.minimum(run, 1)] for kind, limit in problem.run_limits.items()])
    kinds, flights = list(problem.run_limits), np.flatnonzero(past.any(axis=0))
    found = zip(asset[flights].tolist(), run[flights].tolist(), past.argmax(axis=0)[flights].tolist(), strict=True)
    return {(a, k): kinds[kind] for a, k, kind in found}


def _driving_components(problem: Problem, actions: Actions, runs: RunTable) -> dict[tuple[int, int], str]:
    """By asset and the run that the visit ends."""
    parts = problem.components
    if parts is None or runs.age.shape[1] == 1:
        return {}
    joined = runs.age[:, :-1] + problem.duration[:, None] * problem.idle_wear + runs.age[:, 1:]
    apart, costs = parts.hazards(runs.age, problem.under_way > 0), parts.costs(problem.failure_cost)
    hazard = parts.hazards(joined, problem.under_way > 0) - apart[:, :-1] - apart[:, 1:]
    saved, in_all, paid = hazard * costs[:, None], np.zeros(joined.shape), np.full(joined.shape, np.inf)
    np.add.at(in_all, parts.asset, saved if problem.risk == "expected" else hazard)
    if problem.risk == "union":
        own = hazard_over_time(problem.model, actions)[:, -1:]
        in_all = problem.failure_cost[:, None] * (
            problem.model.ageing.risk(own + in_all) - problem.model.ageing.risk(own)
        )
    asset, period = np.nonzero(problem.model.starts(actions))
    paid[asset, runs.column[asset, period] - 1] = problem.maintenance_cost[asset] * problem.maintenance_factor[period]
    part, run = np.nonzero((saved > 0) & (in_all >= paid)[parts.asset])
    order = saved[part, run].argsort(kind="stable")  # so the largest is written last
    found = zip(parts.asset[part[order]].tolist(), run[order].tolist(), part[order].tolist(), strict=True)
    return {(a, k): parts.names[p] for a, k, p in found}
