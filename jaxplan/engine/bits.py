"""Sets of assets as packed words: bit i of word w stands for asset 32w + i."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

WORD = 32
ALL = np.uint32(0xFFFFFFFF)
NONE = np.uint32(0)
ONE = np.uint32(1)


def words_for(count: int) -> int:
    """The words that hold `count` bits."""
    return -(-count // WORD)


def pack(flags: Any) -> Any:
    """(..., assets, periods) flags to (..., words, periods) words. A NumPy array stays one."""
    xp = np if isinstance(flags, np.ndarray) else jnp
    *outer, assets, periods = flags.shape
    words = words_for(assets)
    padded = xp.pad(flags.astype(np.uint32), [(0, 0)] * len(outer) + [(0, words * WORD - assets), (0, 0)])
    shifts = np.arange(WORD, dtype=np.uint32).reshape((1,) * (len(outer) + 1) + (WORD, 1))
    return (padded.reshape(*outer, words, WORD, periods) << shifts).sum(axis=-2, dtype=np.uint32)


def unpack(packed: Any, assets: int) -> Any:
    """The inverse of `pack`, as zeros and ones."""
    *outer, words, periods = packed.shape
    shifts = np.arange(WORD, dtype=np.uint32).reshape((1,) * (len(outer) + 1) + (WORD, 1))
    return ((packed[..., None, :] >> shifts) & ONE).reshape(*outer, words * WORD, periods)[..., :assets, :]


def spread(flag: Array) -> Array:
    """All ones where `flag` holds, else zero."""
    return jnp.where(flag, ALL, NONE)


def below(count: Array) -> Array:
    """A word with its lowest `count` bits set; `count` may lie outside 0 to 32."""
    return ~(ALL << jnp.clip(count, 0, WORD).astype(jnp.uint32))


def size(words: Array) -> Array:
    """The set bits of each word."""
    return lax.population_count(words).astype(jnp.int32)


def members(sets: Array) -> Array:
    """The size of each period's set: (..., words, periods) to (..., periods)."""
    return size(sets).sum(axis=-2, dtype=jnp.int32)


def lowest(words: Array, count: Array) -> Array:
    """The lowest `count` set bits of each word, by bisection on the position of the last one."""
    mask = jnp.zeros_like(words)
    for width in (16, 8, 4, 2, 1):
        wider = (mask << np.uint32(width)) | np.uint32((1 << width) - 1)
        mask = lax.select(size(words & wider) <= count, wider, mask)
    return lax.select(size(words) <= count, words, words & mask)


def keep_first(sets: Array, quota: Array) -> Array:
    """The first `quota` members of each period's set: (words, periods) and (periods,)."""
    if sets.shape[0] == 1:
        return lowest(sets, quota[None])
    return lax.platform_dependent(sets, quota, cpu=keep_first_in_turn, default=keep_first_at_once)


def keep_first_in_turn(sets: Array, quota: Array) -> Array:
    """`keep_first` a word at a time, which a CPU does far faster than a cumulative sum."""

    def take(w: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        kept, left = carry
        word = row(sets, w)
        return set_row(kept, w, lowest(word, left)), left - size(word)

    return lax.fori_loop(0, sets.shape[0], take, (jnp.zeros_like(sets), quota))[0]


def keep_first_at_once(sets: Array, quota: Array) -> Array:
    """`keep_first` from a prefix sum, with no loop for an accelerator to wait on."""
    sizes = size(sets)
    return lowest(sets, quota[None] - sizes.cumsum(axis=0, dtype=jnp.int32) + sizes)


def row(array: Array, index: Array, axis: int = 0) -> Array:
    """`array[index]` for an index that is known to be in range."""
    return lax.dynamic_index_in_dim(array, index, axis, keepdims=False, allow_negative_indices=False)


def set_row(array: Array, index: Array, value: Array, axis: int = 0) -> Array:
    """`array` with `array[index]` replaced."""
    return lax.dynamic_update_index_in_dim(array, value, index, axis, allow_negative_indices=False)
