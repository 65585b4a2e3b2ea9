"""The subproblem of an asset that ages by what it does: a shortest path over period and age.

    value[t, age] = min(w * hazard(age) + visit[t] + value[t + duration, new], min over o of
                        (loss[o, t] + value[t + 1, age + wear[o]]))

`w` is the weight of hazard, and `loss` what an option costs beyond the period's best. Ages lie on a grid of a fixed
number of points, once for the first run and once for later ones. It spans only the ages that plans come near. It is
exact if every wear is then a whole number of its steps; otherwise values between its points are interpolated.
"""

from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float, Int

from jaxplan.engine.forms import apart, walk
from jaxplan.engine.hazards import at_age
from jaxplan.engine.indexing import per_lane, positions, row, set_row, take
from jaxplan.engine.lagrangian.relaxation import FORBIDDEN, Assets, Relaxation, repeated
from jaxplan.engine.layout import round_up

_POINTS_PER_PERIOD, _LEAST_POINTS = 2, 64
_LONGEST_STEP = 8  # the grid holds at least this many periods of the greatest wear
_WHOLE = 1e-4  # a step this close to a whole number is one


class _Walker(NamedTuple):
    place: Float[Array, " lanes"]  # the age in steps; later runs begin one row on
    start: Int[Array, " lanes"]
    places: Float[Array, "periods lanes"]
    latest: Int[Array, "periods lanes"]
    costs: Float[Array, "options periods lanes"]


def solve(
    relaxation: Relaxation,
    assets: Assets,
    weight: Float[Array, " lanes"],
    visit: Float[Array, "periods lanes"],
    loss: Float[Array, "options periods lanes"],
    span: Float[Array, ""],
    members: int,
) -> tuple[Int[Array, "periods lanes"], Float[Array, "options periods lanes"], Float[Array, " lanes"]]:
    """The start of the latest visit by each period, or -1; each option's cost along the path; and its greatest age.

    `span` is the share of all reachable ages that the grid must hold, and the greatest age is such a share too.
    """
    tables, wear, (periods, lanes) = relaxation.tables, relaxation.wear, visit.shape
    assert wear is not None and isinstance(assets.ageing, Array)
    points = round_up(max(_POINTS_PER_PERIOD * periods, _LEAST_POINTS), 1, 1)
    size = points + points // _LONGEST_STEP + 2  # the rest of a row is only read
    fastest = wear.rates.max()
    unit = jnp.maximum(
        wear.unit, fastest * jnp.maximum(span * tables.horizon.astype(jnp.float32), _LONGEST_STEP) / (points - 1)
    )
    steps = wear.rates * (1 / unit)  # as XLA would divide for one run, but not for a batch
    steps = jnp.where(jnp.abs(steps - jnp.round(steps)) < _WHOLE, jnp.round(steps), steps)
    closing, final = _hazard_costs(relaxation, assets, weight, unit, points, size, members)
    loss = jnp.where(assets.ageing[None], FORBIDDEN, loss)
    levels = positions((len(steps), 1, 1))
    by_level = reduce(
        jnp.minimum, (jnp.where(levels == wear.level[o], own[None], FORBIDDEN) for o, own in enumerate(loss))
    )

    def renewed(value: Array, t: Array) -> Array:
        """The value after a visit in period `t`."""
        return per_lane(
            value.reshape(-1, lanes),
            (2 * jnp.minimum(t + assets.duration.reshape(*[1] * (t.ndim - 1), -1), periods) + 1) * size,
        )

    @apart
    def earlier(t: Array, value: Array, closing: Array, visit: Array, by_level: Array, steps: Array) -> Array:
        best = closing[:, :points] + visit[None, None]
        for step, own in zip(steps, by_level, strict=True):
            whole = step.astype(jnp.int32)
            low, high = (_slab(value, t + 1, whole + k, points) for k in (0, 1))
            best = jnp.minimum(best, own[None, None] + (low + (step - whole.astype(jnp.float32)) * (high - low)))
        return jnp.minimum(best, FORBIDDEN)

    @apart
    def prices(t: Array, value: Array, visit: Array, by_level: Array) -> tuple[Array, Array]:
        return row(visit, t) + renewed(value, t), row(by_level, t, 1)

    def backward(i: Array, value: Array) -> Array:
        t = periods - 1 - i
        now = earlier(t, value, closing, *prices(t, value, visit, by_level), jnp.where(t < tables.horizon, steps, 0))
        return lax.dynamic_update_slice(value, now[None], (t, 0 * t, 0 * t, 0 * t), allow_negative_indices=False)

    value = walk(periods, backward, jnp.broadcast_to(final, (periods + 1, 2, size, lanes)))
    onward = visit + renewed(value, positions(visit.shape))
    gains = take(steps, wear.level)

    def forward(t: Array, at: _Walker) -> _Walker:
        gain = jnp.where(t < tables.horizon, gains, 0)[:, None]
        ahead = row(loss, t, 1) + _between(value.reshape(-1, lanes), (t + 1) * 2 * size, at.place[None] + gain)
        busy = ((at.start >= 0) & (t < at.start + assets.duration)) | (t < assets.under_way)
        best, gained = ahead[0], jnp.broadcast_to(gain[0], at.place.shape)
        for cost, own in zip(ahead[1:], gain[1:], strict=True):
            best, gained = jnp.minimum(best, cost), jnp.where(cost < best, own, gained)
        starting = ~busy & (_between(closing.reshape(-1, lanes), 0, at.place) + row(onward, t) < best)
        older = jnp.minimum(at.place + gained, jnp.where(at.start >= 0, size, 0).astype(jnp.float32) + (points - 1))
        place = jnp.where(starting, size, jnp.where(busy, at.place, older))
        start = jnp.where(starting, t, at.start)
        rows = set_row(at.places, t, place), set_row(at.latest, t, start), set_row(at.costs, t, ahead, 1)
        return _Walker(place, start, *rows)

    nowhere = jnp.full(visit.shape, -1, jnp.int32)
    end = walk(periods, forward, _Walker(0 * weight, nowhere[0], jnp.zeros_like(visit), nowhere, jnp.zeros_like(loss)))
    oldest = jnp.where(end.latest >= 0, end.places - size, end.places).max(axis=0)
    return end.latest, end.costs, oldest * unit / (fastest * tables.horizon.astype(jnp.float32))


def _hazard_costs(
    relaxation: Relaxation, assets: Assets, weight: Array, unit: Array, points: int, size: int, members: int
) -> tuple[Float[Array, "2 size lanes"], Float[Array, "2 size lanes"]]:
    """The cost of a run of each age on the grid: if a visit ends it, and if the horizon does."""
    tables, shape = relaxation.tables, (2, 2, size, 1)
    ages = positions(shape, 2).astype(jnp.float32) * unit + jnp.where(positions(shape) == 1, tables.end_margin, 0)
    # An asset that leaves the grid is taken to grow as old as it can.
    ages = jnp.where(positions(shape, 2) < points, ages, tables.layout.ages)
    # The lanes of one asset lie side by side, and share its curves.
    hazard = apart(at_age)(tables, assets.number[None, None, None, ::members], positions(shape, 1) == 1, ages)
    closing, final = weight[None, None, None] * apart(lambda hazard: repeated(hazard, members))(hazard)
    return closing, final


def _slab(value: Array, t: Array, age: Array, points: int) -> Array:
    corner = t, 0 * t, age, 0 * t
    return lax.dynamic_slice(value, corner, (1, 2, points, value.shape[-1]), allow_negative_indices=False)[0]


def _between(table: Float[Array, "entries lanes"], offset: Array | int, place: Array) -> Array:
    """Each lane's entry at a fractional place."""
    whole = place.astype(jnp.int32)
    low, high = (per_lane(table, offset + whole + k) for k in (0, 1))
    return low + (place - whole.astype(jnp.float32)) * (high - low)
