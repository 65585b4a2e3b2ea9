"""Repair: any bitstring to a plan that keeps every hard rule.

Where too many assets ask for one thing, the first ones get it, and an asset that asks for more flights than its limit
keeps the earliest. A run loses its flights from where it passes a limit on wear, calendar time or risk. A legal plan
loses nothing. No step walks the assets or the periods.
"""

from functools import reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Int, UInt32

from jaxplan.engine import bits
from jaxplan.engine.bits import WORD, headcount, keep_first
from jaxplan.engine.depots import Cells
from jaxplan.engine.encoding import Population, as_planes, cells_with, decode
from jaxplan.engine.forms import apart, batch_max, by_platform, loop, loop_at_most
from jaxplan.engine.grounding import airworthy
from jaxplan.engine.indexing import row, set_row, set_window, window
from jaxplan.engine.long_visits import place_long_visits
from jaxplan.engine.tables import Tables
from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE

Flights = UInt32[Array, "missions periods words members"]


class Repaired(NamedTuple):
    """A legal population, and what costing it needs."""

    genes: Population
    starts: UInt32[Array, "periods words members"]  # the cells in which a visit begins
    missed: Int[Array, "missions periods 1 members"]


def repair(tables: Tables, genes: Population) -> Repaired:
    """Place a population's visits, keep the missions that are allowed, then give open ones to free assets.

    A member in which a pinned flight is then past a limit is repaired again, with visits known to keep the pins, and
    with the assets concerned idle until their pinned flights.
    """
    repaired = _repair(tables, genes, None)
    if not tables.layout.guarded:
        return repaired
    grounded = _pinned_flights(tables) & ~_airworthy(tables, repaired.genes)
    return _repair(tables, genes, (grounded != 0).any(axis=(0, 1)))


def _repair(tables: Tables, genes: Population, fall_back: Bool[Array, " members"] | None) -> Repaired:
    layout, unpinned, depot = tables.layout, tables.unpinned, cells_with(genes, MAINTENANCE)
    if fall_back is not None and tables.guarded is not None:
        resting = tables.guarded & bits.spread(fall_back)[None, None]
        unpinned, depot = unpinned & ~resting, depot & ~resting
    if tables.longer is not None:
        depot, starts = place_long_visits(tables, depot, fall_back)
    else:
        depot = reduce(lambda cells, depots: depots.admit(cells, depots.room), tables.depots, depot & tables.can_start)
        starts = (depot | cells_with(tables.pinned, MAINTENANCE)) & ~tables.under_way
    if not layout.missions:
        nothing = jnp.zeros((0, layout.periods, 1, genes.shape[-1]), jnp.int32)
        return Repaired(tables.pinned | as_planes(depot, MAINTENANCE, len(genes)), starts, nothing)

    outside = unpinned & ~depot
    asked = _asked(genes, outside, tables.eligible)
    if layout.grounding:
        outside &= _airworthy(tables, _chromosomes(tables.pinned, depot, asked))
        asked &= outside[None]
    flying, wanted = bits.grant(asked, tables.demand)
    offers = jnp.broadcast_to(tables.eligible, flying.shape)
    if layout.ages:
        # Where flying wears an asset, resting it can be worth a missed mission, so an idle gene is respected.
        offers &= ~cells_with(genes, IDLE)[None] | bits.spread(tables.harmless)[:, :, None, None]
    if layout.limited:
        flying, offers, wanted = _within_limits(tables, outside, flying, offers, wanted)

    def fill(rank: Array, carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        flying, free, missed = carry
        m = row(tables.fill_order, rank)
        able = free & row(offers, m)
        taken, left = bits.grant(able, row(wanted, m))
        return set_row(flying, m, row(flying, m) | taken), free & ~taken, set_row(missed, m, left)

    flying, _, missed = loop_at_most(tables.in_demand, layout.missions, fill, (flying, outside & ~_any(flying), wanted))
    if layout.grounding and layout.ages:  # the open missions may have worn an asset more than those it asked for
        grounded = flying & ~_airworthy(tables, _chromosomes(tables.pinned, depot, flying))[None]
        flying, missed = flying & ~grounded, missed + headcount(grounded)
    return Repaired(_chromosomes(tables.pinned, depot, flying), starts, missed)


def _airworthy(tables: Tables, genes: Population) -> Cells:
    assert tables.run_limits is not None
    limits = jax.tree.map(lambda by_asset: by_asset[..., None], tables.run_limits)
    return bits.pack(airworthy(limits, tables.ticks, decode(genes, tables.layout.assets).swapaxes(0, 1)))


def _pinned_flights(tables: Tables) -> Cells:
    return reduce(jnp.bitwise_or, list(tables.pinned[1:]))


@apart
def _asked(genes: Population, outside: Array, eligible: Array) -> Flights:
    codes = FIRST_MISSION + jnp.arange(len(eligible), dtype=jnp.int32)
    return jax.vmap(lambda code, who: cells_with(genes, code) & outside & who)(codes, eligible)


@apart
def _chromosomes(pinned: Array, depot: Array, flying: Flights) -> Population:
    cells = [depot, *flying]
    return reduce(jnp.bitwise_or, (as_planes(c, MAINTENANCE + k, len(pinned)) for k, c in enumerate(cells)), pinned)


def _any(flights: Flights) -> Array:
    return reduce(jnp.bitwise_or, list(flights))


def _within_limits(
    tables: Tables, outside: Array, flying: Flights, offers: Flights, wanted: Array
) -> tuple[Flights, Flights, Array]:
    """Cut each asset's flights to its limits, and its offers to fly open missions to what the limits then leave."""
    assert tables.limits is not None
    missions, periods, words, count = flying.shape
    limits, open_missions = tables.limits, bits.spread(wanted > 0)

    def cut(first: Array | int, width: int, carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        flown, offered, free = apart(lambda at, *cells: [window(c, at, width, -2) for c in cells])(
            first, *carry[:2], outside
        )
        left = window(limits, first * WORD, width * WORD).T[..., None]
        useful = offered & (free & ~_any(flown))[None] & open_missions
        # Flights stand before offers, so one count along this doubled horizon serves both.
        calendars = bits.flip_blocks(bits.in_whole_blocks(jnp.concatenate([flown, useful], axis=1)))
        quota = left.reshape(missions, width, WORD, 1).swapaxes(1, 2)
        quota = jnp.broadcast_to(quota, (missions, WORD, width, count)).reshape(missions, 1, -1)
        kept = keep_first(calendars.reshape(missions, -1, quota.shape[-1]), quota)
        granted = bits.flip_blocks(kept.reshape(calendars.shape))
        flights, willing = granted[:, :periods], granted[:, periods : 2 * periods]
        unlimited = bits.pack(left == periods)[:, None]
        return (
            set_window(carry[0], first, flights, -2),
            set_window(carry[1], first, willing | (offered & unlimited), -2),
            carry[2] + headcount(flown & ~flights),
        )

    def word_by_word() -> tuple[Array, Array, Array]:
        limited = batch_max(words - tables.first_limited // WORD)
        return loop(limited, lambda w, carry: cut(words - 1 - w, 1, carry), (flying, offers, wanted))

    return by_platform(word_by_word, lambda: cut(0, words, (flying, offers, wanted)))
