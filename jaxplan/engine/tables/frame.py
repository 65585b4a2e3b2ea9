"""A model set in its bucket: padded, and with its assets in the order that the engine works fastest on.

The padding is inert. Its assets come first, cost nothing and are pinned to idle. Its periods come last, have no demand
and no depot, and age nothing. Its slots are empty. Rationed assets come last, where they share words. The engine's
action codes and rows of demand are those of the slots.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxplan.bound.forced import Forced
from jaxplan.engine.tables.layout import Layout, bucket_for, layout_of
from jaxplan.model.actions import FIRST_MISSION, IDLE, Actions, Ints
from jaxplan.model.lowered import Model
from jaxplan.model.prices import Prices
from jaxplan.model.slots import EMPTY, by_slot, own_slots, slots_of


@dataclass(frozen=True, eq=False)
class Frame:
    """The way from a model's own arrays to the engine's, and back."""

    model: Model
    layout: Layout
    position: NDArray[np.intp]  # each asset's, among the engine's
    forced: Forced | None = None  # left out of the engine's costs

    @classmethod
    def exact(cls, model: Model) -> "Frame":
        """The model as it is, for callers whose own code sees the chromosomes."""
        return cls(model, layout_of(model), np.arange(len(model.assets)))

    @classmethod
    def bucketed(cls, model: Model, fine: bool = False) -> "Frame":
        """The model in its bucket."""
        layout, rank = bucket_for(model, fine), np.argsort(np.argsort(model.rationed_assets, kind="stable"))
        return cls(model, layout, layout.assets - len(rank) + rank)

    @cached_property
    def slots(self) -> Ints:
        """The mission type in each slot, or `EMPTY`: (slots, periods), or (slots, 1) if they are not shared."""
        if self.layout.shared:
            return _grown(slots_of(self.model), (self.layout.missions, self.layout.periods), EMPTY)
        return _grown(own_slots(self.model), (self.layout.missions, 1), EMPTY)

    @cached_property
    def owners(self) -> Ints:
        """For each slot, the mission type that has it to itself, or `EMPTY`."""
        slots = self.slots[:, : self.model.periods]
        return np.where((slots == slots[:, :1]).all(axis=1), slots[:, 0], EMPTY)

    def by_asset(self, array: NDArray[Any], fill: float = 0) -> NDArray[Any]:
        """An array whose first axis is the assets, in the engine's order."""
        table = np.full((self.layout.assets, *array.shape[1:]), fill, array.dtype)
        table[self.position] = array
        return table

    def by_period(self, array: NDArray[Any], fill: float = 0) -> NDArray[Any]:
        """An array whose last axis is the periods, padded."""
        return _grown(array, (*array.shape[:-1], self.layout.periods), fill)

    def by_cell(self, array: NDArray[Any], fill: float = 0) -> NDArray[Any]:
        """Both, for an array of (assets, ..., periods)."""
        return self.by_asset(self.by_period(array, fill), fill)

    def by_slot(self, series: NDArray[Any]) -> NDArray[Any]:
        """A table of (mission types, periods) as one of (slots, periods)."""
        return by_slot(self.by_period(series), self.slots)

    def by_action(self, values: NDArray[Any]) -> NDArray[Any]:
        """A value for each action as a table of (the engine's codes, periods or 1). An empty slot has idling's."""
        flights = values[np.where(self.slots == EMPTY, IDLE, FIRST_MISSION + self.slots)]
        return np.vstack([np.broadcast_to(values[:FIRST_MISSION, None], (FIRST_MISSION, flights.shape[1])), flights])

    def by_cell_and_action(self, table: NDArray[Any]) -> NDArray[Any]:
        """A table of (assets, periods, actions) with the engine's codes."""
        codes = self.by_action(np.arange(len(self.model.actions))).T[None]
        return np.take_along_axis(self.by_cell(table.swapaxes(1, 2)).swapaxes(1, 2), codes, axis=2)

    def by_owner(self, table: NDArray[Any], fill: float) -> NDArray[Any]:
        """A table of (assets, mission types) as one of (assets, slots), with `fill` where a slot has no one owner."""
        return self.by_asset(np.pad(table, ((0, 0), (0, 1)), constant_values=fill)[:, self.owners], fill)

    def embed(self, actions: NDArray[Any], fill: int = IDLE) -> NDArray[Any]:
        """A plan as the engine holds it, with `fill` in the padding's periods. A flight without a slot becomes idle."""
        actions = self.by_asset(self.by_period(actions, fill), IDLE)
        if not self.layout.shared:
            return actions
        slot, period = np.nonzero(self.slots != EMPTY)
        codes = np.full((len(self.model.actions), self.layout.periods), IDLE, actions.dtype)
        codes[FIRST_MISSION + self.slots[slot, period], period] = FIRST_MISSION + slot
        return np.where(actions < FIRST_MISSION, actions, codes[actions, np.arange(self.layout.periods)])

    def extract(self, actions: Actions) -> Actions:
        """The inverse of `embed`."""
        if self.layout.shared:
            flights = FIRST_MISSION + self.slots[np.maximum(actions - FIRST_MISSION, 0), np.arange(actions.shape[1])]
            actions = np.where(actions < FIRST_MISSION, actions, flights)
        return actions[self.position, : self.model.periods].astype(self.model.pins.dtype)

    def embed_prices(self, prices: Prices) -> Prices:
        """Prices as the engine holds them."""
        places = _grown(prices.places, (self.layout.places, self.layout.periods))
        return Prices.of(places, self.by_slot(prices.mission), self.by_owner(prices.limit, 0))

    def extract_prices(self, prices: Prices) -> Prices:
        """The inverse of `embed_prices`."""
        (assets, missions), periods = self.model.allowance.shape, self.model.periods
        mission, allowance = np.zeros((missions + 1, self.layout.periods)), np.zeros((assets, missions + 1))
        mission[self.slots, np.arange(self.layout.periods)] = prices.mission  # empty slots go to the spare last row
        allowance[:, self.owners] = prices.limit[self.position]
        return Prices.of(prices.places[:, :periods], mission[:-1, :periods], allowance[:, :-1])


def _grown(array: NDArray[Any], shape: tuple[int, ...], fill: float = 0) -> NDArray[Any]:
    table = np.full(shape, fill, array.dtype)
    table[tuple(map(slice, array.shape))] = array
    return table
