"""Slots: mission types that are never open together take turns in one row, so work follows the number open at once."""

import numpy as np

from jaxplan.model.problem import Ints, Problem
from jaxplan.model.unpinned import binding_limits

EMPTY = -1

_FEW = 8  # mission types that are not worth sharing
_LEAST_SAVING = 0.25


def shared_slots(problem: Problem) -> Ints | None:
    """The mission type in each slot and period, or `EMPTY`; None if sharing saves little.

    A type stays in its slot while it is open. One on which a limit can bind has a slot to itself in every period,
    since its flights are counted along that row.
    """
    missions, periods = problem.demand.shape
    if missions <= _FEW:
        return None
    limited = binding_limits(problem).sum(axis=0) > 0
    wanted = (problem.demand > 0) & ~limited[:, None]
    slots = np.full((int(wanted.sum(axis=0).max()), periods), EMPTY)
    if len(slots) + limited.sum() > (1 - _LEAST_SAVING) * missions:
        return None
    for t in range(periods):
        now = slots[:, t]
        if t:
            now[:] = np.where((slots[:, t - 1] != EMPTY) & wanted[slots[:, t - 1], t], slots[:, t - 1], EMPTY)
        new = np.setdiff1d(np.flatnonzero(wanted[:, t]), now)
        now[np.flatnonzero(now == EMPTY)[: len(new)]] = new
    return np.vstack([np.repeat(np.flatnonzero(limited)[:, None], periods, axis=1), slots])


def own_slots(problem: Problem) -> Ints:
    """A slot for each mission type. The one column stands for every period."""
    return np.arange(len(problem.missions))[:, None]


def by_slot(series: np.ndarray, slots: Ints) -> np.ndarray:
    """A table of (mission types, periods) as one of (slots, periods), with zeros in the empty ones."""
    return np.where(slots == EMPTY, 0, series[slots, np.arange(series.shape[1])])
