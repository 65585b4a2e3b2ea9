"""The subproblem of an asset that ages by the calendar: a shortest path over the periods in which visits start.

    value[t] = visit[t] + min(w * last[t] + lost[t, T], min over u > t of (w * middle[u - t] + lost[t, u] + value[u]))

`value[t]` is the least cost from a visit in period `t` on, and `w` is the weight of hazard. `lost[t, u]` is what idling
costs from the period in which a limit grounds that visit's run until period `u`.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float, Int

from jaxplan.engine.forms import prefix, walk
from jaxplan.engine.hazards import own_cost
from jaxplan.engine.indexing import first_least, fold, per_lane, positions, row, set_row, total, window
from jaxplan.engine.lagrangian.relaxation import FORBIDDEN, Assets, Runs

_ROUNDING = np.float32(2**-22)  # a sum and a difference in float32 are off by less than this share of their terms


class _Grounded(NamedTuple):
    """The cost of idling, summed from the first period."""

    by_period: Float[Array, "2*periods lanes"]
    by_run: Float[Array, "periods+1 lanes"]  # up to where each run is grounded, in the rows of `Runs.grounded`


def solve(
    assets: Assets,
    union: Bool[Array, ""],
    weight: Float[Array, " lanes"],
    visit: Float[Array, "periods lanes"],
    idle: Float[Array, "periods lanes"],
) -> tuple[Int[Array, "periods lanes"], Float[Array, " lanes"]]:
    """The start of the latest visit by each period, or -1, and the schedule's hazard. `idle` is what idling costs.

    Schedules of no visit and of one are compared at their true risk, so only longer ones depend on the weight.
    """
    runs, periods = assets.ageing, len(visit)
    assert isinstance(runs, Runs)
    first, middle, last = (jnp.where(h < 0, FORBIDDEN, weight[None] * h) for h in runs[:3])
    once_visit, never_visit, grounded = visit, 0 * weight, None
    if runs.grounded is not None:
        # Where a pin forbids idling, `due` has seen to it that the asset is not grounded.
        sums = prefix(lax.add, jnp.pad(jnp.where(idle < FORBIDDEN / 2, idle, 0), ((1, periods - 1), (0, 0))))
        grounded = _Grounded(sums, per_lane(sums, runs.grounded))
        opening_lost = jnp.maximum(sums[: periods + 1] - grounded.by_run[-1:], 0)
        closing_lost = sums[periods : periods + 1] - grounded.by_run[:-1]
        first, last = first + opening_lost, last + closing_lost
        once_visit, never_visit = visit + opening_lost[:-1] + closing_lost, opening_lost[-1]

    def backward(i: Array, value: Array) -> Array:
        t = periods - 1 - i
        return set_row(value, t, _value(t, value, middle, last, runs.due, visit, grounded))

    value = walk(periods, backward, jnp.full((2 * periods, *weight.shape), FORBIDDEN))[:periods]
    onward = value - visit + _ROUNDING * (jnp.abs(value) + jnp.abs(visit))
    linear, opening = first_least(first[:-1] + value)

    def forward(t: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        start = _follow(t, carry[0], value, middle, onward, grounded)
        return start, set_row(carry[1], t, start)

    closing, latest = walk(periods, forward, (opening, jnp.zeros(visit.shape, jnp.int32)))
    period = positions(visit.shape)
    apart_by = latest - jnp.concatenate([opening[None], latest[:-1]])
    hazard = total(jnp.where(apart_by > 0, per_lane(runs.middle, jnp.maximum(apart_by - 1, 0)), 0))
    hazard += per_lane(runs.first, opening) + per_lane(runs.last, closing)
    many = own_cost(union, assets.failure_cost, hazard, linear - weight * hazard)

    once_hazard = runs.first[:-1] + runs.last
    once_visit = jnp.where((runs.first[:-1] < 0) | (runs.last < 0), FORBIDDEN, once_visit)
    once, only = first_least(own_cost(union, assets.failure_cost[None], once_hazard, once_visit))
    never = own_cost(union, assets.failure_cost, runs.first[-1], jnp.where(runs.first[-1] < 0, FORBIDDEN, never_visit))
    is_many, is_once = (many < jnp.minimum(once, never)) & (linear < FORBIDDEN / 2), once < never
    latest = jnp.where(is_many[None], latest, jnp.where(is_once, only, -1)[None])
    hazard = jnp.where(is_many, hazard, jnp.where(is_once, per_lane(once_hazard, only), runs.first[-1]))
    return jnp.where(latest <= period, latest, -1), hazard


def _value(
    t: Array, value: Array, middle: Array, last: Array, due: Array, visit: Array, grounded: _Grounded | None
) -> Array:
    if grounded is not None:
        middle += jnp.maximum(window(grounded.by_period, t + 1, len(middle)) - row(grounded.by_run, t)[None], 0)
    in_time = positions(middle.shape) < (row(due, t) - t)[None]
    onward = fold(jnp.min, jnp.where(in_time, middle + window(value, t + 1, len(middle)), FORBIDDEN))
    return row(visit, t) + jnp.minimum(onward, row(last, t))


def _follow(t: Array, start: Array, value: Array, middle: Array, onward: Array, grounded: _Grounded | None) -> Array:
    """Move on to a visit in period `t` if the shortest path from the one at `start` does."""
    run = per_lane(middle, jnp.maximum(t - start - 1, 0))
    if grounded is not None:
        run += jnp.maximum(row(grounded.by_period, t) - per_lane(grounded.by_run, start), 0)
    return jnp.where((t > start) & (run + row(value, t) <= per_lane(onward, start)), t, start)
