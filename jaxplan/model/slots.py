"""Slots: mission types that are never open together take turns in one row, so work follows the number open at once."""

import numpy as np

from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE, UNPINNED, Bools, Ints
from jaxplan.model.lowered import Model

EMPTY = -1
"""A slot without a mission type. As an index, it reads a row that is added at the end of a table."""

_FEW = 8  # mission types that are not worth sharing
_LEAST_SAVING = 0.25


def shared_slots(model: Model) -> Ints | None:
    """The mission type in each slot and period, or `EMPTY`; None if sharing saves little.

    A type stays in its slot while it is open. One whose allowance can run out has a slot to itself in every period,
    since its flights are counted along that row.
    """
    missions, periods = model.demand.capacity.shape
    if missions <= _FEW:
        return None
    rationed = model.rationed.sum(axis=0) > 0
    wanted = (model.demand.capacity > 0) & ~rationed[:, None]
    slots = np.full((int(wanted.sum(axis=0).max()), periods), EMPTY)
    if len(slots) + rationed.sum() > (1 - _LEAST_SAVING) * missions:
        return None
    for t in range(periods):
        now = slots[:, t]
        if t:
            now[:] = np.where((slots[:, t - 1] != EMPTY) & wanted[slots[:, t - 1], t], slots[:, t - 1], EMPTY)
        new = np.setdiff1d(np.flatnonzero(wanted[:, t]), now)
        now[np.flatnonzero(now == EMPTY)[: len(new)]] = new
    return np.vstack([np.repeat(np.flatnonzero(rationed)[:, None], periods, axis=1), slots])


def own_slots(model: Model) -> Ints:
    """A slot for each mission type. The one column stands for every period."""
    return np.arange(len(model.demand))[:, None]


def slots_of(model: Model) -> Ints:
    """Shared slots if they save work, and otherwise one for each mission type."""
    return own_slots(model) if (shared := shared_slots(model)) is None else shared


def by_slot(series: np.ndarray, slots: Ints) -> np.ndarray:
    """A table of (mission types, periods) as one of (slots, periods), with zeros in the empty ones."""
    return np.pad(series, ((0, 1), (0, 0)))[slots, np.arange(series.shape[1])]


def open_options(model: Model, slots: Ints) -> Bools:
    """Whether each asset may idle, or fly each slot's mission type, in each period: (assets, 1 + slots, periods)."""
    pins = np.where(model.fixed == MAINTENANCE, IDLE, model.pins)[:, None]
    able = np.pad(model.open_allowance > 0, ((0, 0), (0, 1)))[:, slots] & (by_slot(model.open_demand, slots) > 0)
    flights = np.where(pins == UNPINNED, able, (pins == FIRST_MISSION + slots) & (slots != EMPTY))
    return np.concatenate([(pins == UNPINNED) | (pins == IDLE), flights], axis=1)
