"""Curves through the chance of failure within some horizons."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from jaxplan.errors import InputError
from jaxplan.forecasts.ceiling import capped
from jaxplan.forecasts.life import RemainingLife, not_negative, positive, share
from jaxplan.model.curves import Floats

_EDGE = 1e-4
"""No Weibull passes through 0 or 1. Chances nearer to them than this bend the curve as if they lay this far inside."""

_MOSTLY = 2 / 3
_PAST_THE_DATA = "assumed a Weibull tail for a life that lies mostly past the last failure on its curve"


@dataclass(frozen=True, eq=False)
class _Interpolated(RemainingLife):
    """A curve through points. They may end on a level stretch, as a Kaplan-Meier curve does after its last failure."""

    horizons: Floats = field(kw_only=True, repr=False)
    chances: Floats = field(kw_only=True, repr=False)
    tail_shape: float = field(kw_only=True, repr=False)

    def aged(self, elapsed: float) -> RemainingLife:
        """An asset that has come near a level end is not safe there: the tail's failure rate begins where it does."""
        last = int(np.searchsorted(self.chances, self.chances[-1]))  # the point of the last failure
        if not_negative("elapsed", elapsed) == 0 or not 0 < self.chances[last] < 1:
            return super().aged(elapsed)
        life, since = RemainingLife(self.cdf, self.step, self.changes), self.horizons[last]
        if since < self.horizons[-1]:
            life = replace(life, cdf=partial(self._with_tail_from, since))
        reaches_it = 1 - self.chances[last] > _MOSTLY * (1 - self.probability(elapsed))
        return replace(life, changes=life.changes + (_PAST_THE_DATA,) * bool(reaches_it and elapsed > since / 2)).aged(
            elapsed
        )

    def _with_tail_from(self, since: float, times: Floats) -> Floats:
        hazard, end = -np.log1p(-self.chances[-1]), self.horizons[-1]
        gained = hazard * ((times / end) ** self.tail_shape - (since / end) ** self.tail_shape)
        return np.where(times > since, -np.expm1(-hazard - np.maximum(gained, 0)), self.cdf(times))


def from_probabilities(
    probabilities: Mapping[float, float],
    *,
    step: float = 1.0,
    tail_shape: float | None = None,
    ceiling: float | None = None,
) -> RemainingLife:
    """A curve through `{horizon: chance of failure within it}`, such as `{10: 0.02, 30: 0.4}`.

    Between two horizons it is the Weibull that passes through both. Outside them it is a Weibull of `tail_shape`: by
    default 2, or 1 for one probability alone. Raising any of the chances never lowers the curve at any age.
    Horizons past the `ceiling` say nothing, and nor does a chance of 1 at it.
    """
    given = sorted((positive("horizon", t), share(f"the chance within {t}", p)) for t, p in probabilities.items())
    if not given:
        raise InputError("at least one probability is needed")
    horizons, chances = np.transpose(given)
    return through_chances(horizons, chances, step, tail_shape, ceiling)


def through_chances(
    horizons: Floats, chances: Floats, step: float, tail_shape: float | None, ceiling: float | None = None
) -> RemainingLife:
    """`from_probabilities`, for horizons that rise from 0 or more and chances that are known to be valid."""
    if ceiling is not None:
        known = (horizons < positive("ceiling", ceiling)) | ((horizons == ceiling) & (chances < 1))
        horizons, chances = horizons[known], chances[known]
    rising, later = np.maximum.accumulate(chances), horizons > 0
    if not later.any():
        raise InputError(
            "at least one probability is needed for a time above 0" + " and under the ceiling" * (ceiling is not None)
        )
    changes = {
        "raised probabilities that fell with the horizon": (rising - chances > 1e-12).any(),
        "kept the chance at 0 past the last horizon, since every probability is 0": ceiling is None
        and not chances.any(),
    }
    # A shape taken from the outer two points would be steeper, and so in part safer, for some riskier forecasts.
    shape = min(int(later.sum()), 2) if tail_shape is None else positive("tail_shape", tail_shape)
    horizons, rising, made = horizons[later], rising[later], tuple(text for text, made in changes.items() if made)
    cdf = partial(_cdf, horizons, rising, shape)
    return capped(_Interpolated(cdf, step, made, horizons=horizons, chances=rising, tail_shape=shape), ceiling)


def run_backwards(curves: Iterable[Floats]) -> bool:
    """Whether these chances of failure, each in order of time, fall as chances of survival would.

    A slight fall at a low level is a model's noise.
    """
    ends = np.array([(curve[0], curve[-1]) for curve in curves if len(curve)]).reshape(-1, 2)
    first, fall = ends[:, 0], ends[:, 0] - ends[:, 1]
    return bool((fall > 0).sum() > (fall < 0).sum() and ((fall > 0.05) | ((fall > 0) & (first > 0.5))).any())


def _cdf(horizons: Floats, chances: Floats, tail_shape: float, times: Floats) -> Floats:
    inside = np.clip(chances, _EDGE, 1 - _EDGE)
    log_times, log_horizons = np.log(times), np.log(horizons)
    between = -np.expm1(-np.exp(np.interp(log_times, log_horizons, np.log(-np.log1p(-inside)))))
    between += np.interp(log_times, log_horizons, chances - inside)

    def tail(horizon: float, chance: float) -> Floats:
        return -np.expm1(-np.exp(np.log(-np.log1p(-chance)) + tail_shape * (log_times - np.log(horizon))))

    early, late = tail(horizons[0], min(chances[0], 1 - _EDGE)), tail(horizons[-1], chances[-1])
    return np.where(times < horizons[0], early, np.where(times < horizons[-1], between, late))
