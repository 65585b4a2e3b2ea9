"""Costs that no plan avoids, set apart so that they neither drown the rest in float32 nor end a search early.

A miss cost far above everything else only says "never". The search sees it lowered to just above all that a miss could
save, which leaves the best plans as they are. The part that was taken off is minimised exactly by a linear program over
flights alone. Its prices add to the search's, and the bound is then worked out on the true costs. The solver's own
objective is never used: it is true only within a tolerance, whereas any prices give a bound.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from jaxplan.model.actions import UNPINNED
from jaxplan.model.bound import least_miss_cost, least_own_costs
from jaxplan.model.cost import risk_of
from jaxplan.model.curves import Floats
from jaxplan.model.problem import Ints, Problem
from jaxplan.model.result import Prices
from jaxplan.model.unpinned import limited_assets, open_demand, open_limits

_FAR = 300  # a cost this many times the median asset's is of another order
_ENOUGH = 4  # times the most that one asset can cost: no miss is worth that
_CHAIN = 25  # and this many times more where one flight may take several visits to make possible
_WIDEST_TIER = 1e5  # the solver is blind to costs under a ten-millionth of the largest
_MOST_APART = 200  # limited assets that the linear program follows one by one; more are pooled, which is a relaxation


@dataclass(frozen=True, eq=False)
class Forced:
    """What is forced on every plan, and the problem that is left to search."""

    problem: Problem  # with its far miss costs lowered
    total: float  # no plan avoids this much
    missed: Ints  # (M, T): flights that a plan with the fewest misses leaves
    own: Floats  # (N,): the least that each asset of another order of cost can cost, and 0 for the others
    excess: float  # the least that any plan pays of what was taken off the miss costs
    prices: Prices  # those of the excess
    step: float  # a plan that pays more excess costs the search at least about this much more

    @property
    def offset(self) -> float:
        """What the search leaves out of a plan's cost."""
        return float((self.problem.miss_cost * self.missed).sum() + self.own.sum()) + self.excess

    def true_prices(self, found: Prices, problem: Problem) -> Iterator[Prices]:
        """Prices for the true `problem`, from those that the search found for its own.

        The linear program does not see misses that grounding forces. The search's own prices show those, so they are
        also offered scaled up to the true miss costs.
        """
        yield replace(found, mission=found.mission + self.prices.mission, limit=found.limit + self.prices.limit)
        lowered = self.problem.miss_cost
        missed = (lowered < problem.miss_cost) & (problem.demand > 0) & (found.mission > lowered / 2)
        if missed.any() and problem.can_be_grounded.any():
            scale = (problem.miss_cost[missed] / lowered[missed]).min()
            yield Prices(*(scale * part for part in vars(found).values()))


def nothing_forced(problem: Problem) -> Forced:
    """The problem as it is."""
    prices = Prices(np.zeros(problem.periods), np.zeros(problem.demand.shape), np.zeros(problem.limits.shape))
    return Forced(problem, 0.0, np.zeros_like(problem.demand), np.zeros(len(problem.assets)), 0.0, prices, np.inf)


def forced_costs(problem: Problem) -> Forced:
    """The misses that no plan avoids, and the least cost of assets that are far dearer than the rest."""
    failure_cost, before, after = problem.costed_hazards
    visit = problem.maintenance_cost * problem.maintenance_factor.max()
    plain, stakes = nothing_forced(problem), failure_cost + visit
    far = _FAR * float(np.median(stakes))
    own = plain.own
    if far and (dear := np.flatnonzero(stakes > far)).size:
        own[dear] = least_own_costs(problem, dear)

    worst = np.maximum(before[:, -1], after[:, -1])
    step = _ENOUGH * float((failure_cost * risk_of(problem, worst) + visit).max())
    step *= _CHAIN if problem.can_be_grounded.any() else 1
    lowered = step > 0 and bool((problem.miss_cost[problem.demand > 0] > max(far, 2 * step)).any())
    searched = problem.replace(miss_cost=_closer(problem.miss_cost, step)) if lowered else problem
    able = (problem.allowance > 0).sum(axis=0)
    if not (lowered or (problem.demand.sum(axis=0) > len(own)).any() or (problem.demand > able[:, None]).any()):
        return Forced(problem, float(own.sum()), plain.missed, own, 0.0, plain.prices, np.inf)

    missed, least_prices = _fewest_misses(problem, searched.miss_cost)
    total = least_miss_cost(problem, searched.miss_cost, least_prices) + float(own.sum())
    if not lowered:
        return Forced(problem, total, missed, own, 0.0, plain.prices, np.inf)
    taken_off = problem.miss_cost - searched.miss_cost
    prices = _fewest_misses(problem, taken_off)[1]
    excess = least_miss_cost(problem, taken_off, prices)
    return Forced(searched, total + excess, missed, own, excess, prices, step)


def _closer(costs: Floats, step: float) -> Floats:
    """The costs in the same order, with no two neighbours more than `step` apart."""
    values, place = np.unique(costs, return_inverse=True)
    taken_off = np.maximum(np.diff(values, prepend=0) - step, 0).cumsum()
    return (values - taken_off)[place].reshape(costs.shape)


def _fewest_misses(problem: Problem, miss_cost: Floats) -> tuple[Ints, Prices]:
    """The cheapest misses if no asset visits the depot, and prices that bound their cost.

    Costs of many orders are solved tier by tier, and the prices added. Unless limits bind, that loses nothing, since
    the best misses then depend only on the order of the costs.
    """
    miss_cost = np.where(problem.demand > 0, miss_cost, 0)
    solved = [_solved(problem, tier) for tier in list(_tiers(miss_cost)) or [miss_cost]]
    ranks = np.unique(miss_cost, return_inverse=True)[1].reshape(miss_cost.shape).astype(float) + 1
    missed = (solved[0] if len(solved) == 1 else _solved(problem, ranks))[0]
    mission, limit = (np.sum([getattr(prices, kind) for _, prices in solved], axis=0) for kind in ("mission", "limit"))
    return missed, Prices(np.zeros(problem.periods), mission, limit)


def _tiers(costs: Floats) -> Iterator[Floats]:
    """Tables that add up to `costs`, each of a range that the solver can tell apart."""
    while costs.any():
        tier = np.minimum(costs, costs[costs <= _WIDEST_TIER * costs[costs > 0].min()].max())
        yield tier
        costs = costs - tier


def _solved(problem: Problem, miss_cost: Floats) -> tuple[Ints, Prices]:
    """The linear program over flights alone: its misses, and its prices."""
    from scipy.optimize import linprog
    from scipy.sparse import coo_array

    (missions, periods), demand, left = problem.demand.shape, open_demand(problem), open_limits(problem)
    limited = limited_assets(problem)
    apart = np.where(limited, np.arange(len(left)) if limited.sum() <= _MOST_APART else 0, -1)
    _, member, group = np.unique(np.column_stack([apart, left > 0]), axis=0, return_index=True, return_inverse=True)
    free, allowed = np.zeros((len(member), periods)), np.zeros((len(member), missions))
    np.add.at(free, group.ravel(), (problem.pins == UNPINNED) & ~problem.still_in_depot)
    np.add.at(allowed, group.ravel(), left)
    allowed[~limited[member]] = demand.sum() + 1

    g, m, t = np.nonzero((left[member] > 0)[:, :, None] & (demand > 0))
    room = np.concatenate([demand.ravel(), allowed.ravel(), free.ravel()])
    rows = [m * periods + t, demand.size + g * missions + m, demand.size + allowed.size + g * periods + t]
    flown, duals, scale = np.zeros(len(g)), np.zeros(len(room)), miss_cost.max(initial=0) or 1.0
    if len(g):
        uses = coo_array(
            (np.ones(3 * len(g)), (np.concatenate(rows), np.tile(np.arange(len(g)), 3))), (len(room), len(g))
        )
        found = linprog(-miss_cost[m, t] / scale, A_ub=uses, b_ub=room, method="highs-ds")
        flown, duals = found.x, np.maximum(-found.ineqlin.marginals, 0) * scale
    missed = demand - np.bincount(rows[0], flown, demand.size).reshape(demand.shape)
    limit = duals[demand.size : demand.size + allowed.size].reshape(allowed.shape)[group.ravel()]
    prices = Prices(np.zeros(periods), miss_cost - duals[: demand.size].reshape(demand.shape), limit)
    return np.rint(missed).astype(np.int64), prices
