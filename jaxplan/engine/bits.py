"""Sets of assets as packed words: bit i of word w stands for asset 32w + i.

Arrays end in (words, members). With the population last, every operation runs over long, contiguous vectors.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxplan.engine.indexing import apart, loop, row, set_row, take

WORD = 32
ALL = np.uint32(0xFFFFFFFF)
NONE = np.uint32(0)
ONE = np.uint32(1)

_FEW_WORDS = 4
_HALVES = np.array([0x55555555, 0x33333333, 0x0F0F0F0F, 0x00FF00FF, 0x0000FFFF], dtype=np.uint32)


def words_for(count: int) -> int:
    """The words that hold `count` bits."""
    return -(-count // WORD)


def pack(flags: Any) -> Any:
    """Flags (..., assets, members) to words (..., words, members). A NumPy array stays one."""
    xp = np if isinstance(flags, np.ndarray) else jnp
    *outer, assets, count = flags.shape
    words = words_for(assets)
    padded = xp.pad(flags.astype(np.uint32), [(0, 0)] * len(outer) + [(0, words * WORD - assets), (0, 0)])
    return (padded.reshape(*outer, words, WORD, count) << _places(flags.ndim)).sum(axis=-2, dtype=np.uint32)


def unpack(packed: Any, assets: int) -> Any:
    """The inverse of `pack`, as zeros and ones."""
    *outer, words, count = packed.shape
    return ((packed[..., None, :] >> _places(packed.ndim)) & ONE).reshape(*outer, words * WORD, count)[..., :assets, :]


def transpose(sets: Array) -> Array:
    """Sets of assets for each period (periods, words, members) to sets of periods for each asset.

    The result is (words of periods, 32 x words, members). Five butterfly stages turn each 32 x 32 block.
    """
    periods, words, count = sets.shape
    rows = jnp.arange(WORD * words_for(periods), dtype=jnp.int32)

    def stage(level: Array, blocks: Array) -> Array:
        half, shift = row(jnp.asarray(_HALVES), level), ONE << level.astype(jnp.uint32)
        other = take(blocks, rows ^ (1 << level))
        upper = ((rows >> level) & 1 == 1)[:, None, None]
        return jnp.where(
            upper, (blocks & ~half) | ((other >> shift) & half), (blocks & half) | ((other & half) << shift)
        )

    blocks = loop(len(_HALVES), stage, jnp.pad(sets, ((0, len(rows) - periods), (0, 0), (0, 0))))
    return blocks.reshape(-1, WORD, words, count).swapaxes(1, 2).reshape(-1, words * WORD, count)


def spread(flag: Any) -> Array:
    """All ones where `flag` holds, else zero."""
    return jnp.where(flag, ALL, NONE)


def below(count: Array) -> Array:
    """A word with its lowest `count` bits set; `count` may lie outside 0 to 32."""
    return ~(ALL << jnp.maximum(count, 0).astype(jnp.uint32))


def size(words: Array) -> Array:
    """The set bits of each word."""
    return lax.population_count(words).astype(jnp.int32)


def headcount(sets: Array) -> Array:
    """The size of each set: (..., words, members) to (..., 1, members)."""
    if sets.shape[-2] > _FEW_WORDS:
        return size(sets).sum(axis=-2, dtype=jnp.int32, keepdims=True)
    first, *rest = (size(sets[..., w : w + 1, :]) for w in range(sets.shape[-2]))
    return sum(rest, first)


def lowest(words: Array, count: Array) -> Array:
    """The lowest `count` set bits of each word, by bisection on the position of the last one."""
    mask = jnp.zeros_like(words)
    for width in (16, 8, 4, 2, 1):
        wider = (mask << np.uint32(width)) | np.uint32((1 << width) - 1)
        mask = lax.select(size(words & wider) <= count, wider, mask)
    return lax.select(size(words) <= count, words, words & mask)


_lowest_apart = apart(lowest)


def keep_first(sets: Array, quota: Array) -> Array:
    """The first `quota` assets of each set. `quota` is (..., 1, members), or broadcasts to it."""
    quota = jnp.broadcast_to(quota, (*sets.shape[:-2], 1, sets.shape[-1]))
    if sets.shape[-2] > _FEW_WORDS:
        return lax.platform_dependent(sets, quota, cpu=keep_first_in_turn, default=keep_first_at_once)
    return _keep_first_of_few(sets, quota)


@apart
def _keep_first_of_few(sets: Array, quota: Array) -> Array:
    word = lax.broadcasted_iota(jnp.int32, sets.shape, sets.ndim - 2)
    for w in range(sets.shape[-2] - 1):
        quota -= jnp.where(word > w, size(sets[..., w : w + 1, :]), 0)
    return lowest(sets, quota)


def keep_first_in_turn(sets: Array, quota: Array) -> Array:
    """`keep_first` a word at a time, which a CPU does far faster than a cumulative sum."""

    def grant(w: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        kept, left = carry
        word = row(sets, w, sets.ndim - 2)
        return set_row(kept, w, _lowest_apart(word, left), sets.ndim - 2), left - size(word)

    return loop(sets.shape[-2], grant, (jnp.zeros_like(sets), quota[..., 0, :]))[0]


def keep_first_at_once(sets: Array, quota: Array) -> Array:
    """`keep_first` from a prefix sum, with no loop for an accelerator to wait on."""
    sizes = size(sets)
    return lowest(sets, quota - sizes.cumsum(axis=-2, dtype=jnp.int32) + sizes)


def _places(ndim: int) -> Any:
    return np.arange(WORD, dtype=np.uint32).reshape((1,) * (ndim - 1) + (WORD, 1))
