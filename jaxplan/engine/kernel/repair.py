"""Repair: any bitstring to a plan that keeps every hard rule.

Where too many assets ask for one thing, the first ones get it, and an asset that asks for more flights than its
allowance keeps the earliest. A run loses its flights from where a counter passes its limit. A legal plan loses
nothing. No step walks the assets or the periods.
"""

from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, UInt32

from jaxplan.engine.encoding import Population, as_planes, cells_with, decode
from jaxplan.engine.kernel.allowances import Openings, within_allowances
from jaxplan.engine.kernel.long_visits import place_long_visits
from jaxplan.engine.tables.counters import airworthy
from jaxplan.engine.tables.missions import Flights, Shortfall, any_mission, flights_of
from jaxplan.engine.tables.places import Cells
from jaxplan.engine.tables.tables import Tables
from jaxplan.engine.xla import bits
from jaxplan.engine.xla.forms import MANY_LANES, apart, loop_at_most, settled
from jaxplan.engine.xla.indexing import positions, row
from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE

_MOST_UNROLLED = 6  # mission types

Alone = Bool[Array, " members"] | None
"""The members in which each asset is repaired as if no other took a place or a flight, and none is given a mission."""


class Repaired(NamedTuple):
    """A legal population, and what costing it needs."""

    genes: Population
    starts: UInt32[Array, "periods words members"]  # the cells in which a visit begins
    missed: Shortfall


def repair(tables: Tables, genes: Population, alone: Alone = None) -> Repaired:
    """Place a population's visits, keep the missions that are allowed, then give open ones to free assets.

    A member in which a pinned flight is then past a limit is repaired again, with visits known to keep the pins, and
    with the assets concerned idle until their pinned flights.
    """
    tables = tables if alone is None else _unshared(tables, alone)
    repaired = _repair(tables, genes, alone, None)
    if not tables.layout.guarded:
        return repaired
    grounded = _pinned_flights(tables) & ~_airworthy(tables, repaired.genes)
    return _repair(tables, genes, alone, (grounded != 0).any(axis=(0, 1)))


def _repair(tables: Tables, genes: Population, alone: Alone, fall_back: Bool[Array, " members"] | None) -> Repaired:
    layout, unpinned, depot = tables.layout, tables.unpinned, cells_with(genes, MAINTENANCE)
    if fall_back is not None and tables.guarded is not None:
        resting = tables.guarded & bits.spread(fall_back)[None, None]
        unpinned, depot = unpinned & ~resting, depot & ~resting
    if tables.lasting is not None:
        depot, starts = place_long_visits(tables, depot, fall_back)
    else:
        depot &= tables.can_start
        depot = settled(depot & ~tables.places.refused(depot, tables.places.room))
        starts = (depot | cells_with(tables.pinned, MAINTENANCE)) & ~tables.under_way
    if not layout.missions:
        nothing = jnp.zeros((0, layout.periods, 1, genes.shape[-1]), jnp.int32)
        return Repaired(tables.pinned | as_planes(depot, MAINTENANCE, len(genes)), starts, nothing)

    outside = unpinned & ~depot
    visits = tables.pinned | as_planes(depot, MAINTENANCE, len(genes))
    if layout.grounding:
        asking = any_mission(_asked(tables, genes, outside))
        outside &= _airworthy(tables, settled(visits | (genes & asking[None])))
    free, wanted = _grant(tables, genes, outside)
    openings = Openings(free, _offers(tables, genes), wanted)
    if layout.limited:
        openings = within_allowances(tables, genes, outside, openings)
    if alone is not None:
        openings = openings._replace(wanted=jnp.where(alone[None, None, None], 0, openings.wanted))
    genes, missed = _fill(tables, visits | (genes & (outside & ~openings.free)[None]), openings)
    if (
        layout.grounding and layout.counts_ticks
    ):  # the open missions may have worn an asset more than those it asked for
        grounded = outside & ~_airworthy(tables, genes)
        codes = FIRST_MISSION + positions((layout.missions,))
        genes, missed = genes & ~grounded[None], missed + bits.headcount(flights_of(genes, codes) & grounded[None])
    return Repaired(genes, starts, missed)


def _unshared(tables: Tables, alone: Bool[Array, " members"]) -> Tables:
    """The tables with room for the whole fleet, for these members, in every row that has any."""

    def ample(room: Array) -> Array:
        return jnp.where(alone[None, None, None] & (room > 0), tables.layout.assets, room)

    places, missions = tables.places, tables.missions
    return replace(
        tables,
        places=places._replace(room=ample(places.room)),
        missions=missions._replace(demand=ample(missions.demand)),
    )


def _asked(tables: Tables, genes: Population, outside: Cells) -> Flights:
    return flights_of(genes, tables.missions.code) & outside[None] & tables.missions.eligible


@apart
def _grant(tables: Tables, genes: Population, outside: Cells) -> tuple[Cells, Shortfall]:
    """Give each mission to the first assets that ask for it: the cells that stay free, and the flights still wanted."""
    asked = _asked(tables, genes, outside)
    first, wanted = bits.cutoff(asked, tables.missions.demand)
    return outside & ~any_mission(asked & first), wanted


def _offers(tables: Tables, genes: Population) -> Flights:
    offers = jnp.broadcast_to(tables.missions.eligible, (tables.layout.missions, *genes.shape[1:]))
    if not tables.may_rest:
        return offers
    # Where flying wears or costs an asset, resting it can be worth a missed mission, so an idle gene is respected.
    return offers & (~cells_with(genes, IDLE)[None] | bits.spread(tables.missions.harmless)[:, :, None, None])


def _fill(tables: Tables, genes: Population, openings: Openings) -> tuple[Population, Shortfall]:
    """Give the open missions to the first free assets. The misses are in the problem's order of mission types."""
    types = tables.layout.missions

    def fill(rank: Array | int, carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        genes, free, missed = carry
        rest, left = _take_up(openings._replace(free=free), rank)
        code = row(tables.missions.code, rank)
        own = FIRST_MISSION + positions((types, 1, 1, 1)) == code
        return genes | as_planes(free ^ rest, code, len(genes)), rest, jnp.where(own, left[None], missed)

    start = genes, openings.free, jnp.zeros_like(openings.wanted)
    if genes.shape[-1] >= MANY_LANES and types <= _MOST_UNROLLED:  # then the genes are written once, not in each turn
        genes, _, missed = reduce(lambda carry, rank: fill(rank, carry), range(types), start)
    else:
        genes, _, missed = loop_at_most(tables.missions.wanted, types, fill, start)
    return genes, missed


@apart
def _take_up(openings: Openings, rank: Array | int) -> tuple[Cells, Array]:
    """Fill one mission type: the cells that stay free, and the flights that are missed."""
    offered = row(openings.offers, rank)
    first, left = bits.cutoff(openings.free & offered, row(openings.wanted, rank))
    return openings.free & ~(offered & first), left


def _airworthy(tables: Tables, genes: Population) -> Cells:
    assert tables.ceilings is not None
    actions = decode(genes, tables.layout.assets).swapaxes(0, 1)
    return bits.pack(airworthy(tables.ceilings[..., None], tables.ticks, actions))


def _pinned_flights(tables: Tables) -> Cells:
    return reduce(jnp.bitwise_or, list(tables.pinned[1:]))
