"""The problem that the planner is given at one moment of a backtest."""

import math
from typing import Any

import numpy as np

from jaxplan.errors import InputError
from jaxplan.model.actions import FIRST_MISSION, MAINTENANCE, UNPINNED, Actions
from jaxplan.model.problem import Problem
from jaxplan.planning.backtest.fleet import Fleet


def windows(fleet: Fleet, horizon: int) -> list[Problem]:
    """For each run, the next `horizon` periods as they look now. Past the backtest's end, its series start over.

    A failed asset is a visit under way, in a depot place that is added for it.
    """
    whole, now = fleet.problem, fleet.period
    ahead = np.arange(horizon)
    periods = (now + ahead) % whole.periods
    hazard = fleet.hazard(math.ceil(horizon * whole.action_wear.max() + whole.end_margin - 1e-9) + 1)
    shared = {
        "periods": horizon,
        "dates": None,
        "notes": (),
        "demand": whole.demand[:, periods],
        "miss_cost": whole.miss_cost[:, periods],
        "maintenance_factor": whole.maintenance_factor[periods],
        "earliest_visit": np.maximum(whole.earliest_visit - now, 1),
        "after_hazard": whole.after_hazard[:, : hazard.shape[2]],
    }
    pins, problems = _pins(fleet, horizon), []
    for run in range(fleet.runs):
        away = ahead < fleet.away[run, :, None]
        places = whole.depot_capacities[:, periods] + whole.depot_members.astype(int) @ (
            away & fleet.down[run, :, None]
        )
        own = np.where(away, UNPINNED, pins)
        for asset in np.flatnonzero((away & (pins == MAINTENANCE)).any(axis=1)):  # the rest of that visit goes too
            own[asset, : _end_of_visit(fleet, int(asset), int(fleet.away[run, asset]))] = UNPINNED
        changes = shared | {
            "before_hazard": hazard[run],
            "under_way": fleet.away[run],
            "capacity": places[0],
            "depot_capacity": places[1:],
            "wear_left": np.maximum(fleet.wear_left[run], 0),
            "calendar_left": np.maximum(fleet.calendar_left[run], 0),
        }
        problems.append(_pinned(whole, changes, own, fleet.allowance[run].T))
    return problems


def _pins(fleet: Fleet, horizon: int) -> Actions:
    """The pins that lie ahead, without the visits that the horizon cuts short."""
    whole, now = fleet.problem, fleet.period
    pins = np.full((len(whole.assets), horizon), UNPINNED, whole.code_type)
    seen = fleet.pins[:, now : now + horizon]
    pins[:, : seen.shape[1]] = np.where(seen == MAINTENANCE, UNPINNED, seen)
    for asset, start in np.argwhere(whole.pinned_visits[:, now : now + horizon]):
        if (end := start + whole.duration[asset]) <= horizon:
            pins[asset, start:end] = MAINTENANCE
    return pins


def _end_of_visit(fleet: Fleet, asset: int, back: int) -> int:
    """The end, counted from now, of the last pinned visit that begins before the asset is `back`."""
    starts = np.flatnonzero(fleet.problem.pinned_visits[asset, fleet.period : fleet.period + back])
    return int(starts.max() + fleet.problem.duration[asset])


def _pinned(whole: Problem, changes: dict[str, Any], pins: Actions, allowance: np.ndarray) -> Problem:
    """The problem with its pins; or, if a limit now rules out some pinned flight, with only the other pins."""

    def build(pins: Actions) -> Problem:
        limits = np.minimum(allowance + whole.model.sorties(pins), pins.shape[1])
        return whole.replace(pins=pins, limits=np.where(whole.banned, pins.shape[1], limits), **changes)

    try:
        return build(pins)
    except InputError:
        return build(np.where(pins >= FIRST_MISSION, UNPINNED, pins))
