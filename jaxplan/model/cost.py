"""The exact cost of a plan in float64, and the rules that it breaks. Every reported cost comes from here."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from jaxplan.model.actions import FIRST_MISSION, MAINTENANCE, UNPINNED, Actions
from jaxplan.model.curves import Floats, hazard_at
from jaxplan.model.grounding import past_limits
from jaxplan.model.plan import flown, load_by_depot, sorties, to_actions, visit_starts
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


def hazard_over_time(problem: Problem, actions: Actions, costed: bool = False) -> Floats:
    """Each asset's summed hazard by the end of each period: (assets, periods). The last includes `end_margin`.

    With `costed`, components count by their failure costs, as in `Problem.costed_hazards`.
    """
    before, after = problem.costed_hazards[1:] if costed else (problem.before_hazard, problem.after_hazard)
    starts = np.ascontiguousarray(visit_starts(problem, actions).T)
    wear = problem.action_wear[np.ascontiguousarray(actions.T)]
    age, closed = np.zeros(len(problem.assets)), np.zeros(len(problem.assets))
    curves = np.where(problem.under_way[:, None] > 0, after, before)  # of the open runs
    open_run = curves[:, 0].copy()
    hazard = np.empty(problem.shape)
    for t in range(problem.periods):
        renewed = np.flatnonzero(starts[t])
        closed[renewed] += open_run[renewed]
        curves[renewed] = after[renewed]
        age += wear[t]
        age[renewed] = 0.0
        open_run = hazard_at(curves, age[:, None] + (problem.end_margin if t == problem.periods - 1 else 0.0))[:, 0]
        hazard[:, t] = closed + open_run
    return hazard


def risk_of(problem: Problem, hazard: Floats) -> Floats:
    """The risk that the problem's rule makes of a summed hazard."""
    return -np.expm1(-hazard) if problem.risk == "union" else hazard


def own_costs(problem: Problem, actions: Actions) -> tuple[Floats, Floats]:
    """Each asset's expected failure cost, and its maintenance cost."""
    risk = risk_of(problem, hazard_over_time(problem, actions, costed=True)[:, -1])
    visits = (visit_starts(problem, actions) * problem.maintenance_factor).sum(axis=1)
    return problem.costed_hazards[0] * risk, problem.maintenance_cost * visits


def cost_of(problem: Problem, actions: Actions) -> Cost:
    """The cost of a plan given as codes."""
    failure, maintenance = (float(part.sum()) for part in own_costs(problem, actions))
    missed = float(np.sum(problem.miss_cost * np.maximum(problem.demand - flown(problem, actions), 0)))
    return Cost(failure + maintenance + missed, failure, maintenance, missed)


def broken_rules(problem: Problem, actions: Actions) -> list[str]:
    """A message for every hard rule that the plan breaks."""
    assets, missions = problem.assets, problem.missions
    flights, counts, starts = flown(problem, actions), sorties(problem, actions), visit_starts(problem, actions)
    load, capacity = load_by_depot(problem, actions == MAINTENANCE), problem.depot_capacities
    depots = ["the depots, but their joint" if problem.depots else "the depot, but its"]
    depots += [f"depot {name}, but its" for name in problem.depots]
    broken = [
        f"period {t + 1}: {load[d, t]} assets in {depots[d]} capacity is {capacity[d, t]}"
        for t, d in np.argwhere((load > capacity).T)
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
        for a, t in np.argwhere(starts & (problem.duration[:, None] > 1))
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
    broken += [
        f"{assets[a]}: a visit begins in period {t + 1}, but its earliest_visit is {problem.earliest_visit[a]}"
        for a, t in np.argwhere(starts & (np.arange(1, problem.periods + 1) < problem.earliest_visit[:, None]))
    ]
    if problem.can_be_grounded.any():
        broken += [
            f"{assets[a]}: flies {problem.actions[actions[a, t]]} in period {t + 1}, past its {kind} limit"
            for kind, past in past_limits(problem, actions).items()
            for a, t in np.argwhere(past & (actions >= FIRST_MISSION))
        ]
    return broken
