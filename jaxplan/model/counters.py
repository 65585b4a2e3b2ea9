"""Counters: what an asset uses up between visits. Every check of a limit in NumPy is made here."""

from dataclasses import dataclass

import numpy as np

from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE, Actions, Bools
from jaxplan.model.curves import Floats

TOLERANCE = 1e-9
"""A run may pass a limit by this much, which is rounding."""


@dataclass(frozen=True, eq=False)
class Counter:
    """A reading on each asset that grows with every action, and that a visit sets back to 0.

    An asset may fly in a period only if the reading is within its limit as that period ends.
    """

    name: str  # as in "past its wear limit"
    gain: Floats  # (actions,): in one period; 0 in the depot
    limit: Floats  # (assets, 2): in the first run, and in later ones; infinite where there is none
    left_key: str | None = None  # the key of a problem that states the first run's limit, which a replan carries over
    slack: float = TOLERANCE

    @property
    def ceiling(self) -> Floats:
        """The greatest reading at which a flight may end: the limit with its slack, (assets, 2)."""
        return self.limit + self.slack

    @property
    def is_clock(self) -> bool:
        """Whether it gains as much in any period outside the depot, so that its limit is a number of periods."""
        return bool((self.gain[FIRST_MISSION:] == self.gain[IDLE]).all())

    def readings(self, actions: Actions) -> Floats:
        """The reading as each period of a plan ends: (assets, periods)."""
        return since_visit(self.gain, actions)

    def left(self, actions: Actions) -> Floats:
        """What is then left of the limit, which is negative past it."""
        return by_run(self.limit, renewed(actions)) - self.readings(actions)

    def passed(self, actions: Actions) -> Bools:
        """The cells at whose end the reading is past the limit. No flight may be in one."""
        return self.left(actions) < -self.slack


def since_visit(gain: Floats, actions: Actions) -> Floats:
    """The sum of each action's `gain` since the asset was last in the depot: (assets, periods)."""
    by_period = np.ascontiguousarray(actions.T)
    sums, outside = gain[by_period], by_period != MAINTENANCE
    for t in range(1, len(sums)):
        sums[t] += sums[t - 1] * outside[t]
    return sums.T


def renewed(actions: Actions) -> Bools:
    """The cells from each asset's first period in the depot on: those of its later runs."""
    return np.logical_or.accumulate(actions == MAINTENANCE, axis=1)


def by_run(limits: Floats, later: Bools) -> Floats:
    """Each cell's entry in a table of (assets, first and later runs)."""
    return np.where(later, limits[:, 1:], limits[:, :1])
