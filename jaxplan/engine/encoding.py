"""Chromosomes: ceil(log2(mission types + 2)) bits for each asset and period.

A chromosome is a uint32 array of (bits, words, periods). Plane b holds bit b of every cell's action code, and a word
holds 32 assets. These functions take NumPy or JAX arrays, with any leading axes, and return the same kind.
"""

from typing import Any

import numpy as np

from jaxplan.engine import bits


def bits_per_cell(missions: int) -> int:
    """The bits that tell idle, maintenance and the mission types apart."""
    return (missions + 1).bit_length()


def encode(actions: Any, missions: int) -> Any:
    """Action codes (..., assets, periods) to chromosomes."""
    cells = actions[..., None, :, :].astype(np.uint32)
    return bits.pack((cells >> _planes(bits_per_cell(missions), cells.ndim)) & bits.ONE)


def decode(genes: Any, assets: int) -> Any:
    """Chromosomes to int8 action codes (..., assets, periods). Only a repaired one is free of unused codes."""
    cells = bits.unpack(genes, assets)
    return sum(cells[..., b, :, :] << np.uint32(b) for b in range(genes.shape[-3])).astype(np.int8)  # type: ignore[union-attr]


def cells_with(genes: Any, code: Any) -> Any:
    """The cells of one chromosome that hold `code`: (words, periods)."""
    found = bits.ALL
    for b in range(genes.shape[0]):
        found = found & (genes[b] ^ bits.spread((code >> b) & 1 == 0))
    return found


def as_planes(cells: Any, code: Any, planes: int) -> Any:
    """A chromosome that holds `code` in `cells`, and idle elsewhere."""
    return cells[None] & bits.spread((code >> np.arange(planes, dtype=np.int32)) & 1 == 1)[:, None, None]


def _planes(count: int, ndim: int) -> Any:
    return np.arange(count, dtype=np.uint32).reshape((1,) * (ndim - 3) + (count, 1, 1))
