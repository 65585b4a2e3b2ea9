"""Curves from samples of remaining life."""

from functools import partial
from typing import Any

import numpy as np

from jaxplan.forecasts.ceiling import capped
from jaxplan.forecasts.life import NO_LIFE_LEFT, RemainingLife, numbers
from jaxplan.model.curves import Floats


def from_samples(samples: Any, *, step: float = 1.0, ceiling: float | None = None) -> RemainingLife:
    """The share of one asset's samples that have failed by each time.

    A sample of None, NaN or infinity outlived the forecast: it counts, and never fails. With a `ceiling`, it is like
    any sample at or above that: it lasts at least so long.
    """
    lives = np.sort(np.nan_to_num(numbers("samples", samples), nan=np.inf, posinf=np.inf))
    changes = {
        NO_LIFE_LEFT: lives[0] <= 0,
        "took samples that outlived the forecast as never failing": lives[-1] == np.inf and ceiling is None,
        "took a single sample as a certain life": len(lives) == 1,
    }
    life = RemainingLife(partial(_cdf, lives), step, tuple(text for text, made in changes.items() if made))
    return capped(life, ceiling)


def _cdf(lives: Floats, times: Floats) -> Floats:
    return np.searchsorted(lives[np.isfinite(lives)], times, side="right") / len(lives)
