"""Repair of visits that take several periods, for all periods at once."""

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Bool

from jaxplan.engine.encoding import cells_with
from jaxplan.engine.tables.places import Cells
from jaxplan.engine.tables.tables import Tables
from jaxplan.engine.xla import bits
from jaxplan.engine.xla.bits import headcount
from jaxplan.engine.xla.forms import prefix
from jaxplan.engine.xla.indexing import positions
from jaxplan.model.actions import MAINTENANCE


def place_long_visits(tables: Tables, asked: Cells, fall_back: Bool[Array, " members"] | None) -> tuple[Cells, Cells]:
    """The cells in the depot, and those in which a visit begins.

    Visits that hold a pinned cell go first; if they miss a pin or crowd a depot, or in a member that is to `fall_back`,
    visits known to keep the pins stand in for them. Any other visit is made if each of its periods has room.
    """
    assert tables.lasting is not None and tables.fallback is not None
    lasting = tables.lasting
    needed = cells_with(tables.pinned, MAINTENANCE) & ~tables.under_way
    places, capacity = tables.places, tables.places.room + tables.places.load(needed)

    starts = _starts(tables, (asked | needed) & ~tables.under_way) & tables.can_start
    starts &= ~_near(lasting, starts, -1, since=1)
    pinned = starts & _near(lasting, needed, +1)
    held = _near(lasting, pinned, -1)
    faults = headcount(needed & ~held) + jnp.maximum(places.load(held) - capacity, 0).max(axis=0)
    sound = faults.max(axis=0, keepdims=True) == 0
    pinned = jnp.where(sound if fall_back is None else sound & ~fall_back[None, None], pinned, tables.fallback)
    held = _near(lasting, pinned, -1)

    others = starts & ~_near(lasting, held, +1)
    others &= ~_near(lasting, places.refused(_near(lasting, others, -1), capacity - places.load(held)), +1)
    return _near(lasting, pinned | others, -1), pinned | others


def _starts(tables: Tables, asked: Cells) -> Cells:
    """Cut each unbroken stretch of cells into visits, from its beginning."""
    inside = bits.unpack(asked, tables.layout.assets) == 1
    period = positions(inside.shape)
    offset = (period - prefix(lax.max, jnp.where(inside, 0, period + 1))).astype(jnp.float32)
    duration = tables.duration.astype(jnp.float32)[None, :, None]
    # `%` on whole numbers does not vectorise on a CPU.
    return bits.pack(inside & (jnp.floor((offset + 0.5) / duration) * duration == offset))


def _near(lasting: Array, cells: Cells, direction: int, since: int = 0) -> Cells:
    """The cells that have one of `cells` less than a visit's length later (+1) or earlier (-1)."""
    reach, periods = len(lasting), len(cells)
    padded = jnp.pad(cells, ((reach, reach), (0, 0), (0, 0)))
    found = jnp.zeros_like(cells)
    for j in range(since, reach):
        found |= lax.slice_in_dim(padded, reach + direction * j, reach + direction * j + periods) & lasting[j : j + 1]
    return lax.optimization_barrier(found)
