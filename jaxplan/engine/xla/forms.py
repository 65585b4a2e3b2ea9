"""Loops and calls in the form that suits each kind of device. Every form gives the same result.

An accelerator wants few, wide steps and loops of a known length. A CPU wants little work and arrays that fit its cache.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import wraps
from typing import TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import custom_vmap
from jax.experimental.xla_metadata import set_xla_metadata

Carry = TypeVar("Carry")
Out = TypeVar("Out")
Function = TypeVar("Function", bound=Callable[..., object])

MANY_LANES = 64  # from so many members on, a quicker step is worth a longer compilation
_UNROLLED = 16  # periods that an accelerator takes in one turn of a loop

_platform = jax.make_user_context(None)


def tracing_for(platform: str) -> AbstractContextManager[None]:
    """Trace only the forms of this platform, which is quicker than tracing all and choosing later."""
    return _platform(platform)


def by_platform(cpu: Callable[[], Out], default: Callable[[], Out]) -> Out:
    """`cpu()` on a CPU, and `default()` elsewhere."""
    if _platform.value is None:
        return lax.platform_dependent(cpu=cpu, default=default)
    return cpu() if _platform.value == "cpu" else default()


def apart(function: Function) -> Function:
    """Keep a function of arrays from being fused with its neighbours on a CPU.

    XLA fuses gathers and dynamic slices into the loops that read them, which then run one lane at a time, up to ten
    times slower. A call that is not inlined has its arguments written out first, so its loops vectorise. Such
    calls also keep few steps ready at once; past eight, XLA wakes another thread, which costs more than it saves.
    """
    jitted = jax.jit(function)

    @wraps(function)
    def call(*args: object) -> object:
        return by_platform(lambda: set_xla_metadata(jitted(*args), inlineable="false"), lambda: jitted(*args))

    return cast(Function, call)


@apart
def settled(value: Out) -> Out:
    """On a CPU, write a value out, so that it is not worked out again by each step that reads it.

    A barrier alone would not do: under a caller's own `jit`, XLA removes barriers before it fuses. Use few of
    these in one function, since each counts as a step that is ready (see `apart`).
    """
    return lax.optimization_barrier(value)


def loop(count: Array | int, body: Callable[[Array, Carry], Carry], carry: Carry) -> Carry:
    """`lax.fori_loop` from 0, with an int32 counter whatever JAX's x64 setting."""
    start = cast(Array, np.int32(0)), carry
    return lax.while_loop(lambda s: s[0] < count, lambda s: (s[0] + 1, body(*s)), start)[1]


def loop_at_most(count: Array, most: int, body: Callable[[Array, Carry], Carry], carry: Carry) -> Carry:
    """A loop whose turns change nothing from `count` on. A CPU skips those; an accelerator takes all `most`."""
    return by_platform(lambda: loop(batch_max(count), body, carry), lambda: loop(most, body, carry))


def walk(periods: int, body: Callable[[Array, Carry], Carry], carry: Carry) -> Carry:
    """A loop over the periods, unrolled on an accelerator so that neighbouring steps share a launch."""

    def unrolled() -> Carry:
        turns = jnp.arange(periods, dtype=jnp.int32)
        return lax.scan(lambda carry, t: (body(t, carry), None), carry, turns, unroll=min(periods, _UNROLLED))[0]

    return by_platform(lambda: loop(periods, body, carry), unrolled)


def prefix(combine: Callable[[Carry, Carry], Carry], values: Carry) -> Carry:
    """Every prefix of the first axis under an associative operation, for which zeros are neutral."""

    def in_turn() -> Carry:
        zeros = jax.tree.map(lambda x: jnp.zeros(x.shape[1:], x.dtype), values)
        return lax.scan(lambda earlier, now: (combine(earlier, now),) * 2, zeros, values)[1]

    return by_platform(in_turn, lambda: lax.associative_scan(combine, values))


@custom_vmap
def batch_max(count: Array) -> Array:
    """`count`, or under `vmap` its largest value, so that a batch shares one loop instead of masking its state."""
    return count


@batch_max.def_vmap
def _largest(size: int, batched: list[bool], count: Array) -> tuple[Array, bool]:
    return batch_max(count.max(axis=0) if batched[0] else count), False
