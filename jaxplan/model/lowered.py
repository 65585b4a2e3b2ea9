"""The model: a problem in a few general terms, which name no rule.

`rules.lower` makes it. The cost, the bound, the search and the policies read nothing else, so a rule that can be put in
these terms needs no code in any of them. Below, N counts assets, M mission types and T periods.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE, UNPINNED, Actions, Bools, Ints
from jaxplan.model.checks import frozen
from jaxplan.model.counters import Counter
from jaxplan.model.curves import Floats
from jaxplan.model.rows import SharedRows, tally


class Bar(NamedTuple):
    """Cells in which a rule lets no visit begin."""

    name: str  # the rule's key
    cells: Bools  # (N, T)
    setting: Ints  # (N,): the key's value, for messages


@dataclass(frozen=True, eq=False)
class Task:
    """The work of a visit: it takes a place in the depot, and makes the asset new."""

    duration: Ints  # (N,)
    under_way: Ints  # (N,): periods left of one that began, and was paid, before the first
    cost: Floats  # (N,)
    factor: Floats  # (T,): on the cost of one that begins then
    bars: tuple[Bar, ...] = ()
    forfeit: Floats | None = None  # (N, T): the cost of not beginning one in each cell

    @property
    def cost_by_start(self) -> Floats:
        """The cost of a visit that begins in each cell: (N, T)."""
        return self.cost[:, None] * self.factor


class Curves(NamedTuple):
    """Hazard by whole age, (N, ages). An asset with a visit under way is new in its first run too."""

    first: Floats
    later: Floats


@dataclass(frozen=True, eq=False)
class Ageing:
    """The one counter that has a cost: each run adds the hazard of the age at which it ends."""

    wear: Floats  # (actions,): the age gained in a period
    curves: Curves  # in which each component counts by its share of `failure_cost`
    whole_curves: Curves  # in which each counts in full, for the chance of failure
    failure_cost: Floats  # (N,)
    end_margin: float
    union: bool  # the risk is `1 - exp(-H)` of an asset's summed hazard, and otherwise `H`

    @property
    def by_use(self) -> bool:
        """Whether actions wear unequally. Otherwise a run's age follows from its length."""
        return bool((self.wear[FIRST_MISSION:] != self.wear[IDLE]).any())

    def risk(self, hazard: Floats) -> Floats:
        """The risk of a summed hazard."""
        return -np.expm1(-hazard) if self.union else hazard


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Actions, counters and shared rows."""

    assets: tuple[str, ...]
    actions: tuple[str, ...]  # by code
    pins: Actions  # (N, T): an action's code, or UNPINNED
    allowance: Ints  # (N, M): how often each asset may fly each mission type
    banned: Bools  # (N, M): where that is 0 because of a ban
    task: Task
    ageing: Ageing
    places: SharedRows  # those that visits take; all assets are members of the first
    demand: SharedRows  # one for each mission type
    counters: tuple[Counter, ...] = ()
    action_cost: Floats | None = None  # (N, T, actions): a caller's own cost of each cell's action

    @property
    def shape(self) -> tuple[int, int]:
        """(N, T)."""
        return len(self.assets), self.periods

    @property
    def periods(self) -> int:
        """T."""
        return self.pins.shape[1]

    # What can be read off a plan.

    def starts(self, actions: Actions) -> Bools:
        """The cells in which a visit begins. A visit under way began earlier, so it has none."""
        in_depot, duration = (actions == MAINTENANCE) & ~self.still_in_depot, self.task.duration
        if (duration == 1).all():
            return in_depot
        period = np.arange(self.periods)
        last_outside = np.maximum.accumulate(np.where(in_depot, -1, period), axis=1)
        return in_depot & ((period - last_outside - 1) % duration[:, None] == 0)

    def sorties(self, actions: Actions) -> Ints:
        """How often each asset flies each mission type: (N, M)."""
        return tally(actions, len(self.actions), axis=1)[FIRST_MISSION:].T

    def action_costs(self, actions: Actions) -> float:
        """What a plan pays of `action_cost`."""
        return (
            0.0
            if self.action_cost is None
            else float(np.take_along_axis(self.action_cost, actions[..., None], 2).sum())
        )

    # What is settled before any search, and what that leaves open.

    @cached_property
    def still_in_depot(self) -> Bools:
        """The cells that visits under way take up."""
        return frozen(np.arange(self.periods) < self.task.under_way[:, None])

    @cached_property
    def fixed(self) -> Actions:
        """The pins, with the visits under way."""
        return frozen(np.where(self.still_in_depot, MAINTENANCE, self.pins).astype(self.pins.dtype))

    @cached_property
    def open_demand(self) -> Ints:
        """The demand that pins leave: (M, T)."""
        return self.demand.room(self.pins) if self.pins.max() >= FIRST_MISSION else self.demand.capacity

    @cached_property
    def open_allowance(self) -> Ints:
        """The allowance that pins leave: (N, M)."""
        return self.allowance - self.sorties(self.pins) if self.pins.max() >= FIRST_MISSION else self.allowance

    @cached_property
    def rationed(self) -> Bools:
        """The allowances that can run out, bans apart: (N, M)."""
        return (self.open_allowance > 0) & (self.open_allowance < (self.open_demand > 0).sum(axis=1))

    @property
    def least_action_costs(self) -> Floats:
        """What each asset would pay of `action_cost` for the cheapest action in every cell: (N,)."""
        return np.zeros(len(self.assets)) if self.action_cost is None else self.action_cost.min(axis=2).sum(axis=1)

    @property
    def flight_surcharge(self) -> Floats | None:
        """What `action_cost` adds to each flight beyond idling, (N, T, M); None if that is nothing at all."""
        extra = None if self.action_cost is None else self.action_cost[..., FIRST_MISSION:] - self.action_cost[..., :1]
        return extra if extra is not None and extra.any() else None

    @property
    def rationed_assets(self) -> Bools:
        """The assets that have such an allowance: (N,)."""
        return self.rationed.sum(axis=1) > 0

    @cached_property
    def room_for_visits(self) -> Ints:
        """The places that visits under way leave: (rows, T)."""
        return self.places.room(np.where(self.still_in_depot, MAINTENANCE, UNPINNED).astype(np.int8))

    @cached_property
    def possible_starts(self) -> Bools:
        """Where a visit may begin: unbarred, inside the horizon, and clear of other pins and of a full depot."""
        periods, full = self.periods, self.room_for_visits <= 0
        blocked = (self.places.members.T @ full if len(full) > 1 else full) | self.still_in_depot
        blocked |= (self.pins != UNPINNED) & (self.pins != MAINTENANCE)
        seen = np.pad(blocked.cumsum(axis=1, dtype=np.int16), ((0, 0), (1, 0)))
        ends = np.arange(periods) + self.task.duration[:, None]
        possible = (ends <= periods) & (np.take_along_axis(seen, np.minimum(ends, periods), axis=1) == seen[:, :-1])
        for bar in self.task.bars:
            possible &= ~bar.cells
        return frozen(possible)

    @cached_property
    def visit_due(self) -> Ints:
        """By when the pins need a visit to begin, or T: after a later run's beginning, and last for the first run.

        The shape is (N, T + 2). A visit is needed by a cell pinned to maintenance, and before a pinned flight that
        would be past a limit even if the asset idled in all its free periods.
        """
        periods = self.periods
        needed = np.pad((self.pins == MAINTENANCE) & ~self.still_in_depot, ((0, 0), (0, 1)))
        due = np.minimum.accumulate(np.where(needed, np.arange(periods + 1), periods)[:, ::-1], axis=1)[:, ::-1]
        due, run = np.hstack([due, due[:, :1]]), np.append(np.ones(periods + 1, int), 0)[:, None]
        for asset in np.flatnonzero(self.can_be_grounded & (self.pins >= FIRST_MISSION).any(axis=1)):
            flights = np.flatnonzero(self.pins[asset] >= FIRST_MISSION)
            begin = np.append(np.arange(periods + 1), self.still_in_depot[asset].sum())[:, None]
            for counter in self.counters:
                used = np.append(0, counter.gain[np.maximum(self.pins[asset], IDLE)].cumsum())
                late = (used[flights + 1] - used[begin] > counter.ceiling[asset, run]) & (flights >= begin)
                due[asset] = np.minimum(due[asset], np.where(late, flights, periods).min(axis=1))
        return frozen(due)

    # The counters together.

    @property
    def extra_gains(self) -> Floats:
        """What each action adds beyond idling, to age and then to each counter: (1 + counters, actions)."""
        gains = np.array([self.ageing.wear, *(counter.gain for counter in self.counters)])
        return gains - gains[:, IDLE, None]

    @cached_property
    def can_be_grounded(self) -> Bools:
        """The assets with a limit that lies within reach of the horizon: (N,)."""
        reached = [(c.ceiling < self.periods * c.gain.max()).any(axis=1) for c in self.counters]
        return frozen(np.array(reached, bool).reshape(-1, len(self.assets)).sum(axis=0) > 0)

    @cached_property
    def flying_periods(self) -> Ints:
        """The most periods into its first and its later runs at which the clocks let an asset fly, up to T: (N, 2)."""
        most = np.full((len(self.assets), 2), float(self.periods))
        for clock in (counter for counter in self.counters if counter.is_clock):
            pace = clock.gain[IDLE]
            most = np.minimum(most, np.floor(clock.ceiling / pace) if pace else np.where(clock.ceiling < 0, 0, np.inf))
        return frozen(most.clip(min=0).astype(np.int64))

    @cached_property
    def oldest_flight(self) -> Floats:
        """The greatest age at which the counters that gain as age does let a flight end: (N, 2)."""
        ceilings = [counter.ceiling for counter in self.counters if np.array_equal(counter.gain, self.ageing.wear)]
        return frozen(np.min([np.full((len(self.assets), 2), np.inf), *ceilings], axis=0))

    @property
    def other_counters(self) -> tuple[Counter, ...]:
        """Those that neither `flying_periods` nor `oldest_flight` holds."""
        return tuple(c for c in self.counters if not (c.is_clock or np.array_equal(c.gain, self.ageing.wear)))
