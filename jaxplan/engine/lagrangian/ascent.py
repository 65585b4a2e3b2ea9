"""Dual ascent: rounds of steps on the multipliers, until they have settled.

Within a round the step size falls from the round's rate to almost 0. The next round's rate is a share of the furthest
that any multiplier moved, so it grows while they travel and shrinks once they have arrived, at any scale of costs.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Int
from numpy.typing import ArrayLike
from optax import GradientTransformation

from jaxplan.engine.lagrangian.lanes import Schedule
from jaxplan.engine.lagrangian.optimiser import ADAM, Memory, Range, Slope, blank_memory, step
from jaxplan.engine.lagrangian.relaxation import FORBIDDEN, Multipliers, Relaxation
from jaxplan.engine.lagrangian.subgradient import Reply, Smoothing, subgradient
from jaxplan.engine.lagrangian.tuning import ASCENT, PATH
from jaxplan.engine.tables.layout import Layout
from jaxplan.engine.xla.indexing import single, total

UNSETTLED, ROUGH, FINE = range(3)
"""How well the multipliers have settled. Rough ones are enough for most fleets."""


class Dual(NamedTuple):
    """The outcome of an ascent."""

    multipliers: Multipliers
    unit: Float[Array, ""]  # about what one asset costs
    span: Float[Array, ""]  # with wear, the share of the reachable ages that plans come near


class Ascent(NamedTuple):
    """An ascent under way."""

    multipliers: Multipliers
    memory: Memory  # the optimiser's
    schedules: Schedule  # each asset's best known answer to the last multipliers
    span: Float[Array, ""]
    iteration: Int[Array, ""]
    round: Int[Array, ""]
    rate: Float[Array, ""]  # this round's, as a multiple of the first
    progress: Float[Array, ""]  # through this round, from 0 to 1
    anchor: Float[Array, "rows periods"]  # the multipliers with which it began
    best: Dual  # at the end of the best round; during the first, the latest
    value: Float[Array, ""]  # of the best round, as float32 and the tangents see it
    fruitless: Int[Array, ""]
    settled: Int[Array, ""]


class Pace(NamedTuple):
    """When a stretch of the ascent ends."""

    settled: Int[Array, ""]  # this is good enough
    until: Int[Array, ""]  # the last iteration
    stride: Float[Array, ""]  # the least progress of an iteration, which squeezes a round into a time limit


def begin(layout: Layout, optimiser: GradientTransformation = ADAM) -> Ascent:
    """Zero multipliers, as NumPy arrays."""
    (assets, periods, missions), one = layout[:3], single(1.0)
    zero = Multipliers(single(np.zeros((layout.places + missions, periods))), single(np.zeros((missions, assets))))
    return Ascent(
        multipliers=zero,
        memory=blank_memory(optimiser, layout, assets),
        schedules=Schedule(*map(single, (np.zeros((periods, assets), int), np.zeros(assets), np.zeros(assets)))),
        span=one,
        iteration=single(0),
        round=single(0),
        rate=one,
        progress=single(0.0),
        anchor=zero.rows,
        best=Dual(zero, one, one),
        value=single(-FORBIDDEN),
        fruitless=single(0),
        settled=single(UNSETTLED),
    )


def pace(settled: ArrayLike = FINE, until: ArrayLike = 2**31 - 1, stride: ArrayLike = 0.0) -> Pace:
    """A `Pace` of NumPy numbers."""
    return Pace(single(settled), single(until), single(stride))


def ascend(state: Ascent, relaxation: Relaxation, pace: Pace, optimiser: GradientTransformation = ADAM) -> Ascent:
    """Raise the dual function."""
    stride = jnp.maximum(1 / relaxation.round_length, pace.stride)
    within = Range(relaxation.lowest, relaxation.highest, relaxation.typical_cost)

    def iterate(state: Ascent) -> Ascent:
        rate = state.rate * ASCENT.first_rate * relaxation.typical_cost
        size = rate * (jnp.maximum(1 - state.progress, 0) ** ASCENT.decay_power + ASCENT.last_step)
        known = state.schedules._replace(cost=jnp.where(state.iteration == 0, FORBIDDEN, state.schedules.cost))
        reply = subgradient(
            relaxation, state.multipliers, known, Smoothing(ASCENT.temperature * size, state.iteration, state.span)
        )
        slope = Slope(state.multipliers, reply.excess, size, state.iteration)
        multipliers, memory = step(optimiser, within, slope, state.memory)

        span = jnp.minimum(jnp.maximum(PATH.span_decay * state.span, PATH.span_margin * reply.oldest), 1)
        padding = relaxation.assets.number < relaxation.tables.first_asset
        reply = reply._replace(schedules=reply.schedules._replace(cost=jnp.where(padding, 0, reply.schedules.cost)))
        dual, over = Dual(state.multipliers, _unit(relaxation, reply), span), state.progress + stride > 1 - stride / 2
        better = (state.round == 0) | (over & (reply.value > state.value))
        moved = state._replace(
            multipliers=multipliers,
            memory=memory,
            schedules=reply.schedules,
            span=span,
            iteration=state.iteration + 1,
            progress=state.progress + stride,
            best=jax.tree.map(partial(jnp.where, better), dual, state.best),
        )
        ended = _round_ended(moved, reply.value, rate, dual.unit, relaxation.tables.fleet)
        return jax.tree.map(lambda new, old: old if new is old else jnp.where(over, new, old), ended, moved)

    return lax.while_loop(lambda state: (state.iteration < pace.until) & (state.settled < pace.settled), iterate, state)


def _unit(relaxation: Relaxation, reply: Reply) -> Array:
    """About what one asset costs."""
    tables = relaxation.tables
    unit = jnp.minimum(reply.value, ASCENT.most_priced * total(reply.schedules.cost - tables.forced_own))
    return jnp.where(reply.value > 0, jnp.where(unit > 0, unit, reply.value) / tables.fleet, relaxation.typical_cost)


def _round_ended(state: Ascent, value: Array, rate: Array, unit: Array, fleet: Array) -> Ascent:
    """The state if a round ends with this dual value."""
    travel = jnp.abs(state.multipliers.rows - state.anchor).max()
    factor = jnp.clip(ASCENT.travel * travel / rate, ASCENT.least_factor, ASCENT.most_factor)
    fruitless = jnp.where(value > state.value + ASCENT.gain * jnp.abs(value), 0, state.fruitless + 1)
    fine = rate <= unit * jnp.minimum(ASCENT.fine_rate, ASCENT.fine_rate_of_fleet * fleet)
    fine |= fruitless >= ASCENT.most_fruitless
    rough = ((rate <= unit * ASCENT.rough_rate) | fine) & (factor < ASCENT.rough_factor)
    last = (fine & (factor < 1)) | (state.round + 1 >= ASCENT.most_rounds)
    return state._replace(
        round=state.round + 1,
        rate=state.rate * factor,
        progress=0 * state.progress,
        anchor=state.multipliers.rows,
        value=jnp.maximum(value, state.value),
        fruitless=fruitless,
        settled=jnp.where(last, FINE, rough.astype(jnp.int32)),
    )
