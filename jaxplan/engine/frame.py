"""A problem set in its bucket: padded, and with its assets in the order that the engine works fastest on.

The padding is inert. Its assets come first, cost nothing and are pinned to idle. Its periods come last, have no demand
and no depot, and age nothing. Its mission types have no demand. Assets with limits come last, where they share words.
Where mission types share slots, the engine's codes and rows are those of the slots.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxplan.engine.layout import Layout, bucket_for, layout_of
from jaxplan.model.actions import FIRST_MISSION, IDLE, UNPINNED, Actions
from jaxplan.model.curves import Floats
from jaxplan.model.forced import Forced, nothing_forced
from jaxplan.model.problem import RULE_DEFAULTS, Ints, Problem
from jaxplan.model.result import Prices
from jaxplan.model.slots import EMPTY, by_slot, own_slots, shared_slots
from jaxplan.model.unpinned import limited_assets


@dataclass(frozen=True, eq=False)
class Frame:
    """The way from a problem's own arrays to the engine's, and back."""

    problem: Problem
    layout: Layout
    rows: NDArray[np.intp]  # the engine's row for each asset
    forced: Forced | None = None  # left out of the engine's costs
    bookings: Floats | None = None  # (assets, periods): the cost of not beginning a visit in each cell

    @classmethod
    def exact(cls, problem: Problem) -> "Frame":
        """The problem as it is, for callers whose own code sees the chromosomes."""
        return cls(problem, layout_of(problem), np.arange(len(problem.assets)))

    @classmethod
    def bucketed(cls, problem: Problem, fine: bool = False) -> "Frame":
        """The problem in its bucket."""
        layout = bucket_for(problem, fine)
        rank = np.argsort(np.argsort(limited_assets(problem), kind="stable"))
        return cls(problem, layout, layout.assets - len(rank) + rank)

    @cached_property
    def padded(self) -> Problem:
        """The problem that the engine sees, but for its slots and its limits on runs."""
        problem, (assets, periods, missions) = self.problem, self.layout[:3]
        missions = len(problem.missions) + 1 if self.layout.shared else missions  # the last fills the empty slots
        unchanged = (*problem.shape, len(problem.missions)) == (assets, periods, missions)
        if unchanged and (np.diff(self.rows) == 1).all() and problem.components is None:
            return problem
        fastest = problem.action_wear.max()
        ages = max(int(periods * fastest + problem.end_margin) + 2, problem.before_hazard.shape[1])
        failure_cost, before, after = problem.costed_hazards
        rules = RULE_DEFAULTS | {
            "earliest_visit": self.by_asset(problem.earliest_visit, 1),
            "maintenance_factor": _grown(problem.maintenance_factor, (periods,), 1),
            "depot_capacity": _grown(problem.depot_capacity, (len(problem.depots), periods)),
            "depot": self.by_asset(problem.depot),
        }
        return problem.replace(
            periods=periods,
            assets=tuple(map(str, range(assets))),
            missions=tuple(map(str, range(missions))),
            types=(None,) * assets,
            dates=None,
            capacity=_grown(problem.capacity, (periods,)),
            demand=_grown(problem.demand, (missions, periods)),
            miss_cost=_grown(problem.miss_cost, (missions, periods)),
            wear=_grown(problem.wear, (missions,), problem.idle_wear),
            failure_cost=self.by_asset(failure_cost),
            maintenance_cost=self.by_asset(problem.maintenance_cost),
            before_hazard=self.by_asset(lengthened(before, ages)),
            after_hazard=self.by_asset(lengthened(after, ages)),
            limits=self.by_asset(_grown(problem.limits, (len(self.rows), missions))),
            banned=self.by_asset(_grown(problem.banned, (len(self.rows), missions))),
            duration=self.by_asset(problem.duration, 1),
            under_way=self.by_asset(np.minimum(problem.under_way, problem.periods)),
            pins=self.by_asset(_grown(problem.pins, (len(self.rows), periods), UNPINNED), IDLE),
            components=None,
            **rules,
        )

    @cached_property
    def slots(self) -> Ints:
        """The mission type of `padded` in each slot: (slots, periods), or (slots, 1) if they are not shared."""
        shared = shared_slots(self.problem) if self.layout.shared else None
        if shared is None:
            return own_slots(self.padded)
        slots = _grown(shared, (self.layout.missions, self.layout.periods), EMPTY)
        return np.where(slots == EMPTY, len(self.problem.missions), slots)

    @property
    def owners(self) -> Ints:
        """For each slot, the mission type of `padded` that has it to itself, or `EMPTY`."""
        slots = self.slots[:, : self.problem.periods]
        return np.where((slots == slots[:, :1]).all(axis=1), slots[:, 0], EMPTY)

    @property
    def baseline(self) -> tuple[Floats, NDArray[np.int64]]:
        """Each asset's own cost, and the missed flights, that the engine counts from."""
        forced = self.forced or nothing_forced(self.problem)
        return self.by_asset(forced.own), self.by_slot(forced.missed)

    def embed(self, actions: NDArray[Any]) -> NDArray[Any]:
        """Plans of (assets, periods, ...) as the engine holds them."""
        return self.slot_codes(self.by_cell(actions))

    def extract(self, actions: Actions) -> Actions:
        """The inverse of `embed`."""
        if self.layout.shared:
            flights = FIRST_MISSION + self.slots[np.maximum(actions - FIRST_MISSION, 0), np.arange(actions.shape[1])]
            actions = np.where(actions < FIRST_MISSION, actions, flights)
        return actions[self.rows, : self.problem.periods].astype(self.problem.code_type)

    def slot_codes(self, actions: NDArray[Any]) -> NDArray[Any]:
        """The codes of `padded` as those of the slots. A flight that has no slot becomes idle."""
        if not self.layout.shared:
            return actions
        period = np.arange(self.layout.periods)
        codes = np.full((len(self.padded.actions), len(period)), IDLE, actions.dtype)
        codes[FIRST_MISSION + self.slots, period] = FIRST_MISSION + np.arange(len(self.slots))[:, None]
        flights = codes[actions, period.reshape(-1, *[1] * (actions.ndim - 2))]
        return np.where(actions < FIRST_MISSION, actions, flights)

    def embed_prices(self, prices: Prices) -> Prices:
        """Prices as the engine holds them."""
        periods = self.layout.periods
        limit = self.by_asset(_grown(prices.limit, (len(self.rows), len(self.padded.missions))))
        depots = _grown(prices.depots, (self.layout.depots, periods))
        return Prices(_grown(prices.depot, (periods,)), self.by_slot(prices.mission), self.owned(limit, 0), depots)

    def extract_prices(self, prices: Prices) -> Prices:
        """The inverse of `embed_prices`."""
        (missions, periods), owners = self.problem.demand.shape, self.owners
        mission, limit = np.zeros(self.padded.demand.shape), np.zeros(self.padded.limits.shape)
        mission[self.slots, np.arange(self.layout.periods)] = prices.mission
        limit[:, owners[owners != EMPTY]] = prices.limit[:, owners != EMPTY]
        depot, depots = prices.depot[:periods], prices.depots[:, :periods]
        return Prices(depot, mission[:missions, :periods], limit[self.rows, :missions], depots)

    def by_asset(self, array: NDArray[Any], fill: float = 0) -> NDArray[Any]:
        """An array whose first axis is the assets, in the engine's rows."""
        table = np.full((self.layout.assets, *array.shape[1:]), fill, array.dtype)
        table[self.rows] = array
        return table

    def by_cell(self, array: NDArray[Any], fill: float = 0) -> NDArray[Any]:
        """The same for an array of (assets, periods, ...)."""
        return self.by_asset(_grown(array, (len(array), self.layout.periods, *array.shape[2:]), fill), fill)

    def by_slot(self, series: NDArray[Any]) -> NDArray[Any]:
        """A table of (mission types, periods), padded or not, as one of (slots, periods)."""
        return by_slot(_grown(series, self.padded.demand.shape), self.slots)

    def owned(self, table: NDArray[Any], fill: float) -> NDArray[Any]:
        """A table of (assets, mission types of `padded`) as one of (assets, slots), with `fill` in shared slots."""
        return np.where(self.owners == EMPTY, fill, table[:, self.owners])


def lengthened(curves: NDArray[np.float64], ages: int) -> NDArray[np.float64]:
    """Curves of exactly this length, which stay level past their end."""
    return curves[..., np.minimum(np.arange(ages), curves.shape[-1] - 1)]


def _grown(array: NDArray[Any], shape: tuple[int, ...], fill: float = 0) -> NDArray[Any]:
    table = np.full(shape, fill, array.dtype)
    table[tuple(map(slice, array.shape))] = array
    return table
