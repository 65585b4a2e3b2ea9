"""An asset's subproblem: its cheapest schedule when each resource has a price. Every lane is solved at once.

Under the union rule the risk `1 - exp(-H)` is not a sum over runs, so the shortest paths use a tangent of it. Callers
compare the answer with the asset's present schedule at the true risk, and the tangent's slope varies from call to call.
"""

from functools import partial, reduce
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int, UInt32

from jaxplan.engine import draws, hazards
from jaxplan.engine.forms import apart, loop_at_most
from jaxplan.engine.grounding import airworthy
from jaxplan.engine.indexing import count_up, fold, per_lane, positions, total, window
from jaxplan.engine.lagrangian import by_age, by_run, by_visit
from jaxplan.engine.lagrangian.relaxation import FORBIDDEN, Assets, Relaxation, Runs
from jaxplan.engine.tables import Tables
from jaxplan.model.actions import IDLE, MAINTENANCE

OptionCosts = Float[Array, "options periods lanes"]
Actions = Int[Array, "periods lanes"]

_STEEPER, _FLATTER = 0.35, 0.15  # the shares of tangents that are taken below and above the present hazard
_LEVEL = 0.07  # and with wear, the share of level ones


class Schedule(NamedTuple):
    """What an asset does, and what that costs it."""

    actions: Int[Array, "periods *lanes"]
    hazard: Float[Array, " *lanes"]
    cost: Float[Array, " *lanes"]  # failure and maintenance


class Path(NamedTuple):
    """A shortest path: its visits, and what each option would cost along it, with the wear that it adds."""

    starts: Bool[Array, "periods lanes"]
    in_depot: Bool[Array, "periods lanes"]
    costs: OptionCosts
    hazard: Float[Array, " lanes"] | None  # known already, if it does not depend on the options
    oldest: Float[Array, " lanes"] | None  # with wear, its greatest age, as a share of the greatest there can be


@apart
def option_costs(
    allowed: Bool[Array, "options periods lanes"],
    flights: Float[Array, "missions periods #lanes"],
    limit: Float[Array, "missions lanes"],
) -> OptionCosts:
    """Idling is free, and a flight costs `y + z`."""
    return jnp.where(allowed, jnp.pad(flights + limit[:, None], ((1, 0), (0, 0), (0, 0))), FORBIDDEN)


def shortest_path(
    relaxation: Relaxation,
    assets: Assets,
    depot: Float[Array, "periods #lanes"],
    costs: OptionCosts,
    present: Schedule,
    words: UInt32[Array, " lanes"],
    span: Float[Array, ""],
    members: int = 1,
) -> Path:
    """Minimise `failure_cost * slope * H + the visits' cost + the cost of each period's action`.

    The slope is that of a tangent near the `present` schedule, which the random `words` choose.
    """
    tables, best = relaxation.tables, cheapest(costs)
    # A visit is charged for the options that it forgoes, so the best option of every period counts as free.
    visit = _visit_costs(tables, assets, depot - best)
    weight, period = assets.failure_cost * _tangent(tables, present.hazard, words), positions(visit.shape)
    if isinstance(assets.ageing, Runs):
        (latest, hazard), oldest = by_visit.solve(assets, tables.union, weight, visit, costs[0] - best), None
        if assets.ageing.grounded is not None:
            grounded = period >= per_lane(assets.ageing.grounded, jnp.where(latest < 0, len(latest), latest))
            costs = jnp.where(grounded[None] & (positions(costs.shape) > 0), FORBIDDEN, costs)
    else:
        solve = partial(by_run.solve, present=present.actions, words=words) if tables.ticks else by_age.solve
        latest, costs, oldest = solve(relaxation, assets, weight, visit, costs - best[None], span, members)
        hazard = None
    in_depot = ((latest >= 0) & (period < latest + assets.duration[None])) | (period < assets.under_way[None])
    return Path(latest == period, in_depot, costs, hazard, oldest)


@apart
def best_actions(path: Path) -> Actions:
    """Each period's first cheapest option along a path, as action codes."""
    actions, best = jnp.full(path.in_depot.shape, IDLE, jnp.int32), path.costs[0]
    for option, cost in enumerate(path.costs[1:], 1):
        actions, best = jnp.where(cost < best, np.int32(MAINTENANCE + option), actions), jnp.minimum(best, cost)
    return jnp.where(path.in_depot, np.int32(MAINTENANCE), actions)


def costed(relaxation: Relaxation, assets: Assets, path: Path, actions: Actions) -> Schedule:
    """These actions along a path, at their true wear and risk, and without the flights that are past a limit."""
    tables, factor = relaxation.tables, relaxation.tables.factor
    upkeep = assets.maintenance_cost * (
        fold(count_up, path.starts.astype(jnp.float32))
        if factor is None
        else total(jnp.where(path.starts, factor[:, None], 0))
    )
    if assets.run_limits is not None and tables.ticks is not None:
        grounded = (actions > MAINTENANCE) & ~airworthy(assets.run_limits, tables.ticks, actions)
        actions = jnp.where(grounded & assets.options[0], IDLE, actions)
        broken = (grounded & ~assets.options[0]).any(axis=0)
        upkeep += jnp.where(broken, by_run.BROKEN_PIN * relaxation.dearest_cost, 0)
    hazard = hazards.by_cell(tables, assets.number, path.starts, actions)[0] if path.hazard is None else path.hazard
    if assets.bookings is not None:
        upkeep += total(jnp.where(path.starts, 0, assets.bookings))
    return Schedule(actions, hazard, hazards.own_cost(tables.union, assets.failure_cost, hazard, upkeep))


def _tangent(tables: Tables, hazard: Float[Array, " lanes"], word: UInt32[Array, " lanes"]) -> Array:
    """The slope to try: mostly `exp(-H)` at the present hazard, at times a steeper or a flatter one."""
    u = draws.unit(word)
    flatter = jnp.minimum((1 - u) / _FLATTER, 1)
    if tables.layout.ages:  # only a level tangent finds that giving the asset up is cheapest; `by_visit` tries that
        flatter = jnp.where(u > 1 - _LEVEL, 0, jnp.minimum((1 - _LEVEL - u) / _FLATTER, 1))
    return jnp.where(tables.union, jnp.exp(-hazard * jnp.minimum(u / _STEEPER, 1) ** 2) * flatter, 1)


def depot_price(assets: Assets, prices: Float[Array, "places periods #lanes"]) -> Float[Array, "periods #lanes"]:
    """The price of a place in all depots together, and in the asset's own."""
    if assets.depot is None:
        return prices[0]
    named = [jnp.where(assets.depot[None] == d, price, 0) for d, price in enumerate(prices[1:], 1)]
    return reduce(jnp.add, named, prices[0])


def in_depots(depot: Int[Array, " *lanes"] | None, places: int, used: Array) -> Array:
    """Rows for the depot and the mission types, with one for each named depot after the first."""
    if depot is None:
        return used
    own = 1 + positions((places - 1, *[1] * (used.ndim - 1))) == depot[None, None]
    return jnp.concatenate([used[:1], jnp.where(own, used[:1], 0), used[1:]])


def cheapest(costs: OptionCosts) -> Float[Array, "periods lanes"]:
    """The cost of each period's best option."""
    return reduce(jnp.minimum, list(costs))


def choose(better: Bool[Array, " lanes"], new: Schedule, old: Schedule) -> Schedule:
    """`new` where it is better, and `old` elsewhere."""
    actions = jnp.where(better[None], new.actions, old.actions)
    return Schedule(actions, jnp.where(better, new.hazard, old.hazard), jnp.where(better, new.cost, old.cost))


def _visit_costs(tables: Tables, assets: Assets, cell: Float[Array, "periods lanes"]) -> Float[Array, "periods lanes"]:
    """The cost of a visit that starts in each period."""
    costs, longest = cell, tables.layout.duration
    if longest > 1:
        later = jnp.pad(cell, ((0, longest), (0, 0)))

        def extend(j: Array, costs: Array) -> Array:
            return costs + jnp.where(j + 1 < assets.duration[None], window(later, j + 1, len(cell)), 0)

        costs = loop_at_most(assets.duration.max() - 1, longest - 1, extend, costs)
    if assets.bookings is not None:
        costs -= assets.bookings
    own = assets.maintenance_cost[None]
    if tables.factor is not None:
        own = own * tables.factor[:, None]
    return jnp.where(assets.can_start, own + costs, FORBIDDEN)
