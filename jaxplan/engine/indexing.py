"""Indexing, loops and calls in the forms that XLA compiles well."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import jax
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
