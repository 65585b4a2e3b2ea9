"""The subproblem when every action wears alike: a shortest path over the periods in which visits start.

    value[t] = visit[t] + min(w * last[t] + lost[t, T], min over u > t of (w * middle[u - t] + lost[t, u] + value[u]))

`value[t]` is the least cost from a visit in period `t` on, and `w` is the weight of hazard. `lost[t, u]` is what idling
costs from the period in which the clock grounds that visit's run until period `u`. `by_age` could solve this too,
but takes several times as long.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from jaxplan.engine.kernel.hazards import own_cost
from jaxplan.engine.lagrangian.lanes import Block, Offer, Path
from jaxplan.engine.lagrangian.relaxation import FORBIDDEN, Lengths, Relaxation
from jaxplan.engine.xla.forms import prefix, walk
from jaxplan.engine.xla.indexing import first_least, fold, per_lane, positions, row, set_row, total, window

_ROUNDING = np.float32(2**-22)  # a sum and a difference in float32 are off by less than this share of their terms


class _Grounded(NamedTuple):
    """The cost of idling, summed from the first period."""

    by_period: Float[Array, "2*periods lanes"]
    at_grounding: Float[Array, "periods+1 lanes"]  # up to where each run is grounded, in the rows of `Lengths.grounded`


def solve(relaxation: Relaxation, block: Block, offer: Offer) -> Path:
    """Schedules of no visit and of one are compared at their true risk, so only longer ones depend on the weight."""
    assets, union, (weight, visit, options, best) = block.assets, relaxation.tables.union, offer
    runs, periods = assets.ageing, len(visit)
    assert isinstance(runs, Lengths)
    first, middle, last = (jnp.where(h < 0, FORBIDDEN, weight[None] * h) for h in runs[:3])
    once_visit, never_visit, grounded = visit, 0 * weight, None
    if runs.grounded is not None:
        # Where a pin forbids idling, `due` has seen to it that the asset is not grounded.
        idle = options[0] - best
        sums = prefix(lax.add, jnp.pad(jnp.where(idle < FORBIDDEN / 2, idle, 0), ((1, periods - 1), (0, 0))))
        grounded = _Grounded(sums, per_lane(sums, runs.grounded))
        opening_lost = jnp.maximum(sums[: periods + 1] - grounded.at_grounding[-1:], 0)
        closing_lost = sums[periods : periods + 1] - grounded.at_grounding[:-1]
        first, last = first + opening_lost, last + closing_lost
        once_visit, never_visit = visit + opening_lost[:-1] + closing_lost, opening_lost[-1]

    def backward(i: Array, value: Array) -> Array:
        t, ahead = periods - 1 - i, middle
        if grounded is not None:
            ahead += jnp.maximum(window(grounded.by_period, t + 1, periods) - row(grounded.at_grounding, t)[None], 0)
        in_time = positions(ahead.shape) < (row(runs.due, t) - t)[None]
        onward = fold(jnp.min, jnp.where(in_time, ahead + window(value, t + 1, periods), FORBIDDEN))
        return set_row(value, t, row(visit, t) + jnp.minimum(onward, row(last, t)))

    value = walk(periods, backward, jnp.full((2 * periods, *weight.shape), FORBIDDEN))[:periods]
    onward = value - visit + _ROUNDING * (jnp.abs(value) + jnp.abs(visit))
    linear, opening = first_least(first[:-1] + value)

    def forward(t: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        """Move on to a visit in period `t` if the shortest path from the last one does."""
        start = carry[0]
        run = per_lane(middle, jnp.maximum(t - start - 1, 0))
        if grounded is not None:
            run += jnp.maximum(row(grounded.by_period, t) - per_lane(grounded.at_grounding, start), 0)
        start = jnp.where((t > start) & (run + row(value, t) <= per_lane(onward, start)), t, start)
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
    latest = jnp.where(latest <= period, latest, -1)
    if runs.grounded is not None:
        stopped = period >= per_lane(runs.grounded, jnp.where(latest < 0, periods, latest))
        options = jnp.where(stopped[None] & (positions(options.shape) > 0), FORBIDDEN, options)
    return Path(latest, options, hazard, None)
