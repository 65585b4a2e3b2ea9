"""Places in the depots, for sets of assets."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jaxtyping import Int, UInt32

from jaxplan.engine.bits import headcount, keep_first

Cells = UInt32[Array, "periods words members"]
Places = Int[Array, "*depots periods 1 members"]


class Depots(NamedTuple):
    """One capacity that holds for all assets, or the named depots side by side."""

    room: Int[Array, "*depots periods 1 1"]  # net of pins and of visits under way
    members: UInt32[Array, "depots 1 words 1"] | None

    def load(self, cells: Cells) -> Places:
        """The places that these cells take."""
        return headcount(self._own(cells))

    def admit(self, cells: Cells, room: Places) -> Cells:
        """The first of these cells, as far as there is room."""
        kept = keep_first(self._own(cells), room)
        return kept if self.members is None else kept.sum(axis=0, dtype=jnp.uint32)  # an asset has one depot

    def _own(self, cells: Cells) -> Array:
        return cells if self.members is None else cells[None] & self.members
