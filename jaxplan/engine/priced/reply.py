"""An asset's best reply to prices, by dynamic programming.

Arrays end in an axis of lanes: many assets at one set of prices, or one asset at each member's prices. What is the
same in all lanes may have length 1 there.

Under the union rule the risk `1 - exp(-H)` is not a sum over runs, so the programs use a tangent of it, with the
given `slope`. Callers compare the reply with the asset's present schedule at the true risk, and vary the slope.
"""

from functools import partial, reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxplan.engine import draws
from jaxplan.engine.indexing import apart, first_least, loop, per_lane, row, set_row, take, total, window
from jaxplan.engine.kernel import interpolate, risk
from jaxplan.engine.priced.market import NEVER, Asset, Market

IN_DEPOT = -1


class Schedule(NamedTuple):
    """What an asset does."""

    options: Array  # (T, lanes): the option taken, or IN_DEPOT
    hazard: Array  # (lanes,)


def failure_cost(market: Market, asset: Asset, hazard: Array) -> Array:
    """The true cost of a hazard."""
    return asset.failure_cost * risk(market.union, hazard)


def depot_cell_cost(asset: Asset, depot_price: Array) -> Array:
    """The cost of each period in the depot, with its share of the visit's own cost."""
    return depot_price + (asset.maintenance_cost / asset.duration.astype(jnp.float32))[None]


def cell_costs(options: Array, depot_cost: Array, pay: Array) -> Array:
    """What each period of a schedule costs, with the pay for a flight as a negative cost."""
    cost = jnp.where(options == IN_DEPOT, depot_cost, 0)
    for m in range(len(pay)):
        cost = jnp.where(options == 1 + m, -pay[m], cost)
    return cost


def try_slope(market: Market, hazard: Array, word: Array) -> Array:
    """The slope to try next: mostly the tangent at the present hazard, at times a steeper or a flatter one."""
    u = draws.unit(word)
    slope = jnp.exp(-hazard * jnp.minimum(u / 0.35, 1) ** 2) * jnp.minimum((1 - u) / 0.15, 1)
    return jnp.where(market.union, slope, 1)


@apart
def gains(options: Array, mission_price: Array, limit_price: Array) -> Array:
    """What each option earns in each period: (1 + M, T, lanes)."""
    return jnp.where(options, jnp.pad(mission_price - limit_price[:, None], ((1, 0), (0, 0), (0, 0))), -NEVER)


def top(worth: Array) -> Array:
    """The worth of each period's best option."""
    return reduce(jnp.maximum, list(worth))


@apart
def best_option(worth: Array, in_depot: Array) -> Array:
    """Each period's first best option, or IN_DEPOT."""
    option, best = jnp.zeros(worth.shape[1:], jnp.int32), worth[0]
    for other in range(1, len(worth)):
        option, best = jnp.where(worth[other] > best, other, option), jnp.maximum(best, worth[other])
    return jnp.where(in_depot, IN_DEPOT, option)


def reply(market: Market, asset: Asset, slope: Array, depot_price: Array, gain: Array) -> tuple[Schedule, Array]:
    """The cheapest schedule at these prices, and what each option is worth along it, net of wear."""
    best = top(gain)
    visit_cost = _visit_costs(market, asset, depot_price + best)
    if market.layout.ages:
        options, worth = _each_lane(partial(_by_age, market), asset, slope, visit_cost, best[None] - gain)
        return Schedule(options, hazard_of(market, asset, options)), worth
    in_depot, hazard = _by_visit(market, asset, slope, visit_cost)
    return Schedule(best_option(gain, in_depot), hazard), gain


def hazard_of(market: Market, asset: Asset, options: Array) -> Array:
    """A schedule's hazard, at its true wear."""
    period = jnp.arange(len(options), dtype=jnp.int32)[:, None]
    wear = jnp.where(period < asset.under_way[None], 0, take(market.wear, jnp.maximum(options, 0)))

    def advance(carry: tuple[Array, Array], now: tuple[Array, Array]) -> tuple[tuple[Array, Array], tuple[Array, ...]]:
        (age, depot_time), (inside, wear) = carry, now
        return (jnp.where(inside, 0, age + wear), depot_time + inside.astype(jnp.int32)), carry

    def read(depot_time: Array, age: Array) -> Array:
        return _each_lane(interpolate, asset.curves, jnp.minimum(depot_time, 1), age)

    inside, zeros = options == IN_DEPOT, jnp.zeros_like(options[0])
    (age, depot_time), (ages, depot_times) = lax.scan(advance, (zeros.astype(jnp.float32), zeros), (inside, wear))
    starts = inside & (depot_times % asset.duration[None] == 0)
    return total(jnp.where(starts, read(depot_times, ages), 0)) + read(depot_time, age + market.end_margin)


def _each_lane(function: Any, *args: Any) -> Any:
    """`function` vmapped over the last axis, sharing the arguments that have one lane only."""
    lanes = max(x.shape[-1] for x in jax.tree.leaves(args))
    axes = jax.tree.map(lambda x: -1 if x.shape[-1] == lanes else None, args)
    return jax.vmap(function, axes, -1)(*jax.tree.map(lambda x: x if x.shape[-1] == lanes else x[..., 0], args))


def _visit_costs(market: Market, asset: Asset, cell_cost: Array) -> Array:
    """The cost of a visit that starts in each period, with the flights that it forgoes."""
    periods, costs = len(cell_cost), cell_cost
    if market.layout.long:
        padded = jnp.pad(cell_cost, ((0, periods + 1), (0, 0)))

        def extend(j: Array, costs: Array) -> Array:
            return costs + jnp.where(j + 1 < asset.duration[None], window(padded, j + 1, periods), 0)

        costs = loop(asset.duration.max() - 1, extend, costs)
    return jnp.where(asset.can_start, asset.maintenance_cost[None] + costs, NEVER)


@apart
def _relax(onward: Array, visit: Array, weight: Array, run: Array, possible: Any) -> Array:
    return jnp.where(possible, jnp.minimum(onward, visit[None] + weight[None] * run), onward)


def _by_visit(market: Market, asset: Asset, slope: Array, visit_cost: Array) -> tuple[Array, Array]:
    """A shortest path over the periods in which visits start, for assets that age by the calendar.

    Schedules of no visit and of one are costed at the true risk; the slope chooses among those of two or more.
    """
    assert asset.runs is not None
    (periods, lanes), (first_run, middle_run, last_run) = visit_cost.shape, asset.runs
    long, pinned = market.layout.long, market.pinned
    duration = asset.duration if long else np.ones(1, np.int32)
    weight, period = asset.failure_cost * slope, np.arange(periods, dtype=np.int32)[:, None]

    def after_visit(by_begin: Array) -> Array:
        """What is indexed by the beginning of a run, indexed by the start of the visit before it."""
        if not long:
            return by_begin[1:]
        return per_lane(by_begin, jnp.broadcast_to(jnp.minimum(period + duration[None], periods), visit_cost.shape))

    def unless_due(end: Any, due: Array, cost: Array) -> Array:
        """No run passes a cell that is pinned to maintenance."""
        return jnp.where(end <= due, cost, NEVER) if pinned else cost

    last_hazard = after_visit(last_run[::-1])
    may_end = after_visit(unless_due(periods, asset.due, jnp.zeros(asset.due.shape, jnp.float32)))
    last = weight[None] * last_hazard + may_end
    ending_at = jnp.pad(middle_run[::-1], ((0, periods), (0, 0)))

    def step(i: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        """`onward[b]` is the least cost of a run that begins at b and ends in a visit, and of all that follows."""
        onward, visit = carry
        t = periods - 1 - i
        possible = np.arange(periods + 1, dtype=np.int32)[:, None] <= t + 1
        possible = possible & (t + 1 <= asset.due) if pinned else possible
        onward = _relax(onward, visit, weight, window(ending_at, i, periods + 1), possible)
        then = (
            per_lane(onward, jnp.broadcast_to(jnp.minimum(t + duration, periods), (lanes,)))
            if long
            else row(onward, t + 1)
        )
        return onward, row(visit_cost, t) + jnp.minimum(then, row(last, t))

    never = jnp.full((periods + 1, lanes), NEVER)
    onward = after_visit(loop(periods + 1, step, (never, never[0]))[0])
    from_visit, goes_on = visit_cost + jnp.minimum(onward, last), onward < last
    first = unless_due(period, asset.due[:1], visit_cost)

    def covered(start: Array) -> Any:
        return (period >= start[None]) & (period < (start + duration)[None])

    def trace(carry: Any) -> Any:
        going, start, in_depot, hazard = carry
        begin = jnp.minimum(start + duration, periods)
        runs = per_lane(middle_run, jnp.maximum(period - begin[None], 0))
        costs = jnp.where(period >= begin[None], weight[None] * runs + from_visit, NEVER)
        _, end = first_least(unless_due(period, per_lane(asset.due, begin)[None], costs))
        going &= end >= begin
        start, hazard = jnp.where(going, end, start), hazard + jnp.where(going, per_lane(runs, end), 0)
        return going & per_lane(goes_on, start), start, in_depot | covered(start), hazard

    many, start = first_least(first + weight[None] * first_run[:-1] + onward)
    carry = many < NEVER / 2, start, covered(start), per_lane(first_run, start)
    _, end, in_depot, hazard = lax.while_loop(lambda carry: carry[0].any(), trace, carry)
    hazard += per_lane(last_hazard, end)
    many += failure_cost(market, asset, hazard) - weight * hazard
    once_hazard = first_run[:-1] + last_hazard
    once, only = first_least(first + may_end + asset.failure_cost[None] * risk(market.union, once_hazard))
    none = unless_due(periods, asset.due[0], failure_cost(market, asset, first_run[-1]))
    is_many, is_once = many < jnp.minimum(once, none), once < none
    in_depot = jnp.where(is_many[None], in_depot, is_once[None] & covered(only))
    return in_depot, jnp.where(is_many, hazard, jnp.where(is_once, per_lane(once_hazard, only), first_run[-1]))


def _by_age(market: Market, asset: Asset, slope: Array, visit_cost: Array, loss: Array) -> tuple[Array, Array]:
    """A shortest path over (period, first run or later, age) in one lane, for assets that age by what they do."""
    assert asset.grid is not None
    periods, ages, steps = len(visit_cost), asset.grid.shape[-1], market.steps
    levels, reach = sorted(set(steps)), max(steps)
    period = jnp.arange(periods, dtype=jnp.int32)
    loss = jnp.where((asset.due[:-1] == period)[None], NEVER, loss)
    by_level = jnp.stack([-top(-loss[np.equal(steps, level)]) for level in levels])
    # Both curves lie in one row. An age that would run past the end of its curve cannot be reached.
    closing, final = asset.failure_cost * slope * asset.grid.reshape(2, -1)

    @apart
    def earlier(later: Array, losses: Array, closing: Array, visit: Array) -> Array:
        later = jnp.pad(later, (0, reach))
        moves = [later[level : level + 2 * ages] + losses[k] for k, level in enumerate(levels)]
        return reduce(jnp.minimum, moves, closing + visit)

    def step(i: Array, carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        later, values, renewed = carry
        t = periods - 1 - i
        visit = row(visit_cost, t) + row(renewed, jnp.minimum(t + asset.duration, periods))
        now = earlier(later, row(by_level, t, 1), closing, visit)
        return now, set_row(values, t, later), set_row(renewed, t, now[ages])

    carry = final, jnp.zeros((periods, 2 * ages), jnp.float32), jnp.full(periods + 1, final[ages])
    _, values, renewed = loop(periods, step, carry)
    visit_cost += window(jnp.pad(renewed, (0, periods + 1)), asset.duration, periods)

    def forward(carry: Any, now: Any) -> tuple[Any, Any]:
        (age, free_from), (t, loss, visit) = carry, now
        costs = loss + take(values.ravel(), t * 2 * ages + age + np.array(steps, np.int32))
        option = lax.argmin(costs, 0, jnp.int32)
        starting = (t >= free_from) & (row(closing, age) + visit < costs.min())
        free_from = jnp.where(starting, t + asset.duration, free_from)
        age = jnp.where(starting, ages, age + jnp.where(t < free_from, 0, row(jnp.array(steps, jnp.int32), option)))
        return (age, free_from), (jnp.where((t < free_from) & (t >= asset.under_way), IN_DEPOT, option), -costs)

    cells: Any = period, loss.T, visit_cost
    _, (options, worth) = lax.scan(forward, (jnp.int32(0), asset.under_way), cells)
    return options, worth.T
