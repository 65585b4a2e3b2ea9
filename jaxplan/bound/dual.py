"""A lower bound on the cost of every legal plan.

With a price on each shared row and each allowance, the assets no longer compete. The sum of their cheapest schedules,
less what the prices are owed, is a bound for any prices at all; good prices only make it tight. Nothing here relies on
the search's own dynamic programs. A counter that `cheapest` does not follow is left out, which only lowers the bound.
"""

from dataclasses import replace

import numpy as np

from jaxplan.bound.cheapest import Cheapest, Offer, Some, by_age, by_length
from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE, Ints
from jaxplan.model.curves import Floats
from jaxplan.model.lowered import Model
from jaxplan.model.prices import Prices
from jaxplan.model.slots import by_slot, open_options, slots_of

ROUNDING = 1e-13
"""A sum in float64 is off by less than this share of its terms."""

_MOST_SLOPES = 24


def lower_bound(model: Model, prices: Prices) -> float:
    """A cost that no legal plan is under."""
    places = np.zeros(model.places.capacity.shape)
    places[: len(prices.places)] = np.maximum(prices.places, 0)
    mission, allowance = np.minimum(prices.mission, model.demand.shortfall_cost), np.maximum(prices.limit, 0)
    priced = Prices.of(places, mission, allowance)
    own, best = _subproblems(model, priced, np.arange(len(model.assets)))
    owed: list[Floats] = [
        -places * model.room_for_visits,
        mission * model.demand.capacity,
        -allowance * model.allowance,
    ]
    forfeits = [] if model.task.forfeit is None else [model.task.forfeit]
    unseen = len(own) * places.sum() / model.periods
    unseen += 0 if model.action_cost is None else np.abs(model.action_cost[..., MAINTENANCE]).sum()
    return max(_at_least([own, best, *forfeits, *owed], unseen), _at_least([model.least_action_costs]))


def least_miss_cost(model: Model, miss_cost: Floats, prices: Prices) -> float:
    """What misses cost every plan at least, by the prices of flights and allowances alone."""
    mission, allowance = np.minimum(prices.mission, miss_cost), np.maximum(prices.limit, 0)
    best = _option_costs(model, mission, allowance, slots_of(model)).min(axis=1)
    return max(_at_least([best, mission * model.demand.capacity, -allowance * model.allowance]), 0.0)


def least_own_costs(model: Model, some: Some) -> Floats:
    """For some assets, a failure and maintenance cost that each is never under, even with the depot to itself."""
    plain = replace(model, task=replace(model.task, forfeit=None), action_cost=None)
    return _subproblems(plain, Prices.zero(model), some)[0].clip(min=0) * (1 - ROUNDING)


def _at_least(terms: list[Floats], unseen: float = 0.0) -> float:
    """The sum of these terms, less all that rounding can have added. `unseen` has cancelled out inside them."""
    rounding = ROUNDING * (sum(np.abs(term).sum() for term in terms) + unseen)
    return float(sum(term.sum() for term in terms) - rounding)


def _option_costs(model: Model, mission: Floats, allowance: Floats, slots: Ints) -> Floats:
    """What idling and each slot's flight cost at these prices: (assets, 1 + slots, periods)."""
    earned = np.pad(by_slot(mission, slots)[None] - allowance[:, slots], ((0, 0), (1, 0), (0, 0)))
    return np.where(open_options(model, slots), -earned, np.inf)


def _subproblems(model: Model, prices: Prices, some: Some) -> tuple[Floats, Floats]:
    """The least cost of some assets at these prices, beyond each period's best option; and that option's cost."""
    task, slots = model.task, slots_of(model)
    options = _option_costs(model, prices.mission, prices.limit, slots)
    depot = model.places.members.T @ prices.places
    if (own := model.action_cost) is not None:
        idle = np.where(model.still_in_depot, own[..., MAINTENANCE], own[..., IDLE])  # which stands for those cells
        flights = own[:, np.arange(model.periods), FIRST_MISSION + slots]
        options, depot = options + np.concatenate([idle[:, None], flights], axis=1), depot + own[..., MAINTENANCE]
    best = options.min(axis=1)
    # Costs are measured from each period's best option, which keeps the sums along a path small.
    paid = np.pad((depot - best).cumsum(axis=1), ((0, 0), (1, 0)))
    ends = np.minimum(np.arange(model.periods) + task.duration[:, None], model.periods)
    visit = np.take_along_axis(paid, ends, axis=1) - paid[:, :-1] + task.cost_by_start
    visit = np.where(model.possible_starts, visit if task.forfeit is None else visit - task.forfeit, np.inf)
    cheapest = (by_age if model.ageing.by_use else by_length)(model, Offer(visit, options, best, slots))
    weight = model.ageing.failure_cost[some]
    if model.ageing.union:
        return _under_union(lambda fewer, weight: cheapest(some[fewer], weight), weight), best
    return cheapest(some, weight), best


def _under_union(cheapest: Cheapest, failure_cost: Floats) -> Floats:
    """A tight lower bound on each asset's least cost when its risk is `1 - exp(-H)`.

    That risk is the least over slopes s of `s H + 1 - s + s ln s`. The cheapest schedule's cost is concave in s, so
    it lies above its chords between the slopes tried. Each round tries the slope where that leaves most doubt.
    """
    some = np.arange(len(failure_cost))
    slopes = np.tile([0.0, 0.7, 1.0], (len(some), 1))
    costs = np.stack([cheapest(some, failure_cost * slope) for slope in slopes.T], axis=1)
    bound = np.empty(len(some))
    for _ in range(_MOST_SLOPES):
        scale = failure_cost[some, None]

        def intercept(s: Floats, scale: Floats = scale) -> Floats:
            return scale * (1 - s + s * np.log(np.maximum(s, 1e-300)))

        chord = np.maximum(np.diff(costs) / np.maximum(np.diff(slopes), 1e-300), 0)
        with np.errstate(over="ignore"):
            lowest = np.clip(np.exp(-chord / np.maximum(scale, 1e-300)), slopes[:, :-1], slopes[:, 1:])
        below = costs[:, :-1] + chord * (lowest - slopes[:, :-1]) + intercept(lowest)
        bound[some] = below.min(axis=1)
        doubtful = (costs + intercept(slopes)).min(axis=1) - bound[some] > 1e-7 * scale[:, 0]
        if not doubtful.any():
            break
        slope = np.take_along_axis(lowest, below.argmin(axis=1)[:, None], axis=1)[doubtful]
        some = some[doubtful]
        slopes = np.hstack([slopes[doubtful], slope])
        costs = np.hstack([costs[doubtful], cheapest(some, failure_cost[some] * slope[:, 0])[:, None]])
        order = slopes.argsort(axis=1)
        slopes, costs = np.take_along_axis(slopes, order, axis=1), np.take_along_axis(costs, order, axis=1)
    return bound - 4 * np.finfo(float).eps * failure_cost  # the intercepts lose that much where the slope is near 1
