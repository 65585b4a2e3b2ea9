"""The subproblem of an asset that ages by the calendar: a shortest path over the periods in which visits start.

    value[t] = visit[t] + min(w * last[t], min over u > t of (w * middle[u - t] + value[u]))

`value[t]` is the least cost from a visit in period `t` on, and `w` is the weight of hazard.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from jaxplan.engine.forms import walk
from jaxplan.engine.hazards import own_cost
from jaxplan.engine.indexing import first_least, fold, per_lane, positions, row, set_row, total, window
from jaxplan.engine.lagrangian.relaxation import FORBIDDEN, Assets, Runs

_ROUNDING = np.float32(2**-22)  # a sum and a difference in float32 are off by less than this share of their terms


def solve(
    assets: Assets, union: Bool[Array, ""], weight: Float[Array, " lanes"], visit: Float[Array, "periods lanes"]
) -> tuple[Int[Array, "periods lanes"], Float[Array, " lanes"]]:
    """The start of the latest visit by each period, or -1, and the schedule's hazard.

    Schedules of no visit and of one are compared at their true risk, so only longer ones depend on the weight.
    """
    runs, periods = assets.ageing, len(visit)
    assert isinstance(runs, Runs)
    first, middle, last = (jnp.where(h < 0, FORBIDDEN, weight[None] * h) for h in runs[:3])

    def backward(i: Array, value: Array) -> Array:
        t = periods - 1 - i
        return set_row(value, t, _value(t, value, middle, last, runs.due, visit))

    value = walk(periods, backward, jnp.full((2 * periods, *weight.shape), FORBIDDEN))[:periods]
    onward = value - visit + _ROUNDING * (jnp.abs(value) + jnp.abs(visit))
    linear, opening = first_least(first[:-1] + value)

    def forward(t: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        start = _follow(t, carry[0], value, middle, onward)
        return start, set_row(carry[1], t, start)

    closing, latest = walk(periods, forward, (opening, jnp.zeros(visit.shape, jnp.int32)))
    period = positions(visit.shape)
    apart_by = latest - jnp.concatenate([opening[None], latest[:-1]])
    hazard = total(jnp.where(apart_by > 0, per_lane(runs.middle, jnp.maximum(apart_by - 1, 0)), 0))
    hazard += per_lane(runs.first, opening) + per_lane(runs.last, closing)
    many = own_cost(union, assets.failure_cost, hazard, linear - weight * hazard)

    once_hazard = runs.first[:-1] + runs.last
    once_visit = jnp.where((runs.first[:-1] < 0) | (runs.last < 0), FORBIDDEN, visit)
    once, only = first_least(own_cost(union, assets.failure_cost[None], once_hazard, once_visit))
    never = own_cost(union, assets.failure_cost, runs.first[-1], jnp.where(runs.first[-1] < 0, FORBIDDEN, 0 * weight))
    is_many, is_once = (many < jnp.minimum(once, never)) & (linear < FORBIDDEN / 2), once < never
    latest = jnp.where(is_many[None], latest, jnp.where(is_once, only, -1)[None])
    hazard = jnp.where(is_many, hazard, jnp.where(is_once, per_lane(once_hazard, only), runs.first[-1]))
    return jnp.where(latest <= period, latest, -1), hazard


def _value(t: Array, value: Array, middle: Array, last: Array, due: Array, visit: Array) -> Array:
    in_time = positions(middle.shape) < (row(due, t) - t)[None]
    onward = fold(jnp.min, jnp.where(in_time, middle + window(value, t + 1, len(middle)), FORBIDDEN))
    return row(visit, t) + jnp.minimum(onward, row(last, t))


def _follow(t: Array, start: Array, value: Array, middle: Array, onward: Array) -> Array:
    """Move on to a visit in period `t` if the shortest path from the one at `start` does."""
    through = per_lane(middle, jnp.maximum(t - start - 1, 0)) + row(value, t)
    return jnp.where((t > start) & (through <= per_lane(onward, start)), t, start)
