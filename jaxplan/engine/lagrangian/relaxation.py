"""The model with its shared rows and allowances relaxed, which leaves one subproblem for each asset.

The rows are the places and then the slots' demand. With `u[a]` the units of them that asset `a` takes, `n[a]` its
flights of each type, and `f[a]` its own failure and maintenance cost, the Lagrangian is

    L = sum_a (f[a] + y . u[a] + z[a] . (n[a] - allowance[a])) - y . capacity

A multiplier `y` is no lower than minus its row's shortfall cost: that of a place is its price, and that of a flight is
minus its pay. `z >= 0` prices the allowances. An option is what an asset may do outside the depot: idle (0) or fly
(1 + slot).
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from jaxplan.engine.lagrangian.tuning import ASCENT
from jaxplan.engine.tables.counters import Ceilings
from jaxplan.engine.tables.frame import Frame
from jaxplan.engine.tables.layout import Layout, round_up
from jaxplan.engine.tables.tables import Tables, padded_by_length, tables_of
from jaxplan.engine.xla.indexing import single
from jaxplan.model.actions import FIRST_MISSION, MAINTENANCE, Bools
from jaxplan.model.prices import Prices
from jaxplan.model.slots import EMPTY, open_options

if TYPE_CHECKING:
    from jaxplan.model.problem import Problem

FORBIDDEN = np.float32(1e30)
"""The cost of what may not be done. It is finite, so that differences of it are not NaN."""


class Lengths(NamedTuple):
    """What `by_length` reads: hazards by when visits start. A run that cannot be has a hazard of -1."""

    first: Float[Array, "periods+1 lanes"]  # up to a first visit in period t; the last row has no visit
    middle: Float[Array, "periods lanes"]  # between two visits that start j + 1 periods apart
    last: Float[Array, "periods lanes"]  # after a last visit in period t
    due: Int[Array, "periods lanes"]  # by when the pins need the visit after one in period t, or T
    grounded: Int[Array, "periods+1 lanes"] | None  # when the clock grounds the run after a visit; last, the first run


class Ages(NamedTuple):
    """What `by_age` reads."""

    needed: Bool[Array, "periods lanes"]  # the cells that are pinned to maintenance
    levels: Int[Array, "levels periods lanes"]  # the distinct ticks of wear of the open flights, or -1


class Assets(NamedTuple):
    """The data of the subproblems. A lane is an asset, or an asset in one member."""

    number: Int[Array, " lanes"]
    failure_cost: Float[Array, " lanes"]
    maintenance_cost: Float[Array, " lanes"]
    forfeit: Float[Array, "periods lanes"] | None
    action_cost: Float[Array, "2+missions periods lanes"] | None
    duration: Int[Array, " lanes"]
    under_way: Int[Array, " lanes"]
    can_start: Bool[Array, "periods lanes"]
    options: Bool[Array, "options periods lanes"]
    rationed: Bool[Array, " lanes"]
    allowance: Float[Array, "missions lanes"]
    places: Bool[Array, "places lanes"] | None  # those that its visits take; None if there is one row
    ceilings: Ceilings | None
    ageing: Lengths | Ages


class Multipliers(NamedTuple):
    """`y` and `z`. In a population, each has a last axis of members."""

    rows: Float[Array, "rows periods *members"]
    allowance: Float[Array, "missions assets *members"]

    @property
    def resource(self) -> Array:
        """`rows`, under the name that callers know from `state.dual`."""
        return self.rows

    @property
    def limit(self) -> Array:
        """Likewise `allowance`."""
        return self.allowance

    @classmethod
    def of(cls, prices: Prices) -> "Multipliers":
        """The multipliers that these prices stand for."""
        return cls(single(np.vstack([prices.places, -prices.mission])), single(prices.limit.T))

    def prices(self) -> Prices:
        """The inverse of `of`, in float64."""
        rows, allowance = (np.asarray(part, np.float64) for part in self)
        places = len(rows) - len(allowance)
        return Prices.of(rows[:places], 0 - rows[places:], allowance.T)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Relaxation:
    """All that the memetic method knows of a problem."""

    tables: Tables
    assets: Assets
    capacity: Float[Array, "rows periods"]
    lowest: Float[Array, "rows periods"]  # the range of each multiplier
    highest: Float[Array, "rows #periods"]
    typical_cost: Float[Array, ""]
    dearest_cost: Float[Array, ""]
    round_length: Float[Array, ""]  # the iterations of a round of ascent


def relax(problem: "Problem") -> Relaxation:
    """The memetic method's view of a problem. The arrays are NumPy's; `jax.device_put` moves them once."""
    return relaxation_of(Frame.exact(problem.model))


def relaxation_of(frame: Frame, tables: Tables | None = None) -> Relaxation:
    """The memetic method's view of a model in its frame."""
    model, tables = frame.model, tables or tables_of(frame)
    places, demand, failure_cost = model.places, model.demand, model.ageing.failure_cost
    dearest = max(failure_cost.mean(), demand.shortfall_cost[demand.capacity > 0].max(initial=0)) or 1.0
    typical_failure = np.median(failure_cost) or failure_cost.mean()
    worth_paying_for = frame.by_action(model.extra_gains.min(axis=0) < 0)[FIRST_MISSION:] | (
        model.action_cost is not None
    )
    arrays = {
        "assets": _assets(frame, tables),
        "capacity": np.vstack([frame.by_period(places.capacity), frame.by_slot(demand.capacity)]).astype(float),
        "lowest": 0 - np.vstack([frame.by_period(places.shortfall_cost), frame.by_slot(demand.shortfall_cost)]),
        "highest": np.pad(worth_paying_for, ((len(places), 0), (0, 0)), constant_values=True) * FORBIDDEN,
        # A miss cost that only means "never" says nothing of what is at stake.
        "typical_cost": min(dearest, ASCENT.most_typical * typical_failure or np.inf),
        "dearest_cost": max(dearest, failure_cost.max()),
        "round_length": float(
            np.clip(ASCENT.round_cells // model.pins.size, ASCENT.shortest_round, ASCENT.longest_round)
        ),
    }
    return Relaxation(tables=tables, **jax.tree.map(single, arrays))


def shares_levels(layout: Layout) -> bool:
    """Whether all assets have the same levels of wear and one grid of ages, as they may without limits or slots."""
    return not (layout.grounding or layout.shared)


def wear_levels(frame: Frame) -> int:
    """Room for the most distinct rates of wear that are open to one asset at once; 0 if all actions wear alike."""
    if not frame.layout.ages:
        return 0
    kinds = np.unique((frame.model.allowance > 0) | shares_levels(frame.layout), axis=0)
    able = np.pad(kinds, ((0, 0), (0, 1)))[:, frame.slots]
    wear = np.sort(np.where(able, frame.by_action(frame.model.ageing.wear)[FIRST_MISSION:], -1), axis=1)
    return round_up(max(int((np.diff(wear, axis=1, prepend=-1) > 0).sum(axis=1).max()), 1), 1, 4)


def _assets(frame: Frame, tables: Tables) -> Assets:
    model, layout = frame.model, frame.layout
    options = frame.by_cell(open_options(model, frame.slots[:, : model.periods]))
    options[:, 0] |= ~frame.by_cell(np.ones(model.shape, bool))  # the padding idles
    rationed = model.rationed_assets
    by_asset: dict[str, Any] = {
        "number": np.arange(layout.assets),
        "under_way": frame.by_asset(np.minimum(model.task.under_way, model.periods)),
        "can_start": frame.by_cell(model.possible_starts),
        "options": options,
        "rationed": frame.by_asset(rationed),
        "allowance": frame.by_owner(np.where(rationed[:, None], model.allowance, layout.periods), layout.periods) * 1.0,
        "places": frame.by_asset(model.places.members.T) if layout.depots else None,
        "ageing": _ages(frame, tables, options) if layout.ages else _lengths(frame),
    }
    shared = {
        key: getattr(tables, key)
        for key in ("failure_cost", "maintenance_cost", "forfeit", "action_cost", "duration", "ceilings")
    }
    return Assets(**shared, **jax.tree.map(lambda array: np.moveaxis(array, 0, -1), by_asset))


def _ages(frame: Frame, tables: Tables, options: Bools) -> Ages:
    assert tables.ticks is not None
    flights = options[:, 1:] | (shares_levels(frame.layout) & (frame.slots != EMPTY))
    levels = np.sort(np.where(flights, tables.ticks.gains[0, FIRST_MISSION:], EMPTY), axis=1)
    levels[:, 1:][levels[:, 1:] == levels[:, :-1]] = EMPTY
    needed = frame.by_cell((frame.model.pins == MAINTENANCE) & ~frame.model.still_in_depot)
    return Ages._make((needed, np.sort(levels, axis=1)[:, -wear_levels(frame) :]))


def _lengths(frame: Frame) -> Lengths:
    model, periods = frame.model, frame.layout.periods
    first, middle, last = padded_by_length(frame).swapaxes(0, 1)
    period, duration = np.arange(periods + 1), frame.by_asset(model.task.duration, 1)[:, None]
    begin, length = np.minimum(period[:-1] + duration, periods), period[1:] - duration
    pinned = frame.by_asset(np.where(model.visit_due < model.periods, model.visit_due, periods), periods)
    due = np.take_along_axis(pinned, np.minimum(begin, model.periods), axis=1)
    flying, under_way = frame.by_asset(model.flying_periods, periods), frame.by_asset(model.task.under_way)
    grounded = np.minimum(np.column_stack([begin + flying[:, 1:], under_way + flying[:, 0]]), periods)
    tables = (
        np.where(period <= pinned[:, -1:], first, -1),
        np.where(length >= 0, np.take_along_axis(middle, np.maximum(length, 0), axis=1), -1),
        np.where(due == periods, np.take_along_axis(last, periods - begin, axis=1), -1),
        due,
        grounded if frame.layout.grounding else None,
    )
    return Lengths._make(tables)
