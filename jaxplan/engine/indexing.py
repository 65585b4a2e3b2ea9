"""Indexing, loops and calls in the forms that XLA compiles well."""

from collections.abc import Callable
from functools import reduce, wraps
from typing import Any, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.experimental.xla_metadata import set_xla_metadata

Carry = TypeVar("Carry")
Function = TypeVar("Function", bound=Callable[..., Any])


def apart(function: Function) -> Function:
    """Keep a function of arrays from being fused with its neighbours on a CPU. The result is the same.

    XLA fuses gathers and dynamic slices into the loops that read them, which then run one lane at a time, up to ten
    times slower. A call that is not inlined has its arguments written out first, so its loops vectorise.
    """
    jitted = jax.jit(function)

    def on_cpu(*args: Any) -> Any:
        return set_xla_metadata(jitted(*args), inlineable="false")

    @wraps(function)
    def call(*args: Any) -> Any:
        return lax.platform_dependent(*args, cpu=on_cpu, default=jitted)

    return cast(Function, jax.jit(call, inline=True))


def loop(count: Any, body: Callable[[Array, Carry], Carry], carry: Carry) -> Carry:
    """`lax.fori_loop` from 0, with an int32 counter whatever JAX's x64 setting."""
    return lax.while_loop(lambda s: s[0] < count, lambda s: (s[0] + 1, body(*s)), (np.int32(0), carry))[1]  # type: ignore[arg-type, return-value]


def row(array: Array, index: Array, axis: int = 0) -> Array:
    """`array[index]` for one index that is known to be in range."""
    return lax.dynamic_index_in_dim(array, index, axis, keepdims=False, allow_negative_indices=False)


def set_row(array: Array, index: Array, value: Array, axis: int = 0) -> Array:
    """`array` with `array[index]` replaced."""
    return lax.dynamic_update_index_in_dim(array, value, index, axis, allow_negative_indices=False)


def window(array: Array, start: Array, length: int, axis: int = 0) -> Array:
    """`array[start : start + length]`, known to be in range."""
    return lax.dynamic_slice_in_dim(array, start, length, axis, allow_negative_indices=False)


def take(values: Array, index: Any) -> Array:
    """`values[index]` for indices that are known to be in range."""
    return values.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


@apart
def pick(population: Array, index: Array) -> Array:
    """Some members of a population, whose last axis counts its members."""
    flat = take(population.reshape(-1, population.shape[-1]), (..., index))
    return flat.reshape(*population.shape[:-1], len(index))


def per_lane(values: Array, index: Array) -> Array:
    """`values[index[..., lane], lane]`, where `values` is (entries, lanes), or (entries, 1) for all lanes alike."""
    lanes = values.shape[1]
    lane = lax.broadcasted_iota(np.int32, index.shape, index.ndim - 1) if lanes > 1 else 0
    return gather(values.ravel(), index * lanes + lane)


@apart
def gather(values: Array, index: Array) -> Array:
    """`take` from a flat array, in a pass of its own."""
    return take(values, index)


def total(values: Array) -> Array:
    """The sum over the first axis, in one fixed order: unlike `sum`, its rounding does not depend on batching."""
    while len(values) > 1:
        values = _partly_summed(values)
    return values.sum(axis=0, dtype=values.dtype)


def least(values: Array) -> Array:
    """The minimum over the first axis, which XLA would not vectorise."""
    while len(values) > 1:
        values = _partly_least(values)
    return values[0]


def first_least(values: Array) -> tuple[Array, Array]:
    """The minimum over the first axis, and where it first occurs."""
    smallest = least(values)
    place = lax.broadcasted_iota(np.int32, values.shape, 0)
    return smallest, least(jnp.where(values == smallest[None], place, len(values)))


@apart
def _partly_summed(values: Array) -> Array:
    return _fold(lax.add, values, 0)


@apart
def _partly_least(values: Array) -> Array:
    return _fold(lax.min, values, np.inf if values.dtype == np.float32 else np.iinfo(values.dtype).max)


def _fold(combine: Callable[[Array, Array], Array], values: Array, neutral: float) -> Array:
    """Combine up to 16 equal slices of the first axis, if possible without padding it."""
    parts = next((n for n in range(16, 3, -1) if len(values) % n == 0), min(len(values), 16))
    padding = [(0, -len(values) % parts)] + [(0, 0)] * (values.ndim - 1)
    padded = jnp.pad(values, padding, constant_values=neutral)
    return reduce(combine, jnp.split(padded, parts))
