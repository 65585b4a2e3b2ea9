"""Sets of assets as packed words: bit i of word w stands for asset 32w + i.

Arrays end in (words, members). With the population last, every operation runs over long, contiguous vectors.
"""

import math
from functools import reduce
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike
from jaxtyping import Bool, Int, UInt32
from numpy.typing import NDArray

from jaxplan.engine.xla.forms import MANY_LANES, apart, by_platform, loop, settled
from jaxplan.engine.xla.indexing import count_up, fold, positions, row, set_window, take, window

WORD = 32
ALL = np.uint32(0xFFFFFFFF)
NONE = np.uint32(0)
ONE = np.uint32(1)

Either = TypeVar("Either", Array, np.ndarray)
Sets = UInt32[Array, "*outer words members"]
Counts = Int[Array, "*outer 1 members"]

_CUT_BITS = 16
_GROUP = 8  # words that a CPU counts in one pass
_HALVES = np.array([0x55555555, 0x33333333, 0x0F0F0F0F, 0x00FF00FF, 0x0000FFFF], dtype=np.uint32)


def words_for(count: int) -> int:
    """The words that hold `count` bits."""
    return -(-count // WORD)


def pack(flags: Either) -> Either:
    """Flags (..., assets, members) to words (..., words, members). A NumPy array stays one."""
    xp = np if isinstance(flags, np.ndarray) else jnp
    *outer, assets, count = flags.shape
    words = words_for(assets)
    padded = xp.pad(flags.astype(np.uint32), [(0, 0)] * len(outer) + [(0, words * WORD - assets), (0, 0)])
    return (padded.reshape(*outer, words, WORD, count) << _places(flags.ndim)).sum(axis=-2, dtype=np.uint32)


def pack_wide(flags: Bool[Array, "*outer rows members"]) -> Sets:
    """`pack`, in steps that a CPU vectorises. They take longer to compile, so only many members get them."""
    *outer, _, count = flags.shape
    if count < MANY_LANES:
        return pack(flags)
    placed = flags.astype(jnp.uint32) << (positions(flags.shape, -2) % WORD).astype(jnp.uint32)
    return fold(
        count_up, settled(in_whole_blocks(placed[..., None, :])).reshape(*outer, -1, WORD, count), len(outer) + 1
    )


def unpack(packed: Either, assets: int) -> Either:
    """The inverse of `pack`, as zeros and ones."""
    *outer, words, count = packed.shape
    return ((packed[..., None, :] >> _places(packed.ndim)) & ONE).reshape(*outer, words * WORD, count)[..., :assets, :]


def transpose(sets: UInt32[Array, "periods words members"]) -> UInt32[Array, "period_words assets members"]:
    """Sets of assets for each period to sets of periods for each asset."""
    _, words, count = sets.shape
    return (
        flip_blocks(in_whole_blocks(sets))
        .reshape(-1, WORD, words, count)
        .swapaxes(1, 2)
        .reshape(-1, words * WORD, count)
    )


def in_whole_blocks(sets: UInt32[Array, "*outer rows words lanes"]) -> Array:
    """The rows padded with empty ones to a multiple of 32."""
    *outer, rows, words, count = sets.shape
    return set_window(jnp.zeros((*outer, WORD * words_for(rows), words, count), jnp.uint32), 0, sets, -3)


def flip_blocks(sets: UInt32[Array, "*outer rows words lanes"]) -> UInt32[Array, "*outer rows words lanes"]:
    """Transpose, in its place, each block of 32 rows by one word's 32 bits."""
    blocks = sets.reshape(-1, math.prod(sets.shape[-2:]))

    def by_butterflies() -> Array:
        if sets.shape[-1] < MANY_LANES:
            return loop(len(_HALVES), _butterfly, blocks)
        stage = apart(_butterfly)  # a loop compiles sooner, but copies its blocks at each turn
        return reduce(lambda blocks, level: stage(level, blocks), map(jnp.int32, range(len(_HALVES))), blocks)

    def bit_by_bit() -> Array:
        flags = unpack(blocks[:, None], WORD)
        return pack(flags.reshape(-1, WORD, flags[0].size)).reshape(blocks.shape)

    return by_platform(by_butterflies, bit_by_bit).reshape(sets.shape)


def _butterfly(level: Array, blocks: UInt32[Array, "rows lanes"]) -> Array:
    index = jnp.arange(len(blocks), dtype=jnp.int32)
    half, shift = row(jnp.asarray(_HALVES), level), ONE << level.astype(jnp.uint32)
    other = take(blocks, index ^ (1 << level))
    upper = ((index >> level) & 1 == 1)[:, None]
    return jnp.where(upper, (blocks & ~half) | ((other >> shift) & half), (blocks & half) | ((other & half) << shift))


def spread(flag: ArrayLike) -> Array:
    """All ones where `flag` holds, else zero."""
    return jnp.where(flag, ALL, NONE)


def below(count: Array) -> Array:
    """A word with its lowest `count` bits set; `count` may lie outside 0 to 32."""
    return ~(ALL << jnp.maximum(count, 0).astype(jnp.uint32))


def size(words: Array) -> Array:
    """The set bits of each word."""
    return lax.population_count(words).astype(jnp.int32)


def lowest(words: Array) -> Array:
    """The position of each word's lowest set bit, which is the exponent of that bit as a float. None may be 0."""
    bit = lax.bitcast_convert_type(words & (NONE - words), jnp.int32).astype(jnp.float32)
    return ((lax.bitcast_convert_type(bit, jnp.int32) >> 23) & 0xFF) - 127


def headcount(sets: Sets) -> Counts:
    """The size of each set."""
    return size(sets).sum(axis=-2, dtype=jnp.int32, keepdims=True)


def cutoff(sets: Sets, quota: Counts) -> tuple[Sets, Counts]:
    """Masks that keep the first `quota` elements of each set, and the quota that is then left."""
    words = sets.shape[-2]
    quota = jnp.broadcast_to(quota, (*sets.shape[:-2], 1, sets.shape[-1]))

    def mask(position: Counts, left: Counts) -> tuple[Array, Array]:
        return below(position - WORD * positions(sets.shape, -2)), left

    def by_groups() -> tuple[Array, Array]:
        if words <= _GROUP:
            return mask(*_cut_few(sets, quota))
        width = next((n for n in range(_GROUP, 3, -1) if words % n == 0), _GROUP)
        padded = jnp.pad(sets, [(0, 0)] * (sets.ndim - 2) + [(0, -words % width), (0, 0)])

        def group(g: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            position, left = _cut_few(settled(window(padded, g * width, width, -2)), carry[1])
            return carry[0] + position, left

        return mask(*loop(-(-words // width), group, (jnp.zeros_like(quota), quota)))

    def by_prefix_sum() -> tuple[Array, Array]:
        sizes = size(sets)
        left = quota - sizes.cumsum(axis=-2, dtype=jnp.int32)
        return below(_cut_word(sets, left + sizes, left)), left[..., -1:, :]

    masks, left = by_groups() if words <= _GROUP // 2 else by_platform(by_groups, by_prefix_sum)
    return masks, jnp.maximum(left, 0)


def _cut_few(sets: Sets, quota: Counts) -> tuple[Counts, Counts]:
    """The last position before which a set is within its quota, and what is left. Only one word is searched."""
    both = settled(_size_and_cut(sets, quota))
    return both & (2**_CUT_BITS - 1), quota - (both >> _CUT_BITS)


@jax.jit
def _size_and_cut(sets: Sets, quota: Counts) -> Counts:
    """A set's size in the upper bits and its cut in the lower: for two results, a CPU would count the bits twice."""
    word, *others = lax.split(sets, [1] * sets.shape[-2], sets.ndim - 2)
    start, share, left = jnp.zeros_like(quota), quota, quota - size(word)
    for w, other in enumerate(others, 1):
        reached = left >= 0
        word, share = lax.select(reached, other, word), lax.select(reached, left, share)
        start, left = lax.select(reached, jnp.full_like(start, w * WORD), start), left - size(other)
    return ((quota - left) << _CUT_BITS) | (start + _cut_word(word, share, left))


def _cut_word(word: Array, quota: Array, left: Array) -> Array:
    """The last position in a word before which it has at most `quota` bits set, by bisection; 32 if `left >= 0`.

    The bits are counted once, in fields of each width, since many CPUs have no vector instruction that counts them.
    """
    fields = {1: word, 2: word - ((word >> ONE) & _HALVES[0])}
    fields[4] = (fields[2] & _HALVES[1]) + ((fields[2] >> np.uint32(2)) & _HALVES[1])
    fields[8] = (fields[4] + (fields[4] >> np.uint32(4))) & _HALVES[2]
    fields[16] = fields[8] + (fields[8] >> np.uint32(8))
    position = jnp.zeros_like(word)
    for width in (16, 8, 4, 2, 1):
        count = ((fields[width] >> position) & np.uint32(2 ** min(width, 8) - 1)).astype(jnp.int32)
        fits = count <= quota
        position |= jnp.where(fits, np.uint32(width), NONE)
        quota -= jnp.where(fits, count, 0)
    return jnp.where(left >= 0, WORD, position.astype(jnp.int32))


def _places(ndim: int) -> NDArray[np.uint32]:
    return np.arange(WORD, dtype=np.uint32).reshape((1,) * (ndim - 1) + (WORD, 1))
