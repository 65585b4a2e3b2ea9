"""A problem as it looks to a planner who will plan again: forecasts will sharpen, and life goes on past the horizon.

Both are changes to the costs alone, so the same plans are legal as before.
"""

from typing import Any

import numpy as np

from jaxplan.model import checks
from jaxplan.model.curves import Floats
from jaxplan.model.problem import Problem

_FADING = 1.5  # notices: the time constant with which the weight of hazard falls from 1


def with_outlook(problem: Problem, foresight: float, notice: int, life_value: float) -> Problem:
    """The problem with distant hazard discounted, and with the visits near its end partly paid for by later periods."""
    changes = _foreseen(problem, foresight, notice) if foresight else {}
    if life_value:
        after = changes.get("after_hazard", problem.after_hazard)
        share = life_value * _cost_rate(problem, after) * np.arange(problem.periods, 0, -1)
        changes["maintenance_factor"] = problem.maintenance_factor * np.minimum(share, 1)
    return problem.replace(**changes) if changes else problem


def _foreseen(problem: Problem, foresight: float, notice: int) -> dict[str, Any]:
    """Later forecasts will warn of a share `foresight` of distant failures. The hazard gained in period t counts

        w(t) = 1 - foresight * (1 - exp(-max(t - notice, 0) / (FADING * notice)))

    except where no visit can begin, since a warning is no use there. All of an `after` curve is distant.
    """
    ages = np.arange(problem.before_hazard.shape[1])
    period = np.ceil(ages / (problem.action_wear.max() or 1) - 1e-9)  # the first that can end at each age
    weight = 1 + foresight * np.expm1(-np.maximum(period - notice, 0) / (_FADING * notice))
    last_start = np.maximum(problem.periods - problem.duration[:, None], 0)
    cell = np.clip(period - 1, 0, last_start).astype(np.intp)
    weights = np.where(np.take_along_axis(problem.possible_starts, cell, axis=1), weight, 1)
    first, later = np.hsplit(problem.run_limits["risk"], 2)

    def discounted(hazard: Floats, weight: Any, limit: Floats) -> Floats:
        """A risk limit is read off the curve, which therefore stays as it is from the age at which that binds."""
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
    visits, flights = problem.maintenance_cost.sum(), problem.demand.sum(axis=1)
    if not visits:
        return np.inf
    busy = flights / max(flights.sum(), problem.pins.size)
    pace = float(busy @ problem.wear + (1 - busy.sum()) * problem.idle_wear)  # the age of an average period
    ages = np.arange(1, after.shape[1])
    if not pace or not ages.size:
        return np.inf
    age = np.minimum(ages, np.minimum(problem.oldest_flight[:, 1:], pace * problem.latest_flight[:, 1:]).clip(min=0))
    cost = problem.maintenance_cost[:, None] + problem.failure_cost[:, None] * after[:, 1:]
    return float((cost / (age / pace + problem.duration[:, None])).min(axis=1).sum() / visits)
