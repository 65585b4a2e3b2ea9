"""Forecasts that say nothing past a ceiling, as from a model trained on `min(remaining life, 125)`."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from jaxplan.errors import InputError
from jaxplan.forecasts.fitting import WeibullFit
from jaxplan.forecasts.life import RemainingLife, not_negative, positive
from jaxplan.model.curves import MOST_LIKELY, Curve, Floats, Forecast, Weibull, hazards

_JUST_UNDER = 1 - 1e-12
_MOST_AGES = 1_000_000  # of an `after` curve that is read as a table


@dataclass(frozen=True, eq=False)
class CappedLife(RemainingLife):
    """A forecast that is level past its ceiling, until it is `continued` by an `after` curve. A problem does that."""

    ceiling: float = math.inf  # in forecast units, from when the forecast was made
    elapsed: float = 0.0  # since then

    def aged(self, elapsed: float) -> "CappedLife":
        """What is left of this life `elapsed` forecast units later, which brings the ceiling that much nearer."""
        left = super().aged(elapsed)
        return replace(self, cdf=left.cdf, changes=left.changes, elapsed=self.elapsed + elapsed)

    def continued(self, after: Curve, per_period: bool = False, age: float = 0.0) -> RemainingLife:
        """This life, with the failure rate past the ceiling of a unit on `after` that has lasted so long.

        `age` is the unit's when the forecast was made, in forecast units. Without it, the unit is taken as new then.
        """
        cdf = partial(_continued, self, after, per_period, not_negative("age", age))
        return RemainingLife(cdf, self.step, self.changes)


def capped(life: RemainingLife, ceiling: float | None) -> RemainingLife:
    """`life` as far as the `ceiling`, if there is one. A chance of failure at the ceiling itself lies beyond it."""
    if ceiling is None:
        return life
    return CappedLife(partial(_level_past, life, positive("ceiling", ceiling)), life.step, life.changes, ceiling)


def lasting_to(ceiling: float, step: float) -> RemainingLife:
    """The forecast "`ceiling` or more"."""
    return capped(RemainingLife(np.zeros_like, step), ceiling)


def _level_past(life: RemainingLife, ceiling: float, times: Floats) -> Floats:
    return life.probability(np.minimum(times, ceiling * _JUST_UNDER))


def _continued(life: CappedLife, after: Curve, per_period: bool, age: float, times: Floats) -> Floats:
    chance, start = life.probability(times), max(life.ceiling, life.elapsed)
    if (past := life.elapsed + times > start).any():
        ages = (age + np.append(start, life.elapsed + times[past])) / life.step
        with np.errstate(invalid="ignore"):
            hazard = _hazard(after, per_period, ages)
            gained = np.where(np.isfinite(hazard[1:]), hazard[1:] - hazard[0], np.inf)
        chance[past] -= (1 - chance[past]) * np.expm1(-gained)
    return chance


def _hazard(after: Curve, per_period: bool, ages: Floats) -> Floats:
    """The hazard of `after` at ages in periods, which need not be whole. It is infinite once failure is certain."""
    if isinstance(after, WeibullFit):
        after, per_period = Weibull(after.scale, after.shape, after.location, step=after.step), False
    if isinstance(after, Weibull) and not per_period:
        lived = after.age + after.start + after.step * ages
        return (np.maximum(lived - after.location, 0) / after.scale) ** after.shape
    if isinstance(after, RemainingLife):
        return -np.log1p(-after.probability(ages * after.step))
    length = math.ceil(min(ages.max(), _MOST_AGES)) + 1
    try:
        table = hazards(after, 0, length, per_period)
    except InputError as error:
        raise InputError(f"past its ceiling it follows `after`, where {error}") from None
    if isinstance(after, Forecast):
        table = table[: len(after.cumulative(length))]
    elif not isinstance(after, Weibull):
        table = table[: np.size(after) + per_period]
    last = len(table) - 1
    rate = table[last] - table[max(last - 1, 0)]  # a list that ends too soon goes on as it ended
    hazard = np.interp(ages, np.arange(len(table)), table)
    return np.where(hazard < -np.log1p(-MOST_LIKELY), hazard + rate * np.maximum(ages - last, 0), np.inf)
