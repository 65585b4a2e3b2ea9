"""Proving that all pins can hold at once, and finding visits that keep them."""

import numpy as np

from jaxplan.errors import InputError, some
from jaxplan.model.actions import FIRST_MISSION, MAINTENANCE, UNPINNED, Bools, Ints
from jaxplan.model.lowered import Model


def pin_label(asset: str, period: object, action: str) -> str:
    """The words that begin a message about a pinned flight which cannot hold."""
    return f"pins: asset {asset!r} is pinned to {action!r} in period {period}"


def place_pinned_visits(model: Model) -> Bools:
    """Starts of visits that keep every pin. Refuses pins that cannot hold together."""
    placed = np.zeros(model.shape, dtype=bool)
    if (model.fixed == UNPINNED).all():  # only to save time
        return placed
    _check_counts(model)
    due, room = model.visit_due, model.room_for_visits
    left, crowded = room.copy(), False
    for asset in np.flatnonzero(due[:, -1] < model.periods).tolist():
        duration, rows, starts = int(model.task.duration[asset]), model.places.members[:, asset], model.possible_starts
        chosen = _cover(due[asset], starts[asset], duration, left[rows].min(axis=0) > 0)
        if chosen is None and _cover(due[asset], starts[asset], duration, room[rows].min(axis=0) > 0) is None:
            raise InputError(_why_not(model, asset))
        crowded |= chosen is None
        for start in chosen or ():
            placed[asset, start] = True
            left[rows, start : start + duration] -= 1
    return _place_together(model) if crowded else placed


def _why_not(model: Model, asset: int) -> str:
    """Name the furthest pin at which any visits of this asset get stuck."""
    name, duration = model.assets[asset], int(model.task.duration[asset])
    due, starts = model.visit_due[asset], model.possible_starts[asset]
    stuck = due[-1]
    reached = starts & (np.arange(model.periods) <= stuck)
    for t in range(model.periods):
        if reached[t]:
            stuck = max(stuck, (end := due[t + duration]))
            reached[t + duration : end + 1] |= starts[t + duration : end + 1]
    if (action := model.pins[asset, stuck]) >= FIRST_MISSION:
        limits = " or ".join(counter.name for counter in model.counters if np.isfinite(counter.limit[asset]).any())
        return (
            f"{pin_label(name, stuck + 1, model.actions[action])}, when it is grounded: it is past its {limits} limit, "
            "and no visit that would renew it fits before then"
        )
    needed = (model.pins[asset] == MAINTENANCE) & ~model.still_in_depot[asset]
    bars = "".join(f"keep to its {b.name} of {b.setting[asset]}, " for b in model.task.bars if b.cells[asset].any())
    return (
        f"pins: asset {name!r} is pinned to maintenance in period {some(list(np.flatnonzero(needed) + 1))}, "
        f"but no visit of {duration} periods fits there: it must {bars}end inside the horizon, "
        "and avoid the asset's other pins and a closed depot"
    )


def _check_counts(model: Model) -> None:
    for asset, period in np.argwhere(model.still_in_depot & ~np.isin(model.pins, (UNPINNED, MAINTENANCE))):
        raise InputError(f"pins: asset {model.assets[asset]!r} is still in the depot in period {period + 1}")
    load = model.places.load(model.fixed)
    for row, period in np.argwhere(load > model.places.capacity):
        where, whose = model.places.words[row]
        raise InputError(
            f"pins: {load[row, period]} assets must be {where} in period {period + 1}, "
            f"but {whose} is {model.places.capacity[row, period]}"
        )
    for m, period in np.argwhere(model.open_demand < 0):
        demand = model.demand.capacity[m, period]
        raise InputError(
            f"pins: {demand - model.open_demand[m, period]} assets are pinned to {model.actions[FIRST_MISSION + m]!r} "
            f"in period {period + 1}, but its demand is {demand}"
        )
    for asset, m in np.argwhere(model.open_allowance < 0):
        rule = "its type is banned" if model.banned[asset, m] else f"its limit is {model.allowance[asset, m]}"
        periods = some(list(np.flatnonzero(model.pins[asset] == FIRST_MISSION + m) + 1))
        raise InputError(f"{pin_label(model.assets[asset], periods, model.actions[FIRST_MISSION + m])}, but {rule}")


def _cover(due: Ints, starts: Bools, duration: int, has_room: Bools) -> tuple[int, ...] | None:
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


def _place_together(model: Model) -> Bools:
    """Settle the rare case that one asset at a time cannot: a small integer program over the useful starts."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array, vstack

    due, starts, room = model.visit_due, model.possible_starts, model.room_for_visits
    periods, pinned = model.periods, np.flatnonzero(due[:, -1] < model.periods)
    last_due = np.where(due < periods, due, -1).max(axis=1, keepdims=True)
    asset, start = np.nonzero(starts & (np.arange(periods) <= last_due) & (due[:, -1:] < periods))
    end = start + model.task.duration[asset]
    inside = csr_array((np.arange(periods)[:, None] >= start) & (np.arange(periods)[:, None] < end), dtype=float)
    rules = [
        LinearConstraint(inside.multiply(members[asset]).tocsr(), ub=places)
        for members, places in zip(model.places.members, room, strict=True)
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
            f"pins: the pinned visits of {some([model.assets[row] for row in pinned])} cannot all be made: however "
            "they are placed, with any that pinned flights need, they take the depot over its capacity"
        )
    placed = np.zeros(model.pins.shape, dtype=bool)
    placed[asset, start] = found.x > 0.5
    return placed
