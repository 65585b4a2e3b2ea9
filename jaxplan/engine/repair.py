"""Repair: any bitstring to a plan that keeps every hard rule.

Where too many assets ask for one thing, the first ones get it. A legal plan with no open mission that a free asset
could take is left as it is.
"""

from functools import reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxplan.engine import bits
from jaxplan.engine.bits import headcount, keep_first
from jaxplan.engine.encoding import as_planes, cells_with
from jaxplan.engine.indexing import apart, loop, row, set_row
from jaxplan.engine.tables import Tables
from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE


class Repaired(NamedTuple):
    """A legal population, and what costing it needs."""

    genes: Array
    starts: Array  # (periods, words, members): the cells in which a visit begins
    missed: Array  # (mission types, periods, 1, members)


def repair(tables: Tables, genes: Array) -> Repaired:
    """Place a population's visits, keep the missions that are allowed, then give open ones to free assets."""
    layout, planes = tables.layout, len(genes)
    if layout.long:
        depot, starts = _long_visits(tables, cells_with(genes, MAINTENANCE))
    else:
        depot = keep_first(cells_with(genes, MAINTENANCE) & tables.unpinned, tables.room)
        starts = (depot | cells_with(tables.pinned, MAINTENANCE)) & ~tables.under_way
    repaired = tables.pinned | as_planes(depot, MAINTENANCE, planes)
    if not layout.missions:
        return Repaired(repaired, starts, jnp.zeros((0, layout.periods, 1, genes.shape[-1]), jnp.int32))

    def keep(code: Array, eligible: Array, demand: Array, limits: Array | None) -> tuple[Array, Array | None]:
        return _ration(cells_with(genes, code) & tables.unpinned & ~depot & eligible[None], demand, limits)

    codes = FIRST_MISSION + jnp.arange(layout.missions, dtype=jnp.int32)
    flying, limits = jax.vmap(keep)(codes, tables.eligible, tables.demand, tables.limits)
    free = tables.unpinned & ~depot & ~reduce(jnp.bitwise_or, list(flying))
    wanted = tables.demand - headcount(flying)
    # Where flying wears an asset, resting it can be worth a missed mission, so an idle gene is respected.
    resting = cells_with(genes, IDLE) if layout.ages else None

    def fill(rank: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        flying, free = carry
        m = row(tables.fill_order, rank)
        able = free & row(tables.eligible, m)[None]
        if resting is not None:
            able &= ~resting | bits.spread(row(tables.harmless, m))
        taken, _ = _ration(able, row(wanted, m), None if limits is None else row(limits, m))
        return set_row(flying, m, row(flying, m) | taken), free & ~taken

    flying, _ = loop(layout.missions, fill, (flying, free))
    for m in range(layout.missions):
        repaired |= as_planes(flying[m], FIRST_MISSION + m, planes)
    return Repaired(repaired, starts, tables.demand - headcount(flying))


def _ration(asked: Array, quota: Array, limits: Array | None) -> tuple[Array, Array | None]:
    """Grant one mission type's requests within each period's quota and each asset's limit."""
    if limits is None:
        return keep_first(asked, quota), None

    def period(left: Array, now: tuple[Array, Array]) -> tuple[Array, Array]:
        granted = keep_first(_within_limits(now[0], left), now[1])
        return _count_down(left, granted), granted

    left, granted = lax.scan(period, jnp.broadcast_to(limits, (len(limits), *asked.shape[1:])), (asked, quota))
    return granted, left


@apart
def _within_limits(asked: Array, left: Array) -> Array:
    return asked & reduce(jnp.bitwise_or, list(left))


@apart
def _count_down(left: Array, granted: Array) -> Array:
    """Subtract one from 32 counters a word; `left` has a plane for each binary digit."""
    digits, borrow = [], granted
    for digit in left:
        digits.append(digit ^ borrow)
        borrow &= ~digit
    return jnp.stack(digits)


def _long_visits(tables: Tables, asked: Array) -> tuple[Array, Array]:
    """Place visits of several periods. Pinned assets go first, and fall back on visits known to keep their pins."""
    assert tables.fallback is not None
    needed = cells_with(tables.pinned, MAINTENANCE) & ~tables.under_way
    pinned_assets = lax.reduce(needed, bits.NONE, lax.bitwise_or, (0,))[None]
    capacity = tables.room + headcount(needed)
    tries = jnp.concatenate([(asked | needed) & pinned_assets, tables.fallback], axis=-1)
    tried = _place(tables, capacity, tries, jnp.zeros_like(tries), jnp.zeros_like(tries))
    keeps_pins = (needed & ~tried[0][..., :-1] == 0).all(axis=(0, 1), keepdims=True)
    depot, starts = (jnp.where(keeps_pins, cells[..., :-1], cells[..., -1:]) for cells in tried)
    return _place(tables, capacity, asked, depot, starts)


@jax.jit
def _place(tables: Tables, capacity: Array, asked: Array, depot: Array, starts: Array) -> tuple[Array, Array]:
    """Going through the periods, start each visit asked for that has room from its first period to its last."""
    longer, can_start = tables.longer, tables.can_start
    assert longer is not None and can_start is not None
    periods, longest = tables.layout.periods, tables.duration.max()

    def period(t: Array, placed: tuple[Array, Array]) -> tuple[Array, Array]:
        depot, starts = placed

        def fit(j: Array, starting: Array) -> Array:
            inside, staying = row(depot, t + j), row(longer, j)
            room = row(capacity, t + j) - headcount(inside)
            return (starting & ~staying) | keep_first(starting & staying & ~inside, room)

        def occupy(j: Array, depot: Array) -> Array:
            return set_row(depot, t + j, row(depot, t + j) | (starting & row(longer, j)))

        reach = jnp.minimum(longest, periods - t)
        starting = loop(reach, fit, row(asked, t) & row(can_start, t))
        return loop(reach, occupy, depot), set_row(starts, t, row(starts, t) | starting)

    return loop(periods, period, (depot, starts))
