"""The memetic method: a population whose children are improved by haggling at the learnt prices.

A round's first generation breeds. In those that follow, every child haggles once and goes through the kernel, with a
stiffness that rises until the rules are hard. The last chooses the next parents from the old ones and from the best
plan that each child passed through.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxplan.engine import draws, ga
from jaxplan.engine.encoding import decode, encode
from jaxplan.engine.indexing import loop, pick
from jaxplan.engine.kernel import appraise
from jaxplan.engine.mutation import Rates
from jaxplan.engine.priced.breeding import Guide, children_of, mutated_prices
from jaxplan.engine.priced.haggle import haggle
from jaxplan.engine.priced.market import Market, Prices
from jaxplan.engine.priced.reply import IN_DEPOT, Schedule
from jaxplan.engine.tables import Layout, Tables
from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE

_FIRST_ROUND, _GROWTH, _LONGEST_ROUND = 13, 6, 37
_CURVE = 1.4
_POLISH_MEMBERS, _POLISH_GENERATIONS = 64, 200


class State(NamedTuple):
    """The parents, as in the plain GA, and the children of this round."""

    population: Array
    costs: Array
    key: Array
    generation: Array
    best: Array
    best_cost: Array
    improved: Array
    round: Array
    phase: Array  # the next generation's place in its round
    schedules: Schedule  # (assets, periods, members): the children, who may break rules; between rounds, the parents
    prices: Prices  # each child's own
    softness: Array  # (periods, members): the stiffness that each child began with
    children: Array  # the best legal chromosome that each child has passed through
    child_costs: Array


def unborn(key: Any, layout: Layout, population: int, start: Any = None) -> State:
    """The state before generation 0, as NumPy arrays."""
    assets, periods, missions = layout[:3]
    base = ga.unborn(key, layout, population, start)

    def zeros(*shape: int, dtype: Any = np.float32) -> Any:
        return np.zeros((*shape, population), dtype)

    schedules = Schedule(zeros(assets, periods, dtype=np.int8), zeros(assets))
    prices = Prices(zeros(periods), zeros(missions, periods), zeros(assets, missions))
    zero: Any = np.int32(0)
    return State(*base[:-1], zero, zero, schedules, prices, zeros(periods), base.population, base.costs)


def step(state: State, tables: Tables, market: Market, guide: Guide, rates: Rates, operators: ga.Operators) -> State:
    """One generation."""
    keys, count = draws.words(state.key, (3, 2)), len(state.costs)
    # The first round is short, for a good plan soon; later ones stiffen more slowly.
    last = jnp.minimum(_FIRST_ROUND + _GROWTH * state.round, _LONGEST_ROUND) - 1
    first, over = state.round == 0, state.phase == last
    haggling = (state.phase > 0) & ~over

    def breed() -> tuple[Array, Schedule, Prices]:
        parents = state.population, state.costs, state.schedules
        started = (np.arange(count) == 0)[None, None, None] & state.best.any()
        seeds = jnp.where(started, state.best[..., None], guide.seed[..., None])
        genes = jnp.where(first, seeds, children_of(keys[1], *parents, tables, market, guide, rates, operators))
        return jnp.where(over, _survivors(state), genes), state.schedules, state.prices

    def improve() -> tuple[Array, Schedule, Prices]:
        rise = ((state.phase - 1).astype(jnp.float32) / (last - 3).astype(jnp.float32)) ** _CURVE
        stiffness = jnp.where(
            state.phase == last - 1, guide.hard, state.softness * (guide.unit / state.softness) ** rise
        )
        schedules, prices = haggle(keys[1], market, state.schedules, state.prices, stiffness)
        return encode(as_actions(schedules.options), market.layout.missions), schedules, prices

    genes, schedules, prices = lax.cond(haggling, improve, breed)
    genes, costs, hazard = appraise(tables, genes, operators.extra_cost)
    schedules, prices, softness = lax.cond(
        haggling,
        lambda: (schedules, prices, state.softness),
        lambda: (Schedule(_as_options(market, genes), hazard), *mutated_prices(keys[2], guide, count, first)),
    )
    # An unchanged copy of a parent must not hide where its haggling leads; but a warm start among the seeds is kept.
    better = (costs < state.child_costs) | (state.phase <= jnp.where(first, 0, 1))
    state = state._replace(
        population=jnp.where(over, genes, state.population),
        costs=jnp.where(over, costs, state.costs),
        key=keys[0],
        generation=state.generation + 1,
        round=state.round + over.astype(jnp.int32),
        phase=jnp.where(over, 0, state.phase + 1),
        schedules=schedules,
        prices=prices,
        softness=softness,
        children=jnp.where(better[None, None, None], genes, state.children),
        child_costs=jnp.where(better, costs, state.child_costs),
    )
    state = ga.record_best(state, genes, costs)
    if operators.extra_cost is None:
        return state
    return lax.cond(state.phase == last, lambda: _polished(state, tables, rates, operators), lambda: state)


def adopt(state: State, genes: Array, cost: Array) -> State:
    """A migrant competes for a place among the next parents. Between rounds the parents are settled, so it waits."""
    return ga.adopt(state, genes, jnp.where(state.phase == 0, jnp.inf, cost))


def as_actions(options: Any) -> Any:
    """Action codes from the options of schedules, for NumPy or JAX."""
    return (options == IN_DEPOT).astype(np.int8) * MAINTENANCE + (options > 0).astype(np.int8) * (
        options + FIRST_MISSION - 1
    )


def _as_options(market: Market, genes: Array) -> Array:
    actions = decode(genes, market.layout.assets)
    under_way = np.arange(market.layout.periods, dtype=np.int32)[None] < market.assets.under_way[:, None]
    options = jnp.where(actions == MAINTENANCE, np.int8(IN_DEPOT), actions - np.int8(FIRST_MISSION - 1))
    return jnp.where((actions == IDLE) | under_way[..., None], np.int8(0), options)


def _survivors(state: State) -> Array:
    """The cheapest of children and parents. Plans of equal cost count once, so that copies do not take over."""
    costs = jnp.concatenate([state.child_costs, state.costs])
    place = np.arange(len(costs))
    copy = ((costs[:, None] == costs[None]) & (place[:, None] > place[None])).any(axis=1)
    chosen = lax.top_k(-jnp.where(copy, np.finfo(np.float32).max, costs), len(state.costs))[1]
    return pick(jnp.concatenate([state.children, state.population], axis=-1), chosen)


def _polished(state: State, tables: Tables, rates: Rates, operators: ga.Operators) -> State:
    """Prices know nothing of an extra cost term, so the plain GA works on the best plan before each round ends."""
    plain = ga.unborn(draws.words(state.key, (4, 2))[3], tables.layout, _POLISH_MEMBERS, state.best)
    rates = rates._replace(restart=0)
    plain = loop(_POLISH_GENERATIONS, lambda _, plain: ga.step(plain, tables, rates, operators)[0], plain)
    return ga.record_best(adopt(state, plain.best, plain.best_cost), plain.best[..., None], plain.best_cost[None])
