"""The fleet as it really is, in many runs side by side. It keeps the rules, whatever a policy orders.

Below, R counts runs, N assets, M mission types and D named depots.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jaxplan.io.history import Setup
from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE, UNPINNED, Actions, Ints
from jaxplan.model.counters import TOLERANCE
from jaxplan.model.curves import MOST_LIKELY, Floats
from jaxplan.planning.backtest.dispatch import Cover, admit, dispatch
from jaxplan.planning.backtest.draws import Draws
from jaxplan.planning.backtest.sight import Sight, is_past
from jaxplan.planning.cover import mission_sets, serving
from jaxplan.polish.assignment import SPARE, Bools, choices, codes

DOWN = -1
"""The code of a period that an asset is out after a failure."""


class Orders(NamedTuple):
    """What a policy wants of one period."""

    urgency: Floats  # (R, N): who should begin a visit, the highest first; minus infinity for the others
    choice: Ints  # (R, N): missions that are settled already, or SPARE
    wanted: Ints  # (R, M): how many flights to make in all
    reluctance: Floats  # (R, M, N): who is asked last for the flights that are still open
    patient: Bools | None = None  # (R, N): who begins a visit only if no flight is lost by it


class Period(NamedTuple):
    """What happened in one period; or in many, along a last axis."""

    actions: Actions  # (R, N), with DOWN
    visits: Bools  # (R, N): a visit began
    failures: Bools  # (R, N)
    unit: Ints  # (R, N): the unit that the period began with
    age: Floats  # (R, N): its age then
    missed: Ints  # (R, M): flights
    costs: Floats  # (R, 3): failure, maintenance and missed


class Fleet:
    """The state at the beginning of `period`. `unit` and the pool's lives are not for a policy to read."""

    def __init__(self, setup: Setup, draws: Draws, sight: Sight, copies: int = 1) -> None:
        """The runs are the seeds of `draws`, `copies` times over."""
        self.problem = problem = setup.problem
        self._history, self._units, self._sight = setup.history, draws.units, sight
        self._lives, self._sets = setup.pool.lives, mission_sets(problem)
        self._seed = np.tile(np.arange(len(draws.age)), copies)
        self.runs, self.period = len(self._seed), 0
        self._turn = np.zeros((self.runs, len(problem.assets)), np.int64)

        def each_run(array: np.ndarray) -> np.ndarray:
            return np.repeat(array[None], self.runs, axis=0)

        self.away = each_run(problem.under_way)  # periods until it is back, from a visit or a failure
        self.down = np.zeros(self.away.shape, bool)  # it is away after a failure
        self.just_failed = self.down  # in the last period
        self.age = np.where(self.away > 0, 0.0, draws.age[self._seed])  # in the forecasts' units
        self.wear_left = each_run(problem.run_limits["wear"][:, 0])
        self.calendar_left = each_run(problem.run_limits["calendar"][:, 0])

        # Pins are kept where they can be, so their depot places and flights are set aside from the start.
        longest = int(max(problem.duration.max(), problem.under_way.max()).clip(max=problem.periods))
        self.pins = np.pad(problem.pins, ((0, 0), (0, longest)), constant_values=UNPINNED)
        for asset, start in np.argwhere(problem.pinned_visits):
            self.pins[asset, start : start + problem.duration[asset]] = MAINTENANCE
        periods = np.arange(self.pins.shape[1])
        booked = problem.model.places.load(np.where(periods < problem.under_way[:, None], MAINTENANCE, self.pins))
        self.room = each_run(problem.depot_capacities[:, periods % problem.periods] - booked)  # (R, 1 + D, periods)
        allowance = np.where(problem.allowance < problem.periods, problem.allowance, np.inf)
        self.allowance = each_run((allowance - problem.model.sorties(problem.pins)).T)  # (R, M, N): free flights left

    @property
    def unit(self) -> Ints:
        """The unit in each asset: (R, N)."""
        return self._units[self._seed[:, None], self._turn, np.arange(len(self.problem.assets))]

    def hazard(self, length: int) -> Floats:
        """Each asset's hazard at further whole ages from 0, as far as the policy can know it: (R, N, length)."""
        length = min(length, self.problem.after_hazard.shape[1])
        seen = self._sight(self.unit, self.age, length)
        return np.where(self.away[..., None] > 0, self.problem.after_hazard[:, :length], seen)

    def hazard_after(self, wear: Floats) -> Floats:
        """The same after each of some amounts of wear: (R, len(wear), N)."""
        curves = self.hazard(math.ceil(wear.max(initial=0)) + 1).swapaxes(1, 2)
        wear = np.minimum(wear, curves.shape[1] - 1)
        low, high = curves[:, np.floor(wear).astype(int)], curves[:, np.ceil(wear).astype(int)]
        return low + (wear % 1)[:, None] * (high - low)

    @cached_property
    def grounded(self) -> Bools:
        """Who would pass a limit on wear, calendar time or risk by flying each mission type now: (R, M, N)."""
        problem = self.problem
        past = (self.wear_left[:, None] + TOLERANCE < problem.wear[:, None]) | (self.calendar_left[:, None] < 1)
        if (problem.risk_limit < 1).any():
            past |= (
                np.minimum(-np.expm1(-self.hazard_after(problem.wear)), MOST_LIKELY) > problem.risk_limit + TOLERANCE
            )
        return past

    def step(self, orders: Orders) -> Period:
        """Live through one period."""
        problem, now = self.problem, self.period
        unit, age = self.unit, self.age
        visits = self._begin_visits(orders)
        choice = self._fly(orders, (self.away == 0) & ~visits)
        self._renew(visits, problem.duration, down=False)

        present = self.away == 0
        actions = np.where(present, codes(choice), np.where(self.down, DOWN, MAINTENANCE)).astype(problem.code_type)
        wear = problem.action_wear[np.maximum(actions, IDLE)] * present
        self.age = self.age + wear * self._history.step
        self.wear_left -= wear
        self.calendar_left -= present
        self.away = np.maximum(self.away - 1, 0)
        self.just_failed = failures = present & is_past(self.age, self._lives[unit])
        self._renew(failures, self._history.downtime, down=True)

        done = (np.where(failures, SPARE, choice)[:, None] == np.arange(len(problem.missions))[:, None]).sum(axis=2)
        missed = problem.demand[:, now] - done
        upkeep = visits @ problem.maintenance_cost * problem.maintenance_factor[now]
        costs = np.column_stack([failures @ problem.failure_cost, upkeep, missed @ problem.miss_cost[:, now]])
        self.period += 1
        vars(self).pop("grounded", None)
        return Period(actions, visits, failures, unit, age, missed, costs)

    def _begin_visits(self, orders: Orders) -> Bools:
        problem, now = self.problem, self.period
        ahead = np.arange(self.pins.shape[1] - problem.periods) < problem.duration[:, None]  # (N, periods of a visit)
        span = slice(now, now + ahead.shape[1])
        uses = problem.depot_members.T[:, :, None] & ahead[:, None]
        pinned = problem.pinned_visits[:, now]
        for run, asset in np.argwhere(pinned & (self.away > 0)):  # it has failed, and needs no visit
            self.room[run, :, span] += uses[asset]
        free = ~(ahead & (self.pins[:, span] != UNPINNED)).any(axis=1) & (now + 1 >= problem.earliest_visit)
        cover = self._cover(orders.patient, span) if orders.patient is not None and orders.patient.any() else None
        begun = admit(np.where(free & (self.away == 0), orders.urgency, -np.inf), uses, self.room[:, :, span], cover)
        return begun | (pinned & (self.away == 0))

    def _cover(self, patient: Bools, span: slice) -> Cover:
        """Who can fly what in the coming periods, by bans, limits, pins and the assets that will be back."""
        problem, periods = self.problem, np.arange(span.start, span.stop)
        serves = serving(self._sets, (self.allowance > 0) & (~self.grounded | (self.away[:, None] > 0)))
        free = (self.away[..., None] <= periods - self.period) & (self.pins[:, span] == UNPINNED)
        pinned = (self.pins[:, span] == FIRST_MISSION + np.arange(len(problem.missions))[:, None, None]).sum(axis=1)
        wanted = self._sets @ (problem.demand[:, periods % problem.periods] - pinned)
        return Cover(patient, serves, (serves.astype(np.float32) @ free.astype(np.float32)).astype(np.int64) - wanted)

    def _fly(self, orders: Orders, present: Bools) -> Ints:
        problem, now = self.problem, self.period
        missions = np.arange(len(problem.missions))[:, None]
        fit = present[:, None] & ~self.grounded
        kept = fit & (self.pins[:, now] == FIRST_MISSION + missions)
        able = fit & (self.allowance > 0) & np.isin(self.pins[:, now], (UNPINNED, MAINTENANCE))
        wanted = np.minimum(orders.wanted, problem.demand[:, now]) - kept.sum(axis=2)
        choice = dispatch(orders.choice, able, wanted.clip(min=0), problem.miss_cost[:, now], orders.reluctance)
        self.allowance -= choice[:, None] == missions
        return np.where(kept.any(axis=1), choices(self.pins[:, now]), choice)

    def _renew(self, renewed: Bools, away: Ints | int, down: bool) -> None:
        self._turn += renewed
        self.age = np.where(renewed, 0.0, self.age)
        self.away, self.down = np.where(renewed, away, self.away), np.where(renewed, down, self.down)
        self.wear_left = np.where(renewed, self.problem.wear_limit, self.wear_left)
        self.calendar_left = np.where(renewed, self.problem.calendar_limit, self.calendar_left)
