"""A problem as it looks to a planner who will plan again: forecasts will sharpen, and life goes on past the horizon.

Both are changes to the costs alone, so the same plans are legal as before. The outcome is a problem and not
just a model, since a checkpoint is known by its fingerprint.
"""

from typing import Any

import numpy as np

from jaxplan.model import checks
from jaxplan.model.actions import FIRST_MISSION, IDLE
from jaxplan.model.curves import Floats
from jaxplan.model.gauges import Chance
from jaxplan.model.problem import Problem

_FADING = 1.5  # notices: the time constant with which the weight of hazard falls from 1


def with_outlook(problem: Problem, foresight: float, notice: int, life_value: float) -> Problem:
    """The problem with distant hazard discounted, and with the visits near its end partly paid for by later periods."""
    changes = _foreseen(problem, foresight, notice) if foresight else {}
    if life_value:
        after = changes.get("after_hazard", problem.after_hazard)
        share = life_value * _cost_rate(problem, after) * np.arange(problem.periods, 0, -1)
        changes["maintenance_factor"] = problem.model.task.factor * np.minimum(share, 1)
    return problem.replace(**changes) if changes else problem


def _foreseen(problem: Problem, foresight: float, notice: int) -> dict[str, Any]:
    """Later forecasts will warn of a share `foresight` of distant failures. The hazard gained in period t counts

        w(t) = 1 - foresight * (1 - exp(-max(t - notice, 0) / (FADING * notice)))

    except where no visit can begin, since a warning is no use there. All of an `after` curve is distant.
    """
    model, ages = problem.model, np.arange(problem.before_hazard.shape[1])
    period = np.ceil(ages / (model.ageing.wear.max() or 1) - 1e-9)  # the first that can end at each age
    weight = 1 + foresight * np.expm1(-np.maximum(period - notice, 0) / (_FADING * notice))
    last_start = np.maximum(model.periods - model.task.duration[:, None], 0)
    cell = np.clip(period - 1, 0, last_start).astype(np.intp)
    weights = np.where(np.take_along_axis(model.possible_starts, cell, axis=1), weight, 1)
    off_curves = [counter.limit for counter in model.counters if isinstance(counter.gauge, Chance)]
    first, later = np.hsplit(np.min([np.full((len(weights), 2), np.inf), *off_curves], axis=0), 2)

    def discounted(hazard: Floats, weight: Any, limit: Floats) -> Floats:
        """A curve stays as it is from the age at which a limit that is read off it binds."""
        lower = (np.diff(hazard, axis=1, prepend=0) * weight).cumsum(axis=1)
        return checks.frozen(np.where(ages + 1 > limit, hazard, np.minimum(lower, hazard)))

    changes: dict[str, Any] = {
        "before_hazard": discounted(problem.before_hazard, weights, first),
        "after_hazard": discounted(problem.after_hazard, 1 - foresight, later),
    }
    if (parts := problem.components) is not None:
        changes["components"] = parts._replace(
            before_hazard=discounted(parts.before_hazard, weights[parts.asset], first[parts.asset]),
            after_hazard=discounted(parts.after_hazard, 1 - foresight, later[parts.asset]),
        )
    return changes


def _cost_rate(problem: Problem, after: Floats) -> float:
    """What a period of life is worth, as a share of a visit: the fleet's cost a period under age replacement.

        g = sum over assets of min over runs of (maintenance_cost + failure_cost * H(age)) / (periods + duration)

    A visit with k periods of the horizon left then costs `min(g k, maintenance_cost)`: straight-line depreciation.
    """
    model, ages = problem.model, np.arange(1, after.shape[1])
    task, flights = model.task, model.demand.capacity.sum(axis=1)
    busy = flights / max(flights.sum(), model.pins.size)

    def pace_of(gain: Floats) -> float:
        """The gain of an average period."""
        return float(busy @ gain[FIRST_MISSION:] + (1 - busy.sum()) * gain[IDLE])

    if not (task.cost.any() and ages.size and (pace := pace_of(model.ageing.wear))):
        return np.inf
    oldest = np.full((len(after), 1), np.inf)
    for counter in model.counters:
        if own := pace_of(counter.gain):
            oldest = np.minimum(oldest, pace / own * counter.ceiling[:, 1:].clip(min=0))
    cost = task.cost[:, None] + problem.failure_cost[:, None] * after[:, 1:]
    return float(
        (cost / (np.minimum(ages, oldest) / pace + task.duration[:, None])).min(axis=1).sum() / task.cost.sum()
    )
