"""Chromosomes: ceil(log2(mission types + 2)) bits for each asset and period.

A chromosome is a uint32 array of (bits, periods, words): plane b holds bit b of every cell's action code, and a word
holds 32 assets. A population has its members on one more axis, the last.
"""

import operator
from collections.abc import Sequence
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np
from jax import Array
from jaxtyping import UInt32

from jaxplan.engine.xla import bits
from jaxplan.engine.xla.bits import Either
from jaxplan.errors import InputError

if TYPE_CHECKING:
    from jaxplan.engine.tables.layout import Layout

Chromosome = UInt32[Array, "bits periods words"]
Population = UInt32[Array, "bits periods words members"]


def bits_per_cell(missions: int) -> int:
    """The bits that tell idle, maintenance and the mission types apart."""
    return (missions + 1).bit_length()


def decoded_type(planes: int) -> type:
    """The type of the codes in a chromosome of this many bits a cell."""
    return np.int8 if planes < 8 else np.int16


def encode(actions: Either, missions: int) -> Either:
    """Action codes (assets, periods) to a chromosome, or (assets, periods, members) to a population.

    A NumPy array stays one.
    """
    if actions.ndim == 2:
        return encode(actions[..., None], missions)[..., 0]
    planes = np.arange(bits_per_cell(missions), dtype=np.uint32)[:, None, None, None]
    return bits.pack((actions.swapaxes(0, 1).astype(np.uint32)[None] >> planes) & bits.ONE)


def decode(genes: Either, assets: "int | Layout") -> Either:
    """The inverse of `encode`, as int8 if that holds the codes. Only a repaired chromosome has no unused ones.

    Leading axes, such as `vmap` adds, stay in front. `assets` is their number, or the tables' layout. The layout also
    tells stacked chromosomes from a population where there are as many periods as words; by the number alone, four
    such axes are a population.
    """
    count = assets.assets if isinstance(assets, tuple) else assets
    if not _has_members(genes.shape, assets):
        return _decoded(genes[..., None], count)[..., 0]
    return _decoded(genes, count)


def _decoded(genes: Either, assets: int) -> Either:
    planes = genes.shape[-4]
    first, *rest = (bits.unpack(genes[..., b, :, :, :], assets) << np.uint32(b) for b in range(planes))
    return reduce(operator.add, rest, first).astype(decoded_type(planes)).swapaxes(-3, -2)


def _has_members(shape: tuple[int, ...], assets: "int | Layout") -> bool:
    """Whether an array of this shape ends in a population's axes, and not in a chromosome's."""
    if isinstance(assets, tuple):
        wanted = str(assets.genes)
        chromosome, population = shape[-3:] == assets.genes, shape[-4:-1] == assets.genes
    else:
        words = bits.words_for(assets)
        wanted = f"(bits, periods, {words})"
        chromosome, population = len(shape) >= 3 and shape[-1] == words, len(shape) >= 4 and shape[-2] == words
        if len(shape) == 4 and population:
            return True
        if len(shape) in (3, 4) and not chromosome and shape[2] > words:  # only the first assets are asked for
            return len(shape) == 4
    if chromosome and population:
        raise InputError(f"genes: shape {shape} fits both chromosomes and populations; decode them under jax.vmap")
    if not (chromosome or population):
        raise InputError(f"genes: has shape {shape}, but a chromosome has {wanted}, and a population its members last")
    return population


def codes_at(words: Sequence[Array] | Array, place: Array) -> Array:
    """The codes at one bit of these words, which are one from each plane."""
    return reduce(operator.or_, [((word >> place) & bits.ONE) << np.uint32(b) for b, word in enumerate(words)])


def cells_with(genes: Array, code: Array | int) -> Array:
    """The cells that hold `code`, as sets of assets: (periods, words, members)."""
    found = genes[0] ^ bits.spread(code & 1 == 0)
    for b in range(1, len(genes)):
        found &= genes[b] ^ bits.spread((code >> b) & 1 == 0)
    return found


def as_planes(cells: Array, code: Array | int, planes: int) -> Array:
    """Chromosomes that hold `code` in `cells`, and idle elsewhere."""
    return cells[None] & bits.spread((code >> np.arange(planes, dtype=np.int32)) & 1 == 1)[:, None, None, None]
