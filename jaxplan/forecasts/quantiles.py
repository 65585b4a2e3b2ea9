"""Curves through quantiles of remaining life."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from jaxplan.errors import InputError
from jaxplan.forecasts.ceiling import capped, lasting_to
from jaxplan.forecasts.life import RemainingLife, finite, positive, share
from jaxplan.model.curves import Floats

_EDGE = 1e-4
"""Levels 0 and 1 have no normal score; they bend the curve as if they lay this far inside."""


def from_quantiles(
    quantiles: Mapping[float, float], *, step: float = 1.0, ceiling: float | None = None
) -> RemainingLife:
    """A curve through `{level: remaining life}`, such as `{0.1: 87, 0.5: 106, 0.9: 133}`.

    Between two quantiles, and past the outer ones, it is the normal distribution that passes through both. An
    infinite quantile is a level that the chance never reaches: the curve stays at the level before it. A quantile at or
    above the `ceiling` means "that or more".
    """
    given = sorted((share("quantile level", p), _life(f"quantile {p}", life)) for p, life in quantiles.items())
    if len(given) < 2:
        raise InputError("at least two quantiles are needed, since one says nothing of the spread")
    levels, lives = np.transpose(given)
    return (
        _through(levels, lives, step) if ceiling is None else _under(positive("ceiling", ceiling), levels, lives, step)
    )


def _under(ceiling: float, levels: Floats, lives: Floats, step: float) -> RemainingLife:
    """The quantiles under the ceiling give the curve. The first at the ceiling bounds it, or gives it its spread."""
    known = int((lives < ceiling).sum())
    if not known:
        return lasting_to(ceiling, step)
    kept = np.sort(np.argsort(lives, kind="stable")[: known + 1])
    life = _through(levels[: known + 1], np.where(lives == np.inf, ceiling, lives)[kept], step)
    ordered = np.maximum(np.sort(lives)[:known], 0)
    if ordered[0] < ordered[-1]:
        life = replace(life, cdf=partial(_lower, life, _through(levels[:known], ordered, step)))
    return capped(life, ceiling)


def _lower(one: RemainingLife, other: RemainingLife, times: Floats) -> Floats:
    return np.minimum(one.probability(times), other.probability(times))


def _through(levels: Floats, lives: Floats, step: float) -> RemainingLife:
    kept = np.maximum(np.sort(lives), 0)
    bounded = np.isfinite(kept)
    changes = {
        "sorted crossed quantiles": (lives[1:] < lives[:-1]).any(),
        "made a jump at tied quantiles": (np.diff(kept[bounded & (kept > 0)]) == 0).any(),
        "put the chance of a quantile of 0 or less into the first period": kept[0] == 0 and levels[kept == 0].any(),
        "kept the chance level past the last finite quantile": not bounded.all(),
    }
    cdf = partial(_cdf, kept, levels) if bounded.all() else partial(_levelling_off, kept[bounded], levels[bounded])
    return RemainingLife(cdf, step, tuple(text for text, made in changes.items() if made))


def from_interval(
    lower: float,
    upper: float,
    *,
    level: float,
    median: float | None = None,
    step: float = 1.0,
    ceiling: float | None = None,
) -> RemainingLife:
    """A curve through a central interval that holds the remaining life with chance `level`."""
    low, high = interval_levels(level)
    quantiles = {low: lower, high: upper} | ({} if median is None else {0.5: median})
    return from_quantiles(quantiles, step=step, ceiling=ceiling)


def interval_levels(level: float) -> tuple[float, float]:
    """The quantile levels at the ends of a central interval."""
    if share("level", level) == 0:
        raise InputError("level: must be above 0")
    return (1 - level) / 2, (1 + level) / 2


def _life(key: str, life: float) -> float:
    return life if life in (np.inf, -np.inf) else finite(key, life)


def _levelling_off(lives: Floats, levels: Floats, times: Floats) -> Floats:
    """The limit of `_cdf` as the quantiles after these grow without bound."""
    if not lives.size:
        return np.zeros(times.shape)
    if lives[0] == lives[-1]:
        return np.where(times < lives[0], levels[0] * times / max(lives[0], 1e-300), levels[-1])
    return np.minimum(_cdf(lives, levels, times), levels[-1])


def _cdf(lives: Floats, levels: Floats, times: Floats) -> Floats:
    from scipy.special import ndtr, ndtri

    widths = np.diff(lives)
    apart = np.flatnonzero(widths)
    if not apart.size:
        return (times >= lives[0]).astype(np.float64)
    scores = ndtri(levels)
    inner = scores[np.isfinite(scores)]
    scores = np.nan_to_num(
        scores, neginf=min(ndtri(_EDGE), inner.min(initial=0) - 1), posinf=max(-ndtri(_EDGE), inner.max(initial=0) + 1)
    )
    passed = np.searchsorted(lives, times, side="right")
    piece = np.clip(passed - 1, apart[0], apart[-1])  # the tails carry on the outermost pieces that have a width
    anchor = np.maximum(passed - 1, 0)
    slope = np.diff(scores)[piece] / widths[piece]
    chance = ndtr(scores[anchor] + slope * (times - lives[anchor]))
    if (early := passed == 0).any():  # stretch the lower tail so that it starts at 0
        now, first = ndtr(scores[0] - slope[early][0] * lives[0]), ndtr(scores[0])
        chance[early] = levels[0] * (chance[early] - now) / max(first - now, 1e-300)
    return np.where(levels[anchor] == 1, 1.0, chance)
