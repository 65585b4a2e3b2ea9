"""Cheap random numbers from an ordinary JAX key.

Threefry would cost more than the rest of a generation, so draws hash a counter with the key's words instead.
The keys that `split` returns work with `jax.random` too.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

Shape = tuple[int, ...]


def words(key: Array, shape: Shape = ()) -> Array:
    """Random uint32 words."""
    data = jax.random.key_data(key) if jax.dtypes.issubdtype(key.dtype, jax.dtypes.prng_key) else key
    counter = jnp.zeros(shape, jnp.uint32)
    for axis in range(len(shape)):
        counter += lax.broadcasted_iota(jnp.uint32, shape, axis) * np.uint32(math.prod(shape[axis + 1 :]) % 2**32)
    return _scramble(counter, data[0], data[-1])


def split(key: Array, count: int = 2) -> Array:
    """`count` independent keys."""
    return jax.random.wrap_key_data(words(key, (count, 2)), impl="threefry2x32")


def unit(word: Array) -> Array:
    """A random word as a float in [0, 1), from its upper 24 bits."""
    return (word >> np.uint32(8)).astype(jnp.int32).astype(jnp.float32) * np.float32(2**-24)


def uniform(key: Array, shape: Shape = ()) -> Array:
    """Floats in [0, 1)."""
    return unit(words(key, shape))


def index(word: Array, count: int) -> Array:
    """A random word as a whole number from 0 to `count - 1`."""
    return ((word >> np.uint32(1)) % np.uint32(count)).astype(jnp.int32)


@jax.jit
def _scramble(counter: Array, first: Array, second: Array) -> Array:
    x = counter * np.uint32(0x9E3779B9) + first
    x = (x ^ (x >> np.uint32(16))) * np.uint32(0x85EBCA6B)
    x = (x ^ (x >> np.uint32(13)) ^ second) * np.uint32(0xC2B2AE35)
    x = (x ^ (x >> np.uint32(16))) * np.uint32(0x85EBCA6B)
    return x ^ (x >> np.uint32(15))
