"""An asset's subproblem: its cheapest schedule when each shared row has a price.

Under the union rule the risk `1 - exp(-H)` is not a sum over runs, so the shortest paths use a tangent of it. Callers
compare the answer with the asset's present schedule at the true risk, and the tangent's slope varies from call to call.

The paths follow the clock and age. An answer that passes the limit of any other counter loses those flights.
"""

from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from jaxplan.engine.kernel import hazards
from jaxplan.engine.lagrangian import by_age, by_length
from jaxplan.engine.lagrangian.lanes import Actions, Block, Offer, OptionCosts, Path, Schedule
from jaxplan.engine.lagrangian.relaxation import FORBIDDEN, Assets, Relaxation
from jaxplan.engine.lagrangian.tuning import PATH
from jaxplan.engine.tables.counters import airworthy
from jaxplan.engine.tables.tables import Tables
from jaxplan.engine.xla import draws
from jaxplan.engine.xla.forms import apart, loop_at_most
from jaxplan.engine.xla.indexing import positions, window
from jaxplan.model.actions import IDLE, MAINTENANCE


class Answer(NamedTuple):
    """A shortest path, with the cells of its visits."""

    path: Path
    starts: Bool[Array, "periods lanes"]
    in_depot: Bool[Array, "periods lanes"]


@apart
def option_costs(
    allowed: Bool[Array, "options periods lanes"],
    flights: Float[Array, "missions periods #lanes"],
    allowance: Float[Array, "missions lanes"],
) -> OptionCosts:
    """Idling is free, and a flight costs `y + z`."""
    return jnp.where(allowed, jnp.pad(flights + allowance[:, None], ((1, 0), (0, 0), (0, 0))), FORBIDDEN)


def place_cost(assets: Assets, prices: Float[Array, "places periods #lanes"]) -> Float[Array, "periods #lanes"]:
    """What a period in the depot costs: the price of every place that it takes."""
    return prices[0] if assets.places is None else reduce(jnp.add, list(jnp.where(assets.places[:, None], prices, 0)))


def with_action_costs(assets: Assets, depot: Array, options: OptionCosts) -> tuple[Array, OptionCosts]:
    """The costs of the depot and of the options, with a caller's own."""
    if (own := assets.action_cost) is None:
        return depot, options
    return depot + own[MAINTENANCE], options + jnp.delete(own, MAINTENANCE, axis=0)


def by_row(places: Bool[Array, "places *lanes"] | None, used: Float[Array, "1+missions periods *lanes"]) -> Array:
    """The use of the depot and of each slot, as that of each shared row."""
    return used if places is None else jnp.concatenate([jnp.where(places[:, None], used[:1], 0), used[1:]])


def answer(relaxation: Relaxation, block: Block, depot: Float[Array, "periods #lanes"], options: OptionCosts) -> Answer:
    """Minimise `failure_cost * slope * H + the visits' cost + the cost of each period's action`.

    The slope is that of a tangent near the present schedule.
    """
    tables, assets, best = relaxation.tables, block.assets, cheapest(options)
    # A visit is charged for the options that it forgoes, so the best option of every period counts as free.
    offer = Offer(
        assets.failure_cost * _tangent(tables, block), _visit_costs(tables, assets, depot - best), options, best
    )
    path = (by_age if tables.layout.ages else by_length).solve(relaxation, block, offer)
    period = positions(best.shape)
    visiting = (path.latest >= 0) & (period < path.latest + assets.duration[None])
    return Answer(path, path.latest == period, visiting | (period < assets.under_way[None]))


@apart
def best_actions(found: Answer) -> Actions:
    """Each period's first cheapest option along a path, as action codes."""
    actions, best = jnp.full(found.in_depot.shape, IDLE, jnp.int32), found.path.costs[0]
    for option, cost in enumerate(found.path.costs[1:], 1):
        actions, best = jnp.where(cost < best, np.int32(MAINTENANCE + option), actions), jnp.minimum(best, cost)
    return jnp.where(found.in_depot, np.int32(MAINTENANCE), actions)


def costed(relaxation: Relaxation, assets: Assets, found: Answer, actions: Actions) -> Schedule:
    """These actions along a path, at their true wear and risk, and without the flights that are past a limit."""
    tables, hazard = relaxation.tables, found.path.hazard
    paid = hazards.upkeep(tables, assets.maintenance_cost, found.starts, assets.forfeit)
    if assets.ceilings is not None and tables.ticks is not None:
        grounded = (actions > MAINTENANCE) & ~airworthy(assets.ceilings, tables.ticks, actions)
        actions = jnp.where(grounded & assets.options[0], IDLE, actions)
        paid += jnp.where((grounded & ~assets.options[0]).any(axis=0), PATH.broken_pin * relaxation.dearest_cost, 0)
    if hazard is None:
        hazard = hazards.cell_by_cell(tables, assets.number, found.starts, actions)[0]
    return Schedule(actions, hazard, hazards.own_cost(tables.union, assets.failure_cost, hazard, paid))


def cheapest(costs: OptionCosts) -> Float[Array, "periods lanes"]:
    """The cost of each period's best option."""
    return reduce(jnp.minimum, list(costs))


def choose(better: Bool[Array, " lanes"], new: Schedule, old: Schedule) -> Schedule:
    """`new` where it is better, and `old` elsewhere."""
    actions = jnp.where(better[None], new.actions, old.actions)
    return Schedule(actions, jnp.where(better, new.hazard, old.hazard), jnp.where(better, new.cost, old.cost))


def _tangent(tables: Tables, block: Block) -> Array:
    """The slope to try: mostly `exp(-H)` at the present hazard, at times a steeper or a flatter one."""
    u = draws.unit(block.words)
    # Only a level tangent finds that giving the asset up is cheapest. `by_length` always tries that.
    flatter = jnp.clip((1 - PATH.level * bool(tables.layout.ages) - u) / PATH.flatter, 0, 1)
    return jnp.where(tables.union, jnp.exp(-block.present.hazard * jnp.minimum(u / PATH.steeper, 1) ** 2) * flatter, 1)


def _visit_costs(tables: Tables, assets: Assets, cell: Float[Array, "periods lanes"]) -> Float[Array, "periods lanes"]:
    """The cost of a visit that starts in each period."""
    costs, longest = cell, tables.layout.duration
    if longest > 1:
        later = jnp.pad(cell, ((0, longest), (0, 0)))

        def extend(j: Array, costs: Array) -> Array:
            return costs + jnp.where(j + 1 < assets.duration[None], window(later, j + 1, len(cell)), 0)

        costs = loop_at_most(assets.duration.max() - 1, longest - 1, extend, costs)
    if assets.forfeit is not None:
        costs -= assets.forfeit
    own = (
        assets.maintenance_cost[None]
        if tables.factor is None
        else assets.maintenance_cost[None] * tables.factor[:, None]
    )
    return jnp.where(assets.can_start, own + costs, FORBIDDEN)
