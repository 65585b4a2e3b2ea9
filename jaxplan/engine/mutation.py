"""Mutation: `mutate(key, genes, tables, rates)` returns the changed chromosome, which the kernel then repairs."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxplan.engine import bits, draws
from jaxplan.engine.tables import Tables
from jaxplan.model.actions import IDLE, MAINTENANCE

ADD, DROP, SHIFT, SWAP = range(4)

_COMBS = np.array([0x00000001, 0x00010001, 0x01010101, 0x11111111, 0x55555555, 0xFFFFFFFF], dtype=np.uint32)


class Rates(NamedTuple):
    """The GA's numeric settings. They are traced, so a new value compiles nothing."""

    mutation: Array | float  # the chance that a bit flips
    crossover: Array | float = 0.9  # the share of children with two parents
    move: Array | float = 0.8  # the share of children that get a move on their visits
    restart: Array | int = 100  # generations without progress before a fresh population; 0 is never


Mutation = Callable[[Array, Array, Tables, Rates], Array]


def bit_flip(key: Array, genes: Array, tables: Tables, rates: Rates) -> Array:
    """Flip each bit with chance `rates.mutation`.

    One draw serves a whole word. Up to a rate of 1/32 it flips one bit or none; above, a comb of 2 to 32 bits.
    """
    rate = jnp.asarray(rates.mutation, jnp.float32)
    level = (rate > np.float32(2.0) ** np.arange(-5, 0, dtype=np.float32)).sum(dtype=jnp.int32)
    chance = rate * (32 >> level).astype(jnp.float32)
    word = draws.words(key, genes.shape)
    shift = word & ((32 >> level) - 1).astype(jnp.uint32)
    return genes ^ jnp.where(draws.unit(word) < chance, jnp.asarray(_COMBS)[level] << shift, bits.NONE)


def add_visit(key: Array, genes: Array, tables: Tables, rates: Rates) -> Array:
    """With chance `rates.move`, send a random asset to the depot in a random period."""
    return _move(key, genes, tables, rates, ADD)


def drop_visit(key: Array, genes: Array, tables: Tables, rates: Rates) -> Array:
    """With chance `rates.move`, cancel one visit of a random asset."""
    return _move(key, genes, tables, rates, DROP)


def shift_visit(key: Array, genes: Array, tables: Tables, rates: Rates) -> Array:
    """With chance `rates.move`, move one visit of a random asset by up to three periods."""
    return _move(key, genes, tables, rates, SHIFT)


def swap_visits(key: Array, genes: Array, tables: Tables, rates: Rates) -> Array:
    """With chance `rates.move`, let two assets trade what they do during one visit of each."""
    return _move(key, genes, tables, rates, SWAP)


def move_visit(key: Array, genes: Array, tables: Tables, rates: Rates) -> Array:
    """One of the four moves, at random."""
    return _move(key, genes, tables, rates, None)


def chain(*mutations: Mutation) -> Mutation:
    """A mutation that applies these in turn. Build it once: it is static, so a new one compiles anew."""

    def chained(key: Array, genes: Array, tables: Tables, rates: Rates) -> Array:
        keys = draws.split(key, len(mutations))
        for number, mutation in enumerate(mutations):
            genes = mutation(keys[number], genes, tables, rates)
        return genes

    return chained


def _move(key: Array, genes: Array, tables: Tables, rates: Rates, only: int | None) -> Array:
    layout = tables.layout
    period, plane = jnp.arange(layout.periods, dtype=jnp.int32), jnp.arange(len(genes), dtype=jnp.uint32)[:, None]
    draw = draws.words(key, (7,))
    kind = draws.index(draw[0], 4) if only is None else only
    kind = jnp.where(draws.unit(draw[1]) < rates.move, kind, -1)

    def pick(asset_draw: Array, period_draw: Array) -> tuple[Array, Array, Array]:
        """A random asset, its actions, and the start of its next visit from a random period on, going round."""
        asset, since = draws.index(asset_draw, layout.assets), draws.index(period_draw, layout.periods)
        planes = (bits.row(genes, asset >> 5, 1) >> (asset & 31).astype(jnp.uint32)) & bits.ONE
        actions = (planes << plane).sum(axis=0, dtype=jnp.uint32)
        starting = actions == MAINTENANCE
        if layout.long:
            starting &= ~jnp.pad(starting[:-1], (1, 0))
        ahead = jnp.where(starting, period + jnp.where(period < since, layout.periods, 0), since + layout.periods)
        return asset, actions, lax.rem(ahead.min(), np.int32(layout.periods))

    def visit(asset: Array, start: Array) -> Array:
        return (period >= start) & (period < start + (bits.row(tables.duration, asset) if layout.long else 1))

    def flips(asset: Array, change: Array) -> Array:
        own_word = jnp.arange(genes.shape[1], dtype=jnp.int32)[None, :, None] == asset >> 5
        planes = ((change[None] >> plane) & bits.ONE) << (asset & 31).astype(jnp.uint32)
        return jnp.where(own_word, planes[:, None], bits.NONE)

    one, mine, start = pick(draw[2], draw[3])
    other, theirs, their_start = pick(draw[4], draw[5])
    step = draws.index(draw[6], 6) - 3
    shifted = jnp.clip(start + step + (step >= 0).astype(jnp.int32), 0, layout.periods - 1)
    target = jnp.where(kind == SHIFT, shifted, draws.index(draw[6], layout.periods))
    leaves = ((kind == DROP) | (kind == SHIFT)) & visit(one, start) & (mine == MAINTENANCE)
    enters = ((kind == ADD) | (kind == SHIFT)) & visit(one, target)
    moved = jnp.where(enters, np.uint32(MAINTENANCE), jnp.where(leaves, np.uint32(IDLE), mine))
    traded = jnp.where((kind == SWAP) & (visit(one, start) | visit(other, their_start)), mine ^ theirs, bits.NONE)
    return genes ^ flips(one, (mine ^ moved) | traded) ^ flips(other, traded)
