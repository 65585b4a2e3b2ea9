"""Crossover: `cross(key, mothers, fathers, tables)` returns one child a pair. A cell's bits always stay together."""

import jax.numpy as jnp
from jax import Array

from jaxplan.engine import bits, draws
from jaxplan.engine.indexing import apart
from jaxplan.engine.tables import Layout, Tables

ONE_POINT, UNIFORM, WHOLE_ASSET, TIME_WINDOW = range(4)


def one_point(key: Array, mothers: Array, fathers: Array, tables: Tables) -> Array:
    """Cut the string of cells, which runs asset by asset, at one place."""
    return _cross(key, mothers, fathers, tables.layout, ONE_POINT)


def uniform(key: Array, mothers: Array, fathers: Array, tables: Tables) -> Array:
    """Take each cell from either parent."""
    return _cross(key, mothers, fathers, tables.layout, UNIFORM)


def whole_asset(key: Array, mothers: Array, fathers: Array, tables: Tables) -> Array:
    """Take each asset's whole schedule from either parent."""
    return _cross(key, mothers, fathers, tables.layout, WHOLE_ASSET)


def time_window(key: Array, mothers: Array, fathers: Array, tables: Tables) -> Array:
    """Take a window of periods from the father, and the rest from the mother."""
    return _cross(key, mothers, fathers, tables.layout, TIME_WINDOW)


def mixed(key: Array, mothers: Array, fathers: Array, tables: Tables) -> Array:
    """One of the four crossovers for each child, at random."""
    return _cross(key, mothers, fathers, tables.layout, None)


def _cross(key: Array, mothers: Array, fathers: Array, layout: Layout, only: int | None) -> Array:
    _, periods, words, count = mothers.shape
    keys = draws.split(key)
    kind, asset, start, end = draws.indices(keys[0], (4, layout.assets, periods + 1, periods + 1), count)[:, None, None]
    kind = kind if only is None else jnp.full_like(kind, only)
    period = jnp.arange(periods, dtype=jnp.int32)[:, None, None]
    word = jnp.arange(words, dtype=jnp.int32)[None, :, None]
    member = jnp.arange(count, dtype=jnp.int32)[None, None]
    coins = draws.hashed(keys[1], (jnp.where(kind == UNIFORM, period, 0) * words + word) * count + member)
    head = bits.below(asset + (period < start).astype(jnp.int32) - bits.WORD * word)
    span = bits.spread((period < start) != (period < end))
    from_father = jnp.where(kind == ONE_POINT, head, jnp.where(kind == TIME_WINDOW, span, coins))
    return _blend(mothers, fathers, from_father)


@apart
def _blend(mothers: Array, fathers: Array, from_father: Array) -> Array:
    return mothers ^ ((mothers ^ fathers) & from_father[None])
