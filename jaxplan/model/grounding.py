"""What a plan uses of each asset's limits on wear, calendar time and risk, and where that grounds it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxplan.model.actions import MAINTENANCE, Actions, Ints
from jaxplan.model.counters import TOLERANCE
from jaxplan.model.curves import Floats
from jaxplan.model.problem import Problem


class Runs(NamedTuple):
    """Each asset's open run at the end of each period: (assets, periods). In the depot, it is new."""

    later: NDArray[np.bool_]  # a visit has renewed the asset
    age: Floats
    length: Ints  # in periods


def runs_of(problem: Problem, actions: Actions) -> Runs:
    """The runs of a plan."""
    period, in_depot = np.arange(problem.periods), actions == MAINTENANCE
    last_visit = np.maximum.accumulate(np.where(in_depot, period, -1), axis=1)
    age, outside = problem.action_wear[np.ascontiguousarray(actions.T)], np.ascontiguousarray(~in_depot.T)
    for t in range(1, problem.periods):
        age[t] += age[t - 1] * outside[t]
    return Runs(last_visit >= 0, age.T, period - last_visit)


def limits_left(problem: Problem, actions: Actions) -> dict[str, Floats]:
    """What is left of the limits on "wear", "calendar" and "risk" at the end of each period: (assets, periods).

    Wear and risk are in units of age, and the calendar in periods. It is infinite without a limit.
    """
    later, age, length = runs_of(problem, actions)
    return {
        kind: np.where(later, limit[:, 1:], limit[:, :1]) - (length.astype(float) if kind == "calendar" else age)
        for kind, limit in problem.run_limits.items()
    }


def past_limits(problem: Problem, actions: Actions) -> dict[str, NDArray[np.bool_]]:
    """For each kind of limit, the cells at whose end the run is past it. No flight may be in one."""
    # The age at which the risk limit is reached has its tolerance already.
    return {kind: left < -TOLERANCE * (kind != "risk") for kind, left in limits_left(problem, actions).items()}
