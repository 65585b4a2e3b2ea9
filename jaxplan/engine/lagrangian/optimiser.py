"""One step of the multipliers, taken by an optax optimiser.

The dual has long, flat ridges along which many multipliers must move together, and the noise in each one's own slope
hides them. It cancels in sums of slopes, so each kind of ridge is a further direction for the optimiser, and the steps
are added. The ascent sets the size of a step, by which the optimiser's update is multiplied.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array, lax
from jax.custom_batching import sequential_vmap
from jaxtyping import Float, Int

from jaxplan.engine.lagrangian.relaxation import FORBIDDEN, Multipliers
from jaxplan.engine.lagrangian.tuning import STEP
from jaxplan.engine.tables.layout import Layout
from jaxplan.engine.xla.forms import apart, by_platform
from jaxplan.engine.xla.indexing import total

ADAM = optax.adam(1.0, b1=STEP.b1, b2=STEP.b2, eps=STEP.eps)

Memory = tuple[Array, ...]
"""The leaves of an optimiser's state, as plain arrays."""


class Slope(NamedTuple):
    """Where the ascent stands before a step."""

    multipliers: Multipliers
    excess: Multipliers  # the subgradient
    size: Float[Array, ""]  # of the step to take
    iteration: Int[Array, ""]


class Range(NamedTuple):
    """Where the rows' multipliers may lie, and about how large they are."""

    lowest: Float[Array, "rows periods"]
    highest: Float[Array, "#rows #periods"]
    scale: Float[Array, ""]


class _Directions(NamedTuple):
    """A slope or a step for each way in which multipliers move."""

    own: Float[Array, "rows periods"]
    allowance: Float[Array, "missions assets"]
    period: Float[Array, " periods"]  # a visit takes a place and forgoes a flight, so assets see only the difference
    smooth: Float[Array, "2 places periods"]  # a dearer period pushes visits next door, so neighbours rise too
    tied: Float[Array, "missions periods"]  # missions that compete for the same assets keep the same pay
    exchange: Float[Array, " missions"]  # assets at their allowance see only the sum of a flight's and its own


@lru_cache
def blank_memory(optimiser: optax.GradientTransformation, layout: Layout, assets: int) -> Memory:
    """NumPy zeros shaped as the optimiser's state, which its first step fills. So many `assets` have allowances."""
    periods, missions, places = layout.periods, layout.missions, layout.places
    shapes = (places + missions, periods), (missions, assets), (1 + 2 * places + missions, periods), (missions,)
    directions = jax.ShapeDtypeStruct((sum(map(math.prod, shapes)),), np.float32)
    leaves = jax.eval_shape(lambda zeros: _stored(optimiser.init(zeros)), directions)
    return jax.tree.map(lambda leaf: np.zeros(leaf.shape, leaf.dtype), leaves)


def step(
    optimiser: optax.GradientTransformation, within: Range, at: Slope, memory: Memory
) -> tuple[Multipliers, Memory]:
    """New multipliers, and the optimiser's new state."""
    (y, z), (low, high, scale) = at.multipliers, within
    k = len(y) - len(z)  # places
    own, allowance = (
        _projected(y, at.excess.rows, low, high),
        _projected(z, at.excess.allowance, np.float32(0), FORBIDDEN),
    )
    tied = jnp.abs(y[k:, None] - y[None, k:]) < STEP.tied * at.size
    # A period with room to spare hovers near 0, and its slope would drag its neighbours down.
    scarce = jnp.where(y[:k] > at.size / 2, own[:k], 0).T
    slopes = _Directions(
        own=own,
        allowance=allowance,
        period=total(own),
        smooth=total(_blurs(len(scarce))[:, :, None] * scarce[:, None, :, None]),
        tied=total(jnp.where(tied, own[k:, None], 0)),
        exchange=total(jnp.concatenate([allowance, -own[k:]], axis=1).T),
    )
    slope = jnp.concatenate([part.ravel() for part in slopes])
    now = jnp.pad(jnp.concatenate([y.ravel(), z.ravel()]), (0, len(slope) - y.size - z.size)) / scale
    update, memory = _uphill(optimiser, slope, now, memory, at.iteration == 0)
    parts = lax.split(at.size * update, [part.size for part in slopes])
    steps = _Directions(*(part.reshape(like.shape) for part, like in zip(parts, slopes, strict=True)))

    headroom = y[k:] - low[k:]
    period = jnp.clip(steps.period, -jnp.minimum(y[:k].max(0), headroom.max(0, initial=0)), (-y[k:]).max(0, initial=0))
    exchange = jnp.where(z.max(axis=1) > 0, jnp.minimum(STEP.exchange * steps.exchange, headroom.max(axis=1)), 0)[
        :, None
    ]
    places = jnp.where(y[:k] > 0, STEP.smooth * (steps.smooth[0] + steps.smooth[1]), 0)
    shared = jnp.concatenate([places, steps.tied - jnp.where(y[k:] < 0, exchange, 0)]) + period[None]
    y = jnp.clip(y + STEP.own * steps.own + shared, low, high)
    return Multipliers(y, jnp.maximum(z + steps.allowance + jnp.where(z > 0, exchange, 0), 0)), memory


def _uphill(optimiser: optax.GradientTransformation, *arrays: Any) -> tuple[Array, Memory]:
    """The optimiser's update along a slope, from the parameters and the state given, or a new state at the `first`."""

    @jax.numpy_dtype_promotion("standard")  # optax relies on these two
    @jax.numpy_rank_promotion("allow")
    def update(slope: Array, parameters: Array, memory: Memory, first: Array) -> tuple[Array, Memory]:
        leaves, tree = jax.tree.flatten(new := optimiser.init(parameters))
        stored = (jnp.where(first, *pair) for pair in zip(_stored(new), memory, strict=True))
        state = [jax.random.wrap_key_data(x) if _is_key(like) else x for x, like in zip(stored, leaves, strict=True)]
        change, state = optimiser.update(-slope, jax.tree.unflatten(tree, state), parameters)
        # An optimiser goes against its gradient, but a bare transformation such as `scale_by_adam` goes along it.
        one = jnp.ones(1, jnp.float32)
        along = optimiser.update(one, optimiser.init(0 * one), 0 * one)[0] > 0
        kept = tuple(leaf.astype(like.dtype) for leaf, like in zip(_stored(state), memory, strict=True))
        return jnp.where(along, -change, change).astype(jnp.float32), kept

    # A CPU may round `a * b + c * d` in one way alone and in another under `vmap`, so a batch takes turns here.
    return by_platform(lambda: sequential_vmap(apart(update))(*arrays), lambda: update(*arrays))


def _stored(state: optax.OptState) -> Memory:
    return tuple(jax.random.key_data(leaf) if _is_key(leaf) else jnp.asarray(leaf) for leaf in jax.tree.leaves(state))


def _is_key(leaf: Any) -> bool:
    return jax.dtypes.issubdtype(jnp.asarray(leaf).dtype, jax.dtypes.prng_key)


def _projected(multiplier: Array, slope: Array, low: Array | np.float32, high: Array | np.float32) -> Array:
    slope -= STEP.shrinkage * jnp.sign(multiplier)
    return jnp.where(jnp.where(slope < 0, multiplier <= low, multiplier >= high), 0, slope)


def _blurs(periods: int) -> np.ndarray:
    """Weights that blur a row of periods, a little and a lot: (periods, 2, periods)."""
    distance = (np.arange(periods)[:, None] - np.arange(periods))[:, None]
    return np.exp(-((distance / np.array([[STEP.neighbours], [periods / 3]])) ** 2)).astype(np.float32)
