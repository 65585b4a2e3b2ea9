"""Costs that no plan avoids, set apart so that they neither drown the rest in float32 nor end a search early.

A miss cost far above everything else only says "never". The search sees it lowered to just above all that a miss could
save, which leaves the best plans as they are. The part that was taken off is bounded by the prices of a linear program
over flights alone. They add to the search's, and the bound is then worked out on the true costs.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from jaxplan.bound.dual import ROUNDING, least_miss_cost, least_own_costs
from jaxplan.bound.misses import fewest_misses
from jaxplan.model.actions import Ints
from jaxplan.model.curves import Floats
from jaxplan.model.lowered import Model
from jaxplan.model.prices import Prices


@dataclass(frozen=True)
class ForcedTuning:
    """When a cost is of another order."""

    far: float = 300  # times the median asset's
    enough: float = 4  # times the most that one asset can cost: no miss is worth that
    chain: float = 25  # and this many times more where one flight may take several visits to make possible


TUNING = ForcedTuning()


@dataclass(frozen=True, eq=False)
class Forced:
    """What is forced on every plan, and the model that is left to search."""

    searched: Model  # with its far miss costs lowered
    total: float  # no plan avoids this much
    missed: Ints  # (M, T): flights that a plan with the fewest misses leaves
    own: Floats  # (N,): each asset's least action costs, and its least own cost if that is of another order
    excess: float  # the least that any plan pays of what was taken off the miss costs
    prices: Prices  # those of the excess
    step: float = np.inf  # a plan that pays more excess costs the search at least about this much more

    @property
    def offset(self) -> float:
        """What the search leaves out of a plan's cost."""
        return float((self.searched.demand.shortfall_cost * self.missed).sum() + self.own.sum()) + self.excess

    def true_prices(self, found: Prices, model: Model) -> Iterator[Prices]:
        """Prices for the true `model`, from those that the search found for its own.

        The linear program does not see misses that grounding forces. The search's own prices show those, so they are
        also offered scaled up to the true miss costs.
        """
        yield replace(found, mission=found.mission + self.prices.mission, limit=found.limit + self.prices.limit)
        lowered, true = self.searched.demand.shortfall_cost, model.demand.shortfall_cost
        missed = (lowered < true) & (model.demand.capacity > 0) & (found.mission > lowered / 2)
        if missed.any() and model.can_be_grounded.any():
            scale = (true[missed] / lowered[missed]).min()
            yield Prices(*(scale * part for part in vars(found).values()))


def nothing_forced(model: Model) -> Forced:
    """The model as it is, but for the least of its action costs."""
    own = model.least_action_costs
    return Forced(model, _under(own), np.zeros_like(model.demand.capacity), own, 0.0, Prices.zero(model))


def forced_costs(model: Model, may_lower: bool = True) -> Forced:
    """The misses that no plan avoids, and the least cost of assets that are far dearer than the rest.

    A caller's cost function may be worth any miss, so with one, miss costs may not be lowered.
    """
    ageing, demand, miss_cost = model.ageing, model.demand.capacity, model.demand.shortfall_cost
    visit, own = model.task.cost * model.task.factor.max(), model.least_action_costs
    if model.action_cost is not None:
        visit = visit + np.ptp(model.action_cost, axis=2).sum(axis=1)
    far = TUNING.far * float(np.median(ageing.failure_cost + visit))
    if far and (dear := np.flatnonzero(ageing.failure_cost + visit > far)).size:
        own[dear] += least_own_costs(model, dear)
    forced = replace(nothing_forced(model), total=_under(own), own=own)

    worst = ageing.risk(np.maximum(ageing.curves.first[:, -1], ageing.curves.later[:, -1]))
    step = TUNING.enough * float((ageing.failure_cost * worst + visit).max())
    step *= TUNING.chain if model.can_be_grounded.any() else 1
    too_few = (demand.sum(axis=0) > len(own)).any() or (demand > (model.allowance > 0).sum(axis=0)[:, None]).any()
    if may_lower and step > 0 and (miss_cost[demand > 0] > max(far, 2 * step)).any():
        lowered = _closer(miss_cost, step)
        prices = fewest_misses(model, miss_cost - lowered)[1]
        excess = least_miss_cost(model, miss_cost - lowered, prices)
        searched = replace(model, demand=replace(model.demand, shortfall_cost=lowered))
        forced, miss_cost = replace(forced, searched=searched, excess=excess, prices=prices, step=step), lowered
    elif not too_few:
        return forced
    missed, prices = fewest_misses(model, miss_cost)
    return replace(
        forced, total=forced.total + forced.excess + least_miss_cost(model, miss_cost, prices), missed=missed
    )


def _closer(costs: Floats, step: float) -> Floats:
    """The costs in the same order, with no two neighbours more than `step` apart."""
    values, place = np.unique(costs, return_inverse=True)
    lowered = np.minimum(np.diff(values, prepend=0), step).cumsum()
    return np.minimum(lowered, values)[place].reshape(costs.shape)


def _under(terms: Floats) -> float:
    return float(terms.sum() - ROUNDING * np.abs(terms).sum())
