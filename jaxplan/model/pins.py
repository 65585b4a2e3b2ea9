"""Pins: reading them, and proving that they can all hold at once."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxplan.errors import InputError, some, unknown
from jaxplan.model import checks
from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE, UNPINNED, Actions, code_type
from jaxplan.model.arrays import period_on
from jaxplan.model.curves import Floats

Bools = NDArray[np.bool_]


class Pinned(NamedTuple):
    """The parts of a problem that decide whether its pins can hold, named as in `Problem`."""

    periods: int
    assets: tuple[str, ...]
    missions: tuple[str, ...]
    pins: Actions
    still_in_depot: Bools
    duration: NDArray[np.int64]
    earliest_visit: NDArray[np.int64]
    depots: tuple[str, ...]
    depot_members: Bools
    depot_capacities: NDArray[np.int64]
    demand: NDArray[np.int64]
    allowance: NDArray[np.int64]
    banned: Bools
    action_wear: Floats
    oldest_flight: Floats
    latest_flight: Floats


def pin_table(
    pins: Iterable[Any],
    assets: Sequence[str],
    actions: Sequence[str],
    periods: int,
    dates: Sequence[date] | None = None,
) -> Actions:
    """Turn `(asset, period, action)` entries into a table of codes."""
    table = np.full((len(assets), periods), UNPINNED, dtype=code_type(len(actions) - FIRST_MISSION))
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
        period = period_on(f"pin {number}, period", period, dates)
        cell = rows[asset], int(checks.counts(f"pin {number}, period", period, least=1, most=periods)) - 1
        if table[cell] not in (UNPINNED, actions.index(action)):
            raise InputError(
                f"pin {number}: asset {asset!r} is already pinned to {actions[table[cell]]!r} in period {period}"
            )
        table[cell] = actions.index(action)
    return table


def pin_label(asset: str, period: object, action: str) -> str:
    """The words that begin a message about a pinned flight which cannot hold."""
    return f"pins: asset {asset!r} is pinned to {action!r} in period {period}"


def possible_starts(problem: Pinned) -> Bools:
    """Where each asset's visit may begin: not too early, inside the horizon, clear of other pins and a full depot."""
    periods = problem.periods
    full = problem.depot_capacities <= _load(problem, problem.still_in_depot)
    closed = problem.depot_members.T @ full if problem.depots else full
    blocked = ((problem.pins != UNPINNED) & (problem.pins != MAINTENANCE)) | problem.still_in_depot | closed
    seen = np.pad(blocked.cumsum(axis=1), ((0, 0), (1, 0)))
    ends = np.arange(periods) + problem.duration[:, None]
    in_time = (ends <= periods) & (np.arange(1, periods + 1) >= problem.earliest_visit[:, None])
    return in_time & (np.take_along_axis(seen, np.minimum(ends, periods), axis=1) == seen[:, :-1])


def visit_due(problem: Pinned) -> NDArray[np.int64]:
    """See `Problem.visit_due`."""
    periods = problem.periods
    needed = np.pad((problem.pins == MAINTENANCE) & ~problem.still_in_depot, ((0, 0), (0, 1)))
    due = np.minimum.accumulate(np.where(needed, np.arange(periods + 1), periods)[:, ::-1], axis=1)[:, ::-1]
    due = np.hstack([due, due[:, :1]])
    limited = np.isfinite(np.minimum(problem.oldest_flight, problem.latest_flight)).any(axis=1)
    for asset in np.flatnonzero(limited & (problem.pins >= FIRST_MISSION).any(axis=1)):
        flights = np.flatnonzero(problem.pins[asset] >= FIRST_MISSION)
        age = np.append(0, problem.action_wear[np.maximum(problem.pins[asset], IDLE)].cumsum())
        begin = np.append(np.arange(periods + 1), problem.still_in_depot[asset].sum())[:, None]
        run = np.append(np.ones(periods + 1, int), 0)[:, None]
        late = flights + 1 - begin > problem.latest_flight[asset, run]
        late |= age[flights + 1] - age[begin] > problem.oldest_flight[asset, run]
        due[asset] = np.minimum(due[asset], np.where(late & (flights >= begin), flights, periods).min(axis=1))
    return due


def place_pinned_visits(problem: Pinned) -> Bools:
    """Starts of visits that keep every pin. Refuses pins that cannot hold together."""
    placed = np.zeros(problem.pins.shape, dtype=bool)
    if (problem.pins == UNPINNED).all() and not problem.still_in_depot.any():  # only to save time
        return placed
    _check_counts(problem)
    due = visit_due(problem)
    if (due[:, -1] == problem.periods).all():
        return placed
    starts = possible_starts(problem)
    room = problem.depot_capacities - _load(problem, problem.still_in_depot)
    left, crowded = room.copy(), False
    for asset in np.flatnonzero(due[:, -1] < problem.periods).tolist():
        duration, depots = int(problem.duration[asset]), problem.depot_members[:, asset]
        chosen = _cover(due[asset], starts[asset], duration, left[depots].min(axis=0) > 0)
        if chosen is None and _cover(due[asset], starts[asset], duration, room[depots].min(axis=0) > 0) is None:
            raise InputError(_why_not(problem, asset, due, starts))
        crowded |= chosen is None
        for start in chosen or ():
            placed[asset, start] = True
            left[depots, start : start + duration] -= 1
    return _place_together(problem, due, starts, room) if crowded else placed


def _load(problem: Pinned, in_depot: Bools) -> NDArray[np.int64]:
    return np.array([in_depot[members].sum(axis=0) for members in problem.depot_members])


def _why_not(problem: Pinned, asset: int, due: NDArray[np.int64], starts: Bools) -> str:
    """Name the furthest pin at which any visits of this asset get stuck."""
    name, duration, stuck = problem.assets[asset], int(problem.duration[asset]), due[asset, -1]
    reached = starts[asset] & (np.arange(problem.periods) <= stuck)
    for t in range(problem.periods):
        if reached[t]:
            stuck = max(stuck, (end := due[asset, t + duration]))
            reached[t + duration : end + 1] |= starts[asset, t + duration : end + 1]
    if (action := problem.pins[asset, stuck]) >= FIRST_MISSION:
        return (
            f"{pin_label(name, stuck + 1, problem.missions[action - FIRST_MISSION])}, when it is grounded: it "
            "is past its limit on wear, calendar time or risk, and no visit that would renew it fits before then"
        )
    needed = (problem.pins[asset] == MAINTENANCE) & ~problem.still_in_depot[asset]
    earliest = problem.earliest_visit[asset]
    begin = f"begin in period {earliest} or later, " if earliest > 1 else ""
    return (
        f"pins: asset {name!r} is pinned to maintenance in period {some(list(np.flatnonzero(needed) + 1))}, "
        f"but no visit of {duration} periods fits there: it must {begin}end inside the horizon, "
        "and avoid the asset's other pins and a closed depot"
    )


def _check_counts(problem: Pinned) -> None:
    for asset, period in np.argwhere(problem.still_in_depot & ~np.isin(problem.pins, (UNPINNED, MAINTENANCE))):
        raise InputError(f"pins: asset {problem.assets[asset]!r} is still in the depot in period {period + 1}")
    load = _load(problem, (problem.pins == MAINTENANCE) | problem.still_in_depot)
    for depot, period in np.argwhere(load > problem.depot_capacities):
        where = f"depot {problem.depots[depot - 1]!r}" if depot else "the depot"
        raise InputError(
            f"pins: {load[depot, period]} assets must be in {where} in period {period + 1}, "
            f"but its capacity is {problem.depot_capacities[depot, period]}"
        )
    for m in (np.unique(problem.pins[problem.pins >= FIRST_MISSION]) - FIRST_MISSION).tolist():
        mission, pinned = problem.missions[m], problem.pins == FIRST_MISSION + m
        for period in np.flatnonzero(pinned.sum(axis=0) > problem.demand[m]):
            raise InputError(
                f"pins: {pinned[:, period].sum()} assets are pinned to {mission!r} in period {period + 1}, "
                f"but its demand is {problem.demand[m, period]}"
            )
        for asset in np.flatnonzero(pinned.sum(axis=1) > problem.allowance[:, m]):
            allowance = problem.allowance[asset, m]
            rule = "its type is banned" if problem.banned[asset, m] else f"its limit is {allowance}"
            periods = some(list(np.flatnonzero(pinned[asset]) + 1))
            raise InputError(f"{pin_label(problem.assets[asset], periods, mission)}, but {rule}")


def _cover(due: NDArray[np.int64], starts: Bools, duration: int, has_room: Bools) -> tuple[int, ...] | None:
    """The fewest visits of one asset that are each in time, or None."""
    periods = len(starts)
    from_visit: list[tuple[int, ...] | None] = [None] * periods

    def onward(begin: int, due: int) -> tuple[int, ...] | None:
        options = [option for option in from_visit[begin : due + 1] if option is not None]
        return () if due == periods else min(reversed(options), key=len, default=None)

    for t in np.flatnonzero(starts)[::-1].tolist():
        if has_room[t : t + duration].all() and (rest := onward(t + duration, due[t + duration])) is not None:
            from_visit[t] = (t, *rest)
    return onward(0, due[-1])


def _place_together(problem: Pinned, due: NDArray[np.int64], starts: Bools, room: NDArray[np.int64]) -> Bools:
    """Settle the rare case that one asset at a time cannot: a small integer program over the useful starts."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array, vstack

    periods, pinned = problem.periods, np.flatnonzero(due[:, -1] < problem.periods)
    last_due = np.where(due < periods, due, -1).max(axis=1, keepdims=True)
    asset, start = np.nonzero(starts & (np.arange(periods) <= last_due) & (due[:, -1:] < periods))
    end = start + problem.duration[asset]
    inside = csr_array((np.arange(periods)[:, None] >= start) & (np.arange(periods)[:, None] < end), dtype=float)
    rules = [
        LinearConstraint(inside.multiply(members[asset]).tocsr(), ub=places)
        for members, places in zip(problem.depot_members, room, strict=True)
    ]
    for row in pinned:
        own = asset == row
        # The first visit is in time, and each one that leaves a pin ahead is followed in time by another.
        ahead = np.flatnonzero(own & (due[row, end] < periods))
        follows = (own & (start >= end[ahead, None]) & (start <= due[row, end[ahead], None])).astype(float)
        follows[np.arange(len(ahead)), ahead] = -1
        timely = vstack([csr_array([own & (start <= due[row, -1])], dtype=float), csr_array(follows)])
        rules.append(LinearConstraint(timely, lb=np.append(1, np.zeros(len(ahead)))))
        rules.append(LinearConstraint(inside.multiply(own).tocsr(), ub=1))
    found = milp(np.zeros(len(asset)), constraints=rules, integrality=1, bounds=Bounds(0, 1))
    if found.x is None:
        raise InputError(
            f"pins: the pinned visits of {some([problem.assets[row] for row in pinned])} cannot all be made: however "
            "they are placed, with any that pinned flights need, they take the depot over its capacity"
        )
    placed = np.zeros(problem.pins.shape, dtype=bool)
    placed[asset, start] = found.x > 0.5
    return placed
