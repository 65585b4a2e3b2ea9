"""Deadlines that keep a run within its clock's limit, without a state for the run's length.

A track is a set of deadlines. A run that takes a track is grounded at its next one, and may take it only if that is
within its limit. So every schedule found keeps the limit, and one is found exactly if some track has no deadline among
its flights. One track follows the present schedule, one the same shifted, and one a chain of the longest runs. They
are drawn anew at each call, and callers keep the better schedule.
"""

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Bool, Int, UInt32

from jaxplan.engine.lagrangian.tuning import PATH
from jaxplan.engine.xla import draws
from jaxplan.engine.xla.forms import prefix
from jaxplan.engine.xla.indexing import per_lane, positions
from jaxplan.model.actions import MAINTENANCE

TRACKS = 3


def tracks(
    present: Int[Array, "periods lanes"],
    limit: Int[Array, " lanes"],
    duration: Int[Array, " lanes"],
    horizon: Int[Array, ""],
    words: UInt32[Array, " lanes"],
) -> tuple[Bool[Array, "periods+1 lanes tracks"], Bool[Array, "periods+1 lanes tracks"]]:
    """The periods that are deadlines, and those in which a run that begins may take each track."""
    periods = len(present)
    period = positions((periods + 1, len(limit)))
    in_depot = jnp.pad(present == MAINTENANCE, ((0, 1), (0, 0)))
    begins = jnp.pad(in_depot[:-1], ((1, 0), (0, 0))) & ~in_depot
    # A present run is grounded at its limit, or where the next one begins if that is sooner.
    begun = jnp.pad(prefix(lax.max, jnp.where(begins, period, 0))[:-1], ((1, 0), (0, 0)))
    dice = draws.unit(draws.hashed(jnp.zeros(2, jnp.uint32), words[None] + positions((TRACKS, 1)).astype(jnp.uint32)))

    def following(shift: Array) -> Array:
        source = jnp.clip(period - shift[None], 0, periods)
        since = per_lane(begun, source)
        age = period - shift[None] - since
        return (since > 0) & ((age == limit[None]) | (per_lane(begins, source) & (age < limit[None])))

    def shift_of(die: Array) -> Array:
        signed = 2 * die - 1
        return (jnp.sign(signed) * jnp.floor(1 + PATH.furthest_shift * signed * signed)).astype(jnp.int32)

    def chain(die: Array) -> Array:
        """Half of the chains end at the horizon."""
        cycle = limit + duration
        phase = (jnp.maximum(2 * die - 1, 0) * cycle.astype(jnp.float32)).astype(jnp.int32)
        return lax.rem(horizon - period + phase[None], jnp.broadcast_to(cycle[None], period.shape)) == 0

    due = jnp.stack([following(0 * limit), following(shift_of(dice[1])), chain(dice[2])], axis=-1)
    due &= ((period < horizon) & (limit < horizon)[None])[..., None]
    before_end = jnp.where(due, horizon - period[..., None], 0)
    following_due = horizon - jnp.pad(prefix(lax.max, before_end[::-1])[::-1][1:], ((0, 1), (0, 0), (0, 0)))
    return due, following_due - period[..., None] <= limit[None, :, None]
