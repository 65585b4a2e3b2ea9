"""Crossover: `cross(key, mothers, fathers, tables)` returns one child a pair. A cell's bits always stay together."""

from functools import partial

import jax.numpy as jnp
from jax import Array

from jaxplan.engine.tables.tables import Tables
from jaxplan.engine.xla import bits, draws
from jaxplan.engine.xla.forms import apart

ONE_POINT, UNIFORM, WHOLE_ASSET, TIME_WINDOW = range(4)


def one_point(key: Array, mothers: Array, fathers: Array, tables: Tables) -> Array:
    """Cut the string of cells, which runs asset by asset, at one place."""
    return _cross(key, mothers, fathers, tables, ONE_POINT)


def uniform(key: Array, mothers: Array, fathers: Array, tables: Tables) -> Array:
    """Take each cell from either parent."""
    return _cross(key, mothers, fathers, tables, UNIFORM)


def whole_asset(key: Array, mothers: Array, fathers: Array, tables: Tables) -> Array:
    """Take each asset's whole schedule from either parent."""
    return _cross(key, mothers, fathers, tables, WHOLE_ASSET)


def time_window(key: Array, mothers: Array, fathers: Array, tables: Tables) -> Array:
    """Take a window of periods from the father, and the rest from the mother."""
    return _cross(key, mothers, fathers, tables, TIME_WINDOW)


def mixed(key: Array, mothers: Array, fathers: Array, tables: Tables) -> Array:
    """One of the four crossovers for each child, at random."""
    return _cross(key, mothers, fathers, tables, None)


def _cross(key: Array, mothers: Array, fathers: Array, tables: Tables, only: int | None) -> Array:
    mask = apart(partial(_from_father, mothers.shape[1:], only))(key, tables)
    return mothers ^ ((mothers ^ fathers) & mask[None])


def _from_father(shape: tuple[int, ...], only: int | None, key: Array, tables: Tables) -> Array:
    periods, words, count = shape
    keys = draws.split(key)
    sizes = 4, tables.layout.assets - tables.first_asset, tables.horizon + 1, tables.horizon + 1
    kind, asset, start, end = draws.indices(keys[0], sizes, count)[:, None, None]
    kind = kind if only is None else jnp.full_like(kind, only)
    period = jnp.arange(periods, dtype=jnp.int32)[:, None, None]
    word = jnp.arange(words, dtype=jnp.int32)[None, :, None]
    member = jnp.arange(count, dtype=jnp.int32)[None, None]
    coins = draws.hashed(keys[1], (jnp.where(kind == UNIFORM, period, 0) * words + word) * count + member)
    head = bits.below(tables.first_asset + asset + (period < start).astype(jnp.int32) - bits.WORD * word)
    span = bits.spread((period < start) != (period < end))
    return jnp.where(kind == ONE_POINT, head, jnp.where(kind == TIME_WINDOW, span, coins))
