"""A lower bound on the cost of every legal plan, in float64.

With a price on depot room, on demand and on limits, the assets no longer compete. The sum of their cheapest schedules,
less what the prices are owed, is a bound for any prices at all; good prices only make it tight. Nothing here relies on
the search's own dynamic programs.
"""

import numpy as np

from jaxplan.model.cheapest import Cheapest, Rows, by_age, by_visit
from jaxplan.model.curves import Floats
from jaxplan.model.plan import load_by_depot
from jaxplan.model.problem import Ints, Problem
from jaxplan.model.result import Prices
from jaxplan.model.slots import by_slot, own_slots, shared_slots
from jaxplan.model.unpinned import open_options

_ROUNDS = 24
ROUNDING = 1e-13
"""A sum in float64 is off by less than this share of its terms."""


def lower_bound(problem: Problem, prices: Prices, bookings: Floats | None = None) -> float:
    """A cost that no legal plan is under. `bookings` (N, T) is the cost of not beginning a visit in each cell."""
    depots, limit = np.zeros(problem.depot_capacities.shape), np.maximum(prices.limit, 0)
    depots[: 1 + len(prices.depots)] = np.maximum(np.vstack([prices.depot, prices.depots]), 0)
    mission = np.minimum(prices.mission, problem.miss_cost)
    bookings = np.zeros(1) if bookings is None else bookings
    own, best = _subproblems(problem, depots, mission, limit, bookings, np.arange(len(problem.assets)))
    room = problem.depot_capacities - load_by_depot(problem, problem.still_in_depot)
    terms = [own, best, bookings, -depots * room, mission * problem.demand, -limit * problem.allowance]
    return _at_least(terms, unseen=len(own) * depots.sum() / problem.periods)


def least_miss_cost(problem: Problem, miss_cost: Floats, prices: Prices) -> float:
    """What misses cost every plan at least, by the prices of flights and limits alone."""
    mission, limit = np.minimum(prices.mission, miss_cost), np.maximum(prices.limit, 0)
    best = _option_costs(problem, mission, limit)[0].min(axis=1)
    return _at_least([best, mission * problem.demand, -limit * problem.allowance])


def _at_least(terms: list[Floats], unseen: float = 0.0) -> float:
    """The sum of these terms, less all that rounding can have added. `unseen` has cancelled out inside them."""
    rounding = ROUNDING * (sum(np.abs(term).sum() for term in terms) + unseen)
    return max(float(sum(term.sum() for term in terms) - rounding), 0.0)


def _option_costs(problem: Problem, mission: Floats, limit: Floats) -> tuple[Floats, Ints]:
    """What idling and each slot's flight cost at these prices, (N, 1 + slots, T); and the slots."""
    slots = own_slots(problem) if (shared := shared_slots(problem)) is None else shared
    earned = np.pad(by_slot(mission, slots)[None] - limit[:, slots], ((0, 0), (1, 0), (0, 0)))
    return np.where(open_options(problem, slots), -earned, np.inf), slots


def least_own_costs(problem: Problem, rows: Rows) -> Floats:
    """For some assets, a failure and maintenance cost that each is never under, even with the depot to itself."""
    depots, mission, limit = (np.zeros(x.shape) for x in (problem.depot_capacities, problem.demand, problem.limits))
    return _subproblems(problem, depots, mission, limit, np.zeros(1), rows)[0].clip(min=0) * (1 - ROUNDING)


def _subproblems(
    problem: Problem, depots: Floats, mission: Floats, limit: Floats, bookings: Floats, rows: Rows
) -> tuple[Floats, Floats]:
    """The least cost of some assets at these prices, beyond each period's best option; and that option's cost."""
    cell, slots = _option_costs(problem, mission, limit)
    best = cell.min(axis=1)
    # Costs are measured from each period's best option, which keeps the sums along a path small.
    paid = np.pad((problem.depot_members.T @ depots - best).cumsum(axis=1), ((0, 0), (1, 0)))
    ends = np.minimum(np.arange(problem.periods) + problem.duration[:, None], problem.periods)
    visit = np.take_along_axis(paid, ends, axis=1) - paid[:, :-1]
    visit += problem.maintenance_cost[:, None] * problem.maintenance_factor
    visit = np.where(problem.possible_starts, visit - bookings, np.inf)
    if (problem.wear == problem.idle_wear).all():
        cheapest = by_visit(problem, visit, cell[:, 0] - best)
    else:
        cheapest = by_age(problem, visit, cell - best[:, None], slots)
    weight = problem.costed_hazards[0][rows]
    if problem.risk == "union":
        return _under_union(lambda some, weight: cheapest(rows[some], weight), weight), best
    return cheapest(rows, weight), best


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
    return bound - 4 * np.finfo(float).eps * failure_cost  # the intercepts lose that much where the slope is near 1
