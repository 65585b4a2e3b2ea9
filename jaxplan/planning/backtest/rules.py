"""The simple policies: when each calls an asset in, and whom it sends on which mission."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from jaxplan.io.history import Setup
from jaxplan.model.curves import Floats, hazard_at
from jaxplan.planning.backtest.fleet import Fleet, Orders
from jaxplan.planning.backtest.sight import ROUNDING
from jaxplan.planning.backtest.squeezes import SQUEEZES, Squeeze, delays
from jaxplan.planning.policies import stakes
from jaxplan.polish.assignment import SPARE, Bools

_THRIFT = 0.5  # the weight of sparing a limit, and of keeping a versatile asset, beside that of sparing a worn one

Trigger = Literal["age", "risk"]


class Mark(NamedTuple):
    """An age in periods, or a chance of failure within `lead` periods."""

    level: float = math.inf
    lead: int = 1
    before: Squeeze = "nothing"  # it looks further ahead, by the periods that this is about to hold visits up

    def words(self, trigger: Trigger) -> str:
        """When it is reached."""
        within = "a period" if self.lead == 1 else f"{self.lead} periods"
        text = {
            "age": f"at an age of {self.level:g} period{'s' * (self.level != 1)}",
            "risk": f"at a {100 * self.level:.3g}% chance of failure within {within}",
        }[trigger]
        return text + f" (sooner before {self.before})" * (self.before != "nothing")


class Rule(NamedTuple):
    """An asset goes in at the `due` mark whatever flights that costs, and from the `early` one if it costs none."""

    trigger: Trigger
    due: Mark = Mark()
    early: Mark = Mark()
    notice: int = 0  # it also goes early within this many periods of a limit on wear or calendar time
    by_cost: bool = False  # chances are weighed by what a failure costs, over what a visit now does

    def __str__(self) -> str:
        early = [self.early.words(self.trigger)] * (self.early.level < math.inf)
        early += [f"up to {self.notice} period{'s' * (self.notice > 1)} before a limit"] * (self.notice > 0)
        parts = [self.due.words(self.trigger)] * (self.due.level < math.inf)
        parts += [f"{' or '.join(early)} if the asset can be spared"] * bool(early)
        if not parts:
            return "no visit unless a limit grounds the asset"
        return f"a visit {', or '.join(parts)}" + ", with chances weighed by cost" * self.by_cost


class Rules:
    """A policy with one rule for each run. Every rule also sends in the assets that a limit has grounded."""

    def __init__(self, setup: Setup, rules: Sequence[Rule]) -> None:
        problem = setup.problem
        triggers, due, early, notice, by_cost = zip(*rules, strict=True)
        self._by_age = np.array(triggers)[:, None] == "age"
        self._notice, self._by_cost = np.array(notice)[:, None], np.array(by_cost)[:, None]
        marks = list(zip(due, early, strict=True))
        self._level = np.array([[mark.level for mark in pair] for pair in marks])[:, None]  # (runs, 1, marks)
        self._lead = np.array([[mark.lead for mark in pair] for pair in marks])
        self._before = np.array([[SQUEEZES.index(mark.before) for mark in pair] for pair in marks])
        self._step, self._delays = setup.history.step, delays(problem, int(self._lead.max()))
        self._stakes = stakes(problem)
        flights = problem.demand.sum(axis=1)
        self._pace = float(flights @ problem.wear / flights.sum() if flights.any() else problem.idle_wear)
        self._when_new = (problem.wear[:, None] <= problem.oldest_flight[:, 1]) & (problem.latest_flight[:, 1] >= 1)

    def __call__(self, fleet: Fleet) -> Orders:
        problem, demand = fleet.problem, fleet.problem.demand[:, fleet.period]
        measures = self._measures(fleet)
        due, early = np.moveaxis(measures >= self._level * (1 - ROUNDING), 2, 0)
        measure = np.where(self._level[..., 0] < math.inf, measures[..., 0], measures[..., 1])
        worn = measure / np.maximum(measure.max(axis=1, keepdims=True), 1e-300)
        allowed = fleet.allowance > 0
        due = due | (fleet.grounded & allowed & self._when_new).any(axis=1)
        early = ~due & (early | self._near_a_limit(fleet))
        turn = measures[..., 1] / np.maximum(measures[..., 1].max(axis=1, keepdims=True), 1e-300)

        # Worn units rest or take the light work, and a limit or a versatile asset is kept for when it is needed.
        harshness = (problem.wear - problem.idle_wear) / (problem.action_wear.max() or 1)
        scarcity = 1 / (1 + fleet.allowance) + allowed.sum(axis=1, keepdims=True) / max(len(demand), 1)
        return Orders(
            urgency=np.select([due, early], [2 + worn, turn], -np.inf),
            choice=np.full(fleet.age.shape, SPARE),
            wanted=np.broadcast_to(demand, (fleet.runs, len(demand))),
            reluctance=(harshness[:, None] + ROUNDING) * worn[:, None] + _THRIFT * scarcity,
            patient=early,
        )

    def _measures(self, fleet: Fleet) -> Floats:
        """What each mark's level is held against: (runs, assets, marks)."""
        delay = self._delays[self._before, fleet.period, self._lead - 1].swapaxes(1, 2)
        ages = fleet.age[..., None] / self._step + delay * self._pace
        if self._by_age.all():
            return ages
        ahead = (self._lead[:, None] + delay) * self._pace
        curves = fleet.hazard(math.ceil(ahead.max()) + 1).reshape(fleet.age.size, -1)
        chances = -np.expm1(-hazard_at(curves, ahead.reshape(fleet.age.size, -1))).reshape(ahead.shape)
        weights = np.where(self._by_cost, self._stakes[fleet.period], 1.0)
        return np.where(self._by_age[..., None], ages, chances * weights[..., None])

    def _near_a_limit(self, fleet: Fleet) -> Bools:
        near = (fleet.wear_left < (self._notice + 1) * self._pace) | (fleet.calendar_left <= self._notice)
        return near & (self._notice > 0)
