"""What is left of each asset's limits, one period after another."""

from collections.abc import Sequence

import numpy as np

from jaxplan.model.actions import FIRST_MISSION, MAINTENANCE, Actions, Bools
from jaxplan.model.counters import Counter
from jaxplan.model.curves import Floats
from jaxplan.model.lowered import Model


class Watch:
    """Follows C counters on N assets. Tables lead with the axes of `worlds`: copies of the fleet, side by side."""

    def __init__(self, model: Model, counters: Sequence[Counter], worlds: tuple[int, ...] = ()) -> None:
        self.counters = counters
        self.gain = np.reshape([counter.gain for counter in counters], (-1, len(model.actions)))  # (C, actions)
        self.slack = np.reshape([counter.slack for counter in counters], (-1, 1))
        limits = np.reshape([counter.limit.T for counter in counters], (-1, 2, len(model.assets)))
        self.left: Floats = np.tile(limits[:, 0], (*worlds, 1, 1))  # (..., C, N)
        self._when_new = limits[:, 1]

    def advance(self, actions: Actions) -> None:
        """Count one period of these actions: (..., N)."""
        self.left -= self.gain.take(actions, axis=1).swapaxes(0, -2)
        self.renew(actions == MAINTENANCE)

    def renew(self, assets: Bools) -> None:
        """Begin a new run of these assets: (..., N)."""
        np.copyto(self.left, self._when_new, where=assets[..., None, :])

    def may_gain(self, gain: Floats, reserved: Floats | float = 0.0) -> Bools:
        """Who stays within every limit, less what is `reserved`, after each column of `gain` (C, K): (..., K, N)."""
        return (gain[..., None] <= (self.left + self.slack - reserved)[..., None, :]).all(axis=-3)


def may_fly_when_new(model: Model) -> Bools:
    """Whom the limits let fly each mission type straight after a visit: (M, N)."""
    watch = Watch(model, model.counters)
    watch.renew(np.ones(len(model.assets), bool))
    return watch.may_gain(watch.gain[:, FIRST_MISSION:])
