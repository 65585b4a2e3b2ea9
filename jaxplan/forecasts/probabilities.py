"""Curves through the chance of failure within a few horizons."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from jaxplan.errors import InputError
from jaxplan.forecasts.life import RemainingLife, positive, share
from jaxplan.model.curves import Floats


def from_probabilities(probabilities: Mapping[float, float], *, step: float = 1.0) -> RemainingLife:
    """A curve through `{horizon: chance of failure within it}`, such as `{10: 0.02, 30: 0.4}`.

    Between two horizons it is the Weibull that passes through both, or a straight line next to a chance of 0 or 1.
    The tails carry on the outer pieces, with a failure rate that does not fall.
    """
    given = sorted((positive("horizon", t), share(f"the chance within {t}", p)) for t, p in probabilities.items())
    if not given:
        raise InputError("at least one probability is needed")
    horizons, chances = np.transpose(given)
    changes = {
        "raised probabilities that fell with the horizon": (np.diff(chances) < 0).any(),
        "kept the chance at 0 past the last horizon, since every probability is 0": not chances.any(),
    }
    cdf = partial(_cdf, horizons, np.maximum.accumulate(chances))
    return RemainingLife(cdf, step, tuple(text for text, made in changes.items() if made))


def _cdf(horizons: Floats, chances: Floats, times: Floats) -> Floats:
    chance = np.interp(times, np.append(0, horizons), np.append(0, chances))
    uncertain = (chances > 0) & (chances < 1)
    if not uncertain.any():
        return chance
    at, hazard = horizons[uncertain], -np.log1p(-chances[uncertain])
    shapes = np.maximum(np.diff(np.log(hazard)) / np.diff(np.log(at)), 1) if len(at) > 1 else np.ones(1)
    curved = np.exp(np.interp(np.log(times), np.log(at), np.log(hazard)))
    curved *= np.minimum(times / at[0], 1) ** shapes[0] * np.maximum(times / at[-1], 1) ** shapes[-1]
    if len(at) == 1 and not uncertain[0]:  # all of the hazard came since the last chance of 0
        safe = horizons[chances == 0][-1]
        curved = np.maximum(curved, hazard[0] * (times - safe) / (at[0] - safe))
    inside = ((times >= at[0]) | uncertain[0]) & ((times <= at[-1]) | uncertain[-1])
    return np.where(inside, -np.expm1(-curved), chance)
