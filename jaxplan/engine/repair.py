"""Repair: any bitstring to a plan that keeps every hard rule.

Where too many assets ask for one thing, the first ones get it. A legal plan with no open mission that a free asset
could take is left as it is.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxplan.engine import bits
from jaxplan.engine.bits import keep_first, members, row, set_row
from jaxplan.engine.encoding import as_planes, cells_with
from jaxplan.engine.tables import Tables
from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE


class Repaired(NamedTuple):
    """A legal chromosome, and what costing it needs."""

    genes: Array
    starts: Array  # (words, periods): the cells in which a visit begins
    missed: Array  # (mission types, periods)


def repair(tables: Tables, genes: Array) -> Repaired:
    """Repair one chromosome: place its visits, keep the missions that are allowed, then fill the open ones."""
    layout, planes = tables.layout, genes.shape[0]
    if layout.long:
        depot, starts = _long_visits(tables, cells_with(genes, MAINTENANCE))
    else:
        depot = keep_first(cells_with(genes, MAINTENANCE) & tables.allowed[0], tables.quota[0])
        starts = (depot | cells_with(tables.pinned, MAINTENANCE)) & ~tables.under_way
    repaired = tables.pinned | as_planes(depot, MAINTENANCE, planes)
    if not layout.missions:
        return Repaired(repaired, starts, tables.quota[1:])

    codes = FIRST_MISSION + jnp.arange(layout.missions, dtype=jnp.int32)
    asked = jax.vmap(cells_with, (None, 0))(genes, codes) & tables.allowed[1:] & ~depot[None]
    flying, limits = jax.vmap(_ration)(asked, tables.quota[1:], tables.limits)
    missed = tables.quota[1:] - members(flying)
    free = tables.unpinned & ~depot
    for m in range(layout.missions):
        free &= ~flying[m]
        repaired |= as_planes(flying[m], FIRST_MISSION + m, planes)
    # Where flying wears an asset, resting it can be worth a missed mission, so an idle gene is respected.
    resting = cells_with(genes, IDLE) if layout.ages else None

    def fill(carry: Repaired, m: Array) -> tuple[Repaired, None]:
        repaired, free, missed = carry
        able = free & row(tables.allowed, 1 + m)
        if resting is not None:
            able &= ~resting | bits.spread(row(tables.harmless, m))
        taken, _ = _ration(able, row(missed, m), None if limits is None else row(limits, m))
        missed = set_row(missed, m, row(missed, m) - members(taken))
        return Repaired(repaired | as_planes(taken, FIRST_MISSION + m, planes), free & ~taken, missed), None

    (repaired, _, missed), _ = lax.scan(fill, Repaired(repaired, free, missed), tables.fill_order)
    return Repaired(repaired, starts, missed)


def _ration(asked: Array, quota: Array, limits: Array | None) -> tuple[Array, Array | None]:
    """Grant one mission type's requests within each period's quota and each asset's limit."""
    if limits is None:
        return keep_first(asked, quota), None

    def period(digits: list[Array], now: tuple[Array, Array]) -> tuple[list[Array], Array]:
        has_some = digits[0]
        for digit in digits[1:]:
            has_some |= digit
        borrow = granted = keep_first((now[0] & has_some)[:, None], now[1][None])[:, 0]
        lower = []
        for digit in digits:  # subtract one from 32 counters at once
            lower.append(digit ^ borrow)
            borrow &= ~digit
        return lower, granted

    digits, granted = lax.scan(period, list(limits), (asked.T, quota))
    return granted.T, jnp.stack(digits)


def _long_visits(tables: Tables, asked: Array) -> tuple[Array, Array]:
    """Place visits of several periods. Pinned assets go first, and fall back on visits known to keep their pins."""
    assert tables.fallback is not None
    needed = cells_with(tables.pinned, MAINTENANCE) & ~tables.under_way
    pinned_assets = lax.reduce(needed, bits.NONE, lax.bitwise_or, (1,))[:, None]
    nothing = jnp.zeros_like(asked)
    own = _place(tables, (asked | needed) & pinned_assets, nothing, nothing)
    keeps_pins = (needed & ~own[0] == 0).all()
    fallback = _place(tables, tables.fallback, nothing, nothing)
    depot, starts = (jnp.where(keeps_pins, a, b) for a, b in zip(own, fallback, strict=True))
    return _place(tables, asked, depot, starts)


def _place(tables: Tables, asked: Array, depot: Array, starts: Array) -> tuple[Array, Array]:
    """Going through the periods, start each visit asked for that has room from its first period to its last."""
    longer, can_start = tables.longer, tables.can_start
    assert longer is not None and can_start is not None
    periods, longest = tables.layout.periods, tables.duration.max()
    capacity = tables.quota[0] + members(cells_with(tables.pinned, MAINTENANCE) & ~tables.under_way)

    def period(t: Array, placed: tuple[Array, Array]) -> tuple[Array, Array]:
        depot, starts = placed

        def fit(j: Array, starting: Array) -> Array:
            inside, staying = row(depot, t + j, 1), row(longer, j)
            room = row(capacity, t + j)[None] - members(inside[:, None])
            return (starting & ~staying) | keep_first((starting & staying & ~inside)[:, None], room)[:, 0]

        def occupy(j: Array, depot: Array) -> Array:
            return set_row(depot, t + j, row(depot, t + j, 1) | (starting & row(longer, j)), 1)

        reach = jnp.minimum(longest, periods - t)
        starting = lax.fori_loop(np.int32(0), reach, fit, row(asked & can_start, t, 1))
        return lax.fori_loop(np.int32(0), reach, occupy, depot), set_row(starts, t, row(starts, t, 1) | starting, 1)

    return lax.fori_loop(np.int32(0), np.int32(periods), period, (depot, starts))
