"""Crossover and mutation, guided by prices."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplan.engine import bits, draws, ga
from jaxplan.engine.indexing import pick
from jaxplan.engine.mutation import Rates
from jaxplan.engine.priced.market import Asset, Market, Prices
from jaxplan.engine.priced.reply import Schedule, cell_costs, depot_cell_cost, failure_cost
from jaxplan.engine.tables import Tables

_SOFTNESS = 4e-3  # a child's first stiffness, in units of one asset's cost, over the root of the fleet's size
_FIRMER = 30.0  # outside its freed window a child is up to this much stiffer
_SHAKE = 8.0  # the most that mutation moves a depot price, in units of the first stiffness


class Guide(NamedTuple):
    """What the ascent learnt, and the scales of cost that go with it."""

    prices: Prices
    seed: Array  # a chromosome of every asset's reply to the prices
    unit: Array  # about what one asset costs
    hard: Array  # a stiffness at which no rule is worth breaking


def children_of(
    key: Array,
    population: Array,
    costs: Array,
    schedules: Schedule,
    tables: Tables,
    market: Market,
    guide: Guide,
    rates: Rates,
    operators: ga.Operators,
) -> Array:
    """Children, not yet repaired. By default an asset tends to come from the parent in which it is priced lower."""
    keys = draws.split(key, 3)
    one, other = ga.pair(keys[0], costs, rates, operators)
    mothers, fathers = pick(population, one), pick(population, other)
    if operators.cross is None:
        priced = _priced_costs(market, guide.prices, schedules)
        lean = jnp.clip((pick(priced, one) - pick(priced, other)) / (1e-4 * guide.unit), -1, 1)
        from_father = bits.pack(draws.uniform(keys[1], lean.shape) < 0.5 + lean / 4)
        children = mothers ^ ((mothers ^ fathers) & from_father[None, None])
    else:
        children = operators.cross(keys[1], mothers, fathers, tables)
    return operators.mutate(keys[2], children, tables, rates)


def mutated_prices(key: Array, guide: Guide, count: int, first: Array) -> tuple[Prices, Array]:
    """Each child's prices and first stiffness: a window of periods is freed, and its depot prices are shaken.

    In the first round the window is the whole horizon, and children differ less.
    """
    periods, assets, keys = len(guide.prices.depot), len(guide.prices.limit), draws.split(key)
    soft, firm, middle, width, shake = draws.uniform(keys[0], (5, 1, count))
    soft = guide.unit * (_SOFTNESS / assets**0.5) * jnp.exp((2 * soft - 1) * jnp.where(first, 1, 2).astype(jnp.float32))
    place = (np.arange(periods, dtype=np.float32)[:, None] + 0.5) / periods
    freed = first | (jnp.abs(place - middle) < 0.08 + width**2 / 2)
    prices = jax.tree.map(lambda price: jnp.broadcast_to(price[..., None], (*price.shape, count)), guide.prices)
    noise = jnp.where(freed, (draws.uniform(keys[1], (periods, count)) - 0.5) * shake * soft * _SHAKE, 0)
    return prices._replace(depot=jnp.maximum(prices.depot + noise, 0)), jnp.where(freed, soft, soft * _FIRMER**firm)


def _priced_costs(market: Market, prices: Prices, schedules: Schedule) -> Array:
    """Each asset's own cost, plus the prices that it pays, less those that it earns: (assets, members)."""

    def one(asset: Asset, limit_price: Array, schedule: Schedule) -> Array:
        asset = jax.tree.map(lambda x: x[..., None], asset)
        pay = (prices.mission - limit_price[:, None])[..., None]
        paid = cell_costs(schedule.options, depot_cell_cost(asset, prices.depot[:, None]), pay)
        return failure_cost(market, asset, schedule.hazard) + paid.sum(axis=0)

    return jax.vmap(one)(market.assets, prices.limit, schedules)
