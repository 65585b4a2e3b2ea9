"""What a plan tells a planner: its visits, its missed missions and why, doomed assets, and what is scarce."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxplan.errors import some
from jaxplan.explanation.standing import by_run
from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE, UNPINNED, Actions
from jaxplan.model.cost import hazard_over_time
from jaxplan.model.curves import Floats, hazard_at
from jaxplan.model.grounding import runs_of
from jaxplan.model.problem import Problem
from jaxplan.model.result import Prices

NEARLY_SURE = 0.9
"""A chance of failure from which an asset gets a warning."""

NO_ASSET, LIMITS, CHEAPER, AVOIDABLE = "no eligible asset", "limits", "cheaper to miss", "avoidable"
GROUNDED = "grounded"
REASONS = {
    NO_ASSET: "every asset flies it already, is banned from it, or is held by a pin or a visit under way",
    LIMITS: "the assets that could fly it have reached their limit for it",
    GROUNDED: "the assets that could fly it are past a limit on wear, calendar time or risk, or would then pass one",
    CHEAPER: "flying it would take an asset from a visit or another mission, or add more risk than the miss costs",
    AVOIDABLE: "an asset could fly it for less than the miss costs, so this plan can be improved",
}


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
    depots_worth: dict[str, list[Worth]] = field(default_factory=dict)  # of one more place at each named depot


def diagnose(problem: Problem, actions: Actions, prices: Prices | None = None) -> Diagnosis:
    """Read a plan given as codes, with the search's prices if there are any."""
    hazard = hazard_over_time(problem.model, actions)
    chance = -np.expm1(-hazard)
    doomed = sorted(np.flatnonzero(chance[:, -1] >= NEARLY_SURE).tolist(), key=lambda a: -chance[a, -1])
    costed = (hazard if problem.components is None else hazard_over_time(problem.model, actions, costed=True))[:, -1]
    missed = _missed(problem, actions, costed)
    depot, asset = worth_of_more(problem, actions, prices)
    warnings = _doom_warnings(problem, actions, chance[:, -1], doomed)
    if avoidable := sum(miss.flights for miss in missed if miss.reason == AVOIDABLE):
        warnings.append(f"{avoidable:,} of the missed flights could be flown for less than the miss costs")
    return Diagnosis(
        chance=chance,
        failure_cost=problem.costed_hazards[0] * problem.model.ageing.risk(costed),
        doomed={problem.assets[a]: float(chance[a, -1]) for a in doomed},
        missed=missed,
        depot_worth=depot,
        asset_worth=asset,
        warnings=warnings,
        depots_worth=worth_by_depot(problem, actions, prices),
    )


def visits(problem: Problem, actions: Actions) -> list[Visit]:
    """Every visit, by its first period. A visit under way begins in period 1."""
    pins = np.pad(problem.pins == MAINTENANCE, ((0, 0), (1, 0))).cumsum(axis=1, dtype=np.int16)  # before each period
    found = [
        Visit(problem.assets[a], 1, min(int(problem.under_way[a]), problem.periods), 0.0, False, True)
        for a in np.flatnonzero(problem.under_way)
    ]
    first, asset = np.nonzero(problem.model.starts(actions).T)
    last = np.minimum(first + problem.duration[asset], problem.periods)
    costs = problem.maintenance_cost[asset] * problem.maintenance_factor[first]
    columns = first + 1, last, costs, pins[asset, last] > pins[asset, first]
    for a, begin, end, cost, pinned in zip(asset.tolist(), *(column.tolist() for column in columns), strict=True):
        found.append(Visit(problem.assets[a], begin, end, cost, pinned, False))
    return found


def _doom_warnings(problem: Problem, actions: Actions, chance: Floats, doomed: list[int]) -> list[str]:
    visited = (actions == MAINTENANCE).any(axis=1)
    rule = '; with risk = "union" an asset can fail only once, so giving up on it can be cheapest'
    warnings = []
    for has_visit, cause in ((False, "with no visit" + rule * (problem.risk == "union")), (True, "despite visits")):
        named = [
            f"{problem.assets[a]} ({'over 99.9%' if chance[a] > 0.999 else format(chance[a], '.1%')})"
            for a in doomed
            if visited[a] == has_visit
        ]
        if named:
            warnings.append(f"{some(named)} {'is' if len(named) == 1 else 'are'} nearly sure to fail, {cause}")
    return warnings


def _missed(problem: Problem, actions: Actions, hazard: Floats) -> list[Miss]:
    short = problem.demand - problem.model.demand.load(actions)
    if not (short > 0).any():
        return []
    has_room = problem.model.sorties(actions) < problem.allowance
    movable = (problem.pins == UNPINNED) & ~problem.still_in_depot
    runs = _Runs(problem, actions, hazard)
    missed = []
    for t, m in np.argwhere(short.T > 0).tolist():
        now, price = actions[:, t], problem.miss_cost[m, t]
        eligible = movable[:, t] & ~problem.banned[:, m] & (now != FIRST_MISSION + m)
        allowed = eligible & has_room[:, m]
        grounded = allowed & runs.would_pass_limit(t, m)
        able, spent = allowed & ~grounded, eligible & ~allowed
        given_up = np.concatenate([[0.0, np.inf], problem.miss_cost[:, t]])[now]  # a visit is not weighed here
        gains = able & (given_up + runs.cost_of_flying(t, m) < price * (1 - 1e-9))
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
        missed += [Miss(t + 1, problem.missions[m], n, float(n * price), why) for why, n in flights.items() if n]
    return missed


class _Runs:
    """The run that each cell of a plan lies in, to cost a change of that one cell."""

    def __init__(self, problem: Problem, actions: Actions, hazard: Floats) -> None:
        starts = problem.model.starts(actions)
        self.problem, self.hazard, self.wear = problem, hazard, problem.action_wear[actions]
        worn = self.wear.cumsum(axis=1)
        began = np.maximum.accumulate(np.where(starts, worn, 0.0), axis=1)
        ends = np.where(starts, worn, worn[:, -1:] + problem.end_margin)
        self.final_age = np.minimum.accumulate(ends[:, ::-1], axis=1)[:, ::-1] - began
        self.renewed: NDArray[np.bool_] = (starts.cumsum(axis=1) > 0) | (problem.under_way > 0)[:, None]
        self.spare_age = _spare_age(problem, actions) if problem.can_be_grounded.any() else None

    def would_pass_limit(self, t: int, m: int) -> NDArray[np.bool_] | bool:
        """Whether flying mission `m` in period `t` would put that flight, or a later one, past a limit."""
        return self.spare_age is not None and self.problem.wear[m] - self.wear[:, t] > self.spare_age[:, t]

    def cost_of_flying(self, t: int, m: int) -> Floats:
        """The failure cost that each asset outside the depot would add by flying mission `m` in period `t`."""
        problem, age = self.problem, self.final_age[:, t]
        ages = np.stack([age, age + problem.wear[m] - self.wear[:, t]], axis=1)
        failure_cost, before, after = problem.costed_hazards
        old, new = np.where(self.renewed[:, t, None], hazard_at(after, ages), hazard_at(before, ages)).T
        return failure_cost * (
            problem.model.ageing.risk(self.hazard + (new - old)) - problem.model.ageing.risk(self.hazard)
        )


def _spare_age(problem: Problem, actions: Actions) -> Floats:
    """The age that each cell could gain as a flight, with it and its run's later flights within the limits."""
    later, age, length = runs_of(problem, actions)
    spare, ahead = by_run(problem.oldest_flight, later) - age, np.full(len(actions), np.inf)
    for t in reversed(range(problem.periods)):
        spare[:, t] = np.minimum(spare[:, t], ahead)
        ahead = np.where(actions[:, t] == MAINTENANCE, np.inf, np.where(actions[:, t] == IDLE, ahead, spare[:, t]))
    spare[length > by_run(problem.latest_flight, later)] = -np.inf
    return np.where(actions == MAINTENANCE, np.inf, spare)  # a visit is not weighed here


def worth_of_more(problem: Problem, actions: Actions, prices: Prices | None) -> tuple[list[Worth], list[Worth]]:
    """What one more depot place would save (with named depots, of their joint capacity), and one more asset.

    Prices are estimates, so those on something that the plan has to spare are dropped.
    """
    if prices is None:
        return [], []
    depot = np.where(problem.model.places.load(actions)[0] >= problem.capacity, prices.depot, 0.0)
    has_room = problem.model.sorties(actions) < problem.allowance
    idle = (actions == IDLE) & (problem.pins == UNPINNED)
    if problem.can_be_grounded.any():
        idle &= _spare_age(problem, actions) >= 0
    spare = np.array([idle[able].any(axis=0) for able in has_room.T], dtype=bool).reshape(problem.demand.shape)
    spare &= (problem.wear <= problem.idle_wear)[:, None]
    mission = np.where((problem.demand > 0) & ~spare, np.minimum(prices.mission, problem.miss_cost), 0.0)
    return _ranked(problem, depot), _ranked(problem, mission.max(axis=0, initial=0.0))


def worth_by_depot(problem: Problem, actions: Actions, prices: Prices | None) -> dict[str, list[Worth]]:
    """What one more place at each named depot would save, in the periods in which it is full."""
    if prices is None or not len(prices.depots):
        return {name: [] for name in problem.depots}
    full = problem.model.places.load(actions)[1:] >= problem.depot_capacity
    return {name: _ranked(problem, worth) for name, worth in zip(problem.depots, prices.depots * full, strict=True)}


def _ranked(problem: Problem, worth: Floats) -> list[Worth]:
    noise = 1e-3 * float(np.median(problem.maintenance_cost))
    return [Worth(int(t) + 1, float(worth[t])) for t in np.argsort(-worth, kind="stable") if worth[t] > noise]
