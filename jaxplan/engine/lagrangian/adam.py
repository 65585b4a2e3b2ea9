"""One step of Adam on the multipliers (Kingma and Ba, 2015).

    m <- b1 m + (1 - b1) g,   v <- b2 v + (1 - b2) g^2,   step = rate * m / (sqrt(v) + eps)

with both moments corrected for their start at zero. The dual has long, flat ridges along which many multipliers must
move together, and the noise in each one's own slope hides them. It cancels in sums of slopes, so each kind of ridge
is a further direction with moments of its own, and the steps are added.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from jaxplan.engine.forms import apart
from jaxplan.engine.indexing import total
from jaxplan.engine.lagrangian.relaxation import FORBIDDEN, Multipliers, Relaxation
from jaxplan.engine.layout import Layout

Moments = Float[Array, "2 directions"]

_DECAY = np.array([[0.78], [0.87]], np.float32)
_EPSILON = 0.01
_SHRINKAGE = 0.003  # of the multipliers that are equally good, the smallest say best what one more unit would save
_TIED = 1.5  # mission types whose multipliers are within this many steps compete for the same assets
_NEIGHBOURS = 3  # periods
_OWN, _SMOOTH, _EXCHANGE = 0.5, 0.7, 0.2  # the weights of the directions that do not have 1


class _Directions(NamedTuple):
    """A slope or a step for each way in which multipliers move."""

    own: Float[Array, "resources periods"]
    limit: Float[Array, "missions assets"]
    period: Float[Array, " periods"]  # a visit takes a place and forgoes a flight, so assets see only the difference
    smooth: Float[Array, "2 places periods"]  # a dearer period pushes visits next door, so neighbours rise too
    tied: Float[Array, "missions periods"]  # missions that compete for the same assets keep the same pay
    exchange: Float[Array, " missions"]  # assets at their limit see only the sum of a flight's and the limit's


def at_rest(layout: Layout) -> np.ndarray:
    """The moments before the first step."""
    return np.zeros((2, sum(map(math.prod, _shapes(layout)))), np.float32)


def step(
    relaxation: Relaxation, multipliers: Multipliers, excess: Multipliers, moments: Moments, count: Array, rate: Array
) -> tuple[Multipliers, Moments]:
    """New multipliers and moments after `count` earlier steps. `excess` is the subgradient."""
    (y, z), low, high = multipliers, relaxation.floor, relaxation.ceiling
    own, limit = _projected(y, excess.resource, low, high), _projected(z, excess.limit, np.float32(0), FORBIDDEN)
    k = relaxation.tables.layout.places
    tied = jnp.abs(y[k:, None] - y[None, k:]) < _TIED * rate
    # A period with room to spare hovers near 0, and its slope would drag its neighbours down.
    scarce = jnp.where(y[:k] > rate / 2, own[:k], 0).T
    slopes = _Directions(
        own=own,
        limit=limit,
        period=total(own),
        smooth=total(_blurs(len(scarce))[:, :, None] * scarce[:, None, :, None]),
        tied=total(jnp.where(tied, own[k:, None], 0)),
        exchange=total(jnp.concatenate([limit, -own[k:]], axis=1).T),
    )
    slope = jnp.concatenate([part.ravel() for part in slopes])
    moments = moments * _DECAY + _newest_share(slope)
    mean, square = moments / (1 - _DECAY ** (count + 1).astype(jnp.float32))
    parts = lax.split(rate * mean / (jnp.sqrt(square) + _EPSILON), [part.size for part in slopes])
    steps = _Directions(*(part.reshape(like.shape) for part, like in zip(parts, slopes, strict=True)))

    headroom = y[k:] - low[k:]
    period = jnp.clip(steps.period, -jnp.minimum(y[:k].max(0), headroom.max(0, initial=0)), (-y[k:]).max(0, initial=0))
    exchange = jnp.where(z.max(axis=1) > 0, jnp.minimum(_EXCHANGE * steps.exchange, headroom.max(axis=1)), 0)[:, None]
    depot = jnp.where(y[:k] > 0, _SMOOTH * (steps.smooth[0] + steps.smooth[1]), 0)
    shared = jnp.concatenate([depot, steps.tied - jnp.where(y[k:] < 0, exchange, 0)]) + period[None]
    y = jnp.clip(y + _OWN * steps.own + shared, low, high)
    return Multipliers(y, jnp.maximum(z + steps.limit + jnp.where(z > 0, exchange, 0), 0)), moments


@apart
def _newest_share(slope: Float[Array, " directions"]) -> Moments:
    """Apart, since XLA may fuse either product of `a * b + c * d` into the sum, and another in a batch than alone."""
    return jnp.stack([slope, slope * slope]) * (1 - _DECAY)


def _shapes(layout: Layout) -> tuple[tuple[int, ...], ...]:
    (assets, periods, missions), k = layout[:3], layout.places
    return (k + missions, periods), (missions, assets), (periods,), (2, k, periods), (missions, periods), (missions,)


def _projected(multiplier: Array, slope: Array, low: Array | np.float32, high: Array | np.float32) -> Array:
    slope -= _SHRINKAGE * jnp.sign(multiplier)
    return jnp.where(jnp.where(slope < 0, multiplier <= low, multiplier >= high), 0, slope)


def _blurs(periods: int) -> np.ndarray:
    """Weights that blur a row of periods, a little and a lot: (periods, 2, periods)."""
    distance = (np.arange(periods)[:, None] - np.arange(periods))[:, None]
    return np.exp(-((distance / np.array([[_NEIGHBOURS], [periods / 3]])) ** 2)).astype(np.float32)
