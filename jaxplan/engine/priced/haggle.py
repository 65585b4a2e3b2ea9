"""Haggling: the local improvement of the memetic method.

One asset after another makes its best reply to prices that lean against what the others are doing: a crowded period
costs more, an open mission pays more. A little `stiffness` lets an asset push into a full depot, and the price then
pushes out whoever minds least, so chains of moves arise by themselves. With much stiffness the rules are hard.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxplan.engine import draws
from jaxplan.engine.indexing import apart, least, loop, row, set_row, total
from jaxplan.engine.priced.market import NEVER, Asset, Market, Prices
from jaxplan.engine.priced.reply import (
    IN_DEPOT,
    Schedule,
    cell_costs,
    depot_cell_cost,
    failure_cost,
    gains,
    hazard_of,
    reply,
    top,
    try_slope,
)

_MISSION_SHARE = 0.15  # of the stiffness: missions change hands more freely than depot places
_DRIFT = 0.6  # how far a pass moves a price for each unit of imbalance, as a share of the stiffness


class Ledger(NamedTuple):
    """For the depot (row 0) and each mission type, in each period and member: the price, and the room that is left."""

    price: Array
    room: Array


def haggle(
    key: Array, market: Market, schedules: Schedule, prices: Prices, stiffness: Array
) -> tuple[Schedule, Prices]:
    """One pass over the assets, in random order, for all members at once.

    Every array has a last axis of members. `schedules` has a first axis of assets, and `stiffness` one of periods.
    """
    assets, members = schedules.hazard.shape
    keys = draws.split(key)
    order = jnp.argsort(draws.words(keys[0], (assets,))).astype(jnp.int32)
    supply = jnp.concatenate([market.capacity[None], market.demand])[..., None]
    room = loop(
        assets,
        lambda a, room: _booked(room, row(schedules.options, a).astype(jnp.int32), -1.0),
        supply + 0 * stiffness[None],
    )

    def turn(i: Array, carry: tuple[Schedule, Array, Ledger]) -> tuple[Schedule, Array, Ledger]:
        schedules, limit_prices, ledger = carry
        a = row(order, i)
        asset = jax.tree.map(lambda x: row(x, a)[..., None], market.assets)
        present, limit_price = _rows(schedules, limit_prices, a)
        words = draws.hashed(keys[1], i * members + jnp.arange(members, dtype=jnp.int32))
        schedule, limit_price, ledger = _turn(market, asset, present, limit_price, ledger, stiffness, words)
        schedules = jax.tree.map(lambda x, new: set_row(x, a, new.astype(x.dtype)), schedules, schedule)
        return schedules, set_row(limit_prices, a, limit_price), ledger

    ledger = Ledger(jnp.concatenate([prices.depot[None], prices.mission]), room)
    schedules, limit_prices, ledger = loop(assets, turn, (schedules, prices.limit, ledger))
    return schedules, Prices(ledger.price[0], ledger.price[1:], limit_prices)


@apart
def _rows(schedules: Schedule, limit_prices: Array, a: Array) -> tuple[Schedule, Array]:
    """One asset's rows, read out first: a read that is fused into the update makes XLA copy the whole array."""
    return Schedule(row(schedules.options, a).astype(jnp.int32), row(schedules.hazard, a)), row(limit_prices, a)


@apart
def _booked(room: Array, options: Array, change: float) -> Array:
    """`room` with `change` added wherever a schedule uses some."""
    user = np.array([IN_DEPOT, *range(1, len(room))], np.int32)[:, None, None]
    return room + (options[None] == user).astype(jnp.float32) * change


def _turn(
    market: Market, asset: Asset, present: Schedule, limit_price: Array, ledger: Ledger, stiffness: Array, words: Array
) -> tuple[Schedule, Array, Ledger]:
    room = _booked(ledger.room, present.options, 1.0)
    depot_price = jnp.maximum(ledger.price[0] - stiffness * (room[0] - 0.5), 0)
    pay = _pay(ledger.price, room, stiffness * _MISSION_SHARE, market.miss_cost[..., None])
    slope = try_slope(market, present.hazard, words)
    proposed, worth = reply(market, asset, slope, depot_price, gains(asset.options, pay, limit_price))
    if market.layout.limited:
        args = market, asset, proposed, worth, limit_price
        proposed, limit_price = lax.cond(asset.limited[0], lambda: _keep_limits(*args), lambda: (proposed, limit_price))
    change = total(_extra_paid(proposed.options, present.options, depot_cell_cost(asset, depot_price), pay))
    better = change + failure_cost(market, asset, proposed.hazard) - failure_cost(market, asset, present.hazard) < 0
    options = jnp.where(better[None], proposed.options, present.options)
    room = _booked(room, options, -1.0)
    rate = stiffness * (_DRIFT / market.layout.assets)
    low = jnp.pad(market.floor, ((1, 0), (0, 0)))[..., None]
    high = jnp.pad(market.miss_cost, ((1, 0), (0, 0)), constant_values=NEVER)[..., None]
    lean = jnp.full((len(room), 1, 1), _MISSION_SHARE, jnp.float32).at[0].set(-1)
    price = _repriced(ledger.price, room, rate, lean, low, high)
    return Schedule(options, jnp.where(better, proposed.hazard, present.hazard)), limit_price, Ledger(price, room)


@apart
def _pay(price: Array, room: Array, stiffness: Array, miss_cost: Array) -> Array:
    """What one more flight of each mission earns. One too many never earns as much as one that is needed."""
    most = miss_cost - jnp.where(room[1:] > 0, 0, stiffness[None] / 2)
    return jnp.minimum(price[1:] + stiffness[None] * (room[1:] - 0.5), most)


@apart
def _extra_paid(new: Array, old: Array, depot_cost: Array, pay: Array) -> Array:
    return cell_costs(new, depot_cost, pay) - cell_costs(old, depot_cost, pay)


@apart
def _repriced(price: Array, room: Array, rate: Array, lean: Array, low: Array, high: Array) -> Array:
    return jnp.clip(price + rate[None] * lean * room, low, high)


def _keep_limits(
    market: Market, asset: Asset, schedule: Schedule, worth: Array, price: Array
) -> tuple[Schedule, Array]:
    """Give each mission in turn the periods in which it leads by most, up to its limit, and re-price the limit."""
    option = jnp.arange(len(worth), dtype=jnp.int32)[:, None, None]

    def choose(m: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        options, prices = carry
        rival, own = top(jnp.where((option == 0) | (option > m + 1), worth, -NEVER)), row(worth, m + 1)
        lead = jnp.where((options == 0) & (own > -NEVER / 2), own - rival + row(price, m)[None], -NEVER)
        within = total(_ahead(lead)) < row(asset.limits, m)[None]
        last_in, first_out = least(jnp.where(within, lead, NEVER)), -least(jnp.where(within, NEVER, -lead))
        level = jnp.where(last_in < NEVER / 2, (first_out + last_in) / 2, first_out)
        return jnp.where(within & (lead > 0), m + 1, options), set_row(prices, m, jnp.where(first_out > 0, level, 0))

    options, price = loop(market.layout.missions, choose, (jnp.minimum(schedule.options, 0), price))
    return Schedule(options, hazard_of(market, asset, options) if market.layout.ages else schedule.hazard), price


@apart
def _ahead(lead: Array) -> Array:
    """Whether period i comes before period j when the largest lead comes first. Counting these beats sorting."""
    period = jnp.arange(len(lead), dtype=jnp.int32)[:, None]
    ahead = jnp.where(period[:, None] < period[None], lead[:, None] >= lead[None], lead[:, None] > lead[None])
    return ahead.astype(jnp.int32)
