"""A problem as the arrays that the kernel reads."""

from dataclasses import dataclass, field
from typing import cast

import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int, UInt32
from numpy.typing import ArrayLike, NDArray

from jaxplan.engine.bits import WORD, pack
from jaxplan.engine.depots import Depots
from jaxplan.engine.encoding import encode
from jaxplan.engine.frame import Frame, lengthened
from jaxplan.engine.grounding import RunLimits, Ticks, in_ticks
from jaxplan.engine.layout import Layout
from jaxplan.engine.missions import Missions
from jaxplan.model.actions import FIRST_MISSION, MAINTENANCE, UNPINNED
from jaxplan.model.plan import load_by_depot
from jaxplan.model.problem import Problem
from jaxplan.model.run_hazards import flying_periods, run_curves, run_hazards
from jaxplan.model.unpinned import limited_assets, open_demand, open_limits

FIRST_RUN, MIDDLE_RUN, LAST_RUN, NO_RUN = range(4)

Cells = UInt32[Array, "periods words 1"]
"""A set of assets for each period, which broadcasts over a population."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Tables:
    """What the kernel knows of a problem. Quotas and limits are net of pins."""

    layout: Layout = field(metadata={"static": True})
    first_asset: Int[Array, ""]  # the assets before it are padding
    first_limited: Int[Array, ""]  # no asset before it has a limit that can bind
    horizon: Int[Array, ""]  # the periods from here on are padding
    pinned: UInt32[Array, "bits periods words 1"]  # a chromosome of the pinned cells and the visits under way
    unpinned: Cells
    depots: tuple[Depots, ...]  # the named ones, if there are any, and then all together
    depot_share: Float[Array, ""]  # the share of cells in which a visit could begin without crowding the depot
    missions: Missions
    in_demand: Int[Array, ""]  # how many of them have any demand
    miss_cost: Float[Array, "missions periods"]
    failure_cost: Float[Array, " assets"]
    maintenance_cost: Float[Array, " assets"]
    factor: Float[Array, " periods"] | None  # on the cost of a visit that begins then
    forced_own: Float[Array, " assets"]  # costs count from these two
    forced_misses: Int[Array, "missions periods"]
    bookings: Float[Array, "periods assets"] | None  # the cost of not beginning a visit in each cell
    union: Bool[Array, ""]  # the risk rule
    duration: Int[Array, " assets"]
    under_way: Cells
    longer: UInt32[Array, "duration words 1"] | None  # row j holds the assets whose visits take more than j periods
    can_start: Cells  # where visits take one period, the pinned ones are left out
    fallback: Cells | None  # starts of visits that keep the pins
    guarded: Cells | None  # the cells up to the last pinned flight of each asset that can be grounded
    run_limits: RunLimits | None  # by asset
    ticks: Ticks | None
    runs: Float[Array, "assets 4 lengths"] | None  # the hazard of each kind of run, by length up to a power of two
    curves: Float[Array, "assets 2 ages"] | None  # hazard by age in the first run, and in later ones
    wear: Float[Array, "2+missions #periods"]  # by action code
    end_margin: Float[Array, ""]
    left: Int[Array, "missions assets"] | None  # the flights that each asset may still make, if a limit can bind

    # What a caller's operators may read, with mission types in the problem's order.

    @property
    def demand(self) -> Int[Array, "missions periods 1 1"]:
        """The flights that pins leave open."""
        return self.missions.demand[self.missions.code.argsort()]

    @property
    def eligible(self) -> UInt32[Array, "missions words 1"]:
        """The set of assets that may fly each mission type."""
        return self.missions.eligible[self.missions.code.argsort(), 0]

    @property
    def fill_order(self) -> Int[Array, " missions"]:
        """The mission types, dearest first."""
        return (-self.miss_cost.mean(axis=1)).argsort(stable=True).astype(np.int32)

    @property
    def harmless(self) -> Bool[Array, " missions"]:
        """Whether a mission type wears no more than idling."""
        return self.missions.harmless[self.missions.code.argsort(), 0]

    @property
    def limits(self) -> UInt32[Array, "missions digits words 1"] | None:
        """The flights that each asset may still make, in binary; None if no limit can bind."""
        digits = np.arange(self.layout.periods.bit_length())[:, None, None]
        return None if self.left is None else pack((self.left[:, None, :, None] >> digits) & 1)

    @property
    def room(self) -> Int[Array, "periods 1 1"]:
        """The depot places that pins and visits under way leave."""
        return self.depots[-1].room


def tabulate(problem: Problem) -> Tables:
    """The kernel's view of a problem. The arrays are NumPy's; `jax.device_put` moves them once."""
    return tables_of(Frame.exact(problem))


def tables_of(frame: Frame, double: bool = False) -> Tables:
    """The kernel's view of a problem in its frame. With `double`, costs are in float64."""
    own, problem, layout = frame.problem, frame.padded, frame.layout
    fixed = np.where(problem.still_in_depot, MAINTENANCE, frame.slot_codes(problem.pins))
    left = open_limits(problem)
    room = problem.depot_capacities - load_by_depot(problem, fixed == MAINTENANCE)
    named = [Depots(single(room[1:, :, None, None]), single(_sets(problem.depot_members[1:].T)[:, None]))]
    places = np.minimum(room[0], room[1:].sum(axis=0)) if layout.depots else room[0]
    demand, miss_cost = frame.by_slot(open_demand(problem)), frame.by_slot(problem.miss_cost)
    codes = np.vstack(
        [np.broadcast_to(np.arange(FIRST_MISSION)[:, None], (2, frame.slots.shape[1])), FIRST_MISSION + frame.slots]
    )
    several = layout.long or layout.guarded
    duration = np.minimum(problem.duration, layout.periods + 1)
    limited = np.append(frame.rows[limited_assets(own)], layout.assets + WORD)
    binding = np.where(limited_assets(problem)[:, None], frame.owned(left, layout.periods), layout.periods)
    order = np.lexsort((-miss_cost.mean(axis=1), ~demand.any(axis=1)))
    missions = Missions(
        code=single(FIRST_MISSION + order),
        eligible=single(pack(np.moveaxis((left > 0)[:, frame.slots[order]], 0, -1)[..., None])),
        demand=single(demand[order, :, None, None]),
        harmless=single(problem.wear[frame.slots[order]] <= problem.idle_wear) & (not layout.resting),
        limits=single(np.pad(binding.T[order], ((0, 0), (0, -layout.assets % WORD)))) if layout.limited else None,
    )
    spare = 2 ** layout.periods.bit_length() - layout.periods - 1  # see `indexing.in_range`
    arrays = {
        "first_asset": frame.rows.min(),
        "first_limited": limited.min(),
        "horizon": own.periods,
        "pinned": encode(np.maximum(fixed, 0)[..., None], layout.missions),
        "unpinned": _sets(fixed == UNPINNED),
        "depots": (*named[: layout.depots], Depots(single(room[0, :, None, None]), None)),
        "depot_share": places.sum() / (own.periods * duration[frame.rows].sum()),
        "missions": missions,
        "in_demand": demand.any(axis=1).sum(),
        "miss_cost": miss_cost,
        "failure_cost": problem.failure_cost,
        "maintenance_cost": problem.maintenance_cost,
        "factor": problem.maintenance_factor if layout.factored else None,
        "forced_own": frame.baseline[0],
        "forced_misses": frame.baseline[1],
        "bookings": None if frame.bookings is None else frame.by_cell(frame.bookings).T,
        "union": problem.risk == "union",
        "duration": duration,
        "under_way": _sets(problem.still_in_depot),
        "longer": _sets(duration[:, None] > np.arange(layout.duration)) if several else None,
        "can_start": _sets(problem.possible_starts & (several | (fixed == UNPINNED))),
        "fallback": _sets(frame.by_cell(own.pinned_visits)) if several else None,
        "guarded": _sets(frame.by_cell(_guarded(own))) if layout.guarded else None,
        **_limits_on_runs(frame, codes),
        "runs": None if layout.ages else np.pad(run_hazards(problem, own.periods), ((0, 0), (0, 1), (0, spare))),
        "curves": lengthened(run_curves(problem), layout.ages) if layout.ages else None,
        "wear": problem.action_wear[codes],
        "end_margin": problem.end_margin,
        "left": frame.owned(left, layout.periods).T if layout.limited else None,
    }

    def sized(value: ArrayLike) -> ArrayLike:
        return np.asarray(value) if double and np.asarray(value).dtype.kind == "f" else single(value)

    return Tables(layout=layout, **jax.tree.map(sized, arrays))


def _guarded(problem: Problem) -> NDArray[np.bool_]:
    flights = (problem.pins >= FIRST_MISSION) & problem.can_be_grounded[:, None]
    return np.logical_or.accumulate(flights[:, ::-1], axis=1)[:, ::-1]


def _limits_on_runs(frame: Frame, codes: NDArray[np.int64]) -> dict[str, RunLimits | Ticks | None]:
    own, layout, ticks, oldest = frame.problem, frame.layout, None, None
    if layout.counts_ticks:
        ages = frame.by_asset(own.oldest_flight, np.inf).T
        wear, most, size = in_ticks(frame.padded.action_wear, ages, layout.periods)
        ticks, oldest = Ticks(single(wear[codes]), single(size)), single(most)
    periods = frame.by_asset(flying_periods(own), own.periods).T
    return {"run_limits": RunLimits(single(periods), oldest) if layout.grounding else None, "ticks": ticks}


def single(value: ArrayLike) -> Array:
    """A NumPy array in 32 bits at most, whatever JAX's x64 setting. It serves wherever a JAX array does."""
    array = np.asarray(value)
    return cast(Array, array.astype({"f": np.float32, "i": np.int32}.get(array.dtype.kind, array.dtype), order="C"))


def _sets(flags: NDArray[np.bool_]) -> NDArray[np.uint32]:
    """Each column of (assets, k) flags as a set of assets that broadcasts over a population."""
    return pack(flags.T[..., None])
