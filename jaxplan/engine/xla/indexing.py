"""Indexing and summing in the forms that XLA compiles well."""

from collections.abc import Callable, Sequence
from functools import cache, reduce
from typing import cast

import jax.numpy as jnp
import numpy as np
import numpy.typing as npt
from jax import Array, lax
from jax.typing import ArrayLike
from jaxtyping import Float, Int, Shaped

from jaxplan.engine.xla.forms import apart, by_platform

_MOST_SLICES = 16


def single(value: npt.ArrayLike) -> Array:
    """A NumPy array in 32 bits at most, whatever JAX's x64 setting. It serves wherever a JAX array does."""
    array = np.asarray(value)
    return cast(Array, array.astype({"f": np.float32, "i": np.int32}.get(array.dtype.kind, array.dtype), order="C"))


def row(array: Array, index: ArrayLike, axis: int = 0) -> Array:
    """`array[index]` for one index that is known to be in range."""
    return lax.dynamic_index_in_dim(array, index, axis, keepdims=False, allow_negative_indices=False)


def set_row(array: Array, index: ArrayLike, value: Array, axis: int = 0) -> Array:
    """`array` with `array[index]` replaced."""
    return lax.dynamic_update_index_in_dim(array, value, index, axis, allow_negative_indices=False)


def window(array: Array, start: ArrayLike, length: int, axis: int = 0) -> Array:
    """`array[start : start + length]`. A window that would pass the end is moved back."""
    return lax.dynamic_slice_in_dim(array, start, length, axis % array.ndim, allow_negative_indices=False)


def set_window(array: Array, start: ArrayLike, values: Array, axis: int = 0) -> Array:
    """`array` with that window replaced."""
    return lax.dynamic_update_slice_in_dim(array, values, start, axis % array.ndim, allow_negative_indices=False)


def take(values: Array, index: ArrayLike) -> Array:
    """`values[index]` for indices that are known to be in range."""
    rest = values.shape[1:]
    index = jnp.asarray(index)
    axes = lax.GatherDimensionNumbers(tuple(range(index.ndim, index.ndim + len(rest))), (0,), (0,))
    return lax.gather(values, lax.expand_dims(index, [-1]), axes, (1, *rest), mode="promise_in_bounds")


def windows(values: Array, corners: Sequence[Array], length: int) -> Shaped[Array, "*any length"]:
    """`values[i, j, ..., k : k + length]` for many corners that are known to be in range."""
    starts, outer = jnp.stack(jnp.broadcast_arrays(*corners), axis=-1), tuple(range(values.ndim - 1))
    axes = lax.GatherDimensionNumbers((starts.ndim - 1,), outer, (*outer, len(outer)))
    return lax.gather(values, starts, axes, (*[1] * len(outer), length), mode="promise_in_bounds")


@apart
def gather(values: Array, index: Array) -> Array:
    """`take`, in a pass of its own."""
    return take(values, index)


@apart
def pick(population: Shaped[Array, "*genes members"], index: Int[Array, " some"]) -> Shaped[Array, "*genes some"]:
    """Some members of a population."""
    flat = population.reshape(-1, population.shape[-1])
    chosen = flat.at[:, in_range(index, flat.shape[1])].get(mode="promise_in_bounds", wrap_negative_indices=False)
    return chosen.reshape(*population.shape[:-1], len(index))


def in_range(index: Array, size: int) -> Array:
    """An index under `size`, unchanged. XLA clamps every index unless it can tell that, as here for a power of two."""
    return index.astype(jnp.uint32) & np.uint32(2 ** (size - 1).bit_length() - 1)


def per_lane(values: Shaped[Array, "entries lanes"], index: Int[Array, "*any lanes"]) -> Shaped[Array, "*any lanes"]:
    """`values[index[..., lane], lane]`."""
    return take(values.ravel(), index * values.shape[-1] + positions(index.shape, -1))


def positions(shape: tuple[int, ...], axis: int = 0) -> Array:
    """Each entry's index along one axis."""
    return lax.broadcasted_iota(np.int32, shape, axis % len(shape))


def fold(reduction: Callable[..., Array], values: Array, axis: int = 0) -> Array:
    """`reduction(values, axis)`, for one that is exact: `jnp.min`, or `count_up` of whole numbers.

    A CPU vectorises a reduction only once it is unrolled, so there it is written out over a few slices at a time.
    """
    length = values.shape[axis]
    if (parts := short_factor(length)) > _MOST_SLICES:
        return reduction(values, axis=axis)

    def in_stages() -> Array:
        partly = reduce(_PAIRWISE[reduction], lax.split(values, [length // parts] * parts, axis))
        return lax.squeeze(partly, [axis]) if parts == length else _fold_apart(reduction, axis)(partly)

    return by_platform(in_stages, lambda: reduction(values, axis=axis))


@cache
def _fold_apart(reduction: Callable[..., Array], axis: int) -> Callable[[Array], Array]:
    return apart(lambda values: fold(reduction, values, axis))


def count_up(values: Array, axis: int) -> Array:
    """The sum that `fold` takes: it keeps its type whatever JAX's x64 setting."""
    return values.sum(axis=axis, dtype=values.dtype)


_PAIRWISE: dict[Callable[..., Array], Callable[[Array, Array], Array]] = {jnp.min: lax.min, count_up: lax.add}


def first_least(values: Float[Array, "entries lanes"]) -> tuple[Float[Array, " lanes"], Int[Array, " lanes"]]:
    """The minimum over the first axis, and where it first occurs."""
    least = fold(jnp.min, values)
    return least, fold(jnp.min, jnp.where(values == least[None], positions(values.shape), len(values)))


def short_factor(length: int) -> int:
    """The largest divisor of a length that a CPU unrolls, or else the length itself."""
    return next((n for n in range(_MOST_SLICES, 1, -1) if length % n == 0), length)


def total(values: Float[Array, "terms *rest"]) -> Float[Array, " *rest"]:
    """The sum over the first axis, in one fixed order: unlike `sum`, its rounding does not depend on batching."""
    while len(values) > 1:
        values = _partly_summed(values)
    return values.sum(axis=0)


@apart
def _partly_summed(values: Array) -> Array:
    """Add equal slices of the first axis, if possible without padding it."""
    parts = next((n for n in range(_MOST_SLICES, 3, -1) if len(values) % n == 0), min(len(values), _MOST_SLICES))
    if extra := -len(values) % parts:
        values = jnp.pad(values, [(0, extra)] + [(0, 0)] * (values.ndim - 1))
    return reduce(lax.add, lax.split(values, [len(values) // parts] * parts))
