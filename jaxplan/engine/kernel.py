"""The kernel: decode, repair and cost a whole population, in float32."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxplan.engine import bits
from jaxplan.engine.encoding import decode
from jaxplan.engine.indexing import apart, gather, loop, take, total, window
from jaxplan.engine.repair import repair
from jaxplan.engine.tables import FIRST_RUN, LAST_RUN, MIDDLE_RUN, Tables

ExtraCost = Callable[[Array], Array]
"""A further cost of one plan, from its action codes (assets, periods)."""

_BLOCK_BYTES = 3 * 2**20


@partial(jax.jit, static_argnames="extra_cost")
def assess(tables: Tables, population: Array, extra_cost: ExtraCost | None = None) -> tuple[Array, Array]:
    """A population repaired, and the cost of each member."""
    count = population.shape[-1]
    lanes = _block(population.nbytes // count, count)

    def at_once(population: Array) -> tuple[Array, Array]:
        return appraise(tables, population, extra_cost)[:2]

    def in_blocks(population: Array) -> tuple[Array, Array]:
        def block(i: Array, done: tuple[Array, Array]) -> tuple[Array, Array]:
            genes, costs = at_once(apart(lambda genes, start: window(genes, start, lanes, 3))(done[0], i * lanes))
            return _put(done[0], genes, i * lanes), _put(done[1], costs, i * lanes)

        return loop(count // lanes, block, (population, jnp.zeros(count, jnp.float32)))

    return at_once(population) if lanes == count else lax.platform_dependent(population, cpu=in_blocks, default=at_once)


def _block(member_bytes: int, count: int) -> int:
    """How many members a CPU should take at a time, so that their temporaries stay in its cache."""
    if member_bytes * count <= _BLOCK_BYTES:
        return count
    sizes = [size for size in range(128, count + 1) if count % size == 0] or [count]
    return max((size for size in sizes if size * member_bytes <= _BLOCK_BYTES), default=sizes[0])


def _put(members: Array, some: Array, start: Array) -> Array:
    return lax.dynamic_update_slice_in_dim(members, some, start, members.ndim - 1, allow_negative_indices=False)


def appraise(tables: Tables, population: Array, extra_cost: ExtraCost | None) -> tuple[Array, Array, Array]:
    """`assess`, with each asset's hazard too: (assets, members)."""
    population, starts, missed = repair(tables, population)
    if tables.layout.ages:
        hazard, visits = hazard_by_wear(tables, starts, decode(population, tables.layout.assets))
    else:
        hazard, visits = lax.platform_dependent(tables, starts, cpu=hazard_by_visit, default=hazard_by_cell)

    def asset_cost(failure_cost: Array, maintenance_cost: Array, hazard: Array, visits: Array) -> Array:
        return failure_cost * risk(tables.union, hazard) + maintenance_cost * visits.astype(jnp.float32)

    costs = total(jax.vmap(asset_cost)(tables.failure_cost, tables.maintenance_cost, hazard, visits))
    costs += total((tables.miss_cost[..., None] * missed[:, :, 0].astype(jnp.float32)).reshape(-1, len(costs)))
    if extra_cost is not None:
        plans = decode(population, tables.layout.assets).astype(jnp.int32)
        costs += jax.vmap(extra_cost, in_axes=-1)(plans).astype(jnp.float32)
    return population, costs, hazard


@apart
def risk(union: Array, hazard: Array) -> Array:
    """The risk of a summed hazard, under either rule."""
    # `expm1` does not vectorise on a CPU, so its series serves where `1 - exp` would lose digits.
    series = hazard * (1 - hazard / 2 * (1 - hazard / 3 * (1 - hazard / 4 * (1 - hazard / 5))))
    return jnp.where(union, jnp.where(hazard < 0.1, series, 1 - jnp.exp(-hazard)), hazard)


def hazard_by_visit(tables: Tables, starts: Array) -> tuple[Array, Array]:
    """Hazards and visits (assets, members), stepping from one visit to the next: few steps, as visits are rare."""
    periods = tables.layout.periods
    calendar = bits.transpose(starts)[:, : tables.layout.assets]
    first, *rest = (bits.size(word) for word in calendar)
    visits = sum(rest, first)

    def next_visit(begin: Array) -> Array:
        found = jnp.full_like(begin, periods)
        for w in reversed(range(len(calendar))):
            ahead = calendar[w] & ~bits.below(begin - w * bits.WORD)
            found = jnp.where(ahead != 0, w * bits.WORD + bits.size(~ahead & (ahead - bits.ONE)), found)
        return found

    def later_run(_: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        visit, hazard = carry
        begin = visit + tables.duration[:, None]
        end = next_visit(begin)
        run = _run_hazard(tables, jnp.where(end < periods, MIDDLE_RUN, LAST_RUN), jnp.maximum(end - begin, 0))
        return end, hazard + jnp.where(visit < periods, run, 0)

    visit = next_visit(jnp.zeros_like(visits))
    return loop(visits.max(), later_run, (visit, _run_hazard(tables, FIRST_RUN, visit)))[1], visits


def hazard_by_cell(tables: Tables, starts: Array) -> tuple[Array, Array]:
    """The same from a prefix maximum over all cells, with no loop for an accelerator to wait on."""
    assets, periods = tables.layout.assets, tables.layout.periods
    ends = jnp.pad(bits.unpack(starts, assets) == 1, ((0, 1), (0, 0), (0, 0)), constant_values=True)
    now = jnp.arange(periods + 1, dtype=jnp.int32)[:, None, None]
    latest = lax.cummax(jnp.where(ends, now + tables.duration[None, :, None], 0)[:-1], axis=0)
    begin = jnp.pad(latest, ((1, 0), (0, 0), (0, 0)))
    kind = jnp.where(begin == 0, FIRST_RUN, jnp.where(now < periods, MIDDLE_RUN, LAST_RUN))
    runs = jax.vmap(partial(_run_hazard, tables))(kind, jnp.maximum(now - begin, 0))
    return jnp.where(ends, runs, 0).sum(axis=0), ends.sum(axis=0, dtype=jnp.int32) - 1


def hazard_by_wear(tables: Tables, starts: Array, actions: Array) -> tuple[Array, Array]:
    """Hazards and visits (assets, members) when what an asset flies decides how fast it ages."""
    curves = tables.curves
    assert curves is not None
    read = jax.vmap(lambda curve, visits, age: interpolate(curve, jnp.minimum(visits, 1), age))

    def period(carry: Any, now: Any) -> tuple[Any, None]:
        (age, hazard, visits), (starting, action) = carry, now
        hazard += jnp.where(starting, read(curves, visits, age), 0)
        age = jnp.where(starting, 0, age + take(tables.wear, action.astype(jnp.int32)))
        return (age, hazard, visits + starting.astype(jnp.int32)), None

    zeros = jnp.zeros((len(actions), actions.shape[-1]), jnp.float32)
    cells = bits.unpack(starts, len(actions)) == 1, actions.swapaxes(0, 1)
    (age, hazard, visits), _ = lax.scan(period, (zeros, zeros, zeros.astype(jnp.int32)), cells)
    return hazard + read(curves, visits, age + tables.end_margin), visits


def interpolate(curves: Array, which: Array, at: Array) -> Array:
    """`curves[which]` at fractional positions."""
    last = curves.shape[1] - 1
    whole = jnp.minimum(at.astype(jnp.int32), last)
    low, high = (take(curves.ravel(), which * (last + 1) + i) for i in (whole, jnp.minimum(whole + 1, last)))
    return low + (at - whole.astype(jnp.float32)) * (high - low)


def _run_hazard(tables: Tables, kind: Array | int, length: Array) -> Array:
    assert tables.runs is not None
    assets, kinds, lengths = tables.runs.shape
    return gather(tables.runs.ravel(), (jnp.arange(assets, dtype=jnp.int32)[:, None] * kinds + kind) * lengths + length)
