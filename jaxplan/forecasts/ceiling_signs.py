"""Warnings for a table of forecasts that seems to have a ceiling, or not the one that is given."""

from collections.abc import Iterable, Sequence

import numpy as np

from jaxplan.forecasts.spec import ForecastsSpec
from jaxplan.tables.columns import Table

_SEVERAL = 3
_LEAST_SHARE = 0.01  # of all values, for a pile
_NEIGHBOURS = 5  # the next largest values, which show how often rounding alone makes a tie
_FAR_ABOVE = 1.25  # times the ceiling; a model's noise stays under this


def note_ceiling(spec: ForecastsSpec, table: Table, lives: Sequence[Sequence[float]], used: Iterable[int]) -> None:
    """Warn if remaining lives pile up at the largest, unless the ceiling is given; or if they lie far above it.

    `lives` has each row's quantiles, mean or samples. Every row is evidence, but only those `used` call for a warning.
    """
    lives = [[life for life in row if -np.inf < life < np.inf] for row in lives]
    in_use = [lives[row] for row in used if lives[row]]
    if not in_use:
        return
    if spec.ceiling is not None:
        if (most := max(map(min, in_use))) > _FAR_ABOVE * spec.ceiling:
            table.note(
                f'took remaining lives of up to {most:g} as "{spec.ceiling:g} or more" (the ceiling is in the '
                "forecasts' own units, not in periods)"
            )
        return
    values, counts = np.unique([life for row in lives for life in row], return_counts=True)
    top, by_rounding = float(values[-1]), 2 * counts[-1 - _NEIGHBOURS : -1].max(initial=0)
    sharing = sum(top in row for row in lives)
    is_pile = counts[-1] > by_rounding and counts[-1] >= max(_SEVERAL, _LEAST_SHARE * counts.sum())
    is_tied = not spec.samples and any(row.count(top) > 1 for row in lives)
    if top > 0 and sharing > 1 and (is_pile or is_tied) and any(top in row for row in in_use):
        table.note(
            f"took {top:g}, the largest value, at its word, though {sharing:,} rows share it "
            f'(if it means "{top:g} or more", write ceiling = {top:g})'
        )
