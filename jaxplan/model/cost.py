"""The exact cost of a plan in float64, and the rules that it breaks. Every reported cost comes from here."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from jaxplan.model.actions import MAINTENANCE, UNPINNED, Actions
from jaxplan.model.curves import Floats, hazard_at
from jaxplan.model.plan import depot_load, flown, sorties, to_actions, visit_starts
from jaxplan.model.problem import Problem


@dataclass(frozen=True)
class Cost:
    """A plan's expected cost, and its three parts."""

    total: float
    failure: float
    maintenance: float
    missed: float


@dataclass(frozen=True)
class Evaluation:
    """A plan's cost, and a message for every hard rule that it breaks."""

    cost: Cost
    broken: list[str]

    def to_dict(self) -> dict[str, Any]:
        """The object that `evaluate --json` prints."""
        return {"format": 1, **asdict(self)}


def evaluate(problem: Problem, plan: Any) -> Evaluation:
    """Cost a plan and check it. `plan` maps assets to actions; a result or an array of codes will do too."""
    actions = to_actions(problem, plan)
    return Evaluation(cost_of(problem, actions), broken_rules(problem, actions))


def hazard_over_time(problem: Problem, actions: Actions) -> Floats:
    """Each asset's summed hazard by the end of each period: (assets, periods). The last includes `end_margin`."""
    starts = np.ascontiguousarray(visit_starts(problem, actions).T)
    wear = problem.action_wear[np.ascontiguousarray(actions.T)]
    age, closed = np.zeros(len(problem.assets)), np.zeros(len(problem.assets))
    curves = np.where(problem.under_way[:, None] > 0, problem.after_hazard, problem.before_hazard)  # of the open runs
    open_run = curves[:, 0].copy()
    hazard = np.empty(problem.shape)
    for t in range(problem.periods):
        renewed = np.flatnonzero(starts[t])
        closed[renewed] += open_run[renewed]
        curves[renewed] = problem.after_hazard[renewed]
        age += wear[t]
        age[renewed] = 0.0
        open_run = hazard_at(curves, age[:, None] + (problem.end_margin if t == problem.periods - 1 else 0.0))[:, 0]
        hazard[:, t] = closed + open_run
    return hazard


def risk_of(problem: Problem, hazard: Floats) -> Floats:
    """The risk that the problem's rule makes of a summed hazard."""
    return -np.expm1(-hazard) if problem.risk == "union" else hazard


def cost_of(problem: Problem, actions: Actions) -> Cost:
    """The cost of a plan given as codes."""
    failure = float(np.sum(problem.failure_cost * risk_of(problem, hazard_over_time(problem, actions)[:, -1])))
    maintenance = float(np.sum(problem.maintenance_cost * visit_starts(problem, actions).sum(axis=1)))
    missed = float(np.sum(problem.miss_cost * np.maximum(problem.demand - flown(problem, actions), 0)))
    return Cost(failure + maintenance + missed, failure, maintenance, missed)


def broken_rules(problem: Problem, actions: Actions) -> list[str]:
    """A message for every hard rule that the plan breaks."""
    assets, missions = problem.assets, problem.missions
    load, flights, counts = depot_load(actions), flown(problem, actions), sorties(problem, actions)
    broken = [
        f"period {t + 1}: {load[t]} assets in the depot, but its capacity is {problem.capacity[t]}"
        for t in np.flatnonzero(load > problem.capacity)
    ]
    broken += [
        f"period {t + 1}: {flights[m, t]} assets fly {missions[m]}, but its demand is {problem.demand[m, t]}"
        for t, m in np.argwhere((flights > problem.demand).T)
    ]
    broken += [
        f"{assets[a]}: flies {missions[m]}, from which its type is banned"
        if problem.banned[a, m]
        else f"{assets[a]}: flies {missions[m]} {counts[a, m]} times, but its limit is {problem.limits[a, m]}"
        for a, m in np.argwhere(counts > problem.allowance)
    ]
    broken += [
        f"{assets[a]}: the visit that begins in period {t + 1} is cut short; it takes {problem.duration[a]} periods"
        for a, t in np.argwhere(visit_starts(problem, actions) & (problem.duration[:, None] > 1))
        if (actions[a, t : t + problem.duration[a]] == MAINTENANCE).sum() < problem.duration[a]
    ]
    broken += [
        f"{assets[a]}: its visit is still under way in period {t + 1}"
        for a, t in np.argwhere(problem.still_in_depot & (actions != MAINTENANCE))
    ]
    broken += [
        f"{assets[a]}: period {t + 1} is pinned to {problem.actions[problem.pins[a, t]]}, "
        f"but the plan has {problem.actions[actions[a, t]]}"
        for a, t in np.argwhere((problem.pins != UNPINNED) & (problem.pins != actions))
    ]
    return broken
