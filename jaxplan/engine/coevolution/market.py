"""Prices for the shared rows, and what they make of a change to an asset's row.

The shared rows are the places, and then the slots in the order of `Missions`. With price `y`, penalty `rho`, and `room`
units left by the other assets, one unit costs

    max(y + rho * (1/2 - room), lowest)

as in the descent of the memetic method. A flight's price is minus its pay, and no lower than minus its miss cost.
"""

from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int, UInt32

from jaxplan.engine.encoding import Chromosome, Population, cells_with, codes_at
from jaxplan.engine.tables.tables import Tables
from jaxplan.engine.xla import bits
from jaxplan.engine.xla.forms import apart, by_platform, loop, settled
from jaxplan.engine.xla.indexing import count_up, positions, row, take, total
from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE

ByRow = Float[Array, "rows periods"]
ByCell = Float[Array, "periods words 32"]
Use = UInt32[Array, "rows periods words"]
"""The assets that take a unit of each shared row."""


class Market(NamedTuple):
    """The prices that every asset meets in one generation."""

    level: ByRow  # of a unit, before it is clipped, for an asset that has none
    penalty: Float[Array, ""]
    lowest: ByRow

    def price(self, taken: Array | int) -> Array:
        """That of a unit once `taken` more are in use: -1 for an asset that has one, and 0 for one that has none."""
        level, lowest = (x.reshape(*x.shape, *[1] * (np.ndim(taken) - 2)) for x in (self.level, self.lowest))
        return jnp.maximum(level + self.penalty * jnp.asarray(taken).astype(jnp.float32), lowest)


class Quote(NamedTuple):
    """What each asset pays in each period as its row stands, and what it would pay instead."""

    actions: Int[Array, "periods words 32"]
    paid: ByCell
    depot: ByCell
    flights: Float[Array, "missions periods"]


def lowest_prices(tables: Tables) -> ByRow:
    """Minus each shared row's shortfall cost."""
    miss_cost = take(jnp.asarray(tables.miss_cost), tables.missions.code - FIRST_MISSION)
    return jnp.pad(-miss_cost, ((tables.layout.places, 0), (0, 0)))


def use_of(tables: Tables, genes: Chromosome) -> Use:
    """Who takes which shared rows, pins apart."""
    in_depot = cells_with(genes, MAINTENANCE)[None]
    places = in_depot if tables.places.assets is None else in_depot & tables.places.assets[..., 0]
    flights = cells_with(genes[:, None], tables.missions.code[:, None, None])
    return jnp.concatenate([places, flights]) & tables.unpinned[None, ..., 0]


def room_left(tables: Tables, use: Use) -> ByRow:
    """The units of each shared row that are left, or minus those that are lacking."""
    capacity = jnp.concatenate([tables.places.room, tables.missions.demand])[..., 0, 0]
    return (capacity - count_up(bits.size(use), -1)).astype(jnp.float32)


@apart
def quote(tables: Tables, market: Market, genes: Chromosome, inertia: Array) -> Quote:
    """The prices as the assets of this chromosome see them. Leaving a flight costs `inertia` more."""
    places, actions = tables.layout.places, settled(_codes(genes[..., None], -1))
    kept, new = market.price(-1), market.price(0)

    def in_depot(prices: ByRow) -> ByCell:
        if tables.places.assets is None:
            return jnp.broadcast_to(prices[0, :, None, None], actions.shape)
        return reduce(
            jnp.add, list(jnp.where(_flags(tables.places.assets[..., 0]) == 1, prices[:places, :, None, None], 0))
        )

    paid = _by_action(tables.missions.code, actions, in_depot(kept), kept[places:, :, None, None] - inertia)
    return Quote(actions, paid, in_depot(new), new[places:])


@apart
def best_reply(tables: Tables, quoted: Quote, wear_price: Float[Array, "words 32"]) -> Chromosome:
    """Each cell's cheapest action outside the depot, by the prices and by what each asset takes its wear to cost."""
    best, actions = jnp.zeros_like(quoted.paid), jnp.full_like(quoted.actions, IDLE)
    wear = take(tables.action_wear - tables.action_wear[:1], tables.missions.code)[..., None, None]
    for slot, (code, eligible) in enumerate(zip(tables.missions.code, tables.missions.eligible, strict=True)):
        price = jnp.where(quoted.actions == code, quoted.paid, quoted.flights[slot, :, None, None])
        price += wear_price[None] * wear[slot]
        better = (_flags(eligible[..., 0]) == 1) & (price < best)
        best, actions = jnp.where(better, price, best), jnp.where(better, code, actions)
    planes = (settled(actions)[None] >> positions((tables.layout.genes[0], 1, 1, 1))) & 1
    return count_up(settled(planes.astype(jnp.uint32) << _places(planes.ndim, -1)), -1)


def price_change(tables: Tables, quoted: Quote, population: Population) -> Float[Array, "assets members"]:
    """How much more each asset would pay for its row in each member, were it the only one to change."""
    (_, periods, words, members), codes = population.shape, tables.missions.code

    def in_periods(genes: Array, quoted: Quote, codes: Array) -> Array:
        actions, flights = _codes(genes[..., None, :], -2), quoted.flights.reshape(*quoted.flights.shape, 1, 1, 1)
        price = _by_action(codes, actions, quoted.depot[..., None], flights)
        return jnp.where(actions == quoted.actions[..., None], 0, price - quoted.paid[..., None])

    def add_period(t: Array, sums: Array) -> Array:
        now = Quote(row(quoted.actions, t), row(quoted.paid, t), row(quoted.depot, t), row(quoted.flights, t, 1))
        return apart(lambda sums, *arrays: sums + in_periods(*arrays))(sums, row(population, t, 1), now, codes)

    change = by_platform(
        lambda: loop(periods, add_period, jnp.zeros((words, bits.WORD, members), jnp.float32)),
        lambda: total(in_periods(population, quoted, codes)),
    )
    return change.reshape(-1, members)[: tables.layout.assets]


@apart
def crowding(tables: Tables, market: Market, now: Use, proposed: Use) -> Float[Array, " assets"]:
    """How much more each asset's proposal would cost if those of the assets before it were taken too."""
    entering, leaving = proposed & ~now, now & ~proposed
    net = settled(bits.size(entering) - bits.size(leaving))
    in_earlier_words, lower = (
        settled(net.cumsum(axis=-1, dtype=jnp.int32) - net),
        (bits.ONE << _places(4, -1)) - bits.ONE,
    )
    earlier = (
        in_earlier_words[..., None] + bits.size(entering[..., None] & lower) - bits.size(leaving[..., None] & lower)
    )
    used, change = _flags(now), (_flags(entering) - _flags(leaving)).astype(jnp.float32)
    dearer = change * (market.price(earlier - used) - market.price(-used))
    # A place that an earlier asset offers to leave is not counted on, since its proposal may be refused.
    dearer = jnp.where(positions(dearer.shape) < tables.layout.places, jnp.maximum(dearer, 0), dearer)
    return total(settled(dearer).reshape(-1, dearer[0, 0].size))[: tables.layout.assets]


def _places(ndim: int, axis: int) -> Array:
    """Each bit's place in a word, along one axis."""
    return positions(tuple(bits.WORD if k == axis % ndim else 1 for k in range(ndim)), axis).astype(jnp.uint32)


def _flags(sets: Array) -> Array:
    return ((sets[..., None] >> _places(sets.ndim + 1, -1)) & bits.ONE).astype(jnp.int32)


def _codes(genes: Array, axis: int) -> Array:
    return codes_at(genes, _places(genes.ndim - 1, axis)).astype(jnp.int32)


def _by_action(codes: Array, actions: Array, depot: Array, flights: Array) -> Array:
    price = jnp.where(actions == MAINTENANCE, depot, 0)
    for code, flight in zip(codes, flights, strict=True):
        price = jnp.where(actions == code, flight, price)
    return price
