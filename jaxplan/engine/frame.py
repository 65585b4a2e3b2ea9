"""A problem set in its bucket: padded, and with its assets in the order that the engine works fastest on.

The padding is inert. Its assets come first, cost nothing and are pinned to idle. Its periods come last, have no demand
and no depot, and age nothing. Its mission types have no demand. Assets with limits come last, where they share words.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxplan.engine.layout import Layout, bucket_of, layout_of
from jaxplan.model.actions import IDLE, UNPINNED, Actions
from jaxplan.model.curves import Floats
from jaxplan.model.forced import Forced, nothing_forced
from jaxplan.model.problem import Problem
from jaxplan.model.result import Prices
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
    def bucketed(cls, problem: Problem) -> "Frame":
        """The problem in its bucket."""
        layout = bucket_of(layout_of(problem))
        rank = np.argsort(np.argsort(limited_assets(problem), kind="stable"))
        return cls(problem, layout, layout.assets - len(rank) + rank)

    @cached_property
    def padded(self) -> Problem:
        """The problem that the engine sees."""
        problem, (assets, periods, missions) = self.problem, self.layout[:3]
        if (*problem.shape, len(problem.missions)) == self.layout[:3] and (np.diff(self.rows) == 1).all():
            return problem
        fastest = problem.action_wear.max()
        ages = max(int(periods * fastest + problem.end_margin) + 2, problem.before_hazard.shape[1])
        pins = self._by_asset(_grown(problem.pins, (len(self.rows), periods), UNPINNED), IDLE)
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
            failure_cost=self._by_asset(problem.failure_cost),
            maintenance_cost=self._by_asset(problem.maintenance_cost),
            before_hazard=self._by_asset(lengthened(problem.before_hazard, ages)),
            after_hazard=self._by_asset(lengthened(problem.after_hazard, ages)),
            limits=self._by_asset(_grown(problem.limits, (len(self.rows), missions))),
            banned=self._by_asset(_grown(problem.banned, (len(self.rows), missions))),
            duration=self._by_asset(problem.duration, 1),
            under_way=self._by_asset(np.minimum(problem.under_way, problem.periods)),
            pins=pins,
        )

    @property
    def baseline(self) -> tuple[Floats, NDArray[np.int64]]:
        """Each asset's own cost, and the missed flights, that the engine counts from."""
        forced = self.forced or nothing_forced(self.problem)
        return self._by_asset(forced.own), _grown(forced.missed, (self.layout.missions, self.layout.periods))

    def embed(self, actions: NDArray[Any]) -> NDArray[Any]:
        """Plans, or other tables of (assets, periods, ...), as the engine holds them."""
        return self._by_asset(_grown(actions, (len(actions), self.layout.periods, *actions.shape[2:]), IDLE), IDLE)

    def extract(self, actions: Actions) -> Actions:
        """The inverse of `embed`."""
        return actions[self.rows, : self.problem.periods]

    def embed_prices(self, prices: Prices) -> Prices:
        """Prices as the engine holds them."""
        _, periods, missions = self.layout[:3]
        limit = self._by_asset(_grown(prices.limit, (len(self.rows), missions)))
        return Prices(_grown(prices.depot, (periods,)), _grown(prices.mission, (missions, periods)), limit)

    def extract_prices(self, prices: Prices) -> Prices:
        """The inverse of `embed_prices`."""
        missions, periods = self.problem.demand.shape
        return Prices(prices.depot[:periods], prices.mission[:missions, :periods], prices.limit[self.rows, :missions])

    def _by_asset(self, array: NDArray[Any], fill: float = 0) -> NDArray[Any]:
        table = np.full((self.layout.assets, *array.shape[1:]), fill, array.dtype)
        table[self.rows] = array
        return table


def lengthened(curves: NDArray[np.float64], ages: int) -> NDArray[np.float64]:
    """Curves of exactly this length, which stay level past their end."""
    return curves[..., np.minimum(np.arange(ages), curves.shape[-1] - 1)]


def _grown(array: NDArray[Any], shape: tuple[int, ...], fill: float = 0) -> NDArray[Any]:
    table = np.full(shape, fill, array.dtype)
    table[tuple(map(slice, array.shape))] = array
    return table
