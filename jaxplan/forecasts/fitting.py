"""A Weibull life fitted to past lifetimes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxplan.errors import InputError
from jaxplan.forecasts.labels import in_order, labels_of, without_labels
from jaxplan.forecasts.life import RemainingLife, not_negative, numbers, positive
from jaxplan.forecasts.likelihood import SHAPES, Lifetimes, most_likely
from jaxplan.model.checks import MOST_COUNT
from jaxplan.model.curves import Floats, Weibull


@dataclass(frozen=True)
class WeibullFit:
    """A fitted life. Unlike a plain `Weibull`, it is cumulative whatever the problem's `curves` says."""

    scale: float
    shape: float
    location: float
    step: float
    failures: int
    censored: int

    def cumulative(self, length: int) -> Floats:
        """The chance that a new asset has failed by each whole age, 0 to `length - 1`."""
        return Weibull(self.scale, self.shape, self.location, step=self.step).entries(length)

    def aged(self, age: float) -> RemainingLife:
        """The remaining life of an asset that has lasted to `age`, in the units of the lifetimes."""
        return RemainingLife(partial(_given_age, self, not_negative("age", age)), self.step)


def _given_age(fit: WeibullFit, age: float, times: Floats) -> Floats:
    hazard = (np.maximum(age + np.append(0.0, times) - fit.location, 0) / fit.scale) ** fit.shape
    return -np.expm1(hazard[0] - hazard[1:]) if np.isfinite(hazard[0]) else np.ones(times.shape)


def fit_weibull(
    lifetimes: Any,
    censored: Any = None,
    *,
    step: float = 1.0,
    location: bool = False,
    count: Any = None,
    entry: Any = None,
) -> WeibullFit:
    """The most likely Weibull for these lifetimes, for an `after` curve.

    `censored` is true for each unit that was still working at its lifetime. `count` is the number of units that each
    lifetime stands for. `entry` is the age from which each was watched: had it failed before, it would not be listed.
    Series and mappings are matched by name. With `location`, an age below which nothing fails is fitted too.
    """
    positive("step", step)
    lives = _checked(lifetimes, censored, count, entry)
    needed, failures = 3 if location else 2, np.unique(lives.exit[lives.failed & (lives.units > 0)])
    if len(failures) < needed:
        raise InputError(f"a fit needs at least {needed} failures, at different lifetimes")
    if not lives.units[lives.exit > lives.entry].any():
        raise InputError("entry: every unit entered at its lifetime, so none was watched for any time")
    start = 0.0
    if location:
        from scipy.optimize import minimize_scalar

        # The likelihood can grow without end at the first failure itself, so the search stops short of it.
        first = min(failures[0], lives.exit[(lives.exit > lives.entry) & (lives.units > 0)].max())
        found = minimize_scalar(
            lambda x: most_likely(lives.past(x * first)).misfit, bounds=(0, 0.999), options={"xatol": 1e-4}
        )
        start = float(found.x * first)
    _, scale, shape = most_likely(lives.past(start))
    if shape in SHAPES or not 0 < scale < np.inf:
        raise InputError(
            "no Weibull is the most likely for these lifetimes; they need more failures, over a wider range of ages"
        )
    counts = (int(lives.units[rows].sum()) for rows in (lives.failed, ~lives.failed))
    return WeibullFit(scale, shape, start, step, *counts)


def _checked(lifetimes: Any, censored: Any, count: Any, entry: Any) -> Lifetimes:
    lives, labels = numbers("lifetimes", without_labels(lifetimes)), labels_of(lifetimes)

    def each(key: str, values: Any, default: float, kind: str, is_valid: Callable[[Floats], Any]) -> Floats:
        values = default if values is None else in_order(key, values, labels)
        found = numbers(key, [values] * len(lives) if isinstance(values, Real) else values)
        if len(found) != len(lives):
            raise InputError(f"{key}: must be {kind} for each of the {len(lives):,} lifetimes")
        for place in np.flatnonzero(~is_valid(found)):
            raise InputError(
                f"{key}: must be {kind} for each of the {len(lives):,} lifetimes, "
                f"but is {found[place]:g} for lifetime {place + 1}"
            )
        return found

    failed = each("censored", censored, 0, "true or false", lambda flags: np.isin(flags, (0, 1))) == 0
    for place in np.flatnonzero(~np.isfinite(lives) | (lives < 0) | ((lives == 0) & failed)):
        raise InputError(f"lifetime {place + 1}: must be a finite number above 0, but is {lives[place]:g}")
    return Lifetimes(
        lives,
        failed,
        each("count", count, 1, "a whole number of 0 or more", is_count),
        each("entry", entry, 0, "an age from 0 to the lifetime", lambda ages: (ages >= 0) & (ages <= lives)),
    )


def is_count(values: Floats) -> NDArray[np.bool_]:
    """Which of these could be a number of units."""
    return (values >= 0) & (values <= MOST_COUNT) & (values == np.floor(values))
