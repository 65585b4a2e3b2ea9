"""`by_age` for assets that limits can ground, and for mission types that share slots.

    value[t, run, age] = min(w * hazard(age) + visit[t] + fresh[t + duration], min over the options o that the run
                             allows of (loss[o, t] + value[t + 1, run, age + wear[o, t]]))

A run is the first or a later one. With calendar limits, a later one is grounded or on one of a few tracks of deadlines,
and `fresh` is the best that a new run may take. Each lane has a grid of its own, which ends at its limit on wear where
that ends its ageing, and looks only at the rates of wear that are open to it in each period. The path is then followed
at its exact age in ticks, so it keeps the limits even where the grid interpolates.
"""

from functools import reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float, Int, UInt32

from jaxplan.engine.forms import apart, walk
from jaxplan.engine.grounding import MOST_TICKS, RunLimits
from jaxplan.engine.hazards import at_age
from jaxplan.engine.indexing import first_least, per_lane, positions, row, set_row, take
from jaxplan.engine.lagrangian import deadlines
from jaxplan.engine.lagrangian.relaxation import FORBIDDEN, Assets, Relaxation
from jaxplan.model.actions import FIRST_MISSION, IDLE

POINTS = 112
_SPARE = 16  # points past the grid, which hold a period of the greatest wear
_FIRST, _GROUNDED = 0, 1  # the first rows; without calendar limits, the second is every later run
BROKEN_PIN = 100.0
"""A pinned flight past a limit costs this many times the dearest cost. It is finite, so that there is always a path."""

Values = Float[Array, "lanes runs ages"]


class _Steps(NamedTuple):
    """What each period offers. Level 0 is idling, and the others are flights of one rate of wear."""

    loss: Float[Array, "periods levels lanes"]
    ticks: Int[Array, "periods levels lanes"]
    visit: Float[Array, "periods lanes"]
    toll: Float[Array, "periods lanes"]  # on a flight past a limit
    flying: Bool[Array, "periods lanes runs"]  # the calendar lets the run fly
    due: Bool[Array, "periods+1 lanes runs"]  # the run is grounded from here on
    entry: Bool[Array, "periods+1 lanes runs"]  # a run that begins here may take this row


class _Backward(NamedTuple):
    ahead: Values
    values: Float[Array, "periods lanes runs ages"]  # at the end of each period
    fresh: Float[Array, "periods+1 lanes"]
    fresh_run: Int[Array, "periods+1 lanes"]


class _Walker(NamedTuple):
    run: Int[Array, " lanes"]
    age: Int[Array, " lanes"]
    start: Int[Array, " lanes"]
    oldest: Int[Array, " lanes"]
    latest: Int[Array, "periods lanes"]
    future: Float[Array, "periods levels lanes"]


def solve(
    relaxation: Relaxation,
    assets: Assets,
    weight: Float[Array, " lanes"],
    visit: Float[Array, "periods lanes"],
    loss: Float[Array, "options periods lanes"],
    span: Float[Array, ""],
    members: int,
    present: Int[Array, "periods lanes"],
    words: UInt32[Array, " lanes"],
) -> tuple[Int[Array, "periods lanes"], Float[Array, "options periods lanes"], Float[Array, " lanes"]]:
    """As `by_age.solve`. The `present` actions and random `words` place the deadlines."""
    tables, (periods, lanes), size = relaxation.tables, visit.shape, POINTS + _SPARE
    assert tables.ticks is not None and assets.rates is not None and isinstance(assets.ageing, Array)
    unlimited = jnp.full((2, lanes), MOST_TICKS, jnp.int32)
    limits = assets.run_limits or RunLimits(unlimited, unlimited)
    assert limits.ticks is not None
    loss = jnp.where(assets.ageing[None], FORBIDDEN, loss)
    same_rate = tables.ticks.wear[FIRST_MISSION:, None, :, None] == assets.rates[None]
    steps = _steps(relaxation, assets, limits, visit, loss, same_rate, present, words)
    runs = steps.entry.shape[-1]
    later = np.minimum(np.arange(runs), 1)

    fastest, idle = tables.ticks.wear.max().astype(jnp.float32), tables.ticks.wear[IDLE, 0]
    reach = fastest * tables.horizon.astype(jnp.float32)
    oldest = jnp.minimum(span * reach, jnp.where(idle == 0, limits.ticks.max(axis=0), MOST_TICKS).astype(jnp.float32))
    unit = jnp.maximum(jnp.maximum(oldest / (POINTS - 1), fastest / (_SPARE - 1)), 1)
    closing, final = _hazard_costs(relaxation, assets, weight, unit * tables.ticks.size, members)[:, :, later]
    beyond = final[..., POINTS:] - final[..., POINTS - 1 : POINTS]
    most = limits.ticks.T[:, later]

    @apart
    def earlier(slabs: Array, now: _Steps, renewed: Array, closing: Array, unit: Array, most: Array) -> Array:
        best, ages = closing + renewed[:, None, None], positions((1, 1, POINTS), 2).astype(jnp.float32)
        for level, slab in enumerate(slabs):
            low, high, step = slab[..., :-1], slab[..., 1:], now.ticks[level].astype(jnp.float32) / unit
            cost = now.loss[level][:, None, None] + (low + (step - jnp.floor(step))[:, None, None] * (high - low))
            if level:
                last = jnp.where(now.flying, (most - now.ticks[level][:, None]).astype(jnp.float32) / unit[:, None], -1)
                cost += jnp.where(ages <= last[..., None], 0, now.toll[:, None, None])
            best = jnp.minimum(best, cost)
        return jnp.minimum(best, FORBIDDEN)

    @apart
    def carried(value: Array, due: Array, beyond: Array) -> Values:
        """The values as a run that is under way sees them, with the points past the grid."""
        value = jnp.where(due[..., None], value[:, _GROUNDED, None], value)
        return jnp.concatenate([value, value[..., -1:] + beyond], axis=-1)

    @apart
    def period(t: Array, steps: _Steps, fresh: Array) -> tuple[_Steps, Array]:
        now = jax.tree.map(lambda x: row(x, t), steps)
        return now, now.visit + per_lane(fresh, jnp.minimum(t + assets.duration, periods))

    def backward(i: Array, state: _Backward) -> _Backward:
        t = periods - 1 - i
        now, renewed = period(t, steps, state.fresh)
        slabs = _slabs(state.ahead, (now.ticks.astype(jnp.float32) / unit[None]).astype(jnp.int32))
        value = earlier(slabs, now, renewed, closing[..., :POINTS], unit, most)
        fresh, run = first_least(jnp.where(now.entry, value[..., 0], 2 * FORBIDDEN).T)
        rows = set_row(state.values, t, state.ahead), set_row(state.fresh, t, fresh), set_row(state.fresh_run, t, run)
        return _Backward(carried(value, now.due, beyond), *rows)

    fresh = jnp.broadcast_to(final[None, :, _GROUNDED, 0], (periods + 1, lanes))
    values = jnp.zeros((periods, lanes, runs, size), jnp.float32)
    solved = walk(periods, backward, _Backward(final, values, fresh, jnp.full(fresh.shape, _GROUNDED, jnp.int32)))
    ends = jnp.minimum(positions(visit.shape) + assets.duration[None], periods)
    onward, lane = visit + per_lane(solved.fresh, ends), positions((lanes,))

    def between(table: Array, first: Array, age: Array) -> Array:
        place = jnp.minimum(age.astype(jnp.float32) / unit.reshape(*[1] * (age.ndim - 1), -1), size - 2)
        whole = place.astype(jnp.int32)
        low, high = (take(table.ravel(), first * size + whole + k) for k in (0, 1))
        return low + (place - whole.astype(jnp.float32)) * (high - low)

    def forward(t: Array, at: _Walker) -> _Walker:
        now, own = jax.tree.map(lambda x: row(x, t), steps), lane * runs + at.run
        older = at.age[None] + now.ticks
        allowed = take(now.flying.ravel(), own)[None] & (older <= take(most.ravel(), own)[None])
        future = between(solved.values, (t * lanes * runs + own)[None], older)
        future += jnp.where(allowed | (positions(older.shape) == 0), 0, now.toll[None])
        best, level = first_least(now.loss + future)
        busy = ((at.start >= 0) & (t < at.start + assets.duration)) | (t < assets.under_way)
        starting = ~busy & (between(closing, own, at.age) + row(onward, t) < best)
        age = jnp.where(starting | busy, 0, per_lane(older, level))
        run = jnp.where(~busy & take(row(steps.due, t + 1).ravel(), own), _GROUNDED, at.run)
        run = jnp.where(starting, per_lane(solved.fresh_run, row(ends, t)), run)
        start = jnp.where(starting, t, at.start)
        rows = set_row(at.latest, t, start), set_row(at.future, t, future)
        return _Walker(run, age, start, jnp.maximum(at.oldest, age), *rows)

    nowhere = jnp.full(visit.shape, -1, jnp.int32)
    end = walk(periods, forward, _Walker(0 * lane + _FIRST, 0 * lane, nowhere[0], 0 * lane, nowhere, 0 * steps.loss))
    idling, *flights = end.future.swapaxes(0, 1)
    by_option = reduce(jnp.add, (jnp.where(same_rate[:, k], future[None], 0) for k, future in enumerate(flights)))
    return end.latest, loss + jnp.concatenate([idling[None], by_option]), end.oldest.astype(jnp.float32) / reach


def _steps(
    relaxation: Relaxation,
    assets: Assets,
    limits: RunLimits,
    visit: Array,
    loss: Array,
    same_rate: Bool[Array, "missions levels periods lanes"],
    present: Array,
    words: Array,
) -> _Steps:
    tables, (periods, lanes) = relaxation.tables, visit.shape
    assert tables.ticks is not None and assets.rates is not None
    period = positions(visit.shape)
    flights = reduce(
        jnp.minimum, (jnp.where(same, own[None], FORBIDDEN) for same, own in zip(same_rate, loss[1:], strict=True))
    )
    idle = jnp.where(period < tables.horizon, tables.ticks.wear[IDLE, 0], 0)
    due, entry = jnp.zeros((periods + 1, lanes, 0), bool), jnp.zeros((periods + 1, lanes, 0), bool)
    if tables.layout.calendar:
        due, entry = deadlines.tracks(present, limits.periods[1], assets.duration, tables.horizon, words)
    run = positions((1, 1, 2 + entry.shape[-1]), 2)
    in_time = (period < (assets.under_way + limits.periods[0])[None])[..., None]
    return _Steps(
        loss=jnp.concatenate([loss[:1], flights]).swapaxes(0, 1),
        ticks=jnp.concatenate([idle[None], jnp.maximum(assets.rates, 0)]).swapaxes(0, 1),
        visit=visit,
        toll=jnp.where(assets.options[0], FORBIDDEN, BROKEN_PIN * relaxation.dearest_cost),
        flying=jnp.where(run == _FIRST, in_time, (run != _GROUNDED) | (not tables.layout.calendar)),
        due=jnp.pad(due, ((0, 0), (0, 0), (2, 0))),
        entry=jnp.pad(entry, ((0, 0), (0, 0), (2, 0))) | (run == _GROUNDED),
    )


def _hazard_costs(
    relaxation: Relaxation, assets: Assets, weight: Array, unit: Array, members: int
) -> Float[Array, "2 lanes 2 ages"]:
    """The cost of a first and a later run of each age on the grid: if a visit ends it, and if the horizon does."""
    tables, shape = relaxation.tables, (2, 1, 2, POINTS + _SPARE)
    # The lanes of one asset lie side by side, and share its curves.
    ages = positions(shape, 3).astype(jnp.float32) * unit[None, ::members, None, None]
    ages += jnp.where(positions(shape) == 1, tables.end_margin, 0)
    # An asset that leaves the grid is taken to grow as old as it can.
    ages = jnp.where(positions(shape, 3) <= POINTS, ages, tables.layout.ages)
    hazard = apart(at_age)(tables, assets.number[None, ::members, None, None], positions(shape, 2) == 1, ages)
    return weight[None, :, None, None] * jnp.repeat(hazard, members, axis=1)


@apart
def _slabs(values: Values, whole: Int[Array, "levels lanes"]) -> Float[Array, "levels lanes runs points+1"]:
    """Each lane's values from an age of its own on."""
    corners = jnp.stack([positions(whole.shape, 1), whole], axis=-1)
    axes = lax.GatherDimensionNumbers((2, 3), (0,), (0, 2))
    return lax.gather(values, corners, axes, (1, values.shape[1], POINTS + 1), mode="promise_in_bounds")
