"""Cheap random numbers from an ordinary JAX key.

Threefry would cost more than the rest of a generation, so draws hash a counter with the key's words instead.
The keys that `split` returns work with `jax.random` too.
"""

import math
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

Shape = tuple[int, ...]


def hashed(key: Array, counter: Array) -> Array:
    """The key's random uint32 word for each counter."""
    data = jax.random.key_data(key) if jax.dtypes.issubdtype(key.dtype, jax.dtypes.prng_key) else key
    return _scramble(counter.astype(jnp.uint32), data[0], data[-1])


def words(key: Array, shape: Shape = ()) -> Array:
    """Random uint32 words."""
    return hashed(key, lax.iota(jnp.uint32, math.prod(shape)).reshape(shape))


def split(key: Array, count: int = 2) -> Array:
    """`count` independent keys."""
    return jax.random.wrap_key_data(words(key, (count, 2)), impl="threefry2x32")


def unit(word: Array) -> Array:
    """A random word as a float in [0, 1), from its upper 24 bits."""
    return (word >> np.uint32(8)).astype(jnp.int32).astype(jnp.float32) * np.float32(2**-24)


def uniform(key: Array, shape: Shape = ()) -> Array:
    """Floats in [0, 1)."""
    return unit(words(key, shape))


def indices(key: Array, sizes: Sequence[Array | int], count: int) -> Array:
    """Whole numbers (len(sizes), count): those of row i run from 0 to `sizes[i] - 1`."""
    size = jnp.stack([jnp.asarray(size, jnp.uint32) for size in sizes])[:, None]
    return lax.rem(words(key, (len(sizes), count)) >> np.uint32(1), size).astype(jnp.int32)


@jax.jit
def _scramble(counter: Array, first: Array, second: Array) -> Array:
    x = counter * np.uint32(0x9E3779B9) + first
    x = (x ^ (x >> np.uint32(16))) * np.uint32(0x85EBCA6B)
    x = (x ^ (x >> np.uint32(13)) ^ second) * np.uint32(0xC2B2AE35)
    x = (x ^ (x >> np.uint32(16))) * np.uint32(0x85EBCA6B)
    return x ^ (x >> np.uint32(15))
