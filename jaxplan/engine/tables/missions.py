"""The mission types in the order in which repair fills them, and the cells in which they are flown."""

from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Int, UInt32

from jaxplan.engine.encoding import Population, cells_with
from jaxplan.engine.tables.frame import Frame
from jaxplan.engine.tables.places import Cells
from jaxplan.engine.xla.bits import WORD, pack
from jaxplan.engine.xla.indexing import single
from jaxplan.model.actions import FIRST_MISSION

Flights = UInt32[Array, "missions periods words members"]
Shortfall = Int[Array, "missions periods 1 members"]


class Missions(NamedTuple):
    """The tables of the slots, net of pins: dearest first, and those without demand last."""

    code: Int[Array, " missions"]
    wanted: Int[Array, ""]  # how many have any demand
    eligible: UInt32[Array, "missions #periods words 1"]  # who may fly it
    demand: Int[Array, "missions periods 1 1"]
    harmless: Bool[Array, "missions #periods"]  # flying it beats a miss: it adds no more to any counter than idling
    allowance: Int[Array, "missions whole_words"] | None  # by asset
    rationed: UInt32[Array, "missions words 1"] | None  # the assets whose allowance can run out


def missions_of(frame: Frame) -> Missions:
    """The tables of a model's mission types."""
    model, layout = frame.model, frame.layout
    demand, miss_cost = frame.by_slot(model.open_demand), frame.by_slot(model.demand.shortfall_cost)
    order = np.lexsort((-miss_cost.mean(axis=1), ~demand.any(axis=1)))
    able = frame.by_asset(np.pad(model.open_allowance > 0, ((0, 0), (0, 1))))[:, frame.slots[order]]
    harmless = frame.by_action(model.extra_gains.max(axis=0) <= 0)[FIRST_MISSION:] & (not layout.resting)
    if model.action_cost is not None:
        dearest = (model.action_cost[..., FIRST_MISSION:] - model.action_cost[..., :1]).max(axis=0)
        harmless = harmless & (frame.by_slot(dearest.T) <= miss_cost)
    allowance = np.pad(frame.by_owner(model.open_allowance, layout.periods).T, ((0, 0), (0, -layout.assets % WORD)))
    return Missions(
        code=single(FIRST_MISSION + order),
        wanted=single(demand.any(axis=1).sum()),
        eligible=single(pack(np.moveaxis(able, 0, -1)[..., None])),
        demand=single(demand[order, :, None, None]),
        harmless=single(harmless[order]),
        allowance=single(allowance[order]) if layout.limited else None,
        rationed=single(pack(frame.by_owner(model.rationed, False).T[order, :, None])) if layout.limited else None,
    )


def flights_of(genes: Population, codes: Int[Array, " missions"]) -> Flights:
    """The cells that hold each code."""
    return cells_with(genes[:, None], codes[:, None, None, None])


def any_mission(flights: Flights) -> Cells:
    """The cells of all mission types together."""
    return reduce(jnp.bitwise_or, list(flights))
