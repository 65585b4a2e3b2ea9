"""What a plan tells a planner: its visits, its missed missions and why, doomed assets, and what is scarce."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from jaxplan.errors import some
from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE, UNPINNED, Actions, Bools
from jaxplan.model.cost import hazard_over_time
from jaxplan.model.counters import Counter
from jaxplan.model.curves import Floats, hazard_at
from jaxplan.model.lowered import Model
from jaxplan.model.prices import Prices
from jaxplan.model.problem import Problem
from jaxplan.model.rules import any_limit
from jaxplan.model.runs import run_table

NEARLY_SURE = 0.9
"""A chance of failure from which an asset gets a warning."""

NO_ASSET, LIMITS, CHEAPER, AVOIDABLE = "no eligible asset", "limits", "cheaper to miss", "avoidable"
GROUNDED = "grounded"


def reasons(counters: Iterable[Counter] = ()) -> dict[str, str]:
    """What each reason for a miss means, in a model with these counters."""
    return {
        NO_ASSET: "every asset flies it already, is banned from it, or is held by a pin or a visit under way",
        LIMITS: "the assets that could fly it have reached their limit for it",
        GROUNDED: f"the assets that could fly it are past {any_limit(counters)}, or would then pass one",
        CHEAPER: "flying it would take an asset from a visit or another mission, or add more risk than the miss costs",
        AVOIDABLE: "an asset could fly it for less than the miss costs, so this plan can be improved",
    }


REASONS = reasons()


class Visit(NamedTuple):
    """A stay in the depot, from its `first` period to its `last`. Periods count from 1."""

    asset: str
    first: int
    last: int
    cost: float  # 0 for a visit under way, which is paid already
    pinned: bool
    under_way: bool


class Miss(NamedTuple):
    """Flights of one mission type that one period misses for one reason, a key of `REASONS`."""

    period: int
    mission: str
    flights: int
    cost: float
    reason: str


class Worth(NamedTuple):
    """About how much one more of something would save in one period."""

    period: int
    saving: float


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """What a planner should know of a plan."""

    chance: Floats  # (assets, periods): the chance of at least one failure by the end of each period
    failure_cost: Floats  # (assets,): each asset's share of the plan's failure cost
    doomed: dict[str, float]  # assets nearly sure to fail, with the chance; the surest first
    missed: list[Miss]  # by period
    depot_worth: list[Worth]  # of one more place in all; the largest first, and none without prices
    asset_worth: list[Worth]  # of one more asset that may fly anything
    warnings: list[str]
    depots_worth: dict[str, list[Worth]] = field(default_factory=dict)  # of one more place in each named row


def diagnose(problem: Problem, actions: Actions, prices: Prices | None = None) -> Diagnosis:
    """Read a plan given as codes, with the search's prices if there are any."""
    model = problem.model
    hazard = hazard_over_time(model, actions)
    chance = -np.expm1(-hazard)
    doomed = sorted(np.flatnonzero(chance[:, -1] >= NEARLY_SURE).tolist(), key=lambda a: -chance[a, -1])
    costed = (
        hazard if model.ageing.curves is model.ageing.whole_curves else hazard_over_time(model, actions, costed=True)
    )
    missed = _missed(model, actions, costed[:, -1])
    depot, asset = worth_of_more(problem, actions, prices)
    warnings = _doom_warnings(model, actions, chance[:, -1], doomed)
    if avoidable := sum(miss.flights for miss in missed if miss.reason == AVOIDABLE):
        warnings.append(f"{avoidable:,} of the missed flights could be flown for less than the miss costs")
    return Diagnosis(
        chance=chance,
        failure_cost=model.ageing.failure_cost * model.ageing.risk(costed[:, -1]),
        doomed={model.assets[a]: float(chance[a, -1]) for a in doomed},
        missed=missed,
        depot_worth=depot,
        asset_worth=asset,
        warnings=warnings,
        depots_worth=worth_by_depot(problem, actions, prices),
    )


def visits(problem: Problem, actions: Actions) -> list[Visit]:
    """Every visit, by its first period. A visit under way begins in period 1."""
    model, task = problem.model, problem.model.task
    pins = np.pad(model.pins == MAINTENANCE, ((0, 0), (1, 0))).cumsum(axis=1, dtype=np.int16)  # before each period
    found = [
        Visit(model.assets[a], 1, min(int(task.under_way[a]), model.periods), 0.0, False, True)
        for a in np.flatnonzero(task.under_way)
    ]
    first, asset = np.nonzero(model.starts(actions).T)
    last = np.minimum(first + task.duration[asset], model.periods)
    columns = first + 1, last, task.cost_by_start[asset, first], pins[asset, last] > pins[asset, first]
    for a, begin, end, cost, pinned in zip(asset.tolist(), *(column.tolist() for column in columns), strict=True):
        found.append(Visit(model.assets[a], begin, end, cost, pinned, False))
    return found


def _doom_warnings(model: Model, actions: Actions, chance: Floats, doomed: list[int]) -> list[str]:
    visited = (actions == MAINTENANCE).any(axis=1)
    why = '; with risk = "union" an asset can fail only once, so giving up on it can be cheapest'
    warnings = []
    for has_visit, cause in ((False, "with no visit" + why * model.ageing.union), (True, "despite visits")):
        named = [
            f"{model.assets[a]} ({'over 99.9%' if chance[a] > 0.999 else format(chance[a], '.1%')})"
            for a in doomed
            if visited[a] == has_visit
        ]
        if named:
            warnings.append(f"{some(named)} {'is' if len(named) == 1 else 'are'} nearly sure to fail, {cause}")
    return warnings


def _missed(model: Model, actions: Actions, hazard: Floats) -> list[Miss]:
    short, miss_cost = model.demand.room(actions), model.demand.shortfall_cost
    if not (short > 0).any():
        return []
    has_room, movable = model.sorties(actions) < model.allowance, model.fixed == UNPINNED
    change, missed = _OneChange(model, actions, hazard), []
    for t, m in np.argwhere(short.T > 0).tolist():
        now, code, price = actions[:, t], FIRST_MISSION + m, miss_cost[m, t]
        eligible = movable[:, t] & ~model.banned[:, m] & (now != code)
        allowed = eligible & has_room[:, m]
        grounded = allowed & change.passes_limit(t, code)
        able, spent = allowed & ~grounded, eligible & ~allowed
        given_up = np.concatenate([[0.0, np.inf], miss_cost[:, t]])[now]  # a visit is not weighed here
        gains = able & (given_up + change.cost(t, code) < price * (1 - 1e-9))
        # Each missed flight is laid to one asset that does not fly it, the most nearly free ones first.
        flights, left = dict.fromkeys(REASONS, 0), int(short[m, t])
        for reason, assets in (
            (AVOIDABLE, gains),
            (CHEAPER, able & ~gains & (now == IDLE)),
            (GROUNDED, grounded & (now == IDLE)),
            (LIMITS, spent & (now == IDLE)),
            (CHEAPER, able & ~gains & (now != IDLE)),
            (GROUNDED, grounded & (now != IDLE)),
            (LIMITS, spent & (now != IDLE)),
        ):
            taken = min(left, int(assets.sum()))
            flights[reason] += taken
            left -= taken
        flights[NO_ASSET] = left
        missed += [Miss(t + 1, model.actions[code], n, float(n * price), why) for why, n in flights.items() if n]
    return missed


class _OneChange:
    """What follows if an asset outside the depot flies another mission in one period, and nothing else changes."""

    def __init__(self, model: Model, actions: Actions, hazard: Floats) -> None:
        self.ageing, self.actions, self.hazard, self.runs = model.ageing, actions, hazard, run_table(model, actions)
        self.spare = [(counter.gain, counter.spare_ahead(actions)) for counter in model.counters]

    def passes_limit(self, t: int, code: int) -> Bools:
        """For each asset, whether that flight or a later one would be past a limit."""
        return np.any([gain[code] - gain[self.actions[:, t]] > spare[:, t] for gain, spare in self.spare], axis=0)

    def cost(self, t: int, code: int) -> Floats:
        """The failure cost that each asset would add."""
        ageing, run = self.ageing, self.runs.column[:, t, None]
        age = np.take_along_axis(self.runs.age, run, axis=1)
        ages = np.hstack([age, age + ageing.wear[code] - ageing.wear[self.actions[:, t, None]]])
        old, new = np.where(run > 0, hazard_at(ageing.curves.later, ages), hazard_at(ageing.curves.first, ages)).T
        return ageing.failure_cost * (ageing.risk(self.hazard + (new - old)) - ageing.risk(self.hazard))


def worth_of_more(problem: Problem, actions: Actions, prices: Prices | None) -> tuple[list[Worth], list[Worth]]:
    """What one more depot place would save (with named depots, of their joint capacity), and one more asset.

    Prices are estimates, so those on something that the plan has to spare are dropped.
    """
    if prices is None:
        return [], []
    model, demand = problem.model, problem.model.demand
    depot = np.where(model.places.room(actions)[0] <= 0, prices.depot, 0.0)
    has_room = model.sorties(actions) < model.allowance
    idle: Bools = (actions == IDLE) & (model.pins == UNPINNED)
    for counter in model.counters:
        idle &= counter.spare_ahead(actions) >= 0
    spare = np.array([idle[able].any(axis=0) for able in has_room.T], dtype=bool).reshape(demand.capacity.shape)
    spare[(model.extra_gains[:, FIRST_MISSION:] > 0).any(axis=0)] = False  # those use more of an asset than idling
    mission = np.where((demand.capacity > 0) & ~spare, np.minimum(prices.mission, demand.shortfall_cost), 0.0)
    return _ranked(model, depot), _ranked(model, mission.max(axis=0, initial=0.0))


def worth_by_depot(problem: Problem, actions: Actions, prices: Prices | None) -> dict[str, list[Worth]]:
    """What one more place would save at each named depot, or other row of places, while it is full."""
    model, names = problem.model, problem.model.places.names[1:]
    if prices is None or not len(prices.depots):
        return {name: [] for name in names}
    full = model.places.room(actions)[1:] <= 0
    return {name: _ranked(model, worth) for name, worth in zip(names, prices.depots * full, strict=True)}


def _ranked(model: Model, worth: Floats) -> list[Worth]:
    noise = 1e-3 * float(np.median(model.task.cost))
    return [Worth(int(t) + 1, float(worth[t])) for t in np.argsort(-worth, kind="stable") if worth[t] > noise]
