"""Why a plan makes each visit, judged by leaving that one visit out and keeping every other cell."""

from typing import NamedTuple

import numpy as np

from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE, Actions
from jaxplan.model.cost import hazard_over_time
from jaxplan.model.lowered import Model
from jaxplan.model.problem import Problem
from jaxplan.model.runs import RunTable, run_table


class Cause(NamedTuple):
    """What lies behind one visit."""

    limit: str | None  # the counter whose limit the asset's next flight would pass without it
    component: str | None  # the one whose expected failure cost would rise most without it, if the visit pays
    left: dict[str, float]  # by counter, on its gauge: of each limit that the asset has, as the visit begins


def visit_causes(problem: Problem, actions: Actions) -> dict[tuple[str, int], Cause]:
    """The cause of each visit, by its asset and first period, from 1. A visit under way has none."""
    model, runs = problem.model, run_table(problem.model, actions)
    left = {counter.name: counter.shown_left(actions) for counter in model.counters}
    limits, components = _forcing_limits(model, actions, runs), _driving_components(problem, actions, runs)
    causes = {}
    for a, t in np.argwhere(model.starts(actions)).tolist():
        visit = a, int(runs.column[a, t]) - 1
        own = {name: float(table[a, t]) for name, table in left.items() if table[a, t] < np.inf}
        causes[problem.assets[a], t + 1] = Cause(limits.get(visit), components.get(visit), own)
    return causes


def _forcing_limits(model: Model, actions: Actions, runs: RunTable) -> dict[tuple[int, int], str]:
    """By asset and the run that the visit ends."""
    asset, period = np.nonzero((actions >= FIRST_MISSION) & (runs.column > 0))
    first = np.unique(asset * model.periods + runs.column[asset, period], return_index=True)[1]  # of its run
    asset, period, forcing = asset[first], period[first], dict[tuple[int, int], str]()
    run = runs.column[asset, period] - 1
    for turn in (0, 1):  # leaving out every other visit joins runs in pairs, so one plan tests them all
        without = np.where((actions == MAINTENANCE) & (runs.column > 0) & (runs.column % 2 != turn), IDLE, actions)
        for counter in reversed(model.counters):  # so the first is written last
            forced = counter.passed(without)[asset, period] & (run % 2 == turn)
            forcing |= dict.fromkeys(zip(asset[forced].tolist(), run[forced].tolist(), strict=True), counter.name)
    return forcing


def _driving_components(problem: Problem, actions: Actions, runs: RunTable) -> dict[tuple[int, int], str]:
    """By asset and the run that the visit ends."""
    model, parts = problem.model, problem.components
    if parts is None or runs.age.shape[1] == 1:
        return {}
    task, ageing = model.task, model.ageing
    joined = runs.age[:, :-1] + task.duration[:, None] * ageing.wear[IDLE] + runs.age[:, 1:]
    apart, costs = parts.hazards(runs.age, task.under_way > 0), parts.costs(problem.failure_cost)
    hazard = parts.hazards(joined, task.under_way > 0) - apart[:, :-1] - apart[:, 1:]
    saved, in_all, paid = hazard * costs[:, None], np.zeros(joined.shape), np.full(joined.shape, np.inf)
    np.add.at(in_all, parts.asset, hazard if ageing.union else saved)
    if ageing.union:
        own = hazard_over_time(model, actions)[:, -1:]
        in_all = ageing.failure_cost[:, None] * (ageing.risk(own + in_all) - ageing.risk(own))
    asset, period = np.nonzero(model.starts(actions))
    paid[asset, runs.column[asset, period] - 1] = task.cost_by_start[asset, period]
    part, run = np.nonzero((saved > 0) & (in_all >= paid)[parts.asset])
    order = saved[part, run].argsort(kind="stable")  # so the largest is written last
    found = zip(parts.asset[part[order]].tolist(), run[order].tolist(), part[order].tolist(), strict=True)
    return {(a, k): parts.names[p] for a, k, p in found}
