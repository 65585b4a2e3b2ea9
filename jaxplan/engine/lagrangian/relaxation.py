"""The problem with its shared rules relaxed, which leaves one subproblem for each asset.

A resource is a depot or a mission type, in one period: first all depots together, then each named one, then the mission
types. With `u[a]` the resources that asset `a` uses, `n[a]` its flights of each type, and `f[a]` its own failure and
maintenance cost, the Lagrangian is

    L = sum_a (f[a] + y . u[a] + z[a] . (n[a] - limit[a])) - y . supply

The multiplier `y` of a depot place is its price. That of a flight is minus its pay, and no lower than minus its miss
cost. `z >= 0` prices the limits. An option is what an asset may do outside the depot: idle (0) or fly (1 + m).
"""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from jaxplan.engine.forms import apart
from jaxplan.engine.frame import Frame
from jaxplan.engine.grounding import RunLimits
from jaxplan.engine.indexing import window
from jaxplan.engine.layout import Layout, round_up
from jaxplan.engine.tables import Tables, single, tables_of
from jaxplan.model.actions import FIRST_MISSION, MAINTENANCE
from jaxplan.model.grid import exact_unit
from jaxplan.model.problem import Problem
from jaxplan.model.result import Prices
from jaxplan.model.run_hazards import flying_periods, run_hazards
from jaxplan.model.slots import own_slots, shared_slots
from jaxplan.model.unpinned import limited_assets, open_options

FORBIDDEN = np.float32(1e30)
"""The cost of what may not be done. It is finite, so that differences of it are not NaN."""

_ROUND_CELLS = 1_000_000  # a round of ascent solves about this many asset-periods, within these iterations:
_SHORTEST_ROUND, _LONGEST_ROUND = 220, 400
_FINEST_UNIT = 64  # steps in the greatest wear
_MOST_TYPICAL = 3  # failures


class Runs(NamedTuple):
    """Hazards by when visits start, for assets that age by the calendar. A run that cannot be has a hazard of -1."""

    first: Float[Array, "periods+1 lanes"]  # up to a first visit in period t; the last row has no visit
    middle: Float[Array, "periods lanes"]  # between two visits that start j + 1 periods apart
    last: Float[Array, "periods lanes"]  # after a last visit in period t
    due: Int[Array, "periods lanes"]  # by when the pins need the visit after one in period t, or T
    grounded: Int[Array, "periods+1 lanes"] | None  # when a limit grounds the run after a visit; last, the first run


class Assets(NamedTuple):
    """The data of the subproblems. A lane is an asset, or an asset in one member."""

    number: Int[Array, " lanes"]
    failure_cost: Float[Array, " lanes"]
    maintenance_cost: Float[Array, " lanes"]
    duration: Int[Array, " lanes"]
    under_way: Int[Array, " lanes"]
    limited: Bool[Array, " lanes"]
    limits: Float[Array, "missions lanes"]
    options: Bool[Array, "options periods lanes"]
    can_start: Bool[Array, "periods lanes"]
    bookings: Float[Array, "periods lanes"] | None
    ageing: Runs | Bool[Array, "periods lanes"]  # with wear, only the cells that are pinned to maintenance
    depot: Int[Array, " lanes"] | None  # the resource that its named depot is
    run_limits: RunLimits | None
    rates: Int[Array, "levels periods lanes"] | None  # the distinct ticks of wear of its open flights, or -1


class Wear(NamedTuple):
    """What the options wear. Those of equal wear share a level."""

    rates: Float[Array, " levels"]
    level: Int[Array, " options"]
    unit: Float[Array, ""]  # every rate is a whole multiple of it, or else it is 0


class Multipliers(NamedTuple):
    """`y` and `z`. In a population, each has a last axis of members."""

    resource: Float[Array, "resources periods *members"]
    limit: Float[Array, "missions assets *members"]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Relaxation:
    """All that the memetic method knows of a problem."""

    tables: Tables
    assets: Assets
    wear: Wear | None
    supply: Float[Array, "resources periods"]
    floor: Float[Array, "resources periods"]  # the range of each multiplier
    ceiling: Float[Array, "resources #periods"]
    typical_cost: Float[Array, ""]
    dearest_cost: Float[Array, ""]
    round_length: Float[Array, ""]  # the iterations of a round of ascent


def relax(problem: Problem) -> Relaxation:
    """The memetic method's view of a problem. The arrays are NumPy's; `jax.device_put` moves them once."""
    return relaxation_of(Frame.exact(problem))


def relaxation_of(frame: Frame) -> Relaxation:
    """The memetic method's view of a problem in its frame."""
    problem, own, layout = frame.padded, frame.problem, frame.layout
    needed = (problem.pins == MAINTENANCE) & ~problem.still_in_depot
    tables, options = tables_of(frame), open_options(problem, frame.slots)
    by_asset = (
        np.arange(len(problem.assets)),
        problem.failure_cost,
        problem.maintenance_cost,
        np.minimum(problem.duration, problem.periods + 1),
        np.minimum(problem.under_way, problem.periods),
        limited_assets(problem),
        np.where(
            limited_assets(problem)[:, None], frame.owned(problem.allowance, problem.periods), problem.periods
        ).astype(float),
        options,
        problem.possible_starts,
        None if frame.bookings is None else frame.by_cell(frame.bookings),
        needed if layout.ages else _by_start(frame),
        1 + problem.depot if layout.depots else None,
        jax.tree.map(np.transpose, tables.run_limits),
        None if tables.ticks is None else _rates(options, np.asarray(tables.ticks.wear), wear_levels(own, layout)),
    )
    # A flight that wears less than idling may be worth paying for.
    ceiling = np.where(problem.wear[frame.slots] < problem.idle_wear, FORBIDDEN, 0.0)
    failure_cost = own.costed_hazards[0]
    dearest = max(failure_cost.mean(), own.miss_cost[own.demand > 0].max(initial=0)) or 1.0
    arrays = {
        "assets": jax.tree.map(lambda array: np.moveaxis(array, 0, -1), Assets._make(by_asset)),
        "wear": _wear(frame) if layout.ages and not layout.counts_ticks else None,
        "supply": np.vstack([problem.depot_capacities, frame.by_slot(problem.demand)]).astype(float),
        "floor": np.vstack([0.0 * problem.depot_capacities, -frame.by_slot(problem.miss_cost)]),
        "ceiling": np.pad(ceiling, ((layout.places, 0), (0, 0)), constant_values=FORBIDDEN),
        # A miss cost that only means "never" says nothing of what is at stake.
        "typical_cost": min(dearest, _MOST_TYPICAL * (np.median(failure_cost) or failure_cost.mean()) or np.inf),
        "dearest_cost": max(dearest, failure_cost.max()),
        "round_length": float(np.clip(_ROUND_CELLS // own.pins.size, _SHORTEST_ROUND, _LONGEST_ROUND)),
    }
    return Relaxation(tables=tables, **jax.tree.map(single, arrays))


def block_of(assets: Assets, start: Array, width: int, members: int = 1) -> Assets:
    """The assets from `start` on as lanes, each one repeated for every member."""

    @apart
    def lanes(assets: Assets, start: Array) -> Assets:
        return jax.tree.map(lambda x: repeated(window(x, start, width, -1), members), assets)

    return lanes(assets, start)


def repeated(values: Array, members: int) -> Array:
    """(..., assets) to (..., lanes)."""
    return jnp.broadcast_to(values[..., None], (*values.shape, members)).reshape(*values.shape[:-1], -1)


def as_prices(multipliers: Multipliers) -> Prices:
    """Multipliers as the float64 prices of a result."""
    resource, limit = (np.asarray(part, np.float64) for part in multipliers)
    places = len(resource) - len(limit)
    return Prices(resource[0], 0 - resource[places:], limit.T, resource[1:places])


def as_multipliers(prices: Prices) -> Multipliers:
    """The inverse of `as_prices`."""
    return Multipliers(single(np.vstack([prices.depot, prices.depots, -prices.mission])), single(prices.limit.T))


def wear_levels(problem: Problem, layout: Layout) -> int:
    """Room for the distinct rates of wear, rounded up so that other figures seldom change it."""
    if not layout.counts_ticks:
        return min(round_up(len({problem.idle_wear, *problem.wear}), 4, 1), 1 + layout.missions)
    slots = shared_slots(problem) if layout.shared else None
    slots, kinds = own_slots(problem) if slots is None else slots, np.unique(problem.allowance > 0, axis=0)
    rates = np.sort(np.where(kinds[:, slots] & (slots >= 0), problem.wear[slots], -1), axis=1)
    most = int((np.diff(rates, axis=1, prepend=-1) > 0).sum(axis=1).max())
    return round_up(max(most, 1), 1, 4)


def _rates(options: np.ndarray, ticks: np.ndarray, levels: int) -> np.ndarray:
    rates = np.sort(np.where(options[:, 1:], ticks[FIRST_MISSION:], -1), axis=1)
    rates[:, 1:][rates[:, 1:] == rates[:, :-1]] = -1
    return np.sort(rates, axis=1)[:, -levels:]


def _by_start(frame: Frame) -> Runs:
    problem, own, periods = frame.padded, frame.problem, frame.layout.periods
    first, middle, last = run_hazards(problem, own.periods).swapaxes(0, 1)
    period, duration = np.arange(periods + 1), problem.duration[:, None]
    begin, length = np.minimum(period[:-1] + duration, periods), period[1:] - duration
    pinned = frame.by_asset(np.where(own.visit_due < own.periods, own.visit_due, periods), periods)
    due = np.take_along_axis(pinned, np.minimum(begin, own.periods), axis=1)
    flying = frame.by_asset(flying_periods(own), periods)
    grounded = np.minimum(np.column_stack([begin + flying[:, 1:], problem.under_way + flying[:, 0]]), periods)
    tables = (
        np.where(period <= pinned[:, -1:], first, -1),
        np.where(length >= 0, np.take_along_axis(middle, np.maximum(length, 0), axis=1), -1),
        np.where(due == periods, np.take_along_axis(last, periods - begin, axis=1), -1),
        due,
        grounded if frame.layout.grounding else None,
    )
    return Runs._make(tables)


def _wear(frame: Frame) -> Wear:
    problem = frame.padded
    wear = np.append(problem.idle_wear, problem.wear)
    rates, level = np.unique(wear, return_inverse=True)
    rates = np.pad(rates, (0, wear_levels(problem, frame.layout) - len(rates)))
    return Wear(single(rates), single(level), single(exact_unit(wear, wear.max() / _FINEST_UNIT) or 0.0))
