"""The whole lives that a backtest draws from, when some units of its history still work.

Such a unit goes on as one that is known to have lived longer, which gives the Kaplan-Meier lives. It shows that unit's
forecasts from age 0. Its own, followed by another unit's life, would make up failures that no forecast warned of.
"""

import math
from dataclasses import dataclass

import numpy as np

from jaxplan.errors import InputError
from jaxplan.forecasts.fitting import WeibullFit, fit_weibull
from jaxplan.io.history.units import History, Units, name_order
from jaxplan.model.actions import Ints
from jaxplan.model.curves import Floats

_TAIL_LIVES = 32  # at least this many stand for the lives that end after the last failure


@dataclass(frozen=True, eq=False, repr=False)
class Pool(Units):
    """The history's failed units, and then endings for the units that outlasted them all."""

    shares: Floats  # (units,): of all lives
    own: Ints  # for each unit of the history, failed or not, in order of name: its place here, or -1
    passed: Floats  # and for one that has none, the share of all lives that it is known to have outlasted

    def pick(self, luck: Floats) -> Ints:
        """The units that numbers from 0 to 1 stand for. Each unit of the history is as likely as the next."""
        drawn, rest = np.divmod(luck * len(self.own), 1)
        own, passed = self.own[drawn.astype(np.int64)], self.passed[drawn.astype(np.int64)]
        by_life = np.argsort(self.lives, kind="stable")
        heir = np.searchsorted(self.shares[by_life].cumsum()[:-1], passed + rest * (1 - passed), side="right")
        return np.where(own < 0, by_life[heir], own)


def fit_lives(history: History) -> WeibullFit:
    """The life of a new unit, from those that failed and those that still work."""
    lives = np.append(history.lives, history.survivors)
    return fit_weibull(lives, np.arange(len(lives)) >= len(history.lives), step=history.step)


def pool_of(history: History) -> Pool:
    """A unit that outlasted every failure gets lives from a Weibull fit, and a failed unit's last forecasts."""
    working, failed = history.working, len(history.units)
    names, lives = list(history.units), list(history.lives)
    forecasts, units, ages = list(history.forecasts), [history.unit], [history.age]
    forecast = np.unique(history.unit)
    lenders = forecast[history.lives[forecast] >= np.median(history.lives[forecast])]
    for unit, life in _endings(history):
        lender = int(lenders[len(names) % len(lenders)])
        lent, own = history.rows(lender), working.rows(unit)
        shifted = history.age[lent] + life - history.lives[lender]  # to the same time before the failure
        own = own[working.age[own] < shifted[0]]
        forecasts += [working.forecasts[row] for row in own] + [history.forecasts[row] for row in lent]
        ages += [working.age[own], shifted]
        units.append(np.full(len(own) + len(lent), len(names)))
        names.append(working.units[unit])
        lives.append(life)

    endings, by_life = len(names) - failed, np.argsort(history.lives, kind="stable")
    outlasted = np.searchsorted(history.lives[by_life], history.survivors, side="right")
    passed = np.append(np.zeros(failed), np.append(0.0, history.shares[by_life].cumsum())[outlasted])
    recorded = (*history.units, *working.units)
    order = np.array(sorted(range(len(recorded)), key=lambda place: name_order(recorded[place])))
    return Pool(
        units=tuple(names),
        lives=np.array(lives),
        forecasts=tuple(forecasts),
        unit=np.concatenate(units),
        age=np.concatenate(ages),
        shares=np.append(history.shares, np.full(endings, history.tail / max(endings, 1))),
        own=np.where(order < failed, order, -1),
        passed=passed[order],
    )


def _endings(history: History) -> list[tuple[int, float]]:
    """Equally likely lives for the units that outlasted every failure: even quantiles of the fit, given their ages."""
    if not (units := np.flatnonzero(history.outlasting)).size:
        return []
    try:
        fit = fit_lives(history)
        scale, shape = fit.scale, fit.shape
    except InputError:  # too few failures to tell a shape, so the rate is taken to be constant
        scale, shape = (history.lives.sum() + history.survivors.sum()) / len(history.lives), 1.0
    units = np.tile(units, math.ceil(_TAIL_LIVES / len(units)))
    further = -np.log1p(-(np.arange(len(units)) + 0.5) / len(units))
    lives = scale * ((history.survivors[units] / scale) ** shape + further) ** (1 / shape)
    return list(zip(units.tolist(), np.maximum(lives, history.survivors[units]).tolist(), strict=True))
