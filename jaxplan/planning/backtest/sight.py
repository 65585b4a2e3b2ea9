"""What a policy may know of a unit: its hazard from now on, by the newest forecast or by the true life."""

from collections.abc import Callable

import numpy as np

from jaxplan.io.history import Setup
from jaxplan.model.actions import Bools, Ints
from jaxplan.model.curves import MOST_LIKELY, Floats, hazard_at, hazards
from jaxplan.planning.backtest.tuning import TUNING

Sight = Callable[[Ints, Floats, int], Floats]
"""From units and their ages, both (worlds, assets), to hazards at a number of further whole ages from 0."""

CERTAIN = -np.log1p(-MOST_LIKELY)
ROUNDING = 1e-9
"""Ages that differ by less than this share are equal."""


class Forecasts:
    """The newest forecast at or before a unit's age, given that the unit has lasted since.

    Before its first forecast, a unit follows its asset's `after` curve.
    """

    def __init__(self, setup: Setup) -> None:
        pool = setup.pool
        self._pool, self._step, self._after = pool, setup.history.step, setup.problem.after_hazard
        self._ages = np.unique(pool.age)
        self._keys = pool.unit * len(self._ages) + np.searchsorted(self._ages, pool.age)
        self._forget(1)

    def __call__(self, unit: Ints, age: Floats, length: int) -> Floats:
        pool = self._pool
        if length > self._curves.shape[1]:
            self._forget(max(2 * length, TUNING.least_ages))
        reached = np.searchsorted(self._ages, age * (1 + ROUNDING), side="right") - 1
        row = np.searchsorted(self._keys, unit * len(self._ages) + reached, side="right") - 1
        seen = (row >= 0) & (pool.unit[row] == unit)
        ticks = np.rint((age - pool.age[row]) / self._step * TUNING.ticks).astype(np.int64)
        keys = np.where(seen, ticks * len(pool.age) + row, -1)
        self._learn(np.unique(keys))
        curves = self._curves[np.searchsorted(self._known, keys), :length]
        if not seen.all():
            ages = (age[~seen] / self._step)[:, None] + np.arange(length)
            hazard = hazard_at(self._after[np.nonzero(~seen)[1]], ages)
            curves[~seen] = np.where((hazard >= CERTAIN) & (np.arange(length) > 0), CERTAIN, hazard - hazard[:, :1])
        return curves

    def _forget(self, length: int) -> None:
        self._known = np.array([-1])  # sorted keys of a forecast and the ticks since, and their curves
        self._curves = np.zeros((1, length))

    def _learn(self, keys: Ints) -> None:
        if not (new := np.setdiff1d(keys, self._known, assume_unique=True)).size:
            return
        pool, length = self._pool, self._curves.shape[1]
        ticks, rows = np.divmod(new, len(pool.age))
        aged = (pool.forecasts[row].aged(t * self._step / TUNING.ticks) for row, t in zip(rows, ticks, strict=True))
        places = np.searchsorted(self._known, new)
        self._curves = np.insert(self._curves, places, [hazards(life, 0, length, False) for life in aged], axis=0)
        self._known = np.insert(self._known, places, new)


def true_lives(setup: Setup) -> Sight:
    """Perfect forecasts: no hazard until the age passes the life, and then a certain failure."""
    lives, step = setup.pool.lives, setup.history.step

    def sight(unit: Ints, age: Floats, length: int) -> Floats:
        return CERTAIN * is_past(age[..., None] + step * np.arange(length), lives[unit][..., None])

    return sight


def is_past(age: Floats, life: Floats) -> Bools:
    """Whether a unit of this age has failed."""
    return age > life * (1 + ROUNDING)
