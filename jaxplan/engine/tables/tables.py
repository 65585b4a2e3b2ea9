"""A model as the arrays that the kernel reads."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int, UInt32
from numpy.typing import ArrayLike, NDArray

from jaxplan.bound.forced import nothing_forced
from jaxplan.engine.encoding import encode
from jaxplan.engine.tables.counters import Ceilings, Ticks, counters_of
from jaxplan.engine.tables.frame import Frame
from jaxplan.engine.tables.layout import Layout
from jaxplan.engine.tables.missions import Missions, missions_of
from jaxplan.engine.tables.places import Cells, Places, places_of
from jaxplan.engine.tables.replacing import replacements
from jaxplan.engine.tables.views import Views
from jaxplan.engine.xla.bits import WORD, pack
from jaxplan.engine.xla.indexing import single
from jaxplan.model.actions import FIRST_MISSION, UNPINNED
from jaxplan.model.curves import Floats
from jaxplan.model.gauges import Chance
from jaxplan.model.pins import place_pinned_visits
from jaxplan.model.runs import hazards_by_length

if TYPE_CHECKING:
    from jaxplan.model.problem import Problem

FIRST_RUN, MIDDLE_RUN, LAST_RUN, NO_RUN = range(4)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Tables(Views):
    """What the kernel knows of a problem. A table that its layout does without is None."""

    layout: Layout = field(metadata={"static": True})
    first_asset: Int[Array, ""]  # the assets before it are padding
    first_rationed: Int[Array, ""]  # no asset before it has an allowance that can run out
    horizon: Int[Array, ""]  # the periods from here on are padding

    # Pins, shared rows and counters.
    pinned: UInt32[Array, "bits periods words 1"]  # a chromosome of the pinned cells and the visits under way
    unpinned: Cells
    places: Places
    missions: Missions
    ticks: Ticks | None
    ceilings: Ceilings | None

    # Visits.
    duration: Int[Array, " assets"]
    under_way: Cells
    can_start: Cells  # where visits take one period, the pinned ones are left out
    depot_share: Float[Array, ""]  # the share of cells in which a visit could begin without crowding the depot
    lasting: UInt32[Array, "duration words 1"] | None  # row j holds the assets whose visits take more than j periods
    fallback: Cells | None  # starts of visits that keep the pins
    guarded: Cells | None  # the cells up to the last pinned flight of each asset that can be grounded

    # Ageing.
    by_length: Float[Array, "assets 4 lengths"] | None  # each kind of run's hazard, by length up to a power of two
    curves: Float[Array, "assets 2 ages"] | None  # hazard by age in the first run, and in later ones
    action_wear: Float[Array, "2+missions #periods"]
    end_margin: Float[Array, ""]
    union: Bool[Array, ""]  # the risk rule
    weighted_curves: Bool[Array, ""]  # components count in them by their own failure costs
    limiting_curves: Bool[Array, ""]  # a counter's limits were read off them

    # Costs.
    failure_cost: Float[Array, " assets"]
    maintenance_cost: Float[Array, " assets"]
    factor: Float[Array, " periods"] | None  # on the cost of a visit that begins then
    forfeit: Float[Array, "periods assets"] | None  # the cost of not beginning a visit in each cell
    miss_cost: Float[Array, "missions periods"]
    action_cost: Float[Array, "2+missions periods assets"] | None  # a caller's own
    parameters: Any  # for a caller's cost functions
    forced_own: Float[Array, " assets"]  # costs count from these two
    forced_misses: Int[Array, "missions periods"]

    @property
    def may_rest(self) -> bool:
        """Whether repair respects an idle gene where a mission is open that is not `harmless`."""
        return self.layout.counts_ticks or self.layout.resting or self.action_cost is not None

    @property
    def fleet(self) -> Float[Array, ""]:
        """The number of assets, without the padding."""
        return (self.layout.assets - self.first_asset).astype(np.float32)

    def replace(self, **changes: Any) -> "Tables":
        """A copy with other curves or costs, which may be traced.

        The keys are `before_hazard`, `after_hazard`, `failure_cost`, `maintenance_cost` and `miss_cost`, each shaped as
        in `Problem`; and `parameters`, for a caller's cost functions.
        """
        parameters = changes.pop("parameters", self.parameters)
        return replace(self, parameters=parameters, **replacements(self, changes))


def tabulate(problem: "Problem") -> Tables:
    """The kernel's view of a problem. The arrays are NumPy's; `jax.device_put` moves them once."""
    return tables_of(Frame.exact(problem.model))


def tables_of(frame: Frame, double: bool = False) -> Tables:
    """The kernel's view of a model in its frame. With `double`, costs are in float64."""
    model, layout = frame.model, frame.layout
    fixed, (ticks, ceilings) = frame.embed(model.fixed, UNPINNED), counters_of(frame)
    arrays: dict[str, Any] = {
        "first_asset": frame.position.min(),
        "first_rationed": frame.position[model.rationed_assets].min(initial=layout.assets + WORD),
        "horizon": model.periods,
        "pinned": encode(np.maximum(fixed, 0)[..., None], layout.missions),
        "unpinned": _sets(fixed == UNPINNED),
        **_visits(frame),
        **_ageing(frame),
        **_costs(frame),
    }

    def sized(value: ArrayLike) -> ArrayLike:
        return np.asarray(value) if double and np.asarray(value).dtype.kind == "f" else single(value)

    parts = {"places": places_of(frame), "missions": missions_of(frame), "ticks": ticks, "ceilings": ceilings}
    return Tables(layout=layout, **jax.tree.map(sized, arrays | parts))


def padded_by_length(frame: Frame) -> Floats:
    """`hazards_by_length` in the frame. A last run's length counts the padding's periods, which age nothing."""
    periods, lengths = frame.model.periods, np.arange(frame.layout.periods + 1)
    real = np.clip([lengths, lengths, lengths - (frame.layout.periods - periods)], 0, periods)
    return frame.by_asset(hazards_by_length(frame.model)[:, np.arange(3)[:, None], real])


def _visits(frame: Frame) -> dict[str, Any]:
    model, layout, several = frame.model, frame.layout, frame.layout.long or frame.layout.guarded
    duration, room = np.minimum(model.task.duration, layout.periods + 1), model.places.room(model.fixed)
    places = np.minimum(room[0], room[1:].sum(axis=0)) if model.places.members[1:].any(axis=0).all() else room[0]
    flights = (model.pins >= FIRST_MISSION) & model.can_be_grounded[:, None]
    guarded = np.logical_or.accumulate(flights[:, ::-1], axis=1)[:, ::-1]
    return {
        "duration": frame.by_asset(duration, 1),
        "under_way": _sets(frame.by_cell(model.still_in_depot)),
        "can_start": _sets(frame.by_cell(model.possible_starts & (several | (model.fixed == UNPINNED)))),
        "depot_share": places.sum() / (model.periods * duration.sum()),
        "lasting": _sets(frame.by_asset(duration, 1)[:, None] > np.arange(layout.duration)) if several else None,
        "fallback": _sets(frame.by_cell(place_pinned_visits(model))) if several else None,
        "guarded": _sets(frame.by_cell(guarded)) if layout.guarded else None,
    }


def _ageing(frame: Frame) -> dict[str, Any]:
    ageing, layout, by_length, curves = frame.model.ageing, frame.layout, None, None
    if layout.ages:  # a curve stays level past its end
        ages = np.minimum(np.arange(layout.ages), ageing.curves.later.shape[1] - 1)
        curves = frame.by_asset(np.stack(ageing.curves, axis=1))[..., ages]
    else:
        spare = 2 ** layout.periods.bit_length() - layout.periods - 1  # see `indexing.in_range`
        by_length = np.pad(padded_by_length(frame), ((0, 0), (0, 1), (0, spare)))
    return {
        "by_length": by_length,
        "curves": curves,
        "action_wear": frame.by_action(ageing.wear),
        "end_margin": ageing.end_margin,
        "union": ageing.union,
        "weighted_curves": ageing.curves is not ageing.whole_curves,
        "limiting_curves": any(isinstance(counter.gauge, Chance) for counter in frame.model.counters),
    }


def _costs(frame: Frame) -> dict[str, Any]:
    model, task, forced = frame.model, frame.model.task, frame.forced or nothing_forced(frame.model)
    return {
        "failure_cost": frame.by_asset(model.ageing.failure_cost),
        "maintenance_cost": frame.by_asset(task.cost),
        "factor": frame.by_period(task.factor, 1) if frame.layout.factored else None,
        "forfeit": None if task.forfeit is None else frame.by_cell(task.forfeit).T,
        "miss_cost": frame.by_slot(model.demand.shortfall_cost),
        "action_cost": None if model.action_cost is None else frame.by_cell_and_action(model.action_cost).T,
        "parameters": None,
        "forced_own": frame.by_asset(forced.own),
        "forced_misses": frame.by_slot(forced.missed),
    }


def _sets(flags: NDArray[np.bool_]) -> NDArray[np.uint32]:
    """Each column of (assets, k) flags as a set of assets that broadcasts over a population."""
    return pack(flags.T[..., None])
