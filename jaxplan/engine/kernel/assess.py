"""`assess`: a whole population repaired and costed, in the precision of its tables."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from jaxplan.engine.encoding import Population, decode
from jaxplan.engine.kernel import hazards
from jaxplan.engine.kernel.plan_cost import with_gradient
from jaxplan.engine.kernel.repair import Alone, repair
from jaxplan.engine.kernel.terms import NO_TERMS, AssetCost, ExtraCost, Terms, row_costs
from jaxplan.engine.tables.tables import Tables
from jaxplan.engine.xla import bits
from jaxplan.engine.xla.forms import MANY_LANES, apart, by_platform, loop
from jaxplan.engine.xla.indexing import positions, set_window, total, window

Costs = Float[Array, " members"]

_BLOCK_BYTES = 3 * 2**20
_LEAST_BLOCK = 128


class Appraisal(NamedTuple):
    """A repaired population and its costs."""

    genes: Population
    costs: Costs
    hazard: Float[Array, "assets members"]
    own_cost: Float[Array, "assets members"]  # each asset's failure and maintenance, and a caller's costs of its row


@partial(jax.jit, static_argnames=("extra_cost", "asset_cost"))
def assess(
    tables: Tables, population: Population, extra_cost: ExtraCost | None = None, asset_cost: AssetCost | None = None
) -> tuple[Population, Costs]:
    """A population repaired, and the cost of each member. The gradient is that of the repaired plans' costs."""
    given, tables = tables, replace(jax.lax.stop_gradient(tables), parameters=tables.parameters)
    count, terms = population.shape[-1], Terms(extra_cost, asset_cost)
    lanes = _block(population.nbytes // count, count)

    def at_once() -> tuple[Array, Array]:
        return appraise(tables, population, terms)[:2]

    def block(i: Array, done: tuple[Array, Array]) -> tuple[Array, Array]:
        some = apart(lambda genes, start: window(genes, start, lanes, -1))(done[0], i * lanes)
        genes, costs = appraise(tables, some, terms)[:2]
        return set_window(done[0], i * lanes, genes, -1), set_window(done[1], i * lanes, costs)

    def in_blocks() -> tuple[Array, Array]:
        return loop(count // lanes, block, (population, jnp.zeros(count, tables.failure_cost.dtype)))

    genes, costs = at_once() if lanes == count else by_platform(in_blocks, at_once)
    return genes, with_gradient(costs, given, genes)


def appraise(tables: Tables, population: Population, terms: Terms = NO_TERMS, alone: Alone = None) -> Appraisal:
    """`assess`, with each asset's part too. Only that part means anything for a member that is repaired `alone`."""
    assets, members = tables.layout.assets, population.shape[-1]
    population, starts, missed = apart(repair)(tables, population, alone)

    def cell_by_cell() -> tuple[Array, Array]:
        actions = decode(population, assets).swapaxes(0, 1)
        return hazards.cell_by_cell(tables, positions((assets, members)), bits.unpack(starts, assets) == 1, actions)

    if not tables.layout.ages:
        hazard, visits = by_platform(partial(hazards.visit_by_visit, tables, starts), cell_by_cell)
    elif members >= MANY_LANES:
        hazard, visits = by_platform(partial(hazards.tile_by_tile, tables, starts, population), cell_by_cell)
    else:
        hazard, visits = cell_by_cell()
    cost, forfeit = tables.maintenance_cost[:, None], None if tables.forfeit is None else tables.forfeit[..., None]
    if tables.factor is None and forfeit is None:  # the count of visits will do
        upkeep = cost * visits.astype(cost.dtype)
    else:
        upkeep = hazards.upkeep(tables, cost, bits.unpack(starts, assets) == 1, forfeit)
    own = hazards.own_cost(tables.union, tables.failure_cost[:, None], hazard, upkeep)
    if tables.action_cost is not None or terms.asset_cost is not None:
        own += row_costs(tables, terms, positions(own.shape), decode(population, assets).swapaxes(0, 1))
    misses = (
        tables.miss_cost[..., None] * (missed[:, :, 0] - tables.forced_misses[..., None]).astype(cost.dtype)
    ).reshape(-1, members)
    costs = total(jnp.concatenate([own - tables.forced_own[:, None], misses]))
    if terms.extra_cost is not None:
        extra = jax.vmap(partial(terms.of_plan, tables.parameters), in_axes=-1)(
            decode(population, assets).astype(jnp.int32)
        ).astype(costs.dtype)
        # NaN ranks last, behind even an infinite cost, and is the only cause of an infinity here.
        costs = jnp.where(jnp.isnan(extra), jnp.inf, jnp.minimum(costs + extra, jnp.finfo(jnp.float32).max))
    return Appraisal(population, costs, hazard, own)


def _block(member_bytes: int, count: int) -> int:
    """How many members a CPU should take at a time, so that their temporaries stay in its cache."""
    if member_bytes * count <= _BLOCK_BYTES:
        return count
    sizes = [size for size in range(_LEAST_BLOCK, count + 1) if count % size == 0] or [count]
    return max((size for size in sizes if size * member_bytes <= _BLOCK_BYTES), default=sizes[0])
