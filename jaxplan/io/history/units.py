"""A history's units, their forecasts, and the share of all lives that each stands for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from jaxplan.forecasts.life import RemainingLife
from jaxplan.model.actions import Ints
from jaxplan.model.curves import Floats


@dataclass(frozen=True, eq=False, repr=False)
class Units:
    """Units and their forecasts. Ages and lives are in the forecasts' units."""

    units: tuple[str, ...]
    lives: Floats  # (units,)
    forecasts: tuple[RemainingLife, ...]  # by unit, then by age
    unit: Ints  # (forecasts,): whom each one is about
    age: Floats  # (forecasts,): when it was made

    def rows(self, unit: int) -> Ints:
        """Where one unit's forecasts are."""
        return np.arange(*np.searchsorted(self.unit, [unit, unit + 1]))


@dataclass(frozen=True, eq=False, repr=False)
class History(Units):
    """The units that failed, in order of name, and beside them those that still work."""

    working: Units  # their `lives` are the ages that they are known to have reached
    source: str
    levels: tuple[float, ...]  # the quantile levels that the table gave, if it gave any
    step: float  # forecast units in one period
    downtime: int
    digest: str  # of the table's cells and the keys that read them

    @property
    def survivors(self) -> Floats:
        """The ages of the units that have not failed."""
        return self.working.lives

    @property
    def outlasting(self) -> NDArray[np.bool_]:
        """Which of those have outlasted every failure."""
        return self.survivors >= self.lives.max()

    @cached_property
    def shares(self) -> Floats:
        """The Kaplan-Meier share of all lives that each failed unit stands for."""
        from scipy.stats import CensoredData, ecdf

        ages, place, ties = np.unique(self.lives, return_inverse=True, return_counts=True)
        lasting = ecdf(CensoredData(self.lives, right=self.survivors)).sf.evaluate(ages)
        return (-np.diff(lasting, prepend=1.0) / ties)[place]

    @property
    def tail(self) -> float:
        """The share of lives that end after the last failure, at ages of which the history knows nothing."""
        return 1 - float(self.shares.sum()) if self.outlasting.any() else 0.0

    def __repr__(self) -> str:
        return f"History({self.source!r}, {len(self.units):,} units, {len(self.forecasts):,} forecasts)"


def name_order(name: str) -> tuple[int, str]:
    """The key that sorts units, with 2 before 10."""
    return len(name), name
