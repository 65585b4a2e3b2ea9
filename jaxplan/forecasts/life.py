"""What every kind of forecast becomes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxplan.errors import InputError
from jaxplan.model.curves import Floats

NO_LIFE_LEFT = "took a remaining life of 0 or less as failure in the first period"

_OUTLIVED = 1e-12
"""A chance of survival below this is lost in rounding."""


@dataclass(frozen=True, eq=False)
class RemainingLife:
    """The time to failure of an asset that works now."""

    cdf: Callable[[Floats], Floats] = field(repr=False)  # of times above 0, in forecast units
    step: float = 1.0  # forecast units in one period
    changes: tuple[str, ...] = ()  # what had to be mended or assumed

    def __post_init__(self) -> None:
        positive("step", self.step)

    def probability(self, times: ArrayLike) -> Floats:
        """The chance of failure within each of `times`, in forecast units."""
        times = np.asarray(times, dtype=np.float64)
        chance = np.zeros(times.shape)
        with np.errstate(over="ignore", divide="ignore"):
            chance[times > 0] = self.cdf(times[times > 0])
        return np.clip(chance, 0.0, 1.0, out=chance)

    def cumulative(self, length: int) -> Floats:
        """The chance of failure by each whole age, 0 to `length - 1`."""
        # The nudge keeps 3 x 0.7 from falling just short of a failure at 2.1.
        return np.maximum.accumulate(self.probability(np.arange(length) * (self.step * (1 + 1e-14))))

    def aged(self, elapsed: float) -> "RemainingLife":
        """What is left of this life `elapsed` forecast units later, given that the asset still works."""
        if not_negative("elapsed", elapsed) == 0:
            return self
        lasted = 1 - float(self.probability(elapsed))
        if lasted < _OUTLIVED:
            change = "took a forecast that has been wholly outlived as failure in the first period"
            return RemainingLife(partial(certain, 0.0), self.step, (*self.changes, change))
        doubt = ("aged a forecast that gave under 1% for lasting until now",) * (lasted < 0.01)
        return RemainingLife(partial(_given_lasted, self, elapsed, lasted), self.step, self.changes + doubt)


def _given_lasted(life: RemainingLife, elapsed: float, lasted: float, times: Floats) -> Floats:
    return 1 - (1 - life.probability(elapsed + times)) / lasted


def certain(life: float, times: Floats) -> Floats:
    """The distribution function of a life that is known."""
    return (times >= life).astype(np.float64)


def finite(key: str, value: Any) -> float:
    """`value` as a float, if it is a finite number."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{key}: must be a finite number, not {value!r}")
    return float(value)


def positive(key: str, value: Any) -> float:
    """`value` as a float, if it is a number above 0."""
    if finite(key, value) <= 0:
        raise InputError(f"{key}: must be above 0, but is {value:g}")
    return float(value)


def not_negative(key: str, value: Any) -> float:
    """`value` as a float, if it is a number of 0 or more."""
    if finite(key, value) < 0:
        raise InputError(f"{key}: must not be negative, but is {value:g}")
    return float(value)


def share(key: str, value: Any) -> float:
    """`value` as a float, if it lies between 0 and 1."""
    if not 0 <= finite(key, value) <= 1:
        percent = f"; for {value:g}%, write {value / 100:g}" if 1 < value <= 100 else ""
        raise InputError(f"{key}: must lie between 0 and 1, but is {value:g}{percent}")
    return float(value)


def numbers(key: str, values: Any) -> Floats:
    """One row of numbers, with NaN for None."""
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{key}: must be a list of numbers") from None
    if array.ndim != 1 or not array.size:
        raise InputError(f"{key}: must be one row of numbers, but has shape {array.shape}")
    return array
