"""Follow one policy over the horizon."""

import math
from typing import NamedTuple

import numpy as np

from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE, UNPINNED, Actions, Bools, Ints
from jaxplan.model.curves import Floats
from jaxplan.planning.policies.cover import to_spare
from jaxplan.planning.policies.depot import Cover, Depot
from jaxplan.planning.policies.groundwork import Groundwork
from jaxplan.planning.policies.policy import Policy
from jaxplan.planning.policies.prospects import Prospects
from jaxplan.planning.policies.tuning import TUNING
from jaxplan.planning.policies.watch import Watch
from jaxplan.polish.assignment import SPARE, assign, least

_AHEAD = np.array([[0.0], [1.0], [TUNING.look_ahead]])


class Followed(NamedTuple):
    """A policy, its legal plan, and that plan's cost."""

    total: float
    actions: Actions
    policy: Policy


def follow(ground: Groundwork, policy: Policy, ceiling: float = math.inf) -> Followed | None:
    """The policy's plan, or None as soon as its cost reaches `ceiling`."""
    rollout = Rollout(ground, policy)
    for period in range(ground.model.periods):
        rollout.admit(period)
        rollout.paid += rollout.fly(period)
        rollout.advance(period)
        if (total := rollout.cost()) >= ceiling:
            return None
    return Followed(total, rollout.plan.T.copy(), policy)


class Rollout:
    """The state of the fleet part of the way through. Each period is `admit`, `fly` and `advance`."""

    def __init__(self, ground: Groundwork, policy: Policy) -> None:
        self.ground, self.model, self.policy = ground, ground.model, policy
        model, assets = ground.model, len(ground.fixed)
        self.plan, self.starts = ground.fixed.T.copy(), ground.bookings.starts.T.copy()
        self.depot, self.watch = Depot(ground.bookings), Watch(model, model.counters)
        self.allowance, self.spare = model.open_allowance.T.copy(), ground.spare.copy()
        self.waived = ground.sets @ (ground.wanted * (model.demand.shortfall_cost <= policy.expendable))
        self.spare[:, : model.periods] += self.waived
        self.curve = np.arange(assets) * (ground.ages + 1)  # where each open run's curve begins in the table
        self.fresh = self.curve + assets * (ground.ages + 1)  # and each later run's
        self.age, self.closed = np.zeros(assets), np.zeros(assets)
        self.open = ground.hazard(self.curve, self.age)
        self.paid = 0.0
        self.clock = self.staggered()

    def stake(self, hazard: Floats, assets: Ints | slice = slice(None)) -> Floats:
        """Each asset's expected failure cost, were its present run to end at `hazard`."""
        return self.model.ageing.failure_cost[assets] * self.model.ageing.risk(self.closed[assets] + hazard)

    def cost(self) -> float:
        """The cost so far."""
        return self.paid + float(self.stake(self.open).sum())

    def staggered(self) -> Floats:
        """Opening clocks that spread the first visits evenly over one interval, the most exposed asset first."""
        clock, level = np.zeros(len(self.age)), self.policy.level
        if self.policy.by_interval and level < math.inf:
            span = level / ((self.ground.pace or 1) if self.policy.trigger == "wear" else 1)
            waiting = np.flatnonzero(self.model.task.under_way == 0)
            exposure = self.ground.exposure[waiting, min(math.ceil(span), self.model.periods)]
            turn = np.floor(np.arange(len(waiting)) * span / max(len(waiting), 1))
            clock[waiting[np.argsort(-exposure, kind="stable")]] = level * (1 - turn / span)
        return clock

    def due(self, period: int) -> Bools:
        """The assets that the policy calls in. A threshold counts each component in full, whatever its cost."""
        ground, policy, ageing = self.ground, self.policy, self.model.ageing
        if policy.by_interval:
            return self.clock >= policy.level - 1e-9
        coming = ground.hazard(self.curve, self.age + ground.pace, whole=True)
        if policy.trigger == "period risk":
            coming -= self.open if ageing.curves is ageing.whole_curves else ground.hazard(self.curve, self.age, True)
        level = -math.log1p(-policy.level) if policy.level < 1 else math.inf
        return (coming * ground.stakes[period] if policy.by_cost else coming) >= level

    def queue(self, period: int, most: int) -> Ints:
        """The `most` most urgent due assets in order, less those whose visit could not repay its cost in time."""
        ground = self.ground
        (due,) = (self.due(period) & ground.fits[period] & (self.plan[period] == UNPINNED)).nonzero()
        if not len(due):
            return due
        unvisited = ground.hazard(self.curve[due], self.age[due] + ground.rest[period])
        due = due[self.model.ageing.failure_cost[due] * (unvisited - self.open[due]) > ground.hurdle[period][due]]
        if len(due) < 2:
            return due
        now, soon, later = self.stake(ground.hazard(self.curve[due], self.age[due] + ground.pace * _AHEAD), due)
        calm = -((soon - now) + (later - now) / TUNING.look_ahead)
        if self.policy.short_first:
            calm /= self.model.task.duration[due]
        first = least(calm, most)
        return due[first[calm[first].argsort(kind="stable")]]

    def admit(self, period: int) -> None:
        """Start the visits that limits call for, and then the policy's, as far as there is room."""
        ground, patient = self.ground, self.policy.spares_only
        grounded = self.heed_limits(period, ground.prospects) if ground.prospects else None
        room, any_fits = self.depot.room[0, 0, period], ground.equal_visits and len(self.model.places) == 1
        if patient:
            spare = to_spare(self.spare[:, period : period + ground.bookings.longest])
            room = min(room, spare[0, 0]) if ground.serves[0].all() else room
            any_fits = any_fits and spare.min() >= room
        if room > 0:
            self.send(period, self.queue(period, room if any_fits else len(self.age)), patient)
        if grounded is not None and len(grounded):
            waiting = self.plan[period, grounded] == UNPINNED
            self.plan[period, grounded[waiting]] = IDLE
            self.spare[:, period] += ground.serves[:, grounded[~waiting]].sum(axis=1)  # they were counted out twice

    def heed_limits(self, period: int, prospects: Prospects) -> Ints:
        """Send in the assets that a limit is about to ground, soonest first. Return the grounded ones that stay out."""
        ground, policy, left = self.ground, self.policy, prospects.time_left(period, self.watch)
        (due,) = ((left <= policy.notice) & ground.fits[period] & (self.plan[period] == UNPINNED)).nonzero()
        due = due[period + np.maximum(left[due], self.model.task.duration[due]) < self.model.periods - policy.wind_down]
        due = due[prospects.worth_renewing(period, due, left[due])]
        due = due[left[due].argsort(kind="stable")]
        self.send(period, due[left[due] == 0], patient=False)
        (fit,) = self.watch.may_gain(prospects.lightest, prospects.reserved[period])
        (grounded,) = ((self.plan[period] == UNPINNED) & ~fit).nonzero()
        self.spare[:, period] -= ground.serves[:, grounded].sum(axis=1)
        self.send(period, due[left[due] > 0], policy.spares_only)
        return grounded

    def send(self, period: int, queue: Ints, patient: bool) -> None:
        """Start the visits of as many assets of the queue as there is room for."""
        if not len(queue) or self.depot.room[0, 0, period] <= 0:
            return
        bookings = self.ground.bookings
        cover = Cover(self.ground.serves[None], self.spare[None, :, period : period + bookings.longest])
        begun = queue[self.depot.admit(period, (np.zeros_like(queue), queue), cover, patient)]
        self.starts[period, begun] = True
        which, steps = bookings.during.take(begun, axis=0).nonzero()
        self.plan[period + steps, begun[which]] = MAINTENANCE

    def fly(self, period: int) -> float:
        """Assign missions: spare the scarce allowances, and keep harsh work from the assets that it would cost most.

        Return the cost of those that are missed.
        """
        ground, missions, codes = self.ground, self.ground.open_missions[period], self.ground.open_codes[period]
        free, allowance = self.plan[period] == UNPINNED, self.allowance[missions]
        wanted, worth = ground.wanted[missions, period], self.model.demand.shortfall_cost[missions, period]
        able, thrift = free & (allowance > 0), TUNING.thrift * worth[:, None]
        plenty = np.minimum(allowance / ground.chances[missions, period, None], 1)
        scarcity = wanted / np.maximum(plenty @ free, 1e-9)
        needed = np.minimum(scarcity, 1)[:, None] * plenty
        reluctance = thrift * (1 - plenty + TUNING.reserve * (needed.sum(axis=0) - needed))
        order = np.argsort(-scarcity, kind="stable")
        if ground.by_use:
            wear = self.model.ageing.wear[codes]
            stake = self.stake(ground.hazard(self.curve, self.age + wear[:, None]))
            harm = stake[:-1] - stake[-1]
            able &= harm <= worth[:, None]
            reluctance += harm
            order = np.argsort(-np.abs(wear[:-1] - wear[-1]), kind="stable")
        if ground.prospects and ground.limits_by_use:
            gain = self.watch.gain[:, FIRST_MISSION:][:, missions]
            able &= self.watch.may_gain(gain, ground.prospects.reserved[period])
            reluctance += thrift * ground.prospects.strain(period, self.watch, gain)
        choice = np.full(len(free), SPARE)
        assign(choice, able, wanted, worth, reluctance, order)
        np.copyto(self.plan[period], codes.take(choice), where=free)
        self.allowance[missions] -= choice == np.arange(len(wanted))[:, None]
        return float(worth @ (wanted - np.bincount(choice + 1, minlength=len(wanted) + 1)[1:]))

    def advance(self, period: int) -> None:
        """Age the fleet by this period's actions. An asset that has none yet counts as idle."""
        model, actions, (starting,) = self.model, np.maximum(self.plan[period], IDLE), self.starts[period].nonzero()
        wear = model.ageing.wear.take(actions)
        if len(starting):
            self.paid += float(model.task.cost[starting].sum() * model.task.factor[period])
            self.closed[starting] += self.open[starting]
            self.curve[starting] = self.fresh[starting]
            self.age[starting] = self.clock[starting] = 0
        self.age += wear
        if self.ground.prospects:
            self.watch.advance(actions)
        self.clock += wear if self.policy.trigger == "wear" else 1
        last = period == model.periods - 1
        self.open = self.ground.hazard(self.curve, self.age + model.ageing.end_margin if last else self.age)
