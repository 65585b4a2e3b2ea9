"""The most likely Weibull for lifetimes that may be censored, grouped, and watched only from some age."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxplan.model.curves import Floats

SHAPES = (1e-3, 1e12)
"""The range that is searched. A fit at either end is no maximum."""

_AGREEMENT = 1e-3


class Lifetimes(NamedTuple):
    """Rows, each of some `units`, that were watched from the age `entry` to the age `exit`."""

    exit: Floats
    failed: NDArray[np.bool_]
    units: Floats
    entry: Floats

    def past(self, location: float) -> "Lifetimes":
        """The same with ages counted from `location`, without the rows that then say nothing."""
        entry = np.maximum(self.entry - location, 0)
        rows = (self.units > 0) & (self.failed | (self.exit - location > entry))
        return Lifetimes(self.exit[rows] - location, self.failed[rows], self.units[rows], entry[rows])


class Estimate(NamedTuple):
    misfit: float  # the negative log-likelihood
    scale: float
    shape: float


def most_likely(lives: Lifetimes) -> Estimate:
    """The maximum of the likelihood. Some unit must have been watched for a while, and some must have failed."""
    exact = _solved(lives)
    if lives.entry.any() or (lives.units != 1).any():
        return exact
    # Stored checkpoints and sweeps know their problem by a digest of curves with SciPy's last digits, so its answer
    # stands wherever its search has reached the maximum.
    searched = _searched(lives)
    return searched if np.allclose(searched[1:], exact[1:], rtol=_AGREEMENT, atol=0) else exact


def _solved(lives: Lifetimes) -> Estimate:
    """The best scale for a shape has a closed form. What is left is concave in the shape, so its slope has one root."""
    from scipy.optimize import brentq

    watched = lives.exit > lives.entry
    unit, failures = lives.exit[watched].max(), lives.units[lives.failed].sum()
    logs = np.log(lives.exit / unit)
    mean_log = np.average(logs[lives.failed], weights=lives.units[lives.failed])
    logs, count, entry = logs[watched], lives.units[watched], lives.entry[watched]
    late = entry > 0
    spans = np.log(np.where(late, entry / lives.exit[watched], 1))

    def exposure(shape: float) -> tuple[float, float]:
        """The sum of `exit^shape - entry^shape`, and its derivative by the shape."""
        whole, seen = count * np.exp(shape * logs), np.where(late, -np.expm1(shape * spans), 1)
        return whole @ seen, whole @ (seen * logs - (1 - seen) * spans)

    def slope(log_shape: float) -> float:
        total, growth = exposure(np.exp(log_shape))
        return float(np.exp(-log_shape) + mean_log - growth / total)

    low, high = np.log(SHAPES)
    shape = SHAPES[0] if slope(low) <= 0 else SHAPES[1] if slope(high) >= 0 else np.exp(brentq(slope, low, high))
    log_rate = np.log(failures / exposure(shape)[0])
    misfit = -failures * (np.log(shape / unit) + log_rate + (shape - 1) * mean_log - 1)
    with np.errstate(over="ignore"):
        return Estimate(float(misfit), float(unit * np.exp(-log_rate / shape)), float(shape))


def _searched(lives: Lifetimes) -> Estimate:
    from scipy.stats import CensoredData, weibull_min

    unit = lives.exit.max()  # the optimiser's tolerances suit numbers near 1
    failed, lasted = lives.exit[lives.failed] / unit, lives.exit[~lives.failed] / unit
    guess = 1.28 / max(float(np.log(np.append(failed, lasted)).std()), 1e-6)
    with np.errstate(all="ignore"):
        shape, _, scale = weibull_min.fit(CensoredData(failed, right=lasted), guess, floc=0, scale=1.0)
        life = weibull_min(shape, scale=scale)
        misfit = len(failed) * np.log(unit) - life.logpdf(failed).sum() - life.logsf(lasted).sum()
    return Estimate(float(misfit), float(scale * unit), float(shape))
