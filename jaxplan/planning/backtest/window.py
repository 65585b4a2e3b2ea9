"""The problem that the planner is given at one moment of a backtest."""

import math
from typing import Any

import numpy as np

from jaxplan.errors import InputError
from jaxplan.model.actions import FIRST_MISSION, MAINTENANCE, UNPINNED, Actions
from jaxplan.model.counters import Counter
from jaxplan.model.curves import Floats
from jaxplan.model.problem import Problem
from jaxplan.model.window import Window
from jaxplan.planning.backtest.fleet import Fleet


def windows(fleet: Fleet, horizon: int) -> list[Problem]:
    """For each world, the next `horizon` periods as they look now."""
    ageing, watch = fleet.model.ageing, fleet.watch
    hazard = fleet.hazard(math.ceil(horizon * ageing.wear.max() + ageing.end_margin - 1e-9) + 1)
    pins, problems = _pins(fleet, horizon), []
    for world, away in enumerate(fleet.away):
        own = np.where(np.arange(horizon) < away[:, None], UNPINNED, pins)
        for asset in np.flatnonzero(((pins == MAINTENANCE) & (own == UNPINNED)).any(axis=1)):
            own[asset, : _end_of_visit(fleet, int(asset), int(away[asset]))] = UNPINNED  # the rest of it goes too
        state = {
            "before_hazard": hazard[world],
            "after_hazard": fleet.problem.after_hazard[:, : hazard.shape[2]],
            "under_way": away,
            "down": fleet.down[world],
            "carried": tuple(map(Counter.with_left, watch.counters, np.maximum(watch.left[world], 0))),
        }
        problems.append(_pinned(fleet, state, own, fleet.allowance[world].T))
    return problems


def _pins(fleet: Fleet, horizon: int) -> Actions:
    """The pins that lie ahead, without the visits that the horizon cuts short."""
    bookings, ahead = fleet.bookings, slice(fleet.period, fleet.period + horizon)
    seen = bookings.cells[:, ahead]
    pins = np.full((len(seen), horizon), UNPINNED, seen.dtype)
    pins[:, : seen.shape[1]] = np.where(seen == MAINTENANCE, UNPINNED, seen)
    for asset, start in np.argwhere(bookings.starts[:, ahead]):
        if (end := start + bookings.duration[asset]) <= horizon:
            pins[asset, start:end] = MAINTENANCE
    return pins


def _end_of_visit(fleet: Fleet, asset: int, back: int) -> int:
    """The end, counted from now, of the last pinned visit that begins before the asset is `back`."""
    starts = np.flatnonzero(fleet.bookings.starts[asset, fleet.period : fleet.period + back])
    return int(starts.max() + fleet.bookings.duration[asset])


def _pinned(fleet: Fleet, state: dict[str, Any], pins: Actions, allowance: Floats) -> Problem:
    """The problem with its pins; or, if a limit now rules out some pinned flight, with only the other pins."""
    model, horizon = fleet.model, pins.shape[1]

    def build(pins: Actions) -> Problem:
        flights = np.where(model.banned, horizon, np.minimum(allowance + model.sorties(pins), horizon))
        return Window.of(fleet.problem, fleet.period, horizon, pins=pins, limits=flights, **state)

    try:
        return build(pins)
    except InputError:
        return build(np.where(pins >= FIRST_MISSION, UNPINNED, pins))
