"""How often the true life fell under each quantile of the forecasts, by how near the failure was."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxplan.io.history.units import History
from jaxplan.model.actions import Ints
from jaxplan.model.curves import Floats
from jaxplan.planning.backtest.tuning import TUNING


@dataclass(frozen=True, eq=False)
class Calibration:
    """A calibrated forecast has the true life under its quantile `p` in a share `p` of all cases."""

    levels: tuple[float, ...]
    ends: Ints  # (bins,): a bin holds the forecasts made up to this many periods before the failure, and after the last
    counts: Ints  # (bins,)
    weights: Floats  # (bins,): each one's share of the whole
    under: Floats  # (bins, levels): the share of true lives under each quantile
    coverage: float | None  # the share between the outermost two
    overconfident: bool  # that is well short of what they claim, by more than chance among the units

    @property
    def band(self) -> float:
        """The share that the outermost quantiles claim to hold."""
        return self.levels[-1] - self.levels[0]

    @property
    def overall(self) -> Floats:
        """`under`, over all the bins."""
        return self.weights @ self.under

    @property
    def warning(self) -> str | None:
        """What a planner should know of overconfident forecasts."""
        if not self.overconfident:
            return None
        return (
            f"the forecasts are overconfident: their {100 * self.band:.3g}% band holds {self.coverage:.0%} of the true "
            f"lives, and {self.overall[0]:.1%} fell under the {100 * self.levels[0]:.3g}% quantile; the planner takes "
            "them at their word, so wider ones may plan better"
        )

    def to_dict(self) -> dict[str, Any]:
        """The `calibration` of a backtest's JSON object."""
        bins = zip(self.ends.tolist(), self.counts.tolist(), self.under.tolist(), strict=True)
        return {
            "levels": list(self.levels),
            "under": self.overall.tolist(),
            "band": self.band,
            "coverage": self.coverage,
            "overconfident": self.overconfident,
            "by_periods_to_failure": [{"up_to": end, "forecasts": n, "under": under} for end, n, under in bins],
        }


def calibrate(history: History) -> Calibration:
    """Check the forecasts that were made before their unit's failure, or an even sample of very many.

    Failed units are the short-lived ones, so each counts for its Kaplan-Meier share. Units that outlasted every
    failure stand for the other lives, and count by the chances that their forecasts give, once that age is reached.
    """
    levels, working = history.levels or TUNING.usual_levels, history.working
    forecasts, age = (*history.forecasts, *working.forecasts), np.append(history.age, working.age)
    unit = np.append(history.unit, len(history.units) + working.unit)
    shares = np.append(history.shares, history.outlasting * history.tail / max(history.outlasting.sum(), 1))
    left = np.append(history.lives, history.survivors)[unit] - age
    rows = np.flatnonzero((left > 0) & (shares[unit] > 0))
    rows = rows[:: len(rows) // TUNING.most_forecasts + 1]
    # The chance just before and just after the true life: they differ where a curve jumps there.
    chances = [forecasts[row].probability(left[row] * np.array([1 - 1e-9, 1 + 1e-9])) for row in rows]
    before, after = np.reshape(chances, (-1, 2)).T
    known, weight = unit[rows] < len(history.units), shares[unit[rows]]
    by_chance = np.maximum(levels - after[:, None], 0) / np.maximum(1 - after[:, None], 1e-12)
    under = np.where(known[:, None], after[:, None] < levels, by_chance)
    inside = np.where(known, (after >= levels[0]) & (before <= levels[-1]), by_chance[:, -1] - by_chance[:, 0])

    ends, place = np.unique(2 ** np.ceil(np.log2(np.maximum(left[rows] / history.step, 1))), return_inverse=True)
    weights = np.bincount(place, weight)
    return Calibration(
        levels=levels,
        ends=ends.astype(np.int64),
        counts=np.bincount(place),
        weights=weights / (weights.sum() or 1),
        under=np.array([np.bincount(place, weight * column) / weights for column in under.T]).T,
        coverage=float(np.average(inside, weights=weight)) if rows.size else None,
        overconfident=_falls_short(inside, weight, unit[rows], levels[-1] - levels[0]),
    )


def _falls_short(inside: np.ndarray, weight: Floats, unit: Ints, band: float) -> bool:
    """One unit's errors go together, so the test counts units and not forecasts."""
    from scipy.special import stdtrit

    units, unit = np.unique(unit, return_inverse=True)
    if len(units) < 2:
        return False
    coverage = np.average(inside, weights=weight)
    deviations = np.bincount(unit, weight * (inside - coverage))
    error = np.sqrt((deviations**2).sum() * len(units) / (len(units) - 1)) / weight.sum()
    by_chance = stdtrit(len(units) - 1, TUNING.shortfall_confidence) * error
    return bool(band - coverage > max(TUNING.least_shortfall, by_chance))
