"""The simple policies: when each calls an asset in, and whom it sends on which mission."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from jaxplan.io.history import Setup
from jaxplan.model.actions import FIRST_MISSION, IDLE, Bools
from jaxplan.model.curves import Floats, hazard_at
from jaxplan.planning.backtest.fleet import Fleet, Orders
from jaxplan.planning.backtest.sight import ROUNDING
from jaxplan.planning.backtest.squeezes import SQUEEZES, Squeeze, delays
from jaxplan.planning.backtest.tuning import TUNING
from jaxplan.planning.policies.groundwork import stakes
from jaxplan.planning.policies.watch import may_fly_when_new
from jaxplan.polish.assignment import SPARE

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


class SimplePolicy(NamedTuple):
    """An asset goes in at the `due` mark whatever flights that costs, and from the `early` one if it costs none."""

    trigger: Trigger
    due: Mark = Mark()
    early: Mark = Mark()
    notice: int = 0  # it also goes early within this many periods of a limit
    by_cost: bool = False  # chances are weighed by what a failure costs, over what a visit now does

    def __str__(self) -> str:
        early = [self.early.words(self.trigger)] * (self.early.level < math.inf)
        early += [f"up to {self.notice} period{'s' * (self.notice > 1)} before a limit"] * (self.notice > 0)
        parts = [self.due.words(self.trigger)] * (self.due.level < math.inf)
        parts += [f"{' or '.join(early)} if the asset can be spared"] * bool(early)
        if not parts:
            return "no visit unless a limit grounds the asset"
        return f"a visit {', or '.join(parts)}" + ", with chances weighed by cost" * self.by_cost


class SimplePolicies:
    """A simple policy for each world. Each also sends in the assets that a limit has grounded."""

    def __init__(self, setup: Setup, policies: Sequence[SimplePolicy]) -> None:
        model = setup.problem.model
        triggers, due, early, notice, by_cost = zip(*policies, strict=True)
        self._by_age = np.array(triggers)[:, None] == "age"
        self._notice, self._by_cost = np.array(notice)[:, None], np.array(by_cost)[:, None]
        marks = list(zip(due, early, strict=True))
        self._level = np.array([[mark.level for mark in pair] for pair in marks])[:, None]  # (worlds, 1, marks)
        self._lead = np.array([[mark.lead for mark in pair] for pair in marks])
        self._before = np.array([[SQUEEZES.index(mark.before) for mark in pair] for pair in marks])
        self._step, self._delays = setup.history.step, delays(model, int(self._lead.max()))
        self._stakes = stakes(model)
        self._when_new, flights = may_fly_when_new(model), model.demand.capacity.sum(axis=1)
        self._mix = np.append([not flights.any(), 0], flights)  # of actions, in the life of a busy asset
        self._pace = float(self._average(model.ageing.wear))

    def __call__(self, fleet: Fleet) -> Orders:
        wear, demand = fleet.model.ageing.wear, fleet.model.demand.capacity[:, fleet.period]
        measures = self._measures(fleet)
        due, early = np.moveaxis(measures >= self._level * (1 - ROUNDING), 2, 0)
        measure = np.where(self._level[..., 0] < math.inf, measures[..., 0], measures[..., 1])
        worn = measure / np.maximum(measure.max(axis=1, keepdims=True), 1e-300)
        allowed = fleet.allowance > 0
        due = due | (fleet.grounded & allowed & self._when_new).any(axis=1)
        early = ~due & (early | self._near_a_limit(fleet))
        turn = measures[..., 1] / np.maximum(measures[..., 1].max(axis=1, keepdims=True), 1e-300)

        # Worn units rest or take the light work, and an allowance or a versatile asset is kept for when it is needed.
        harshness = (wear[FIRST_MISSION:] - wear[IDLE]) / (wear.max() or 1)
        scarcity = 1 / (1 + fleet.allowance) + allowed.sum(axis=1, keepdims=True) / max(len(demand), 1)
        return Orders(
            urgency=np.select([due, early], [2 + worn, turn], -np.inf),
            choice=np.full(fleet.age.shape, SPARE),
            wanted=np.broadcast_to(demand, (fleet.worlds, len(demand))),
            reluctance=(harshness[:, None] + ROUNDING) * worn[:, None] + TUNING.thrift * scarcity,
            patient=early,
        )

    def _measures(self, fleet: Fleet) -> Floats:
        """What each mark's level is held against: (worlds, assets, marks)."""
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
        needed = (self._notice[..., None] + 1) * self._average(fleet.watch.gain)[:, None]
        return (fleet.watch.left < needed).any(axis=1) & (self._notice > 0)

    def _average(self, gain: Floats) -> Floats:
        return gain @ self._mix / self._mix.sum()
