"""Dual ascent: rounds of Adam on the multipliers, until they have settled.

Within a round the step size falls as `rate * (1 - progress) ** 4.5`. The next round's rate is a tenth of the furthest
that any multiplier moved, so it grows while they travel and shrinks once they have arrived, at any scale of costs.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Int
from numpy.typing import ArrayLike

from jaxplan.engine.indexing import total
from jaxplan.engine.lagrangian import adam
from jaxplan.engine.lagrangian.relaxation import FORBIDDEN, Multipliers, Relaxation
from jaxplan.engine.lagrangian.subgradient import subgradient
from jaxplan.engine.lagrangian.subproblem import Schedule
from jaxplan.engine.layout import Layout
from jaxplan.engine.tables import single

UNSETTLED, ROUGH, FINE = range(3)
"""How well the multipliers have settled. Rough ones are enough for most fleets."""

_FIRST_RATE = 0.012  # of the problem's typical cost
_TRAVEL = 0.1
_LEAST_FACTOR, _MOST_FACTOR = 0.1, 8.0  # from one round's rate to the next
_DECAY_POWER = 4.5
_LAST_STEP = 1e-6  # of the round's rate
_TEMPERATURE = 0.3  # of the step size
_ROUGH_RATE, _FINE_RATE = 0.5, 0.03  # of one asset's cost
_ROUGH_FACTOR = 3.0  # a round whose factor is larger may have run out of steps
_FINE_RATE_OF_FLEET = 3e-4  # of the whole fleet's cost
_GAIN = 1e-4  # a round that raises the value by a smaller share is fruitless
_MOST_FRUITLESS, _MOST_ROUNDS = 3, 20
_SPAN_MARGIN, _SPAN_DECAY = 1.3, 0.97  # the age grid reaches this far past the oldest asset, and shrinks this slowly
_MOST_PRICED = 3  # an asset's share of the value counts up to this many times its own cost; more is forced misses


class Dual(NamedTuple):
    """The outcome of an ascent."""

    multipliers: Multipliers
    unit: Float[Array, ""]  # about what one asset costs
    span: Float[Array, ""]  # with wear, the share of the reachable ages that plans come near


class Ascent(NamedTuple):
    """An ascent under way."""

    multipliers: Multipliers
    moments: adam.Moments
    schedules: Schedule  # each asset's best known answer to the last multipliers
    span: Float[Array, ""]
    iteration: Int[Array, ""]
    round: Int[Array, ""]
    rate: Float[Array, ""]  # this round's, as a multiple of the first
    progress: Float[Array, ""]  # through this round, from 0 to 1
    anchor: Float[Array, "resources periods"]  # the multipliers with which it began
    best: Dual  # at the end of the best round; during the first, the latest
    value: Float[Array, ""]  # of the best round, as float32 and the tangents see it
    fruitless: Int[Array, ""]
    settled: Int[Array, ""]


class Pace(NamedTuple):
    """When a stretch of the ascent ends."""

    settled: Int[Array, ""]  # this is good enough
    until: Int[Array, ""]  # the last iteration
    stride: Float[Array, ""]  # the least progress of an iteration, which squeezes a round into a time limit


def begin(layout: Layout) -> Ascent:
    """Zero multipliers, as NumPy arrays."""
    assets, periods, missions = layout[:3]
    zero = Multipliers(single(np.zeros((layout.places + missions, periods))), single(np.zeros((missions, assets))))
    schedules = Schedule(*map(single, (np.zeros((periods, assets), int), np.zeros(assets), np.zeros(assets))))
    moments, whole, real = single(adam.at_rest(layout)), single(0), single(0.0)
    best = Dual(zero, single(1.0), single(1.0))
    return Ascent(
        zero,
        moments,
        schedules,
        best.span,
        whole,
        whole,
        single(1.0),
        real,
        zero.resource,
        best,
        single(-FORBIDDEN),
        whole,
        whole,
    )


def pace(settled: ArrayLike = FINE, until: ArrayLike = 2**31 - 1, stride: ArrayLike = 0.0) -> Pace:
    """A `Pace` of NumPy numbers."""
    return Pace(single(settled), single(until), single(stride))


def ascend(state: Ascent, relaxation: Relaxation, pace: Pace) -> Ascent:
    """Raise the dual function."""
    stride = jnp.maximum(1 / relaxation.round_length, pace.stride)
    return lax.while_loop(
        lambda state: (state.iteration < pace.until) & (state.settled < pace.settled),
        lambda state: _iterate(state, relaxation, stride),
        state,
    )


def _iterate(state: Ascent, relaxation: Relaxation, stride: Array) -> Ascent:
    rate = state.rate * _FIRST_RATE * relaxation.typical_cost
    step = rate * (jnp.maximum(1 - state.progress, 0) ** _DECAY_POWER + _LAST_STEP)
    known = state.schedules._replace(cost=jnp.where(state.iteration == 0, FORBIDDEN, state.schedules.cost))
    answer = subgradient(relaxation, state.multipliers, known, _TEMPERATURE * step, state.iteration, state.span)
    schedules, value, excess, oldest = answer
    span = jnp.minimum(jnp.maximum(_SPAN_DECAY * state.span, _SPAN_MARGIN * oldest), 1)
    multipliers, moments = adam.step(relaxation, state.multipliers, excess, state.moments, state.iteration, step)

    tables = relaxation.tables
    fleet = (tables.layout.assets - tables.first_asset).astype(jnp.float32)
    schedules = schedules._replace(cost=jnp.where(relaxation.assets.number < tables.first_asset, 0, schedules.cost))
    unit = jnp.minimum(value, _MOST_PRICED * total(schedules.cost - tables.forced_own)) / fleet
    unit = jnp.where(unit > 0, unit, jnp.where(value > 0, value / fleet, relaxation.typical_cost))
    over = state.progress + stride > 1 - stride / 2
    better = (state.round == 0) | (over & (value > state.value))
    factor = jnp.clip(_TRAVEL * jnp.abs(multipliers.resource - state.anchor).max() / rate, _LEAST_FACTOR, _MOST_FACTOR)
    fruitless = jnp.where(value > state.value + _GAIN * jnp.abs(value), 0, state.fruitless + 1)
    fine = (rate <= unit * jnp.minimum(_FINE_RATE, _FINE_RATE_OF_FLEET * fleet)) | (fruitless >= _MOST_FRUITLESS)
    rough = ((rate <= unit * _ROUGH_RATE) | fine) & (factor < _ROUGH_FACTOR)
    settled = jnp.where((fine & (factor < 1)) | (state.round + 1 >= _MOST_ROUNDS), FINE, rough.astype(jnp.int32))

    def at_end(new: Array, old: Array) -> Array:
        return jnp.where(over, new, old)

    return Ascent(
        multipliers=multipliers,
        moments=moments,
        schedules=schedules,
        span=span,
        iteration=state.iteration + 1,
        round=at_end(state.round + 1, state.round),
        rate=at_end(state.rate * factor, state.rate),
        progress=jnp.where(over, 0, state.progress + stride),
        anchor=at_end(multipliers.resource, state.anchor),
        best=jax.tree.map(
            lambda new, old: jnp.where(better, new, old), Dual(state.multipliers, unit, span), state.best
        ),
        value=at_end(jnp.maximum(value, state.value), state.value),
        fruitless=at_end(fruitless, state.fruitless),
        settled=at_end(settled, state.settled),
    )
