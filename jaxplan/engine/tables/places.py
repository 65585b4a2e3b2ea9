"""The shared rows that visits take places in, for sets of assets."""

from typing import NamedTuple

import numpy as np
from jax import Array, lax
from jaxtyping import Int, UInt32

from jaxplan.engine.tables.frame import Frame
from jaxplan.engine.xla.bits import cutoff, headcount, pack
from jaxplan.engine.xla.indexing import single

Cells = UInt32[Array, "periods words #members"]
"""A set of assets for each period."""
Room = Int[Array, "places periods 1 #members"]


class Places(NamedTuple):
    """Each row's capacity, and the assets that draw on it."""

    room: Room  # net of pins and of visits under way
    assets: UInt32[Array, "places 1 words 1"] | None  # None if there is one row, which all assets share

    def load(self, cells: Cells) -> Room:
        """The places that these cells take."""
        return headcount(self._own(cells))

    def refused(self, cells: Cells, room: Room) -> Cells:
        """Those of the cells for which some row has no room, once it has taken the first that ask."""
        own = self._own(cells)
        late = own & ~cutoff(own, room)[0]
        return late[0] if self.assets is None else lax.reduce(late, np.uint32(0), lax.bitwise_or, [0])

    def _own(self, cells: Cells) -> Array:
        return cells[None] if self.assets is None else cells[None] & self.assets


def places_of(frame: Frame) -> Places:
    """The tables of a model's places."""
    places = frame.model.places
    assets = single(pack(frame.by_asset(places.members.T).T[:, None, :, None])) if frame.layout.depots else None
    return Places(single(frame.by_period(places.room(frame.model.fixed))[..., None, None]), assets)
