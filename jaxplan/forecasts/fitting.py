"""A Weibull life fitted to past lifetimes."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from jaxplan.errors import InputError
from jaxplan.forecasts.life import RemainingLife, not_negative, numbers, positive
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


def fit_weibull(lifetimes: Any, censored: Any = None, *, step: float = 1.0, location: bool = False) -> WeibullFit:
    """The most likely Weibull for these lifetimes, for an `after` curve.

    `censored` is true for each unit that was still working at its lifetime.
    With `location`, an age below which nothing fails is fitted too.
    """
    from scipy.stats import CensoredData, weibull_min

    positive("step", step)
    lives = numbers("lifetimes", lifetimes)
    flags = np.zeros(len(lives)) if censored is None else numbers("censored", censored)
    if len(flags) != len(lives) or not np.isin(flags, (0, 1)).all():
        raise InputError(f"censored: must be true or false for each of the {len(lives):,} lifetimes")
    working = flags == 1
    for place in np.flatnonzero(~np.isfinite(lives) | (lives < 0) | ((lives == 0) & ~working)):
        raise InputError(f"lifetime {place + 1}: must be a finite number above 0, but is {lives[place]:g}")
    needed = 3 if location else 2
    if len(np.unique(lives[~working])) < needed:
        raise InputError(f"a fit needs at least {needed} failures, at different lifetimes")

    def fitted(start: float) -> tuple[float, float, float]:
        """The negative log-likelihood, scale and shape of the best Weibull that begins at `start`."""
        unit = lives.max() - start  # the optimiser's tolerances suit numbers near 1
        failed, lasted = ((lives[rows & (lives > start)] - start) / unit for rows in (~working, working))
        guess = 1.28 / max(float(np.log(np.append(failed, lasted)).std()), 1e-6)
        with np.errstate(all="ignore"):
            shape, _, scale = weibull_min.fit(CensoredData(failed, right=lasted), guess, floc=0, scale=1.0)
        life = weibull_min(shape, scale=scale)
        misfit = len(failed) * np.log(unit) - life.logpdf(failed).sum() - life.logsf(lasted).sum()
        return float(misfit), float(scale * unit), float(shape)

    start = 0.0
    if location:
        from scipy.optimize import minimize_scalar

        # The likelihood can grow without end at the first failure itself, so the search stops short of it.
        first = lives[~working].min()
        found = minimize_scalar(lambda x: fitted(x * first)[0], bounds=(0, 0.999), options={"xatol": 1e-4})
        start = float(found.x * first)
    _, scale, shape = fitted(start)
    return WeibullFit(scale, shape, start, step, int((~working).sum()), int(working.sum()))
