"""The subproblem when actions wear unequally: a shortest path over period and age.

    value[t, run, age] = min(w * hazard(age) + visit[t] + fresh[t + duration], min over the options o that the run
                             allows of (loss[o, t] + value[t + 1, run, age + wear[o, t]]))

`w` is the weight of hazard, and `loss` what an option costs beyond the period's best. A run is the first or a later
one. If a clock can ground it, a later one is grounded or on one of a few tracks of deadlines, and `fresh` is the best
that a new run may take.

Each lane has a grid of ages, which spans only those that plans come near. It is exact if every wear is a whole number
of its steps; otherwise values between its points are interpolated. The path is then followed at its exact age in ticks,
so it keeps the limits either way.
"""

from functools import reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float, Int

from jaxplan.engine.kernel.hazards import at_age
from jaxplan.engine.lagrangian import deadlines
from jaxplan.engine.lagrangian.lanes import Block, Offer, Path
from jaxplan.engine.lagrangian.relaxation import FORBIDDEN, Ages, Relaxation
from jaxplan.engine.lagrangian.tuning import PATH
from jaxplan.engine.tables.counters import AGE, CLOCK, MOST_TICKS
from jaxplan.engine.tables.layout import round_up
from jaxplan.engine.tables.tables import Tables
from jaxplan.engine.xla.forms import apart, walk
from jaxplan.engine.xla.indexing import first_least, per_lane, positions, row, set_row, take
from jaxplan.model.actions import FIRST_MISSION, IDLE

_FIRST, _GROUNDED = 0, 1  # the first kinds of run; without tracks, the second is every later run

Values = Float[Array, "lanes runs ages"]


class _Grid(NamedTuple):
    """Each lane's ages. The last few lie past its end, and are only read."""

    step: Float[Array, " lanes"]  # in ticks
    closing: Values  # the cost of a run of each age if a visit ends it,
    final: Values  # and if the horizon does
    ceiling: Int[Array, "lanes runs"] | None  # the most ticks at which a flight may end


class _Periods(NamedTuple):
    """What each period offers. Level 0 is idling, and the others are flights of one rate of wear."""

    loss: Float[Array, "periods levels lanes"]
    ticks: Int[Array, "periods levels lanes"]
    visit: Float[Array, "periods lanes"]
    toll: Float[Array, "periods lanes"] | None  # on a flight past a limit
    flying: Bool[Array, "periods lanes runs"] | None  # the clock lets the run fly
    due: Bool[Array, "periods+1 lanes runs"] | None  # the run is grounded from here on
    entry: Bool[Array, "periods+1 lanes runs"] | None  # a run that begins here may be of this kind


class _Solved(NamedTuple):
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


def solve(relaxation: Relaxation, block: Block, offer: Offer) -> Path:
    """Work out the values backward from the horizon's end, and then follow them from its start."""
    tables, ages = relaxation.tables, block.assets.ageing
    assert tables.ticks is not None and isinstance(ages, Ages)
    wear = tables.ticks.gains[0]
    loss = jnp.where(ages.needed[None], FORBIDDEN, offer.options - offer.best[None])
    at_level = wear[FIRST_MISSION:, None, :, None] == ages.levels[None]  # (slots, levels, periods, lanes)
    flights = reduce(jnp.minimum, map(lambda at, own: jnp.where(at, own[None], FORBIDDEN), at_level, loss[1:]))
    idling = jnp.where(positions(offer.visit.shape) < tables.horizon, wear[IDLE, 0], 0)
    periods = _Periods(
        jnp.concatenate([loss[:1], flights]).swapaxes(0, 1),
        jnp.concatenate([idling[None], jnp.maximum(ages.levels, 0)]).swapaxes(0, 1),
        offer.visit,
        *_grounding(relaxation, block),
    )
    reach = wear.max().astype(jnp.float32) * tables.horizon.astype(jnp.float32)
    grid = _grid(tables, block, offer.weight, reach)
    end = _forward(block, grid, periods, _backward(block.assets.duration, grid, periods))
    idle, *levels = end.future.swapaxes(0, 1)
    by_slot = reduce(jnp.add, (jnp.where(at_level[:, k], future[None], 0) for k, future in enumerate(levels)))
    return Path(end.latest, loss + jnp.concatenate([idle[None], by_slot]), None, end.oldest.astype(jnp.float32) / reach)


def _grounding(relaxation: Relaxation, block: Block) -> tuple[Array | None, Array | None, Array | None, Array | None]:
    """The fields of `_Periods` from `toll` on."""
    tables, assets, due, entry = relaxation.tables, block.assets, None, None
    if assets.ceilings is None:
        return None, None, due, entry
    (first, later), run = assets.ceilings[CLOCK], positions((1, 1, _runs(tables)), 2)
    if tables.layout.calendar:
        tracks = deadlines.tracks(block.present.actions, later, assets.duration, tables.horizon, block.words)
        due, entry = (jnp.pad(flags, ((0, 0), (0, 0), (2, 0))) for flags in tracks)
        entry |= run == _GROUNDED
    in_time = positions(assets.can_start.shape) < (assets.under_way + first)[None]
    flying = jnp.where(run == _FIRST, in_time[..., None], (run != _GROUNDED) | (due is None))
    return jnp.where(assets.options[0], FORBIDDEN, PATH.broken_pin * relaxation.dearest_cost), flying, due, entry


def _runs(tables: Tables) -> int:
    return 2 + deadlines.TRACKS * tables.layout.calendar


def _points(size: int) -> int:
    return size - size // PATH.spare_share


def _grid(tables: Tables, block: Block, weight: Array, reach: Array) -> _Grid:
    assert tables.ticks is not None
    assets, wear, layout, later = (
        block.assets,
        tables.ticks.gains[0],
        tables.layout,
        np.minimum(np.arange(_runs(tables)), 1),
    )
    size = round_up(max(PATH.points_per_period * layout.periods, PATH.least_points), 1, 1)
    oldest, ceiling = jnp.broadcast_to(block.span * reach, weight.shape), None
    if assets.ceilings is not None:  # an asset that does not age while it is idle never gets older than its limit
        size, ceiling = PATH.most_points, assets.ceilings[AGE].T[:, later]
        oldest = jnp.minimum(oldest, jnp.where(wear[IDLE, 0] == 0, ceiling.max(axis=1), MOST_TICKS).astype(jnp.float32))
    points = _points(size)
    step = jnp.maximum(jnp.maximum(oldest / (points - 1), wear.max().astype(jnp.float32) / (size - points - 1)), 1)

    shape, own = (2, 1, 2, size), slice(None, None, block.members)  # the lanes of one asset share its curves
    ages = positions(shape, 3).astype(jnp.float32) * (step * tables.ticks.size[0])[None, own, None, None]
    ages += jnp.where(positions(shape) == 1, tables.end_margin, 0)
    ages = jnp.where(positions(shape, 3) <= points, ages, layout.ages)  # past the grid, it grows as old as it can
    hazard = apart(at_age)(tables, assets.number[None, own, None, None], positions(shape, 2) == 1, ages)
    closing, final = (weight[None, :, None, None] * jnp.repeat(hazard, block.members, axis=1))[:, :, later]
    return _Grid(step, closing, final, ceiling)


def _backward(duration: Array, grid: _Grid, periods: _Periods) -> _Solved:
    (count, lanes), points = periods.visit.shape, _points(grid.final.shape[-1])
    beyond = grid.final[..., points:] - grid.final[..., points - 1 : points]

    @apart
    def period(t: Array, periods: _Periods, fresh: Array) -> _Periods:
        now = jax.tree.map(lambda x: row(x, t), periods)
        return now._replace(visit=now.visit + per_lane(fresh, jnp.minimum(t + duration, count)))

    @apart
    def earlier(slabs: Array, now: _Periods, grid: _Grid) -> Values:
        best, ages = grid.closing + now.visit[:, None, None], positions((1, 1, points), 2).astype(jnp.float32)
        for level, slab in enumerate(slabs):
            low, high, steps = slab[..., :-1], slab[..., 1:], now.ticks[level].astype(jnp.float32) / grid.step
            cost = now.loss[level][:, None, None] + (low + (steps - jnp.floor(steps))[:, None, None] * (high - low))
            if level and grid.ceiling is not None and now.flying is not None and now.toll is not None:
                last = (grid.ceiling - now.ticks[level][:, None]).astype(jnp.float32) / grid.step[:, None]
                cost += jnp.where(ages <= jnp.where(now.flying, last, -1)[..., None], 0, now.toll[:, None, None])
            best = jnp.minimum(best, cost)
        return jnp.minimum(best, FORBIDDEN)

    @apart
    def carried(value: Array, due: Array | None, beyond: Array) -> Values:
        """The values as a run that is under way sees them, with the points past the grid."""
        value = value if due is None else jnp.where(due[..., None], value[:, _GROUNDED, None], value)
        return jnp.concatenate([value, value[..., -1:] + beyond], axis=-1)

    def step_back(i: Array, state: _Solved) -> _Solved:
        t = count - 1 - i
        now = period(t, periods, state.fresh)
        slabs = _slabs(state.ahead, (now.ticks.astype(jnp.float32) / grid.step[None]).astype(jnp.int32))
        value = earlier(slabs, now, grid._replace(closing=grid.closing[..., :points]))
        fresh, fresh_run = value[:, _GROUNDED, 0], state.fresh_run
        if now.entry is not None:
            fresh, run = first_least(jnp.where(now.entry, value[..., 0], 2 * FORBIDDEN).T)
            fresh_run = set_row(fresh_run, t, run)
        return _Solved(
            carried(value, now.due, beyond),
            set_row(state.values, t, state.ahead),
            set_row(state.fresh, t, fresh),
            fresh_run,
        )

    fresh = jnp.broadcast_to(grid.final[None, :, _GROUNDED, 0], (count + 1, lanes))
    values = jnp.zeros((count, *grid.final.shape), jnp.float32)
    return walk(count, step_back, _Solved(grid.final, values, fresh, jnp.full(fresh.shape, _GROUNDED, jnp.int32)))


@apart
def _slabs(values: Values, whole: Int[Array, "levels lanes"]) -> Float[Array, "levels lanes runs points+1"]:
    """Each lane's values from an age of its own on."""
    corners = jnp.stack([positions(whole.shape, 1), whole], axis=-1)
    axes = lax.GatherDimensionNumbers((2, 3), (0,), (0, 2))
    return lax.gather(
        values, corners, axes, (1, values.shape[1], _points(values.shape[2]) + 1), mode="promise_in_bounds"
    )


def _forward(block: Block, grid: _Grid, periods: _Periods, solved: _Solved) -> _Walker:
    assets, (count, lanes, runs, size) = block.assets, solved.values.shape
    ends = jnp.minimum(positions((count, lanes)) + assets.duration[None], count)
    onward, lane = periods.visit + per_lane(solved.fresh, ends), positions((lanes,))

    def between(table: Array, first: Array, age: Array) -> Array:
        place = jnp.minimum(age.astype(jnp.float32) / grid.step.reshape(*[1] * (age.ndim - 1), -1), size - 2)
        whole = place.astype(jnp.int32)
        low, high = (take(table.ravel(), first * size + whole + k) for k in (0, 1))
        return low + (place - whole.astype(jnp.float32)) * (high - low)

    def step_on(t: Array, at: _Walker) -> _Walker:
        now, own = jax.tree.map(lambda x: row(x, t), periods), lane * runs + at.run
        older = at.age[None] + now.ticks
        future = between(solved.values, (t * lanes * runs + own)[None], older)
        if grid.ceiling is not None:
            allowed = take(now.flying.ravel(), own)[None] & (older <= take(grid.ceiling.ravel(), own)[None])
            future += jnp.where(allowed | (positions(older.shape) == 0), 0, now.toll[None])
        best, level = first_least(now.loss + future)
        busy = ((at.start >= 0) & (t < at.start + assets.duration)) | (t < assets.under_way)
        starting = ~busy & (between(grid.closing, own, at.age) + row(onward, t) < best)
        age, start = jnp.where(starting | busy, 0, per_lane(older, level)), jnp.where(starting, t, at.start)
        run = jnp.where(starting, _GROUNDED, at.run)
        if periods.due is not None:
            run = jnp.where(~busy & take(row(periods.due, t + 1).ravel(), own), _GROUNDED, at.run)
            run = jnp.where(starting, per_lane(solved.fresh_run, row(ends, t)), run)
        rows = set_row(at.latest, t, start), set_row(at.future, t, future)
        return _Walker(run, age, start, jnp.maximum(at.oldest, age), *rows)

    nowhere = jnp.full((count, lanes), -1, jnp.int32)
    return walk(count, step_on, _Walker(0 * lane + _FIRST, 0 * lane, nowhere[0], 0 * lane, nowhere, 0 * periods.loss))
