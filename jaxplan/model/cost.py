"""The exact cost of a plan in float64, and the rules that it breaks. Every reported cost comes from here."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from jaxplan.model.actions import FIRST_MISSION, MAINTENANCE, UNPINNED, Actions
from jaxplan.model.curves import Floats, hazard_at
from jaxplan.model.lowered import Model
from jaxplan.model.plan import to_actions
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
    return Evaluation(cost_of(problem.model, actions), broken_rules(problem.model, actions))


def hazard_over_time(model: Model, actions: Actions, costed: bool = False) -> Floats:
    """Each asset's summed hazard by the end of each period: (assets, periods). The last includes `end_margin`.

    With `costed`, components count by their failure costs.
    """
    ageing, starts = model.ageing, np.ascontiguousarray(model.starts(actions).T)
    first, later = ageing.curves if costed else ageing.whole_curves
    wear = ageing.wear[np.ascontiguousarray(actions.T)]
    age, closed, curves = np.zeros(len(actions)), np.zeros(len(actions)), first.copy()  # of the open runs
    open_run, hazard = curves[:, 0].copy(), np.empty(model.shape)
    for t in range(model.periods):
        renewed = np.flatnonzero(starts[t])
        closed[renewed] += open_run[renewed]
        curves[renewed] = later[renewed]
        age += wear[t]
        age[renewed] = 0.0
        open_run = hazard_at(curves, age[:, None] + (ageing.end_margin if t == model.periods - 1 else 0.0))[:, 0]
        hazard[:, t] = closed + open_run
    return hazard


def own_costs(model: Model, actions: Actions) -> tuple[Floats, Floats]:
    """Each asset's expected failure cost, and its maintenance cost."""
    risk = model.ageing.risk(hazard_over_time(model, actions, costed=True)[:, -1])
    return model.ageing.failure_cost * risk, model.task.cost * (model.starts(actions) * model.task.factor).sum(axis=1)


def forfeited(model: Model, actions: Actions) -> float | None:
    """What a plan pays for the visits that it does not begin, if the model asks for any."""
    return None if model.task.forfeit is None else float(model.task.forfeit[~model.starts(actions)].sum())


def cost_of(model: Model, actions: Actions) -> Cost:
    """The cost of a plan given as codes. The total includes what it has forfeited, and its action costs."""
    failure, maintenance = (float(part.sum()) for part in own_costs(model, actions))
    missed = float(np.sum(model.demand.shortfall_cost * np.maximum(model.demand.room(actions), 0)))
    beyond = (forfeited(model, actions) or 0.0) + model.action_costs(actions)
    return Cost(failure + maintenance + missed + beyond, failure, maintenance, missed)


def broken_rules(model: Model, actions: Actions) -> list[str]:
    """A message for every hard rule that the plan breaks."""
    assets, names, missions, duration = model.assets, model.actions, model.actions[FIRST_MISSION:], model.task.duration
    counts, starts, broken = model.sorties(actions), model.starts(actions), []
    for rows in (model.places, model.demand):
        load = rows.load(actions)
        broken += [
            f"period {t + 1}: {load[r, t]} assets {rows.words[r][0]}, but {rows.words[r][1]} is {rows.capacity[r, t]}"
            for t, r in np.argwhere((load > rows.capacity).T)
        ]
    broken += [
        f"{assets[a]}: flies {missions[m]}, from which its type is banned"
        if model.banned[a, m]
        else f"{assets[a]}: flies {missions[m]} {counts[a, m]} times, but its limit is {model.allowance[a, m]}"
        for a, m in np.argwhere(counts > model.allowance)
    ]
    broken += [
        f"{assets[a]}: the visit that begins in period {t + 1} is cut short; it takes {duration[a]} periods"
        for a, t in np.argwhere(starts & (duration[:, None] > 1))
        if (actions[a, t : t + duration[a]] == MAINTENANCE).sum() < duration[a]
    ]
    broken += [
        f"{assets[a]}: its visit is still under way in period {t + 1}"
        for a, t in np.argwhere(model.still_in_depot & (actions != MAINTENANCE))
    ]
    broken += [
        f"{assets[a]}: period {t + 1} is pinned to {names[model.pins[a, t]]}, but the plan has {names[actions[a, t]]}"
        for a, t in np.argwhere((model.pins != UNPINNED) & (model.pins != actions))
    ]
    broken += [
        f"{assets[a]}: a visit begins in period {t + 1}, but its {bar.name} is {bar.setting[a]}"
        for bar in model.task.bars
        for a, t in np.argwhere(starts & bar.cells)
    ]
    return broken + [
        f"{assets[a]}: flies {names[actions[a, t]]} in period {t + 1}, past its {counter.name} limit"
        for counter in model.counters
        for a, t in np.argwhere(counter.passed(actions) & (actions >= FIRST_MISSION))
    ]
