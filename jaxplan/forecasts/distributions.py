"""Curves from a distribution of life, or from its mean and standard deviation."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from jaxplan.errors import InputError, unknown
from jaxplan.forecasts.ceiling import capped, lasting_to
from jaxplan.forecasts.life import NO_LIFE_LEFT, RemainingLife, certain, finite, not_negative, positive
from jaxplan.model.curves import Floats


def from_distribution(
    distribution: Any, *, step: float = 1.0, age: float = 0.0, ceiling: float | None = None
) -> RemainingLife:
    """The remaining life under a frozen SciPy distribution of life, given that the asset has lasted to `age`.

    A `ceiling` is counted, like `age`, from new.
    """
    if ceiling is not None:
        return capped(from_distribution(distribution, step=step), ceiling).aged(not_negative("age", age))
    log_survival = getattr(distribution, "logsf", None) or getattr(distribution, "logccdf", None)
    if log_survival is None or callable(distribution):
        raise InputError("distribution: must be a frozen SciPy distribution, such as scipy.stats.norm(100, 15)")
    return from_log_survival(log_survival, step, age)


def from_log_survival(log_survival: Callable[[Any], Floats], step: float, age: float) -> RemainingLife:
    """The remaining life from `age` on, by a function that gives the logarithm of the chance of lasting to any age."""
    with np.errstate(divide="ignore"):
        so_far = log_survival(finite("age", age))
    if np.ndim(so_far) or np.isnan(so_far):
        raise InputError("distribution: must describe one asset, with valid parameters")
    if so_far == -np.inf:
        return RemainingLife(partial(certain, 0.0), step, (NO_LIFE_LEFT,))
    return RemainingLife(partial(_given_survival, log_survival, age), step)


def from_mean_std(
    mean: float, std: float, *, step: float = 1.0, family: str = "normal", ceiling: float | None = None
) -> RemainingLife:
    """The remaining life with this mean and standard deviation: "normal", "lognormal", "gamma" or "weibull".

    The normal is cut off at 0 and rescaled, because the asset works now. With a `ceiling`, `mean` is the mean of
    `min(remaining life, ceiling)`.
    """
    if family not in FAMILIES:
        raise InputError(f"family: {unknown('distribution', family, FAMILIES)}")
    if ceiling is not None:
        if mean == math.inf or finite("mean", mean) >= positive("ceiling", ceiling):
            return lasting_to(ceiling, step)
        whole = _uncapped_mean(mean, not_negative("std", std), ceiling)
        return capped(from_mean_std(whole, std, step=step, family=family), ceiling)
    if mean == math.inf:
        return RemainingLife(partial(certain, math.inf), step, ("took an unbounded mean as never failing",))
    mean, std = finite("mean", mean), not_negative("std", std)
    if mean <= 0:
        return RemainingLife(partial(certain, 0.0), step, (NO_LIFE_LEFT,))
    if std <= 1e-9 * mean:
        return RemainingLife(partial(certain, mean), step, ("took a deviation of 0 as a certain life",))
    if std > 1e9 * mean:
        mean = 1e-9 * std  # as good as 0, and it keeps the ratio finite
    return RemainingLife(partial(FAMILIES[family], mean, std), step)


def _uncapped_mean(mean: float, std: float, ceiling: float) -> float:
    """The mean of the normal that has this `mean` once it is capped. It grows without end as that nears the ceiling."""
    from scipy.optimize import brentq

    def short_of_ceiling(score: float) -> float:
        """How far a capped normal falls short on average, if its mean is `score` deviations above the ceiling."""
        return math.exp(-(score**2) / 2) / math.sqrt(2 * math.pi) - score * math.erfc(score / math.sqrt(2)) / 2

    if mean <= 0 or ceiling - mean >= 6 * std:
        return mean
    return ceiling + std * brentq(lambda score: short_of_ceiling(score) - (ceiling - mean) / std, -7, 40)


def _given_survival(log_survival: Callable[[Any], Floats], age: float, times: Floats) -> Floats:
    return -np.expm1(log_survival(age + times) - log_survival(age))


def _normal(mean: float, std: float, times: Floats) -> Floats:
    from scipy.special import log_ndtr

    return _given_survival(lambda life: log_ndtr((mean - life) / std), 0.0, times)


def _lognormal(mean: float, std: float, times: Floats) -> Floats:
    from scipy.special import ndtr

    variance = math.log1p((std / mean) ** 2)
    return ndtr((np.log(times / mean) + variance / 2) / math.sqrt(variance))


def _gamma(mean: float, std: float, times: Floats) -> Floats:
    from scipy.special import gammainc

    shape = (mean / std) ** 2
    return gammainc(shape, shape * times / mean)


def _weibull(mean: float, std: float, times: Floats) -> Floats:
    from scipy.optimize import brentq

    spread = math.log1p((std / mean) ** 2)
    inverse = brentq(lambda x: math.lgamma(1 + 2 * x) - 2 * math.lgamma(1 + x) - spread, 0, 100)  # of the shape
    return -np.expm1(-((times / mean * math.gamma(1 + inverse)) ** (1 / max(inverse, 1e-9))))


FAMILIES = {"normal": _normal, "lognormal": _lognormal, "gamma": _gamma, "weibull": _weibull}
