"""A lower bound on the cost of every legal plan, in float64.

With a price on depot room, on demand and on limits, the assets no longer compete. The sum of their cheapest schedules,
less what the prices are owed, is a bound for any prices at all; good prices only make it tight. Nothing here relies on
the search's own dynamic programs.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from jaxplan.model.actions import MAINTENANCE
from jaxplan.model.curves import Floats
from jaxplan.model.grid import age_grid
from jaxplan.model.problem import Problem
from jaxplan.model.result import Prices
from jaxplan.model.run_hazards import grid_hazards, run_hazards
from jaxplan.model.unpinned import open_options

Rows = NDArray[np.intp]
Cheapest = Callable[[Rows, Floats], Floats]
"""For some assets and a weight on each one's hazard: the least of weight x hazard + maintenance + prices paid."""

_ROUNDS = 24
_BLOCK = 2**17
_WEAR_WORK = 2e8


def lower_bound(problem: Problem, prices: Prices, bookings: Floats | None = None) -> float:
    """A cost that no legal plan is under. `bookings` (N, T) is the cost of not beginning a visit in each cell."""
    depot, limit = np.maximum(prices.depot, 0), np.maximum(prices.limit, 0)
    mission = np.minimum(prices.mission, problem.miss_cost)
    bookings = np.zeros(1) if bookings is None else bookings
    own, best = _subproblems(problem, Prices(depot, mission, limit), bookings, np.arange(len(problem.assets)))
    room = problem.capacity - problem.still_in_depot.sum(axis=0)
    terms = [own, best, bookings, -depot * room, mission * problem.demand, -limit * problem.allowance]
    rounding = 1e-13 * sum(np.abs(term).sum() for term in terms)
    return max(float(sum(term.sum() for term in terms) - rounding), 0.0)


def least_own_costs(problem: Problem, rows: Rows) -> Floats:
    """For some assets, a failure and maintenance cost that each is never under, even with the depot to itself."""
    free = Prices(np.zeros(problem.periods), np.zeros(problem.demand.shape), np.zeros(problem.limits.shape))
    return _subproblems(problem, free, np.zeros(1), rows)[0]


def _subproblems(problem: Problem, prices: Prices, bookings: Floats, rows: Rows) -> tuple[Floats, Floats]:
    """The least cost of some assets at these prices, beyond each period's best option; and that option's cost."""
    depot, mission, limit = prices.depot, prices.mission, prices.limit
    earned = np.pad(mission[None] - limit[:, :, None], ((0, 0), (1, 0), (0, 0)))
    cell = np.where(open_options(problem), -earned, np.inf)
    best = cell.min(axis=1)
    # Costs are measured from each period's best option, which keeps the sums along a path small.
    paid = np.pad((depot - best).cumsum(axis=1), ((0, 0), (1, 0)))
    ends = np.minimum(np.arange(problem.periods) + problem.duration[:, None], problem.periods)
    visit = problem.maintenance_cost[:, None] + np.take_along_axis(paid, ends, axis=1) - paid[:, :-1]
    visit = np.where(problem.possible_starts, visit - bookings, np.inf)
    needed = (problem.pins == MAINTENANCE) & ~problem.still_in_depot
    if (problem.wear == problem.idle_wear).all():
        cheapest = _by_visit(problem, visit, needed)
    else:
        cheapest = _by_age(problem, visit, np.where(needed[:, None], np.inf, cell - best[:, None]))
    weight = problem.failure_cost[rows]
    if problem.risk == "union":
        return _under_union(lambda some, weight: cheapest(rows[some], weight), weight), best
    return cheapest(rows, weight), best


def _by_visit(problem: Problem, visit: Floats, needed: NDArray[np.bool_]) -> Cheapest:
    periods, runs = problem.periods, run_hazards(problem)

    def cheapest(rows: Rows, weight: Floats) -> Floats:
        first, middle, last = np.ascontiguousarray((weight[:, None, None] * runs[rows]).transpose(1, 2, 0))
        lanes, duration = np.arange(len(rows)), problem.duration[rows]
        onward = np.empty((periods + 1, len(rows)))  # from the beginning of a later run
        onward[periods] = last[0]
        from_visit = np.full((periods, len(rows)), np.inf)
        may_end = np.zeros(len(rows))  # infinite once a pinned visit lies ahead
        for t in reversed(range(periods)):
            if needed[rows, t].any():  # no run passes a cell that is pinned to maintenance
                from_visit[t + 1 :, needed[rows, t]] = may_end[needed[rows, t]] = np.inf
            from_visit[t] = visit[rows, t] + onward[np.minimum(t + duration, periods), lanes]
            onward[t] = np.minimum((from_visit[t:] + middle[: periods - t]).min(axis=0), last[periods - t] + may_end)
        return np.minimum((from_visit + first[:-1]).min(axis=0), first[-1] + may_end)

    return _in_blocks(cheapest, periods)


def _by_age(problem: Problem, visit: Floats, loss: Floats) -> Cheapest:
    periods = problem.periods
    affordable = _WEAR_WORK / (problem.pins.size * (8 if problem.risk == "union" else 1))
    unit, steps, size = age_grid(problem, most=int(np.clip(affordable, 1024, 20_000)))
    levels = {step: loss[:, np.equal(steps, step)].min(axis=1) for step in set(steps)}

    def cheapest(rows: Rows, weight: Floats) -> Floats:
        closing, value = (weight[:, None, None, None] * grid_hazards(problem, unit, size, rows)).swapaxes(0, 1)
        lanes, duration = np.arange(len(rows)), problem.duration[rows]
        fresh = np.empty((periods + 1, len(rows), 2))  # at age 0, in the first run and in a later one
        fresh[periods] = value[..., 0]
        for t in reversed(range(periods)):
            ages = t * max(steps) + 1
            renewed = visit[rows, t] + fresh[np.minimum(t + duration, periods), lanes, 1]
            later, value = value, closing[..., :ages] + renewed[:, None, None]
            for step, losses in levels.items():
                np.minimum(value, later[..., step : step + ages] + losses[rows, t, None, None], out=value)
            fresh[t] = value[..., 0]
        return fresh[np.minimum(problem.under_way[rows], periods), lanes, 0]

    return _in_blocks(cheapest, 2 * size)


def _in_blocks(cheapest: Cheapest, width: int) -> Cheapest:
    """The same function, working on as many assets at a time as a cache holds."""
    step = max(_BLOCK // width, 1)
    return lambda rows, weight: np.concatenate(
        [cheapest(rows[i : i + step], weight[i : i + step]) for i in range(0, len(rows), step)]
    )


def _under_union(cheapest: Cheapest, failure_cost: Floats) -> Floats:
    """A tight lower bound on each asset's least cost when its risk is `1 - exp(-H)`.

    That risk is the least over slopes s of `s H + 1 - s + s ln s`. The cheapest schedule's cost is concave in s, so
    it lies above its chords between the slopes tried. Each round tries the slope where that leaves most doubt.
    """
    rows = np.arange(len(failure_cost))
    slopes = np.tile([0.0, 0.7, 1.0], (len(rows), 1))
    costs = np.stack([cheapest(rows, failure_cost * slope) for slope in slopes.T], axis=1)
    bound = np.empty(len(rows))
    for _ in range(_ROUNDS):
        scale = failure_cost[rows, None]

        def intercept(s: Floats, scale: Floats = scale) -> Floats:
            return scale * (1 - s + s * np.log(np.maximum(s, 1e-300)))

        chord = np.maximum(np.diff(costs) / np.maximum(np.diff(slopes), 1e-300), 0)
        with np.errstate(over="ignore"):
            lowest = np.clip(np.exp(-chord / np.maximum(scale, 1e-300)), slopes[:, :-1], slopes[:, 1:])
        below = costs[:, :-1] + chord * (lowest - slopes[:, :-1]) + intercept(lowest)
        bound[rows] = below.min(axis=1)
        doubtful = (costs + intercept(slopes)).min(axis=1) - bound[rows] > 1e-7 * scale[:, 0]
        if not doubtful.any():
            break
        slope = np.take_along_axis(lowest, below.argmin(axis=1)[:, None], axis=1)[doubtful]
        rows = rows[doubtful]
        slopes = np.hstack([slopes[doubtful], slope])
        costs = np.hstack([costs[doubtful], cheapest(rows, failure_cost[rows] * slope[:, 0])[:, None]])
        order = slopes.argsort(axis=1)
        slopes, costs = np.take_along_axis(slopes, order, axis=1), np.take_along_axis(costs, order, axis=1)
    return bound
