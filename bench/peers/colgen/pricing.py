"""Each asset's cheapest visit schedule under prices on its periods, for all assets at once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxplan.model.actions import Ints
from jaxplan.model.curves import Floats
from jaxplan.model.problem import Problem

Visits = NDArray[np.bool_]

_MOST_SLOPES = 12


class Schedules(NamedTuple):
    """One schedule for each asset asked about."""

    visits: Visits  # (assets, periods)
    cost: Floats  # failure and maintenance
    value: Floats  # the cost plus the prices of its periods
    floor: Floats  # no schedule has a lower value


def cheapest(problem: Problem, assets: Ints, prices: Floats, to_beat: Floats) -> Schedules:
    """Price `assets`, whose `prices` (assets, periods) are not negative. Effort stops where `to_beat` is out of reach.

    Under union risk, 1 - exp(-H) is the least of its tangents s H + 1 - s + s ln s, and each slope s gives a shortest
    path. That path's length is concave in s, so its chords lie under it: they give a floor, and the slope to try next.
    """
    tolls = prices + problem.maintenance_cost[assets, None]
    failure, union = problem.failure_cost[assets], problem.risk == "union"
    visits = np.zeros(prices.shape, dtype=bool)
    unvisited = problem.before_hazard[assets, problem.periods]
    value = failure * (-np.expm1(-unvisited) if union else unvisited)
    floor = np.zeros(len(assets))
    rows, slope = np.arange(len(assets)), np.ones(len(assets))
    slopes = lengths = np.zeros((len(assets), 1))  # at slope 0, the path without visits has length 0
    for _ in range(_MOST_SLOPES):
        found, hazard = _shortest_paths(problem, assets[rows], failure[rows] * slope, tolls[rows])
        paid = (found * tolls[rows]).sum(axis=1)
        worth = paid + failure[rows] * (-np.expm1(-hazard) if union else hazard)
        better = worth < value[rows]
        visits[rows[better]], value[rows[better]] = found[better], worth[better]
        if not union:
            floor = value
            break
        slopes = np.column_stack([slopes, slope])
        lengths = np.column_stack([lengths, paid + failure[rows] * slope * hazard])
        floor[rows], slope = _lowest_point(slopes, lengths, failure[rows])
        open_ = floor[rows] < np.minimum(value[rows], to_beat[rows]) - 1e-6 * value[rows]
        rows, slope, slopes, lengths = rows[open_], slope[open_], slopes[open_], lengths[open_]
        if not rows.size:
            break
    return Schedules(visits, value - (visits * prices).sum(axis=1), value, np.minimum(floor, value))


def _lowest_point(slopes: Floats, lengths: Floats, failure: Floats) -> tuple[Floats, Floats]:
    """The least of chord plus tangent offset over all slopes, and where it is."""
    order = np.argsort(slopes, axis=1)
    s, v = np.take_along_axis(slopes, order, axis=1), np.take_along_axis(lengths, order, axis=1)
    rise = np.diff(v, axis=1) / np.maximum(np.diff(s, axis=1), 1e-300)
    weight = np.maximum(failure, 1e-9)[:, None]
    at = np.maximum(np.clip(np.exp(-np.clip(rise / weight, 0, 600)), s[:, :-1], s[:, 1:]), 1e-300)
    low = v[:, :-1] + rise * (at - s[:, :-1]) + failure[:, None] * (1 - at + at * np.log(at))
    best = np.arange(len(s)), low.argmin(axis=1)
    return low[best], at[best]


def _shortest_paths(problem: Problem, assets: Ints, weight: Floats, tolls: Floats) -> tuple[Visits, Floats]:
    """The visits that minimise `weight` x hazard + tolls, and their hazard."""
    periods, each = problem.periods, np.arange(len(assets))
    before, after = problem.before_hazard[assets, : periods + 1], problem.after_hazard[assets, : periods + 1]
    first_run, later_run = (weight[:, None] * before).T, np.ascontiguousarray((weight[:, None] * after).T)
    onward = np.zeros((periods + 1, len(assets)))  # the least cost from a visit in period t on; `periods` is the end
    for t in reversed(range(periods)):
        onward[t] = tolls[:, t] + (later_run[: periods - t] + onward[t + 1 :]).min(axis=0)

    at = (first_run + onward).argmin(axis=0)
    visits, hazard = np.zeros(tolls.shape, dtype=bool), before[each, at]
    while (going := np.flatnonzero(at < periods)).size:
        visits[going, at[going]] = True
        ages = np.arange(periods + 1)[:, None] - at[going] - 1
        age = np.where(ages >= 0, later_run[ages, going] + onward[:, going], np.inf).argmin(axis=0) - at[going] - 1
        hazard[going] += after[going, age]
        at[going] += age + 1
    return visits, hazard
