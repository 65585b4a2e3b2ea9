"""An asset's subproblem: its cheapest schedule when each resource has a price. Every lane is solved at once.

Under the union rule the risk `1 - exp(-H)` is not a sum over runs, so the shortest paths use a tangent of it. Callers
compare the answer with the asset's present schedule at the true risk, and the tangent's slope varies from call to call.
"""

from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int, UInt32

from jaxplan.engine import draws, hazards
from jaxplan.engine.forms import apart, loop_at_most
from jaxplan.engine.indexing import count_up, fold, positions, total, window
from jaxplan.engine.lagrangian import by_age, by_visit
from jaxplan.engine.lagrangian.relaxation import FORBIDDEN, Assets, Relaxation
from jaxplan.model.actions import IDLE, MAINTENANCE

OptionCosts = Float[Array, "options periods lanes"]
Actions = Int[Array, "periods lanes"]

_STEEPER, _FLATTER = 0.35, 0.15  # the shares of tangents that are taken below and above the present hazard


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
    slope: Float[Array, " lanes"],
    span: Float[Array, ""],
    members: int = 1,
) -> Path:
    """Minimise `failure_cost * slope * H + maintenance_cost * visits + the cost of each period's action`."""
    tables, best = relaxation.tables, cheapest(costs)
    # A visit is charged for the options that it forgoes, so the best option of every period counts as free.
    visit = _visit_costs(assets, tables.layout.duration, depot - best)
    weight = assets.failure_cost * slope
    if relaxation.wear is None:
        latest, hazard = by_visit.solve(assets, tables.union, weight, visit)
        oldest = None
    else:
        latest, costs, oldest = by_age.solve(relaxation, assets, weight, visit, costs - best[None], span, members)
        hazard = None
    period = positions(latest.shape)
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
    """These actions along a path, at their true wear and risk."""
    tables = relaxation.tables
    hazard = hazards.by_cell(tables, assets.number, path.starts, actions)[0] if path.hazard is None else path.hazard
    upkeep = assets.maintenance_cost * fold(count_up, path.starts.astype(jnp.float32))
    if assets.bookings is not None:
        upkeep += total(jnp.where(path.starts, 0, assets.bookings))
    return Schedule(actions, hazard, hazards.own_cost(tables.union, assets.failure_cost, hazard, upkeep))


def tangent(union: Bool[Array, ""], hazard: Float[Array, " lanes"], word: UInt32[Array, " lanes"]) -> Array:
    """The slope to try: mostly `exp(-H)` at the present hazard, at times a steeper or a flatter one."""
    u = draws.unit(word)
    slope = jnp.exp(-hazard * jnp.minimum(u / _STEEPER, 1) ** 2) * jnp.minimum((1 - u) / _FLATTER, 1)
    return jnp.where(union, slope, 1)


def cheapest(costs: OptionCosts) -> Float[Array, "periods lanes"]:
    """The cost of each period's best option."""
    return reduce(jnp.minimum, list(costs))


def choose(better: Bool[Array, " lanes"], new: Schedule, old: Schedule) -> Schedule:
    """`new` where it is better, and `old` elsewhere."""
    actions = jnp.where(better[None], new.actions, old.actions)
    return Schedule(actions, jnp.where(better, new.hazard, old.hazard), jnp.where(better, new.cost, old.cost))


def _visit_costs(assets: Assets, longest: int, cell: Float[Array, "periods lanes"]) -> Float[Array, "periods lanes"]:
    """The cost of a visit that starts in each period."""
    costs = cell
    if longest > 1:
        later = jnp.pad(cell, ((0, longest), (0, 0)))

        def extend(j: Array, costs: Array) -> Array:
            return costs + jnp.where(j + 1 < assets.duration[None], window(later, j + 1, len(cell)), 0)

        costs = loop_at_most(assets.duration.max() - 1, longest - 1, extend, costs)
    if assets.bookings is not None:
        costs -= assets.bookings
    return jnp.where(assets.can_start, assets.maintenance_cost[None] + costs, FORBIDDEN)
