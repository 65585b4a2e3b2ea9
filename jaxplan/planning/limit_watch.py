"""What the limits on wear, calendar time and risk mean for a policy that goes period by period."""

import numpy as np

from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE, Actions, Ints
from jaxplan.model.curves import Floats
from jaxplan.model.problem import Problem
from jaxplan.polish.assignment import Bools


class Prospects:
    """What lies ahead of each asset whatever the policy does. Tables are (periods, assets)."""

    def __init__(self, problem: Problem, fixed: Actions, wanted: Ints, allowance: Ints) -> None:
        """`fixed` has the settled cells; `wanted` (M, T) and `allowance` (M, N) are what they leave."""
        assets, periods = problem.shape
        self.oldest, self.latest = problem.oldest_flight.T.copy(), problem.latest_flight.T.copy()
        self.reserved = np.zeros((periods, assets))
        """The age that pinned flights later in the run still need, if the asset idles in between."""
        self.heaviest = np.zeros((periods + 1, assets))
        """The most wear of a flight from this period on that a renewed asset could make."""
        self.earnings = np.zeros((periods + 1, assets))
        """The most in miss costs that it could save from this period on."""
        next_visit = np.full((periods + 1, assets), periods)
        needed = np.full(assets, -np.inf)
        for t in reversed(range(periods)):
            self.reserved[t] = np.maximum(needed, 0)
            needed = np.where(fixed[:, t] >= FIRST_MISSION, self.reserved[t], needed)
            needed += problem.action_wear[np.maximum(fixed[:, t], IDLE)]
            needed[fixed[:, t] == MAINTENANCE] = -np.inf
            next_visit[t] = np.where(problem.pinned_visits[:, t], t, next_visit[t + 1])
            (open_,) = wanted[:, t].nonzero()
            wear, worth = problem.wear[open_, None], problem.miss_cost[open_, t, None]
            able = (allowance[open_] > 0) & (wear <= self.oldest[1]) & (self.latest[1] >= 1)
            self.heaviest[t] = np.maximum((wear * able).max(axis=0, initial=0), self.heaviest[t + 1])
            self.earnings[t] = (worth * able).max(axis=0, initial=0) + self.earnings[t + 1]
        ends = np.minimum(np.arange(periods)[:, None] + problem.duration, periods)
        self.may_renew: Bools = np.take_along_axis(next_visit <= problem.visit_due.T[:-1], ends, axis=0)
        """Whether pinned flights hold after a visit that begins here. The curve after it may be the steeper one."""


class LimitWatch:
    """What is left of each asset's limits, part of the way through a policy's run."""

    def __init__(self, problem: Problem, prospects: Prospects, pace: float) -> None:
        self.problem, self.prospects, self.pace = problem, prospects, pace
        self.oldest, self.periods_left = prospects.oldest[0].copy(), prospects.latest[0].copy()

    def advance(self, actions: Actions) -> None:
        """Count one period of these actions."""
        in_depot = actions == MAINTENANCE
        self.periods_left -= 1
        np.copyto(self.periods_left, self.prospects.latest[1], where=in_depot)
        np.copyto(self.oldest, self.prospects.oldest[1], where=in_depot)

    def may_fly(self, period: int, age: Floats, wear: Floats | float) -> Bools:
        """Who may take on `wear` in this period; the last axis is the assets'."""
        return (age + wear + self.prospects.reserved[period] <= self.oldest) & (self.periods_left >= 1)

    def time_left(self, period: int, age: Floats) -> Floats:
        """For how many periods, from this one on, each asset can be expected to be fit for any of its missions."""
        slack = self.oldest - age - self.prospects.heaviest[period]
        by_age = np.floor(slack / self.pace) + 1 if self.pace else np.where(slack < 0, 0, np.inf)
        return np.maximum(np.minimum(by_age, self.periods_left), 0)

    def worth_renewing(self, period: int, assets: Ints, time_left: Floats) -> Bools:
        """Whether the flights that these assets would lose without a visit could repay one that begins now."""
        problem = self.problem
        back = np.minimum(period + np.maximum(time_left, problem.duration[assets]), problem.periods).astype(np.intp)
        cost = problem.maintenance_cost[assets] * problem.maintenance_factor[period]
        return self.prospects.earnings[back, assets] > cost

    def strain(self, period: int, age: Floats) -> Floats:
        """From 0 to 1: how scarce each asset's remaining age is, for the time until the calendar ends its run."""
        needed = self.pace * np.clip(self.periods_left, 1, self.problem.periods - period)
        return needed / (needed + np.maximum(self.oldest - age, 1e-9))
