"""Costs that no plan avoids, set apart so that they neither drown the rest in float32 nor end a search early.

A miss cost far above everything else only says "never". The search sees it lowered to just above all that a miss could
save, which leaves the best plans as they are. The part that was taken off is minimised exactly by a linear program over
flights alone. Its prices add to the search's, and the bound is then worked out on the true costs.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from jaxplan.model.actions import UNPINNED
from jaxplan.model.bound import least_own_costs
from jaxplan.model.cost import risk_of
from jaxplan.model.curves import Floats
from jaxplan.model.problem import Ints, Problem
from jaxplan.model.result import Prices
from jaxplan.model.unpinned import limited_assets, open_demand, open_limits

_FAR = 300  # a cost this many times the median asset's is of another order
_ENOUGH = 4  # times the most that one asset can cost: no miss is worth that
_CHAIN = 25  # and this many times more where one flight may take several visits to make possible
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

    least, missed, _ = _fewest_misses(problem, searched.miss_cost)
    if not lowered:
        return Forced(problem, least + float(own.sum()), missed, own, 0.0, plain.prices, np.inf)
    excess, _, prices = _fewest_misses(problem, problem.miss_cost - searched.miss_cost)
    return Forced(searched, least + excess + float(own.sum()), missed, own, excess, prices, step)


def _closer(costs: Floats, step: float) -> Floats:
    """The costs in the same order, with no two neighbours more than `step` apart."""
    values, place = np.unique(costs, return_inverse=True)
    taken_off = np.maximum(np.diff(values, prepend=0) - step, 0).cumsum()
    return (values - taken_off)[place].reshape(costs.shape)


def _fewest_misses(problem: Problem, miss_cost: Floats) -> tuple[float, Ints, Prices]:
    """The least that misses can cost if no asset visits the depot, such misses, and the prices that prove it."""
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
    return float((miss_cost * np.round(missed, 7)).sum()), np.rint(missed).astype(np.int64), prices
