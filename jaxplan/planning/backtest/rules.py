"""The simple policies, and the candidates among which each is tuned."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Literal, NamedTuple

import numpy as np

from jaxplan.io.history import Setup
from jaxplan.model.curves import hazard_at
from jaxplan.model.problem import Ints, Problem
from jaxplan.planning.assignment import SPARE
from jaxplan.planning.backtest.fleet import Fleet, Orders
from jaxplan.planning.backtest.sight import ROUNDING

_MOST_INTERVALS = 80
_CHANCES = (1e-4, 0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 0.3, 0.5, 0.9)
_LEADS = (1, 2, 3, 4, 5, 7)
_THRIFT = 0.5  # the weight of sparing a limit, and of keeping a versatile asset, beside that of sparing a worn one


class Rule(NamedTuple):
    """A unit is due at an age in periods, or at a chance of failure within `lead` periods."""

    trigger: Literal["age", "risk"]
    level: float
    lead: int = 1
    spares_only: bool = False  # a due asset waits while the fleet has none to spare
    before_closures: bool = False  # it looks further ahead, by the periods for which its depot is about to close

    def __str__(self) -> str:
        if self.level == math.inf:
            return "no visit unless a limit grounds the asset"
        within = "a period" if self.lead == 1 else f"{self.lead} periods"
        text = {
            "age": f"a visit at an age of {self.level:g} period{'s' * (self.level != 1)}",
            "risk": f"a visit at a {100 * self.level:.3g}% chance of failure within {within}",
        }[self.trigger]
        return (
            text
            + ", or sooner if the depot is about to close" * self.before_closures
            + ", when an asset can be spared" * self.spares_only
        )


def candidates(setup: Setup) -> dict[str, list[Rule]]:
    """The rules that each simple policy may choose from."""
    oldest = math.ceil(setup.history.lives.max() / setup.history.step)
    ages = np.arange(1, oldest + 1) if oldest <= _MOST_INTERVALS else np.geomspace(1, oldest, _MOST_INTERVALS)
    manners = list(product((False, True), (False, True)[: 1 + _closures(setup.problem).any()]))
    never = Rule("age", math.inf)
    return {
        "run-to-failure": [never],
        "fixed-interval": [never, *(Rule("age", a, 1, *m) for m in manners for a in np.unique(ages.round()).tolist())],
        "risk-threshold": [never, *(Rule("risk", p, lead, *m) for m in manners for lead in _LEADS for p in _CHANCES)],
    }


class Rules:
    """A policy with one rule for each run. Every rule also sends in the assets that a limit has grounded."""

    def __init__(self, setup: Setup, rules: Sequence[Rule]) -> None:
        problem = setup.problem
        trigger, self._level, self._lead, self._spares_only, self._before_closures = (
            np.array(field)[:, None] for field in zip(*rules, strict=True)
        )
        self._by_age, self._step, self._closed = trigger == "age", setup.history.step, _closures(problem)
        flights = problem.demand.sum(axis=1)
        self._pace = float(flights @ problem.wear / flights.sum() if flights.any() else problem.idle_wear)
        self._when_new = (problem.wear[:, None] <= problem.oldest_flight[:, 1]) & (problem.latest_flight[:, 1] >= 1)

    def __call__(self, fleet: Fleet) -> Orders:
        problem, demand = fleet.problem, fleet.problem.demand[:, fleet.period]
        closed = self._before_closures * self._closed[:, fleet.period, self._lead[:, 0] - 1].T
        measure = fleet.age / self._step + closed * self._pace
        if not self._by_age.all():
            ahead = (self._lead + closed) * self._pace
            curves = fleet.hazard(math.ceil(ahead.max()) + 1).reshape(ahead.size, -1)
            chance = -np.expm1(-hazard_at(curves, ahead.reshape(-1, 1))).reshape(ahead.shape)
            measure = np.where(self._by_age, measure, chance)
        worn = measure / np.maximum(measure.max(axis=1, keepdims=True), 1e-300)
        present, allowed = fleet.away == 0, fleet.allowance > 0
        grounded = present & (fleet.grounded & allowed & self._when_new).any(axis=1)
        due = present & ~grounded & (measure >= self._level * (1 - ROUNDING))
        rank = np.where(due, -worn, np.inf).argsort(axis=1, kind="stable").argsort(axis=1)
        spare = (present & ~grounded).sum(axis=1, keepdims=True) - demand.sum()
        due &= ~self._spares_only | (rank < spare)

        # Worn units rest or take the light work, and a limit or a versatile asset is kept for when it is needed.
        harshness = (problem.wear - problem.idle_wear) / (problem.action_wear.max() or 1)
        scarcity = 1 / (1 + fleet.allowance) + allowed.sum(axis=1, keepdims=True) / max(len(demand), 1)
        return Orders(
            urgency=np.where(due | grounded, worn, -np.inf),
            choice=np.full(fleet.age.shape, SPARE),
            wanted=np.broadcast_to(demand, (fleet.runs, len(demand))),
            reluctance=(harshness[:, None] + ROUNDING) * worn[:, None] + _THRIFT * scarcity,
        )


def _closures(problem: Problem) -> Ints:
    """The periods in which no visit can begin, from each period up to its next few in which one can: (N, T, leads)."""
    periods, leads = problem.periods, np.arange(1, max(_LEADS) + 1)
    places = np.minimum(problem.capacity, problem.depot_capacity) if problem.depots else problem.capacity[None]
    kinds, kind = np.unique(np.column_stack([problem.depot, problem.duration]), axis=0, return_inverse=True)
    closures = np.zeros((len(kinds), periods, len(leads)), np.int64)
    for closed, (depot, duration) in zip(closures, kinds, strict=True):
        fits = np.all([np.roll(places[depot], -t) > 0 for t in range(min(duration, periods))], axis=0)
        if (starts := np.flatnonzero(fits)).size:
            laps, start = np.divmod(fits.cumsum()[:, None] + leads - 1, len(starts))
            closed[:] = starts[start] + laps * periods - np.arange(periods)[:, None] - leads
    return closures[kind.ravel()]
