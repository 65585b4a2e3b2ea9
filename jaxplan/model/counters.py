"""Counters: what an asset uses up between visits. Every check of a limit in NumPy is made here."""

from dataclasses import dataclass, field, replace

import numpy as np

from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE, Actions, Bools
from jaxplan.model.curves import Floats
from jaxplan.model.gauges import Chance, Gauge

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
    gauge: Gauge = field(default_factory=Gauge)

    @property
    def ceiling(self) -> Floats:
        """The greatest reading at which a flight may end: the limit with its slack, (assets, 2)."""
        return self.limit + self.slack

    @property
    def is_clock(self) -> bool:
        """Whether it gains as much in any period outside the depot, so that its limit is a number of periods."""
        return bool((self.gain[FIRST_MISSION:] == self.gain[IDLE]).all())

    @property
    def from_curve(self) -> bool:
        """Whether its limit is read off the run's curve, so that a fresh forecast moves it."""
        return isinstance(self.gauge, Chance)

    def with_left(self, left: Floats) -> "Counter":
        """The same counter, with these limits in the first run: (assets,)."""
        return replace(self, limit=np.column_stack([left, self.limit[:, 1]]))

    def readings(self, actions: Actions) -> Floats:
        """The reading as each period of a plan ends: (assets, periods)."""
        return since_visit(self.gain, actions)

    def left(self, actions: Actions) -> Floats:
        """What is then left of the limit, which is negative past it."""
        return by_run(self.limit, renewed(actions)) - self.readings(actions)

    def passed(self, actions: Actions, more: Floats | float = 0.0) -> Bools:
        """The cells at whose end the reading is past the limit, or would be with `more`. No flight may be in one."""
        return self.left(actions) - more < -self.slack

    def allows(self, reading: Floats, later: bool) -> Bools:
        """Whether a flight may end at this reading, in a first or a later run. The last axis is the assets'."""
        return reading <= self.ceiling[:, int(later)]

    def spare_ahead(self, actions: Actions) -> Floats:
        """What each cell could gain as a flight, with it and its run's later flights within the limit.

        It is infinite in the depot.
        """
        spare, ahead = self.left(actions) + self.slack, np.full(len(actions), np.inf)
        for cells, action in zip(spare.T[::-1], actions.T[::-1], strict=True):
            cells[:] = np.where(action == MAINTENANCE, np.inf, np.minimum(cells, ahead))
            ahead = np.where(action == IDLE, ahead, cells)
        return spare

    @property
    def shown_limit(self) -> Floats:
        """Each asset's whole limit on the gauge: that of its later runs, or else of its first; infinite if none."""
        first, later = self.gauge.limit(self.limit).T
        return np.where(later < np.inf, later, first)

    def shown_left(self, actions: Actions) -> Floats:
        """What is left on the gauge, never below 0, as each period begins and at the end: (assets, periods + 1)."""
        opening = (0, 0), (1, 0)
        later, readings = np.pad(renewed(actions), opening), np.pad(self.readings(actions), opening)
        return (by_run(self.gauge.limit(self.limit), later) - self.gauge.reading(readings, later)).clip(min=0).round(9)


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
