"""The misses that no plan avoids, by a linear program over flights alone.

The solver's own objective is never used: it is true only within a tolerance, whereas any prices give a bound.
"""

from collections.abc import Iterator

import numpy as np

from jaxplan.model.actions import UNPINNED, Ints
from jaxplan.model.curves import Floats
from jaxplan.model.lowered import Model
from jaxplan.model.prices import Prices

_WIDEST_TIER = 1e5  # the solver is blind to costs under a ten-millionth of the largest
_MOST_APART = 200  # rationed assets that it follows one by one; more are pooled, which is a relaxation


def fewest_misses(model: Model, miss_cost: Floats) -> tuple[Ints, Prices]:
    """The cheapest misses if no asset visits the depot, and prices that bound their cost.

    Costs of many orders are solved tier by tier, and the prices added. Unless allowances run out, that loses nothing,
    since the best misses then depend only on the order of the costs.
    """
    miss_cost = np.where(model.demand.capacity > 0, miss_cost, 0)
    missed, mission, allowance = zip(
        *(_solved(model, tier) for tier in list(_tiers(miss_cost)) or [miss_cost]), strict=True
    )
    ranks = np.unique(miss_cost, return_inverse=True)[1].reshape(miss_cost.shape).astype(float) + 1
    prices = Prices(np.zeros(model.periods), np.sum(mission, axis=0), np.sum(allowance, axis=0))
    return missed[0] if len(missed) == 1 else _solved(model, ranks)[0], prices


def _tiers(costs: Floats) -> Iterator[Floats]:
    """Tables that add up to `costs`, each of a range that the solver can tell apart."""
    while costs.any():
        tier = np.minimum(costs, costs[costs <= _WIDEST_TIER * costs[costs > 0].min()].max())
        yield tier
        costs = costs - tier


def _solved(model: Model, miss_cost: Floats) -> tuple[Ints, Floats, Floats]:
    """The program's misses, and its prices of flights and of allowances. Like assets are pooled."""
    from scipy.optimize import linprog
    from scipy.sparse import coo_array

    demand, left, rationed = model.open_demand, model.open_allowance, model.rationed_assets
    missions, periods = demand.shape
    apart = np.where(rationed, np.arange(len(left)) if rationed.sum() <= _MOST_APART else 0, -1)
    _, member, pool = np.unique(np.column_stack([apart, left > 0]), axis=0, return_index=True, return_inverse=True)
    free, allowed = np.zeros((len(member), periods)), np.zeros((len(member), missions))
    np.add.at(free, pool.ravel(), model.fixed == UNPINNED)
    np.add.at(allowed, pool.ravel(), left)
    allowed[~rationed[member]] = demand.sum() + 1

    p, m, t = np.nonzero((left[member] > 0)[:, :, None] & (demand > 0))
    room = np.concatenate([demand.ravel(), allowed.ravel(), free.ravel()])
    rows = [m * periods + t, demand.size + p * missions + m, demand.size + allowed.size + p * periods + t]
    flown, duals, scale = np.zeros(len(p)), np.zeros(len(room)), miss_cost.max(initial=0) or 1.0
    if len(p):
        entries = np.ones(3 * len(p)), (np.concatenate(rows), np.tile(np.arange(len(p)), 3))
        found = linprog(
            -miss_cost[m, t] / scale, A_ub=coo_array(entries, (len(room), len(p))), b_ub=room, method="highs-ds"
        )
        flown, duals = found.x, np.maximum(-found.ineqlin.marginals, 0) * scale
    missed = demand - np.bincount(rows[0], flown, demand.size).reshape(demand.shape)
    allowance = duals[demand.size : demand.size + allowed.size].reshape(allowed.shape)[pool.ravel()]
    return np.rint(missed).astype(np.int64), miss_cost - duals[: demand.size].reshape(demand.shape), allowance
