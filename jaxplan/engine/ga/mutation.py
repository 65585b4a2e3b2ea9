"""Mutation: `mutate(key, genes, tables, rates)` returns the changed population, which the kernel then repairs."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplan.engine.encoding import codes_at
from jaxplan.engine.tables.tables import Tables
from jaxplan.engine.xla import bits, draws
from jaxplan.engine.xla.forms import apart
from jaxplan.engine.xla.indexing import pick, positions, take
from jaxplan.model.actions import IDLE, MAINTENANCE

ADD, DROP, SHIFT, SWAP = range(4)

_FEW_WORDS = 8  # choosing among so few is quicker than a gather
_COMBS = np.array([0x00000001, 0x00010001, 0x01010101, 0x11111111, 0x55555555, 0xFFFFFFFF], dtype=np.uint32)


class Rates(NamedTuple):
    """The GA's numeric settings. They are traced, so a new value compiles nothing."""

    mutation: Array | float  # the chance that a bit flips
    crossover: Array | float = 0.9  # the share of children with two parents
    move: Array | float = 0.4  # the share of children that get a move on their visits
    restart: Array | int = 50  # generations without progress before a fresh population; 0 is never


Mutation = Callable[[Array, Array, Tables, Rates], Array]


def bit_flip(key: Array, genes: Array, tables: Tables, rates: Rates) -> Array:
    """Flip each bit with chance `rates.mutation`.

    One draw serves a whole word. Up to a rate of 1/32 it flips one bit or none; above, a comb of 2 to 32 bits.
    """
    key, chance, comb, turns = _comb_for(key, jnp.asarray(rates.mutation, jnp.float32))
    word = draws.words(key, genes.shape)
    return genes ^ jnp.where(draws.unit(word) < chance, comb << (word & turns.astype(jnp.uint32)), bits.NONE)


@apart
def _comb_for(key: Array, rate: Array) -> tuple[Array, Array, Array, Array]:
    """A key, the chance that a word changes, the comb of bits that flip, and the most that it may be shifted by."""
    level = (rate > np.float32(2.0) ** np.arange(-5, 0, dtype=np.float32)).sum(dtype=jnp.int32)
    chance = rate * (32 >> level).astype(jnp.float32)
    return draws.words(key, (2,)), chance, take(jnp.asarray(_COMBS), level), (32 >> level) - 1


def add_visit(key: Array, genes: Array, tables: Tables, rates: Rates) -> Array:
    """With chance `rates.move`, send one random asset to the depot in a random period."""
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
    """A mutation that applies these in turn. Chains of the same functions are equal, and share compiled code."""
    return Chain(*mutations)


class Chain:
    """What `chain` returns. Unlike a closure, it can be pickled."""

    def __init__(self, *mutations: Mutation) -> None:
        self.mutations = mutations
        self.__qualname__ = "chain.<locals>.chained"  # the name by which checkpoints know a chain

    def __call__(self, key: Array, genes: Array, tables: Tables, rates: Rates) -> Array:
        keys = draws.split(key, len(self.mutations))
        for number, mutation in enumerate(self.mutations):
            genes = mutation(keys[number], genes, tables, rates)
        return genes

    def _identity(self) -> tuple[object, ...]:
        """A caller's mutation need be neither hashable nor comparable."""
        return type(self), *(part if isinstance(part, Chain) else id(part) for part in self.mutations)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Chain) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        return f"chain({', '.join(getattr(part, '__name__', repr(part)) for part in self.mutations)})"


class DefaultChain(Chain):
    """The chain that stands for a method's own mutation. It equals none that a caller asks for."""


@apart
def _move(key: Array, genes: Array, tables: Tables, rates: Rates, only: Array | int | None) -> Array:
    layout = tables.layout
    _, periods, _, count = genes.shape
    fleet, horizon = layout.assets - tables.first_asset, tables.horizon
    sizes = (4, 2**20, fleet, fleet, horizon, horizon, horizon, 6)
    kind, coin, one, other, since, their_since, anywhere, step = draws.indices(key, sizes, count)[:, None]
    one, other = tables.first_asset + one, tables.first_asset + other
    kind = jnp.where(coin.astype(jnp.float32) < rates.move * 2**20, kind if only is None else only, -1)
    period = jnp.arange(periods, dtype=jnp.int32)[:, None]

    def schedule(asset: Array, since: Array) -> tuple[Array, Array]:
        """An asset's actions (periods, members), and the start of its next visit from `since` on, going round."""
        actions = _schedules(genes, asset)
        starting = actions == MAINTENANCE
        if layout.long:
            starting &= ~jnp.pad(starting[:-1], ((1, 0), (0, 0)))
        ahead = jnp.where(starting, jnp.where(period < since, period + periods, period), since + periods)
        start = ahead.min(axis=0, keepdims=True)
        return actions, jnp.where(start < periods, start, start - periods)

    def visit(asset: Array, start: Array) -> Array:
        return (period >= start) & (period < start + (take(tables.duration, asset) if layout.long else 1))

    mine, start = schedule(one, since)
    theirs, their_start = schedule(other, their_since)
    shifted = jnp.clip(start + jnp.where(step < 3, step - 3, step - 2), 0, horizon - 1)
    leaves = ((kind == DROP) | (kind == SHIFT)) & visit(one, start) & (mine == MAINTENANCE)
    enters = ((kind == ADD) | (kind == SHIFT)) & visit(one, jnp.where(kind == SHIFT, shifted, anywhere))
    moved = jnp.where(enters, np.uint32(MAINTENANCE), jnp.where(leaves, np.uint32(IDLE), mine))
    traded = jnp.where((kind == SWAP) & (visit(one, start) | visit(other, their_start)), mine ^ theirs, bits.NONE)
    return _toggle(genes, ((one, (mine ^ moved) | traded), (other, traded)))


@apart
def _schedules(genes: Array, asset: Array) -> Array:
    """The codes (periods, members) of one asset (1, members) in each member."""
    planes, periods, words, count = genes.shape
    word = asset >> 5
    if words <= _FEW_WORDS:
        own = reduce(lambda own, w: jnp.where(word[None] == w, genes[:, :, w], own), range(1, words), genes[:, :, 0])
    else:
        own = pick(genes.reshape(planes, periods, -1), word[0] * count + jnp.arange(count, dtype=jnp.int32))
    return codes_at(own, (asset & 31).astype(jnp.uint32))


@apart
def _toggle(genes: Array, changes: tuple[tuple[Array, Array], ...]) -> Array:
    """Flip bits in the codes of some assets: each change is an asset (1, members) and its bits (periods, members)."""
    plane, word = positions((len(genes), 1, 1, 1)).astype(jnp.uint32), positions((1, 1, genes.shape[2], 1), 2)
    for asset, change in changes:
        own = jnp.where(word == (asset >> 5)[None, None], (change[None, :, None] >> plane) & bits.ONE, bits.NONE)
        genes ^= own << (asset & 31).astype(jnp.uint32)[None, None]
    return genes
