"""Crossover: `cross(key, mother, father, tables)` returns one child. A cell's bits always stay together."""

import jax.numpy as jnp
from jax import Array

from jaxplan.engine import bits, draws
from jaxplan.engine.tables import Layout, Tables


def one_point(key: Array, mother: Array, father: Array, tables: Tables) -> Array:
    """Cut the string of cells, which runs asset by asset, at one place."""
    return _blend(mother, father, _one_point(key, tables.layout))


def uniform(key: Array, mother: Array, father: Array, tables: Tables) -> Array:
    """Take each cell from either parent."""
    return _blend(mother, father, _uniform(key, tables.layout))


def whole_asset(key: Array, mother: Array, father: Array, tables: Tables) -> Array:
    """Take each asset's whole schedule from either parent."""
    return _blend(mother, father, _whole_asset(key, tables.layout))


def time_window(key: Array, mother: Array, father: Array, tables: Tables) -> Array:
    """Take a window of periods from the father, and the rest from the mother."""
    return _blend(mother, father, _time_window(key, tables.layout))


def mixed(key: Array, mother: Array, father: Array, tables: Tables) -> Array:
    """One of the four crossovers, at random."""
    kind = draws.index(draws.words(key, (3,))[2], 4)
    key = draws.split(key, 1)[0]
    mask = _uniform(key, tables.layout)
    for number, other in enumerate((_one_point, _whole_asset, _time_window)):
        mask = jnp.where(kind == number, other(key, tables.layout), mask)
    return _blend(mother, father, mask)


def _blend(mother: Array, father: Array, from_father: Array) -> Array:
    return mother ^ ((mother ^ father) & from_father[None])


def _one_point(key: Array, layout: Layout) -> Array:
    word = draws.words(key, (2,))
    asset, period = draws.index(word[0], layout.assets), draws.index(word[1], layout.periods)
    cut = asset + (jnp.arange(layout.periods, dtype=jnp.int32) < period).astype(jnp.int32)
    return bits.below(cut[None] - bits.WORD * jnp.arange(layout.genes[1], dtype=jnp.int32)[:, None])


def _uniform(key: Array, layout: Layout) -> Array:
    return draws.words(key, layout.genes[1:])


def _whole_asset(key: Array, layout: Layout) -> Array:
    return draws.words(key, (layout.genes[1], 1))


def _time_window(key: Array, layout: Layout) -> Array:
    ends, period = draws.index(draws.words(key, (2,)), layout.periods + 1), jnp.arange(layout.periods, dtype=jnp.int32)
    return bits.spread((period < ends[0]) != (period < ends[1]))[None]
