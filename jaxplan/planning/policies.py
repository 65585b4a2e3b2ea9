"""Run a maintenance rule over the horizon, period by period, as a careful planner would. NumPy only."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE, UNPINNED, Actions, Ints
from jaxplan.model.cost import broken_rules, cost_of
from jaxplan.model.curves import Floats, hazard_at
from jaxplan.model.grounding import past_limits
from jaxplan.model.problem import Problem
from jaxplan.planning.cover import mission_sets, serving, to_spare
from jaxplan.planning.limit_watch import LimitWatch, Prospects
from jaxplan.polish.assignment import SPARE, Bools, Roster, assign, least

Trigger = Literal["periods", "wear", "total risk", "period risk"]

_LOOK_AHEAD = 4
"""Periods over which the queue for the depot judges urgency."""

_AHEAD = np.array([[0.0], [1.0], [_LOOK_AHEAD]])

_TIERS = 6
"""The most sweeps over the horizon when missions are dealt with hindsight."""

_THRIFT = 0.05
"""What a flight from a nearly spent limit counts for, as a share of the mission's miss cost."""

_RESERVE = 0.5
"""Beside that, the weight of keeping a versatile asset for the missions that few others can fly."""


@dataclass(frozen=True)
class Rule:
    """An asset is due for a visit when its `trigger` reaches `level`, and before a limit grounds it."""

    trigger: Trigger
    level: float
    spares_only: bool = False  # a due asset waits while a flight would be lost without it, unless it is grounded
    notice: int = 0  # periods before it would be grounded
    run_out: int = 0  # the horizon's last periods, in which it is left grounded
    expendable: float = 0.0  # it does not wait for the sake of a flight whose miss cost is this or less
    by_cost: bool = False  # chances are weighed by what a failure costs, over what a visit now does
    short_first: bool = False  # the queue goes by what is at stake for each period in the depot

    def __str__(self) -> str:
        if self.level == math.inf:
            return "no visits"
        text = {
            "periods": "every period" if self.level == 1 else f"every {self.level:g} periods",
            "wear": f"every {self.level:g} of wear",
            "total risk": f"at a {100 * self.level:.3g}% chance of failure since the last visit",
            "period risk": f"at a {100 * self.level:.3g}% chance of failure in the coming period",
        }[self.trigger]
        spared = ", when an asset can be spared" + f" from flights worth over {self.expendable:,.10g}" * (
            self.expendable > 0
        )
        text += ", weighed by cost" * self.by_cost + ", short visits first" * self.short_first
        return text + spared * self.spares_only


class Trial(NamedTuple):
    """A rule, its legal plan, and that plan's cost."""

    total: float
    actions: Actions
    rule: Rule


def stakes(problem: Problem) -> Floats:
    """Each asset's failure cost over the cost of a visit in each period, against the median: (periods, assets)."""
    visit = problem.maintenance_factor[:, None] * problem.maintenance_cost
    ratios = problem.failure_cost / np.maximum(visit, 1e-9 * visit.max() or 1)
    return ratios / (np.median(ratios) or 1)


class Planner:
    """What every rule on one problem starts from: the cells that are settled, and what they leave."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        assets, periods = problem.shape
        fixed = np.where(problem.still_in_depot, MAINTENANCE, problem.pins).astype(problem.code_type)
        for asset, start in np.argwhere(problem.pinned_visits):
            fixed[asset, start : start + problem.duration[asset]] = MAINTENANCE
        self.fixed: Actions = fixed
        self.places = problem.depot_capacities - problem.model.places.load(fixed)
        """Of all depots together, and of each named one."""
        self.room = np.minimum(self.places[0], self.places[1:].sum(axis=0)) if problem.depots else self.places[0]
        self.wanted = problem.demand - problem.model.demand.load(fixed)
        self.allowance = (problem.allowance - problem.model.sorties(fixed)).T.copy()
        self.sets = mission_sets(problem)
        self.serves = serving(self.sets, self.allowance > 0)
        self.spare = self.serves.astype(np.int64) @ (fixed == UNPINNED) - self.sets @ self.wanted
        """The assets that can fly each set of missions, less its flights: (sets, periods). The first set has all."""
        self.stakes = stakes(problem)
        self.chances = np.maximum(np.cumsum(self.wanted[:, ::-1] > 0, axis=1)[:, ::-1], 1)
        next_fixed = np.minimum.accumulate(np.where(fixed == UNPINNED, periods, np.arange(periods))[:, ::-1], axis=1)
        self.fits = (np.arange(periods) + problem.duration[:, None] <= next_fixed[:, ::-1]).T.copy()
        self.fits &= np.arange(1, periods + 1)[:, None] >= problem.earliest_visit
        self.prospects = (
            Prospects(problem, fixed, self.wanted, self.allowance) if problem.can_be_grounded.any() else None
        )
        if self.prospects:
            self.fits &= self.prospects.may_renew
        self.open_missions = [slice(None) if wanted.all() else wanted.nonzero()[0] for wanted in self.wanted.T]
        every_code = FIRST_MISSION + np.arange(len(problem.missions))
        self.open_codes = [np.append(every_code[rows], IDLE).astype(fixed.dtype) for rows in self.open_missions]
        """The action code of each choice among a period's open missions; the last entry serves SPARE."""

        self.wears = bool((problem.wear != problem.idle_wear).any())
        busy = problem.demand.sum(axis=1) / max(problem.demand.sum(), assets * periods)
        mixed = float(busy @ problem.wear + max(1 - busy.sum(), 0) * problem.idle_wear)
        self.pace = mixed if self.wears else problem.idle_wear
        """The age that an average asset gains in a period."""
        self.whole_ages = not self.wears and self.pace.is_integer() and problem.end_margin.is_integer()
        self.action_wear = np.append(problem.action_wear, problem.idle_wear)
        """By action code; the last entry serves UNPINNED."""
        self.pinned_visits = problem.pinned_visits.T.copy()
        self.equal_visits = bool((problem.duration == problem.duration[0]).all())
        self.ages = problem.before_hazard.shape[1]
        self.failure_cost, before, after = problem.costed_hazards
        self.curves = _one_table(before, after)
        self.read_curves = (
            self.curves if before is problem.before_hazard else _one_table(problem.before_hazard, problem.after_hazard)
        )
        """Those that a threshold reads, in which each component counts in full whatever its failure costs."""
        chance = -np.expm1(-hazard_at(before, self.pace * np.arange(periods + 1)[None]))
        self.exposure = self.failure_cost[:, None] * np.cumsum(chance - chance[:, :1], axis=1)
        """What leaving each asset alone puts at stake, summed up to each period: early risk counts most."""

        self.rest = self.pace * (periods - np.arange(periods)) + problem.end_margin
        """The age that an average asset gains from each period on."""
        renewed = hazard_at(after, self.rest - self.pace * problem.duration[:, None]).T.copy()
        visit = problem.maintenance_factor[:, None] * problem.maintenance_cost
        self.hurdle = visit + np.minimum(self.failure_cost * renewed, visit)
        """What a visit in each period must save. After it, the asset either runs on to the end or pays for another."""
        self._floors: dict[bytes, float] = {}  # what the plans with these visits are known to cost at least

    def run(self, rule: Rule, ceiling: float = math.inf) -> tuple[float, Actions] | None:
        """The rule's cost and its legal plan, or None as soon as the cost passes `ceiling`."""
        fleet = _Fleet(self, rule)
        for period in range(self.problem.periods):
            fleet.admit(period)
            fleet.paid += fleet.fly(period)
            fleet.advance(period)
            if (total := fleet.cost()) > ceiling:
                return None
        return total, fleet.plan.T.copy()

    def cheapest(self, rules: Sequence[Rule], ceiling: float = math.inf) -> Trial | None:
        """The cheapest of the rules, if any costs less than `ceiling`."""
        best = None
        if self.wears:
            for rule in rules:
                if (found := self.run(rule, ceiling)) and found[0] < ceiling:
                    best, ceiling = Trial(*found, rule), found[0]
            return best
        # Missions then change neither visits nor risk, so they are dealt only for visits that may yet be cheapest.
        for floor, unflown, fleet in sorted(map(self._visits, rules), key=lambda draft: draft[0]):
            visits, total = hashlib.sha256(fleet.plan.tobytes()).digest(), floor
            if self._floors.get(visits, floor) >= ceiling:
                continue
            for period in range(self.problem.periods):
                total += fleet.fly(period) - unflown[period]
                if total >= ceiling:
                    break
            else:
                best, ceiling = Trial(total, fleet.plan.T.copy(), fleet.rule), total
            self._floors[visits] = total
        return best

    def _visits(self, rule: Rule) -> tuple[float, Floats, "_Fleet"]:
        """A rule's visits alone, after the least that its plan can cost and each period's sure misses in that."""
        fleet = _Fleet(self, rule)
        for period in range(self.problem.periods):
            fleet.admit(period)
            fleet.advance(period)
        cheapest = np.argsort(self.problem.miss_cost, axis=0)
        worth, wanted = (np.take_along_axis(table, cheapest, 0) for table in (self.problem.miss_cost, self.wanted))
        unflown = (worth * np.clip(-fleet.spare[0] - (wanted.cumsum(axis=0) - wanted), 0, wanted)).sum(axis=0)
        return fleet.cost() + float(unflown.sum()), unflown, fleet

    def with_hindsight(self, actions: Actions) -> Actions:
        """The same visits with the missions dealt anew, dearest type first over the whole horizon, if that is cheaper.

        Going period by period can spend a limit on a cheap mission and later miss a dear one for want of it.
        """
        problem, cost = self.problem, cost_of(self.problem.model, actions)
        limited = (self.allowance > 0) & (problem.limits < problem.periods).T
        if not cost.missed or not limited.any():
            return actions
        free = (self.fixed == UNPINNED) & (actions != MAINTENANCE)
        if self.prospects:
            free &= ~np.any(list(past_limits(problem, actions).values()), axis=0)
        roster = Roster(np.where(free, IDLE, actions), free, self.allowance)
        dearest = np.argsort(-problem.miss_cost.mean(axis=1), kind="stable")
        served = np.zeros(len(dearest), dtype=bool)
        for tier in np.array_split(dearest, min(len(dearest), _TIERS)):
            served[tier] = True
            for period in np.argsort(self.spare[0], kind="stable"):
                with roster.reopened(period) as (choice, able):
                    reluctance = limited * (1 + 1 / (1 + roster.left))
                    for allowed in (able & ~limited, able):
                        wanted = self.wanted[:, period] * served
                        assign(choice, allowed, wanted, problem.miss_cost[:, period], reluctance, dearest)
        cheaper = cost_of(problem.model, roster.actions).total < cost.total
        return (
            roster.actions
            if cheaper and not (self.prospects and broken_rules(problem.model, roster.actions))
            else actions
        )


def _one_table(before: Floats, after: Floats) -> Floats:
    return np.pad(np.stack([before, after]), ((0, 0), (0, 0), (0, 1)), "edge")


class _Fleet:
    """The state of the fleet part of the way through one rule's run."""

    def __init__(self, planner: Planner, rule: Rule) -> None:
        self.planner, self.problem, self.rule = planner, planner.problem, rule
        assets = len(self.problem.assets)
        self.everyone = np.arange(assets)
        self.plan = planner.fixed.T.copy()
        self.places, self.spare, self.allowance = planner.places.copy(), planner.spare.copy(), planner.allowance.copy()
        self.waived = planner.sets @ (planner.wanted * (self.problem.miss_cost <= rule.expendable))
        self.watch = planner.prospects and LimitWatch(self.problem, planner.prospects, planner.pace)
        self.starting = self.everyone[:0]
        self.fresh = (self.everyone + assets) * (planner.ages + 1)  # where each curve after a visit begins
        self.curve = np.where(self.problem.under_way > 0, self.fresh, self.everyone * (planner.ages + 1))
        self.age, self.closed = np.zeros(assets), np.zeros(assets)
        self.open = self.hazard(self.curve, self.age)
        self.paid = 0.0
        self.clock = self.staggered()

    def hazard(self, curve: Ints, ages: Floats, costed: bool = True) -> Floats:
        """The hazard at `ages`, whose last axis follows the curves that begin at `curve` in the planner's table."""
        curves = self.planner.curves if costed else self.planner.read_curves
        ages = np.minimum(ages, self.planner.ages - 1)
        whole = ages.astype(np.intp)
        at = curve + whole
        low = curves.take(at)
        return low if self.planner.whole_ages else low + (ages - whole) * (curves.take(at + 1) - low)

    def stake(self, hazard: Floats, assets: Ints | slice = slice(None)) -> Floats:
        """Each asset's expected failure cost, were its present run to end at `hazard`."""
        return self.planner.failure_cost[assets] * self.problem.model.ageing.risk(self.closed[assets] + hazard)

    def cost(self) -> float:
        """The cost so far."""
        return self.paid + float(self.stake(self.open).sum())

    def staggered(self) -> Floats:
        """Opening clocks that spread the first visits evenly over one interval, the most exposed asset first."""
        clock = np.zeros(len(self.everyone))
        if self.rule.trigger in ("periods", "wear") and self.rule.level < math.inf:
            span = self.rule.level / ((self.planner.pace or 1) if self.rule.trigger == "wear" else 1)
            waiting = np.flatnonzero(self.problem.under_way == 0)
            exposure = self.planner.exposure[waiting, min(math.ceil(span), self.problem.periods)]
            turn = np.floor(np.arange(len(waiting)) * span / max(len(waiting), 1))
            clock[waiting[np.argsort(-exposure, kind="stable")]] = self.rule.level * (1 - turn / span)
        return clock

    def due(self, period: int) -> Bools:
        """The assets that the rule calls in."""
        if self.rule.trigger in ("periods", "wear"):
            return self.clock >= self.rule.level - 1e-9
        coming = self.hazard(self.curve, self.age + self.planner.pace, costed=False)
        if self.rule.trigger == "period risk":
            same = self.planner.read_curves is self.planner.curves
            coming -= self.open if same else self.hazard(self.curve, self.age, costed=False)
        level = -math.log1p(-self.rule.level) if self.rule.level < 1 else math.inf
        return (coming * self.planner.stakes[period] if self.rule.by_cost else coming) >= level

    def queue(self, period: int, most: int) -> Ints:
        """The `most` most urgent due assets in order, less those whose visit could not repay its cost in time."""
        failure_cost, pace = self.planner.failure_cost, self.planner.pace
        (due,) = (self.due(period) & self.planner.fits[period] & (self.plan[period] == UNPINNED)).nonzero()
        if not len(due):
            return due
        unvisited = self.hazard(self.curve[due], self.age[due] + self.planner.rest[period])
        due = due[failure_cost[due] * (unvisited - self.open[due]) > self.planner.hurdle[period][due]]
        now, soon, later = self.stake(self.hazard(self.curve[due], self.age[due] + pace * _AHEAD), due)
        calm = -((soon - now) + (later - now) / _LOOK_AHEAD)
        if self.rule.short_first:
            calm /= self.problem.duration[due]
        first = least(calm, most)
        return due[first[calm[first].argsort(kind="stable")]]

    def admit(self, period: int) -> None:
        """Start the pinned visits, then those that limits call for, then the rule's, as far as there is room."""
        (self.starting,) = self.planner.pinned_visits[period].nonzero()
        grounded = self.heed_limits(period, self.watch) if self.watch else self.everyone[:0]
        room, any_fits = self.places[0, period], self.planner.equal_visits and not self.problem.depots
        if self.rule.spares_only:
            spare = self.to_spare(period)
            room = min(room, spare[0, 0]) if self.planner.serves[0].all() else room
            any_fits = any_fits and bool((spare[:, -1] >= room).all())
        if room > 0:
            self.send(period, self.queue(period, room if any_fits else len(self.everyone)), self.rule.spares_only)
        if len(grounded):
            waiting = grounded[self.plan[period, grounded] == UNPINNED]
            self.plan[period, waiting] = IDLE
            self.spare[:, period] += self.served(np.setdiff1d(grounded, waiting))  # they were counted out twice

    def heed_limits(self, period: int, watch: LimitWatch) -> Ints:
        """Send in the assets that a limit is about to ground, soonest first. Return the grounded ones that stay out."""
        left = watch.time_left(period, self.age)
        (due,) = ((left <= self.rule.notice) & self.planner.fits[period] & (self.plan[period] == UNPINNED)).nonzero()
        due = due[period + np.maximum(left[due], self.problem.duration[due]) < self.problem.periods - self.rule.run_out]
        due = due[watch.worth_renewing(period, due, left[due])]
        due = due[left[due].argsort(kind="stable")]
        self.send(period, due[left[due] == 0], spares_only=False)
        lightest = self.problem.wear.min(initial=np.inf)
        (grounded,) = ((self.plan[period] == UNPINNED) & ~watch.may_fly(period, self.age, lightest)).nonzero()
        self.spare[:, period] -= self.served(grounded)
        self.send(period, due[left[due] > 0], self.rule.spares_only)
        return grounded

    def to_spare(self, period: int) -> Ints:
        """The assets that each set of missions can do without, through a visit of each length: (sets, lengths)."""
        span = slice(period, period + self.problem.duration.max())
        return np.minimum.accumulate(to_spare(self.spare[:, span] + self.waived[:, span]), axis=1)

    def served(self, assets: Ints) -> Ints:
        """How many of these assets serve each set of missions."""
        return self.planner.serves[:, assets].sum(axis=1)

    def send(self, period: int, queue: Ints, spares_only: bool) -> None:
        """Start the visits of as many assets of the queue as there is room for."""
        problem = self.problem
        while len(queue):
            # Drop those whose visit would meet a full period; then the next few fit whatever their durations.
            ahead, last = np.minimum.accumulate(self.places[:, period:], axis=1), problem.duration[queue] - 1
            tightest = ahead[0][last]
            if problem.depots:
                tightest = np.minimum(tightest, ahead[1 + problem.depot[queue], last])
            if spares_only:
                spare = self.to_spare(period)[:, last]
                tightest = np.minimum(
                    tightest, spare.min(axis=0, where=self.planner.serves[:, queue], initial=len(queue))
                )
            queue, tightest = queue[tightest > 0], tightest[tightest > 0]
            count = tightest.min(initial=len(queue))
            taken, queue = queue[:count], queue[count:]
            self.starting = np.concatenate([self.starting, taken])
            for step in range(problem.duration[taken].max(initial=0)):
                inside = taken[problem.duration[taken] > step]
                self.plan[period + step, inside] = MAINTENANCE
                self.spare[:, period + step] -= self.served(inside)
                self.places[0, period + step] -= len(inside)
                if problem.depots:
                    self.places[1:, period + step] -= np.bincount(problem.depot[inside], minlength=len(problem.depots))

    def fly(self, period: int) -> float:
        """Assign missions: spare the scarce limits, and keep harsh work from the assets that it would cost most.

        Return the cost of those that are missed.
        """
        problem, planner, missions = self.problem, self.planner, self.planner.open_missions[period]
        free, allowance = self.plan[period] == UNPINNED, self.allowance[missions]
        wanted, worth = planner.wanted[missions, period], problem.miss_cost[missions, period]
        able = free & (allowance > 0)
        plenty = np.minimum(allowance / planner.chances[missions, period, None], 1)
        scarcity = wanted / np.maximum(plenty @ free, 1e-9)
        needed = np.minimum(scarcity, 1)[:, None] * plenty
        reluctance = _THRIFT * worth[:, None] * (1 - plenty + _RESERVE * (needed.sum(axis=0) - needed))
        order = np.argsort(-scarcity, kind="stable")
        if planner.wears:
            wear = np.append(problem.idle_wear, problem.wear[missions])[:, None]
            stake = self.stake(self.hazard(self.curve, self.age + wear))
            able &= stake[1:] - stake[0] <= worth[:, None]
            reluctance += stake[1:] - stake[0]
            order = np.argsort(-np.abs(wear[1:, 0] - problem.idle_wear), kind="stable")
            if self.watch:
                able &= self.watch.may_fly(period, self.age, wear[1:])
                reluctance += (
                    _THRIFT * worth[:, None] * np.sign(wear[1:] - wear[0]) * self.watch.strain(period, self.age)
                )
        choice = np.full(len(free), SPARE)
        assign(choice, able, wanted, worth, reluctance, order)
        np.copyto(self.plan[period], planner.open_codes[period].take(choice), where=free)
        self.allowance[missions] -= choice == np.arange(len(wanted))[:, None]
        return float(worth @ (wanted - np.bincount(choice + 1, minlength=len(wanted) + 1)[1:]))

    def advance(self, period: int) -> None:
        """Age the fleet by this period's actions."""
        problem, starting = self.problem, self.starting
        wear = self.planner.action_wear.take(self.plan[period])
        self.paid += float(problem.maintenance_cost[starting].sum() * problem.maintenance_factor[period])
        self.closed[starting] += self.open[starting]
        self.curve[starting] = self.fresh[starting]
        self.age[starting] = self.clock[starting] = 0
        self.age += wear
        if self.watch:
            self.watch.advance(self.plan[period])
        self.clock += wear if self.rule.trigger == "wear" else 1
        self.open = self.hazard(
            self.curve, self.age + problem.end_margin if period == problem.periods - 1 else self.age
        )
