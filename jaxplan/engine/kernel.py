"""The kernel: decode, repair and cost a whole population, in float32."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxplan.engine import bits
from jaxplan.engine.encoding import decode
from jaxplan.engine.repair import repair
from jaxplan.engine.tables import FIRST_RUN, LAST_RUN, MIDDLE_RUN, Tables

ExtraCost = Callable[[Array], Array]
"""A further cost of a plan, from its action codes (assets, periods)."""


@partial(jax.jit, static_argnames="extra_cost")
def assess(tables: Tables, population: Array, extra_cost: ExtraCost | None = None) -> tuple[Array, Array]:
    """The repaired chromosomes of a population, and their costs."""
    return jax.vmap(lambda genes: assess_one(tables, genes, extra_cost))(population)


def assess_one(tables: Tables, genes: Array, extra_cost: ExtraCost | None = None) -> tuple[Array, Array]:
    """One repaired chromosome, and its cost."""
    genes, starts, missed = repair(tables, genes)
    if tables.layout.ages:
        hazard, visits = hazard_by_wear(tables, starts, decode(genes, tables.layout.assets))
    else:
        hazard, visits = lax.platform_dependent(tables, starts, cpu=hazard_by_visit, default=hazard_by_cell)
    own = tables.failure_cost * risk(tables.union, hazard) + tables.maintenance_cost * visits.astype(jnp.float32)
    cost = ordered_sum(own) + ordered_sum((tables.miss_cost * missed.astype(jnp.float32)).ravel())
    if extra_cost is not None:
        cost += jnp.asarray(extra_cost(decode(genes, tables.layout.assets).astype(jnp.int32)), jnp.float32)
    return genes, cost


def risk(union: Array, hazard: Array) -> Array:
    """The risk of a summed hazard, under either rule."""
    return jnp.where(union, -jnp.expm1(-hazard), hazard)


def ordered_sum(values: Array) -> Array:
    """A pairwise sum. Unlike `sum`, its rounding does not depend on how runs are batched."""
    values = jnp.pad(values, (0, (1 << max(len(values) - 1, 0).bit_length()) - len(values)))
    while len(values) > 1:
        values = values[: len(values) // 2] + values[len(values) // 2 :]
    return values[0]


def hazard_by_visit(tables: Tables, starts: Array) -> tuple[Array, Array]:
    """Each asset's hazard and visits, stepping from one visit to the next: few steps, as visits are rare."""
    periods = tables.layout.periods
    calendar = _by_asset(starts, tables.layout.assets)
    visits = sum(bits.size(word) for word in calendar)

    def next_visit(begin: Array) -> Array:
        found = jnp.full_like(begin, periods)
        for w, word in reversed(list(enumerate(calendar))):
            ahead = word & ~bits.below(begin - w * bits.WORD)
            found = jnp.where(ahead != 0, w * bits.WORD + bits.size(~ahead & (ahead - bits.ONE)), found)
        return found

    def later_run(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        visit, hazard = carry
        begin = visit + tables.duration
        end = next_visit(begin)
        run = _run_hazard(tables, jnp.where(end < periods, MIDDLE_RUN, LAST_RUN), jnp.maximum(end - begin, 0))
        return end, jnp.where(visit < periods, hazard + run, hazard)

    first = next_visit(jnp.zeros_like(tables.duration))
    carry = first, _run_hazard(tables, FIRST_RUN, first)
    return lax.while_loop(lambda carry: carry[0].min() < periods, later_run, carry)[1], visits  # type: ignore[return-value]


def hazard_by_cell(tables: Tables, starts: Array) -> tuple[Array, Array]:
    """The same from a prefix maximum over all cells, with no loop for an accelerator to wait on."""
    assets, periods = tables.layout.assets, tables.layout.periods
    ends = jnp.pad(bits.unpack(starts, assets).T == 1, ((0, 1), (0, 0)), constant_values=True)
    now = jnp.arange(periods + 1, dtype=jnp.int32)[:, None]
    begin = jnp.pad(lax.cummax(jnp.where(ends, now + tables.duration[None], 0)[:-1], axis=0), ((1, 0), (0, 0)))
    kind = jnp.where(begin == 0, FIRST_RUN, jnp.where(now < periods, MIDDLE_RUN, LAST_RUN))
    runs = jax.vmap(partial(_run_hazard, tables))(kind, jnp.maximum(now - begin, 0))
    return jnp.where(ends, runs, 0).sum(axis=0), ends.sum(axis=0, dtype=jnp.int32) - 1


def hazard_by_wear(tables: Tables, starts: Array, actions: Array) -> tuple[Array, Array]:
    """Each asset's hazard and visits when what it flies decides how fast it ages."""
    curves, (assets, _) = tables.curves, actions.shape
    assert curves is not None
    read = jax.vmap(lambda curve, visits, age: interpolate(curve, jnp.minimum(visits, 1), age))

    def period(carry: tuple[Array, ...], now: tuple[Array, Array]) -> tuple[tuple[Array, ...], None]:
        (age, hazard, visits), (starting, action) = carry, now
        hazard += jnp.where(starting, read(curves, visits, age), 0)
        return (jnp.where(starting, 0, age + tables.wear[action]), hazard, visits + starting.astype(jnp.int32)), None

    zeros = jnp.zeros(assets, jnp.float32)
    cells = bits.unpack(starts, assets).T == 1, actions.T.astype(jnp.int32)
    (age, hazard, visits), _ = lax.scan(period, (zeros, zeros, jnp.zeros(assets, jnp.int32)), cells)
    return hazard + read(curves, visits, age + tables.end_margin), visits


def interpolate(curves: Array, which: Array, at: Array) -> Array:
    """`curves[which]` at fractional positions."""
    last = curves.shape[1] - 1
    whole = jnp.minimum(at.astype(jnp.int32), last)
    low, high = (take(curves.ravel(), which * (last + 1) + i) for i in (whole, jnp.minimum(whole + 1, last)))
    return low + (at - whole.astype(jnp.float32)) * (high - low)


def take(values: Array, index: Array) -> Array:
    """`values[index]` for indices that are known to be in range."""
    return values.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _run_hazard(tables: Tables, kind: Array | int, length: Array) -> Array:
    assert tables.runs is not None
    assets, kinds, lengths = tables.runs.shape
    return take(tables.runs.ravel(), (jnp.arange(assets, dtype=jnp.int32) * kinds + kind) * lengths + length)


def _by_asset(cells: Array, assets: int) -> list[Array]:
    """Transpose sets of assets into sets of periods: one (assets,) array for each 32 periods."""
    lanes = np.arange(min(assets, bits.WORD), dtype=np.uint32)[None]
    calendar = []
    for first in range(0, cells.shape[1], bits.WORD):
        block = cells[:, first : first + bits.WORD]
        places = np.arange(block.shape[1], dtype=np.uint32)[None, None]
        word = (((block[:, None, :] >> lanes[:, :, None]) & bits.ONE) << places).sum(axis=2, dtype=jnp.uint32)
        calendar.append(word.ravel()[:assets])
    return calendar
