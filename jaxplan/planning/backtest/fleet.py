"""The fleet as it really is, in many worlds side by side. It keeps the rules, whatever a policy orders.

Below, W counts worlds, N assets and M mission types.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jaxplan.io.history import Setup
from jaxplan.model.actions import FIRST_MISSION, MAINTENANCE, UNPINNED, Actions, Bools, Ints
from jaxplan.model.counters import TOLERANCE
from jaxplan.model.curves import MOST_LIKELY, Floats
from jaxplan.planning.backtest.dispatch import dispatch
from jaxplan.planning.backtest.draws import Draws
from jaxplan.planning.backtest.sight import Sight, is_past
from jaxplan.planning.policies.cover import mission_sets, serving
from jaxplan.planning.policies.depot import Bookings, Cover, Depot
from jaxplan.planning.policies.watch import Watch
from jaxplan.polish.assignment import SPARE, choices, codes

DOWN = -1
"""The code of a period that an asset is out after a failure."""


class Orders(NamedTuple):
    """What a policy wants of one period."""

    urgency: Floats  # (W, N): who should begin a visit, the highest first; minus infinity for the others
    choice: Ints  # (W, N): missions that are settled already, or SPARE
    wanted: Ints  # (W, M): how many flights to make in all
    reluctance: Floats  # (W, M, N): who is asked last for the flights that are still open
    patient: Bools | bool = False  # (W, N): who begins a visit after the others, and only if no flight is lost by it


class Period(NamedTuple):
    """What happened in one period; or in many, along a last axis."""

    actions: Actions  # (W, N), with DOWN
    visits: Bools  # (W, N): a visit began
    failures: Bools  # (W, N)
    unit: Ints  # (W, N): the unit that the period began with
    age: Floats  # (W, N): its age then
    missed: Ints  # (W, M): flights
    costs: Floats  # (W, 3): failure, maintenance and missed


class Fleet:
    """The state at the beginning of `period`. `unit` and the pool's lives are not for a policy to read."""

    def __init__(self, setup: Setup, draws: Draws, sight: Sight, copies: int = 1) -> None:
        """The worlds are the seeds of `draws`, `copies` times over."""
        self.problem, self.model = setup.problem, (model := setup.problem.model)
        self._history, self._units, self._sight = setup.history, draws.units, sight
        self._lives, self._sets = setup.pool.lives, mission_sets(model)
        self._seed = np.tile(np.arange(len(draws.age)), copies)
        self.worlds, self.period = len(self._seed), 0
        self._turn = np.zeros((self.worlds, len(model.assets)), np.int64)
        self.away = np.tile(model.task.under_way, (self.worlds, 1))  # periods until it is back from a visit or failure
        self.down = np.zeros(self.away.shape, bool)  # it is away after a failure
        self.just_failed = self.down  # in the last period
        self.age = np.where(self.away > 0, 0.0, draws.age[self._seed])  # in the forecasts' units
        self.watch = Watch(model, [counter for counter in model.counters if not counter.from_curve], (self.worlds,))

        # Pins are kept where they can be, so their places and flights are set aside from the start.
        self.bookings = Bookings(self.problem)
        self._depot = Depot(self.bookings, self.worlds)
        allowance = np.where(model.allowance < model.periods, model.open_allowance, np.inf)
        self.allowance = np.tile(allowance.T, (self.worlds, 1, 1))  # (W, M, N): free flights left

    @property
    def unit(self) -> Ints:
        """The unit in each asset: (W, N)."""
        return self._units[self._seed[:, None], self._turn, np.arange(len(self.model.assets))]

    def hazard(self, length: int) -> Floats:
        """Each asset's hazard at further whole ages from 0, as far as the policy can know it: (W, N, length)."""
        length = min(length, self.model.ageing.curves.later.shape[1])
        seen = self._sight(self.unit, self.age, length)
        return np.where(self.away[..., None] > 0, self.model.ageing.curves.later[:, :length], seen)

    def hazard_after(self, wear: Floats) -> Floats:
        """The same after each of some amounts of wear: (W, len(wear), N)."""
        curves = self.hazard(math.ceil(wear.max(initial=0)) + 1).swapaxes(1, 2)
        wear = np.minimum(wear, curves.shape[1] - 1)
        low, high = curves[:, np.floor(wear).astype(int)], curves[:, np.ceil(wear).astype(int)]
        return low + (wear % 1)[:, None] * (high - low)

    @cached_property
    def grounded(self) -> Bools:
        """Who would pass a limit by flying each mission type now: (W, M, N)."""
        past = ~self.watch.may_gain(self.watch.gain[:, FIRST_MISSION:])
        for counter in self.model.counters:
            if counter.from_curve:  # the curve is now the newest forecast, so the watch cannot carry this limit
                chance = np.minimum(-np.expm1(-self.hazard_after(counter.gain[FIRST_MISSION:])), MOST_LIKELY)
                past |= chance > counter.shown_limit + TOLERANCE
        return past

    def step(self, orders: Orders) -> Period:
        """Live through one period."""
        model, now = self.model, self.period
        unit, age = self.unit, self.age
        visits = self._begin_visits(orders)
        choice = self._fly(orders, (self.away == 0) & ~visits)
        self._renew(visits, model.task.duration, down=False)

        present = self.away == 0
        actions = np.where(present, codes(choice), MAINTENANCE).astype(model.pins.dtype)
        self.age = self.age + model.ageing.wear[actions] * self._history.step
        self.watch.advance(actions)
        actions[self.down & ~present] = DOWN
        self.away = np.maximum(self.away - 1, 0)
        self.just_failed = failures = present & is_past(self.age, self._lives[unit])
        self._renew(failures, self._history.downtime, down=True)

        done = (np.where(failures, SPARE, choice)[:, None] == np.arange(len(model.demand))[:, None]).sum(axis=2)
        missed, upkeep = model.demand.capacity[:, now] - done, visits @ model.task.cost * model.task.factor[now]
        costs = failures @ model.ageing.failure_cost, upkeep, missed @ model.demand.shortfall_cost[:, now]
        self.period += 1
        vars(self).pop("grounded", None)
        return Period(actions, visits, failures, unit, age, missed, np.column_stack(costs))

    def _begin_visits(self, orders: Orders) -> Bools:
        now, present = self.period, self.away == 0
        pinned = self.bookings.starts[:, now]
        for world, asset in np.argwhere(pinned & ~present):  # it has failed, and needs no visit
            self._depot.cancel(now, world, asset)
        begun, cover = pinned & present, self._cover()
        called = (orders.urgency > -np.inf) & present & self.bookings.may_start[now]
        for patient in (False, True):
            world, asset = (called & (orders.patient == patient)).nonzero()
            asset = asset[np.lexsort((-orders.urgency[world, asset], world))]
            begun[world, asset] = self._depot.admit(now, (world, asset), cover, patient)
        return begun

    def _cover(self) -> Cover:
        """Who can fly what in the coming periods, by allowances, limits, pins and the assets that will be back."""
        bookings, ahead = self.bookings, np.arange(self.bookings.longest)
        serves = serving(self._sets, (self.allowance > 0) & (~self.grounded | (self.away[:, None] > 0)))
        free = (self.away[..., None] <= ahead) & (bookings.cells[:, self.period + ahead] == UNPINNED)
        assets = (serves.astype(np.float32) @ free.astype(np.float32)).astype(np.int64)
        return Cover(serves, assets - self._sets @ bookings.wanted[:, self.period + ahead])

    def _fly(self, orders: Orders, present: Bools) -> Ints:
        demand, now, pins = self.model.demand, self.period, self.bookings.cells[:, self.period]
        missions = np.arange(len(demand))[:, None]
        fit = present[:, None] & ~self.grounded
        kept = fit & (pins == FIRST_MISSION + missions)
        able = fit & (self.allowance > 0) & np.isin(pins, (UNPINNED, MAINTENANCE))
        wanted = np.minimum(orders.wanted, demand.capacity[:, now]) - kept.sum(axis=2)
        choice = dispatch(orders.choice, able, wanted.clip(min=0), demand.shortfall_cost[:, now], orders.reluctance)
        self.allowance -= choice[:, None] == missions
        return np.where(kept.any(axis=1), choices(pins), choice)

    def _renew(self, renewed: Bools, away: Ints | int, down: bool) -> None:
        self._turn += renewed
        self.age = np.where(renewed, 0.0, self.age)
        self.away, self.down = np.where(renewed, away, self.away), np.where(renewed, down, self.down)
        self.watch.renew(renewed)
