"""How often the true life fell under each quantile of the forecasts, by how near the failure was."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxplan.io.history_table import History
from jaxplan.model.curves import Floats
from jaxplan.model.problem import Ints

_USUAL_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
_MOST_FORECASTS = 50_000
_LEAST_SHORTFALL = 0.03  # of coverage, for a warning
_CONFIDENCE = 0.95


@dataclass(frozen=True, eq=False)
class Calibration:
    """A calibrated forecast has the true life under its quantile `p` in a share `p` of all cases."""

    levels: tuple[float, ...]
    ends: Ints  # (bins,): a bin holds the forecasts made up to this many periods before the failure, and after the last
    counts: Ints  # (bins,)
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
        return self.counts @ self.under / max(self.counts.sum(), 1)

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
    """Check the forecasts that were made before their unit's failure, or an even sample of very many."""
    levels = history.levels or _USUAL_LEVELS
    left = history.lives[history.unit] - history.age
    rows = np.flatnonzero(left > 0)
    rows = rows[:: len(rows) // _MOST_FORECASTS + 1]
    # The chance just before and just after the true life: they differ where a curve jumps there.
    chances = [history.forecasts[row].probability(left[row] * np.array([1 - 1e-9, 1 + 1e-9])) for row in rows]
    before, after = np.reshape(chances, (-1, 2)).T
    under, inside = after[:, None] < levels, (after >= levels[0]) & (before <= levels[-1])

    ends, place = np.unique(2 ** np.ceil(np.log2(np.maximum(left[rows] / history.step, 1))), return_inverse=True)
    counts = np.bincount(place)
    shares = np.array([np.bincount(place, column) / counts for column in under.T]).T
    short = _falls_short(inside, history.unit[rows], levels[-1] - levels[0])
    return Calibration(
        levels, ends.astype(np.int64), counts, shares, float(inside.mean()) if rows.size else None, short
    )


def _falls_short(inside: np.ndarray, unit: Ints, band: float) -> bool:
    """One unit's errors go together, so the test counts units and not forecasts."""
    from scipy.special import stdtrit

    _, unit, counts = np.unique(unit, return_inverse=True, return_counts=True)
    if len(counts) < 2:
        return False
    deviations = np.bincount(unit, inside - inside.mean())
    error = np.sqrt((deviations**2).sum() * len(counts) / (len(counts) - 1)) / counts.sum()
    return bool(band - inside.mean() > max(_LEAST_SHORTFALL, stdtrit(len(counts) - 1, _CONFIDENCE) * error))
