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

from functools import partial, reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float, Int

from jaxplan.engine.kernel.hazards import at_age
from jaxplan.engine.lagrangian import deadlines
from jaxplan.engine.lagrangian.lanes import Block, Offer, Path
from jaxplan.engine.lagrangian.relaxation import FORBIDDEN, Ages, Relaxation, shares_levels
from jaxplan.engine.lagrangian.tuning import PATH
from jaxplan.engine.tables.counters import AGE, CLOCK, MOST_TICKS
from jaxplan.engine.tables.layout import round_up
from jaxplan.engine.tables.tables import Tables
from jaxplan.engine.xla.forms import apart, walk
from jaxplan.engine.xla.indexing import first_least, per_lane, positions, row, set_row, take, windows
from jaxplan.model.actions import FIRST_MISSION, IDLE

_FIRST, _GROUNDED = 0, 1  # the first kinds of run; without tracks, the second is every later run
_slice = partial(lax.dynamic_slice, allow_negative_indices=False)

Values = Float[Array, "lanes runs ages"]


class _Grid(NamedTuple):
    """Each lane's ages."""

    points: int  # a few more lie past its end, and are only read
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
    due: Bool[Array, "periods lanes runs"] | None  # the run is grounded after this period
    entry: Bool[Array, "periods lanes runs"] | None  # a run that begins here may be of this kind


class _Moves(NamedTuple):
    """The levels on the grid."""

    loss: Float[Array, "periods levels lanes"]
    whole: Int[Array, "periods levels lanes"]  # the steps by which it ages,
    part: Float[Array, "periods levels lanes"]  # and the part of one more
    last: Float[Array, "periods levels lanes runs"] | None  # the last point from which it may be flown
    toll: Float[Array, "periods lanes"] | None


class _Solved(NamedTuple):
    values: Float[Array, "periods+1 lanes runs ages"]  # as each period begins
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
    end = _forward(block, grid, periods, _backward(block.assets.duration, grid, periods, shares_levels(tables.layout)))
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
        due, entry = due[1:], entry[:-1] | (run == _GROUNDED)
    in_time = positions(assets.can_start.shape) < (assets.under_way + first)[None]
    flying = jnp.where(run == _FIRST, in_time[..., None], (run != _GROUNDED) | (due is None))
    return jnp.where(assets.options[0], FORBIDDEN, PATH.broken_pin * relaxation.dearest_cost), flying, due, entry


def _runs(tables: Tables) -> int:
    return 2 + deadlines.TRACKS * tables.layout.calendar


def _grid(tables: Tables, block: Block, weight: Array, reach: Array) -> _Grid:
    assert tables.ticks is not None
    assets, wear, layout, later = (
        block.assets,
        tables.ticks.gains[0],
        tables.layout,
        np.minimum(np.arange(_runs(tables)), 1),
    )
    points = round_up(max(PATH.points_per_period * layout.periods, PATH.least_points), 1, 1)
    oldest, ceiling = jnp.broadcast_to(block.span * reach, weight.shape), None
    if assets.ceilings is not None:  # an asset that does not age while it is idle never gets older than its limit
        points, ceiling = PATH.points_to_a_limit, assets.ceilings[AGE].T[:, later]
        oldest = jnp.minimum(oldest, jnp.where(wear[IDLE, 0] == 0, ceiling.max(axis=1), MOST_TICKS).astype(jnp.float32))
    size = points + max(points // 8, PATH.least_spare)
    step = jnp.maximum(jnp.maximum(oldest / (points - 1), wear.max().astype(jnp.float32) / (size - points - 1)), 1)

    shape, own = (2, 1, 2, size), slice(None, None, block.members)  # the lanes of one asset share its curves
    ages = positions(shape, 3).astype(jnp.float32) * (step * tables.ticks.size[0])[None, own, None, None]
    ages += jnp.where(positions(shape) == 1, tables.end_margin, 0)
    ages = jnp.where(positions(shape, 3) <= points, ages, layout.ages)  # past the grid, it grows as old as it can
    hazard = apart(at_age)(tables, assets.number[None, own, None, None], positions(shape, 2) == 1, ages)
    closing, final = (weight[None, :, None, None] * jnp.repeat(hazard, block.members, axis=1))[:, :, later]
    return _Grid(points, step, closing, final, ceiling)


def _backward(duration: Array, grid: _Grid, periods: _Periods, one_grid: bool) -> _Solved:
    count, (lanes, runs, size) = len(periods.visit), grid.final.shape
    points, steps = grid.points, periods.ticks.astype(jnp.float32) / grid.step[None, None]
    moves = _Moves(periods.loss, steps.astype(jnp.int32), steps - jnp.floor(steps), None, periods.toll)
    if grid.ceiling is not None and periods.flying is not None:
        last = (grid.ceiling[None, None] - periods.ticks[..., None]).astype(jnp.float32) / grid.step[
            None, None, :, None
        ]
        moves = moves._replace(last=jnp.where(periods.flying[:, None], last, -1))
    closing, beyond = grid.closing[..., :points], grid.final[..., points:] - grid.final[..., points - 1 : points]

    @apart
    def slabs(values: Array, *corners: Array) -> Array:
        return windows(values, corners, points + 1)

    @apart
    def earlier(ahead: Array, t: Array, moves: _Moves, closing: Values, visit: Array) -> Values:
        now, best = jax.tree.map(lambda x: row(x, t), moves), closing + visit[:, None, None]
        for level, loss in enumerate(now.loss):
            if one_grid:
                corners = ((t + 1, 0 * t, 0 * t, now.whole[level, 0] + k) for k in (0, 1))
                low, high = (_slice(ahead, corner, (1, lanes, runs, points))[0] for corner in corners)
            else:
                low, high = ahead[level, ..., :-1], ahead[level, ..., 1:]
            cost = loss[:, None, None] + (low + now.part[level][:, None, None] * (high - low))
            if level and now.last is not None:
                allowed = positions((1, 1, points), 2).astype(jnp.float32) <= now.last[level][..., None]
                cost += jnp.where(allowed, 0, now.toll[:, None, None])
            best = jnp.minimum(best, cost)
        return jnp.minimum(best, FORBIDDEN)

    def step_back(i: Array, state: _Solved) -> _Solved:
        t, ahead = count - 1 - i, state.values
        if not one_grid:  # each lane reads from an age of its own, which takes half as long again
            run = positions((lanes, runs), 1)
            run = run if periods.due is None else jnp.where(row(periods.due, t), _GROUNDED, run)
            ahead = slabs(ahead, t + 1, positions(run.shape), run, row(moves.whole, t)[..., None])
        visit = row(periods.visit, t) + per_lane(state.fresh, jnp.minimum(t + duration, count))
        value = earlier(ahead, t, moves, closing, visit)
        fresh, fresh_run = value[:, _GROUNDED, 0], state.fresh_run
        if periods.entry is not None:
            fresh, run = first_least(jnp.where(row(periods.entry, t), value[..., 0], 2 * FORBIDDEN).T)
            fresh_run = set_row(fresh_run, t, run)
        values = state.values
        for first, some in ((0, value), (points, value[..., -1:] + beyond)):
            values = lax.dynamic_update_slice(
                values, some[None], (t, 0 * t, 0 * t, 0 * t + first), allow_negative_indices=False
            )
        return _Solved(values, set_row(state.fresh, t, fresh), fresh_run)

    values = jnp.broadcast_to(grid.final, (count + 1, lanes, runs, size))
    fresh = jnp.broadcast_to(grid.final[None, :, _GROUNDED, 0], (count + 1, lanes))
    return walk(count, step_back, _Solved(values, fresh, jnp.full(fresh.shape, _GROUNDED, jnp.int32)))


def _forward(block: Block, grid: _Grid, periods: _Periods, solved: _Solved) -> _Walker:
    assets, count, (lanes, runs, size) = block.assets, len(periods.visit), grid.final.shape
    ends = jnp.minimum(positions((count, lanes)) + assets.duration[None], count)
    onward, lane = periods.visit + per_lane(solved.fresh, ends), positions((lanes,))

    def between(table: Array, age: Array, *outer: Array) -> Array:
        place = jnp.minimum(age.astype(jnp.float32) / grid.step.reshape(*[1] * (age.ndim - 1), -1), size - 2)
        low, high = (windows(table, (*outer, place.astype(jnp.int32) + k), 1)[..., 0] for k in (0, 1))
        return low + (place - jnp.floor(place)) * (high - low)

    def step_on(t: Array, at: _Walker) -> _Walker:
        now, own = jax.tree.map(lambda x: row(x, t), periods), lane * runs + at.run
        older = at.age[None] + now.ticks
        next_run = at.run if now.due is None else jnp.where(take(now.due.ravel(), own), _GROUNDED, at.run)
        future = between(solved.values, older, t + 1, lane, next_run)
        if grid.ceiling is not None:
            allowed = take(now.flying.ravel(), own)[None] & (older <= take(grid.ceiling.ravel(), own)[None])
            future += jnp.where(allowed | (positions(older.shape) == 0), 0, now.toll[None])
        best, level = first_least(now.loss + future)
        busy = ((at.start >= 0) & (t < at.start + assets.duration)) | (t < assets.under_way)
        starting = ~busy & (between(grid.closing, at.age, lane, at.run) + row(onward, t) < best)
        age, start = jnp.where(starting | busy, 0, per_lane(older, level)), jnp.where(starting, t, at.start)
        fresh_run = _GROUNDED if now.due is None else per_lane(solved.fresh_run, row(ends, t))
        run = jnp.where(starting, fresh_run, jnp.where(busy, at.run, next_run))
        rows = set_row(at.latest, t, start), set_row(at.future, t, future)
        return _Walker(run, age, start, jnp.maximum(at.oldest, age), *rows)

    nowhere = jnp.full((count, lanes), -1, jnp.int32)
    return walk(count, step_on, _Walker(0 * lane + _FIRST, 0 * lane, nowhere[0], 0 * lane, nowhere, 0 * periods.loss))
