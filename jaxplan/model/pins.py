"""Pins: reading them, and proving that they can all hold at once."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxplan.errors import InputError, some, unknown
from jaxplan.model import checks
from jaxplan.model.actions import FIRST_MISSION, MAINTENANCE, UNPINNED, Actions

Bools = NDArray[np.bool_]


class Pinned(NamedTuple):
    """The parts of a problem that decide whether its pins can hold, named as in `Problem`."""

    periods: int
    assets: tuple[str, ...]
    missions: tuple[str, ...]
    pins: Actions
    still_in_depot: Bools
    duration: NDArray[np.int64]
    capacity: NDArray[np.int64]
    demand: NDArray[np.int64]
    allowance: NDArray[np.int64]
    banned: Bools


def pin_table(pins: Iterable[Any], assets: Sequence[str], actions: Sequence[str], periods: int) -> Actions:
    """Turn `(asset, period, action)` entries into a table of codes."""
    table = np.full((len(assets), periods), UNPINNED, dtype=np.int8)
    rows = {name: row for row, name in enumerate(assets)}
    for number, pin in enumerate(pins, 1):
        try:
            asset, period, action = (
                (pin[key] for key in ("asset", "period", "action")) if isinstance(pin, Mapping) else pin
            )
        except (KeyError, TypeError, ValueError):
            raise InputError(f"pin {number}: needs an asset, a period and an action") from None
        if asset not in rows:
            raise InputError(f"pin {number}: {unknown('asset', asset, assets)}")
        if action not in actions:
            raise InputError(f"pin {number}: {unknown('action', action, actions)}")
        cell = rows[asset], int(checks.counts(f"pin {number}, period", period, least=1, most=periods)) - 1
        if table[cell] not in (UNPINNED, actions.index(action)):
            raise InputError(
                f"pin {number}: asset {asset!r} is already pinned to {actions[table[cell]]!r} in period {period}"
            )
        table[cell] = actions.index(action)
    return table


def possible_starts(problem: Pinned) -> Bools:
    """Where each asset's visit may begin: inside the horizon, clear of its other pins and of a full depot."""
    periods = problem.periods
    closed = problem.capacity <= problem.still_in_depot.sum(axis=0)
    blocked = ~np.isin(problem.pins, (UNPINNED, MAINTENANCE)) | problem.still_in_depot | closed
    seen = np.pad(blocked.cumsum(axis=1), ((0, 0), (1, 0)))
    ends = np.arange(periods) + problem.duration[:, None]
    return (ends <= periods) & (np.take_along_axis(seen, np.minimum(ends, periods), axis=1) == seen[:, :-1])


def place_pinned_visits(problem: Pinned) -> Bools:
    """Starts of visits that cover every pinned maintenance cell. Refuses pins that cannot hold together."""
    if (problem.pins == UNPINNED).all() and not problem.still_in_depot.any():
        return np.zeros(problem.pins.shape, dtype=bool)
    _check_counts(problem)
    needed = (problem.pins == MAINTENANCE) & ~problem.still_in_depot
    starts = possible_starts(problem)
    room = problem.capacity - problem.still_in_depot.sum(axis=0)
    placed = np.zeros(problem.pins.shape, dtype=bool)
    left = room.copy()
    for asset in np.flatnonzero(needed.any(axis=1)):
        duration = int(problem.duration[asset])
        chosen = _cover(needed[asset], starts[asset], duration, left > 0)
        if chosen is None and _cover(needed[asset], starts[asset], duration, room > 0) is None:
            raise InputError(
                f"pins: asset {problem.assets[asset]!r} is pinned to maintenance in period "
                f"{some(list(np.flatnonzero(needed[asset]) + 1))}, but no visit of {duration} periods fits there: "
                "it must end inside the horizon, and avoid the asset's other pins and a closed depot"
            )
        if chosen is None:
            return _place_together(problem, needed, starts, room)
        for start in chosen:
            placed[asset, start] = True
            left[start : start + duration] -= 1
    return placed


def _check_counts(problem: Pinned) -> None:
    for asset, period in np.argwhere(problem.still_in_depot & ~np.isin(problem.pins, (UNPINNED, MAINTENANCE))):
        raise InputError(f"pins: asset {problem.assets[asset]!r} is still in the depot in period {period + 1}")
    load = ((problem.pins == MAINTENANCE) | problem.still_in_depot).sum(axis=0)
    for period in np.flatnonzero(load > problem.capacity):
        raise InputError(
            f"pins: {load[period]} assets must be in the depot in period {period + 1}, "
            f"but its capacity is {problem.capacity[period]}"
        )
    for m, mission in enumerate(problem.missions):
        pinned = problem.pins == FIRST_MISSION + m
        for period in np.flatnonzero(pinned.sum(axis=0) > problem.demand[m]):
            raise InputError(
                f"pins: {pinned[:, period].sum()} assets are pinned to {mission!r} in period {period + 1}, "
                f"but its demand is {problem.demand[m, period]}"
            )
        for asset in np.flatnonzero(pinned.sum(axis=1) > problem.allowance[:, m]):
            allowance = problem.allowance[asset, m]
            rule = "its type is banned" if problem.banned[asset, m] else f"its limit is {allowance}"
            raise InputError(
                f"pins: asset {problem.assets[asset]!r} is pinned to {mission!r} in period "
                f"{some(list(np.flatnonzero(pinned[asset]) + 1))}, but {rule}"
            )


def _cover(needed: Bools, starts: Bools, duration: int, has_room: Bools) -> tuple[int, ...] | None:
    """The fewest visits of one asset that cover its needed cells, or None."""
    periods = len(needed)
    onward: list[tuple[int, ...] | None] = [None] * periods + [()]
    for t in reversed(range(periods)):
        options = [None if needed[t] else onward[t + 1]]
        if starts[t] and has_room[t : t + duration].all() and (rest := onward[t + duration]) is not None:
            options.append((t, *rest))
        onward[t] = min((option for option in options if option is not None), key=len, default=None)
    return onward[0]


def _place_together(problem: Pinned, needed: Bools, starts: Bools, room: NDArray[np.int64]) -> Bools:
    """Settle the rare case that one asset at a time cannot: a small integer program over the useful starts."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import coo_array

    periods = problem.periods
    pinned = np.flatnonzero(needed.any(axis=1))
    visits = [
        (row, asset, start)
        for row, asset in enumerate(pinned)
        for start in np.flatnonzero(starts[asset])
        if needed[asset, start : start + problem.duration[asset]].any()
    ]
    entries = [
        (offset + period, column)
        for column, (row, asset, start) in enumerate(visits)
        for period in range(start, start + problem.duration[asset])
        for offset in (0, (row + 1) * periods)  # the depot's rows, then each asset's cells
    ]
    matrix = coo_array((np.ones(len(entries)), np.transpose(entries)), shape=((len(pinned) + 1) * periods, len(visits)))
    rules = LinearConstraint(matrix, np.append(0 * room, needed[pinned]), np.append(room, np.ones(needed[pinned].size)))
    found = milp(np.zeros(len(visits)), constraints=rules, integrality=1, bounds=Bounds(0, 1))
    if found.x is None:
        raise InputError(
            f"pins: the pinned visits of {some([problem.assets[asset] for asset in pinned])} cannot all be made: "
            "however they are placed, their durations take the depot over its capacity"
        )
    placed = np.zeros(problem.pins.shape, dtype=bool)
    for (_, asset, start), taken in zip(visits, found.x, strict=True):
        placed[asset, start] = taken > 0.5
    return placed
