"""Learning the prices: Lagrangian ascent with Adam.

Assets of one kind are indifferent between missions at the right prices, which puts the optimum on a sharp ridge.
So the choice among missions of equal wear is a softmax, whose temperature falls with the step size.
"""

from functools import partial, reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxplan.engine import draws
from jaxplan.engine.indexing import apart, loop, take, total
from jaxplan.engine.priced.climb import at_rest, climb
from jaxplan.engine.priced.market import NEVER, Asset, Market, Prices
from jaxplan.engine.priced.reply import IN_DEPOT, Schedule, depot_cell_cost, failure_cost, gains, reply, top, try_slope

_LANES = 128
_HEAT = 0.2  # the softmax's temperature, as a share of the step size


class Ascent(NamedTuple):
    """Prices on their way up."""

    prices: Prices
    moments: Any  # Adam's two
    replies: Schedule  # each asset's reply to the last prices, in blocks of lanes
    iteration: Array
    value: Array  # the dual's value at the last prices, as float32 and the tried slopes see it


class Pace(NamedTuple):
    """A stretch of one round. The step size falls as `rate * (1 - progress) ** 3`."""

    rate: Any
    progress: Any  # through the round, from 0 to 1, at the first iteration
    stride: Any  # the progress of each iteration
    count: Any  # iterations


def begin(market: Market) -> Ascent:
    """Zero prices, as NumPy arrays."""
    assets, periods, missions = market.layout[:3]
    zeros: Any = [np.zeros(shape, np.float32) for shape in (periods, (missions, periods), (assets, missions))]
    zero = Prices(*zeros)
    blocks, lanes = _blocking(assets)
    nothing: Any = np.zeros((blocks, periods, lanes), np.int32), np.zeros((blocks, lanes), np.float32)
    return Ascent(zero, at_rest(zero), Schedule(*nothing), np.int32(0), np.float32(0))  # type: ignore[arg-type]


def ascend(state: Ascent, market: Market, pace: Pace) -> Ascent:
    """Raise the dual for `pace.count` iterations."""
    assets = jax.tree.map(_in_blocks, market.assets)

    def iteration(i: Array, state: Ascent) -> Ascent:
        left = jnp.maximum(1 - pace.progress - pace.stride * i.astype(jnp.float32), 0)
        return _iterate(state, market, assets, pace.rate * (left**3 + 1e-6))

    return loop(pace.count, iteration, state)


def replies(state: Ascent, assets: int) -> Any:
    """The options of every asset's last reply: (assets, periods)."""
    return _unblocked(state.replies.options, assets)


def _iterate(state: Ascent, market: Market, assets: Asset, rate: Array) -> Ascent:
    prices, count = state.prices, market.layout.assets
    real = np.arange(state.replies.hazard.size).reshape(state.replies.hazard.shape) < count
    words = draws.words(jnp.stack([state.iteration, state.iteration]).astype(jnp.uint32), real.shape)
    respond = partial(_respond, market, prices, rate * _HEAT, state.iteration == 0)
    schedules, value, load, flown, sorties = lax.platform_dependent(
        (assets, _in_blocks(prices.limit), state.replies, words, real),
        cpu=lambda blocks: lax.map(lambda block: respond(*block), blocks),  # a block stays in the cache
        default=lambda blocks: jax.vmap(respond)(*blocks),
    )
    limits = market.assets.limits.astype(jnp.float32)
    value = value.sum() + (prices.mission * market.demand).sum()
    value -= (prices.depot * market.capacity).sum() + (prices.limit * limits).sum()
    excess = Prices(
        load.sum(axis=0) - market.capacity, market.demand - flown.sum(axis=0), _unblocked(sorties, count) - limits
    )
    prices, moments = climb(market, prices, excess, state.moments, state.iteration, rate)
    return Ascent(prices, moments, schedules, state.iteration + 1, value)


def _respond(
    market: Market,
    prices: Prices,
    heat: Array,
    first: Array,
    asset: Asset,
    limit_price: Array,
    present: Schedule,
    word: Array,
    real: Array,
) -> tuple[Schedule, Array, Array, Array, Array]:
    """A block's replies, their value, their depot load (T,), and their flights by period (M, T) and by asset."""
    gain, depot_price = gains(asset.options, prices.mission[..., None], limit_price), prices.depot[:, None]
    proposed, _ = reply(market, asset, try_slope(market, present.hazard, word), depot_price, gain)
    steps = np.array(market.steps, np.int32)

    def alike(schedule: Schedule) -> Array:
        """The gains of the options that wear as the schedule's do."""
        if not market.layout.ages:
            return gain
        taken = take(jnp.asarray(steps), jnp.maximum(schedule.options, 0))
        return jnp.where(steps[:, None, None] == taken[None], gain, -NEVER)

    def value(schedule: Schedule) -> Array:
        cells = jnp.where(schedule.options == IN_DEPOT, depot_cell_cost(asset, depot_price), -top(alike(schedule)))
        return failure_cost(market, asset, schedule.hazard) + total(cells)

    new, old = value(proposed), value(present)
    keep = (old < new) & ~first
    schedule = Schedule(
        jnp.where(keep[None], present.options, proposed.options), jnp.where(keep, present.hazard, proposed.hazard)
    )
    odds = _odds(alike(schedule), top(alike(schedule)), 1 / heat)
    inside = (schedule.options == IN_DEPOT) & real[None]
    flights = _shares(odds, jnp.where(inside | ~real[None], 0, 1 / reduce(jnp.add, list(odds))))
    value_sum = jnp.where(real, jnp.where(keep, old, new), 0).sum()
    return schedule, value_sum, inside.sum(axis=1, dtype=jnp.float32), flights.sum(axis=2), flights.sum(axis=1)


@apart
def _odds(gain: Array, best: Array, coldness: Array) -> Array:
    return jnp.exp((gain - best[None]) * coldness)


@apart
def _shares(odds: Array, scale: Array) -> Array:
    return odds[1:] * scale[None]


def _blocking(assets: int) -> tuple[int, int]:
    """How many blocks the assets make, and the lanes of each."""
    blocks = -(-assets // _LANES)
    return blocks, assets if assets < 32 else -(-assets // (32 * blocks)) * 32


def _in_blocks(array: Array) -> Array:
    """(assets, ...) to (blocks, ..., lanes), padded with copies of the last asset."""
    blocks, lanes = _blocking(len(array))
    padded = jnp.pad(array, [(0, blocks * lanes - len(array))] + [(0, 0)] * (array.ndim - 1), mode="edge")
    return jnp.moveaxis(padded.reshape(blocks, lanes, *array.shape[1:]), 1, -1)


def _unblocked(array: Any, assets: int) -> Any:
    blocks, width, lanes = array.shape
    return array.swapaxes(1, 2).reshape(blocks * lanes, width)[:assets]
