"""Give missions back to the assets that had them, wherever that costs nothing."""

import numpy as np

from jaxplan.model.actions import IDLE, MAINTENANCE, UNPINNED, Actions
from jaxplan.model.cost import broken_rules, cost_of
from jaxplan.model.plan import flown, sorties
from jaxplan.model.problem import Problem
from jaxplan.planning.assignment import SPARE, Roster, assign, choices, codes

_PASSES = 4


def steadied(problem: Problem, actions: Actions, earlier: Actions) -> Actions:
    """A legal plan that costs no more than `actions` and agrees with `earlier` in as many cells as could be found.

    `earlier` is UNPINNED where there is nothing to keep.
    """
    most = cost_of(problem, actions).total * (1 + 1e-12)

    def will_do(plan: Actions) -> bool:
        return cost_of(problem, plan).total <= most and not broken_rules(problem, plan)

    if will_do(unchanged := np.where(earlier == UNPINNED, actions, earlier)):
        return unchanged
    dealer = _Dealer(problem, actions, earlier)
    # From the earlier plan, few cells change but the limits may not reach; from the new one, they always do.
    plans = [actions, *filter(will_do, (dealer.settle(dealer.opening()), dealer.settle(actions)))]
    return max(plans, key=lambda plan: int((plan == earlier).sum()))


class _Dealer:
    """Deals the missions that a plan flies among the cells that it leaves free, keeping each cell's wear."""

    def __init__(self, problem: Problem, actions: Actions, earlier: Actions) -> None:
        self.problem, self.earlier = problem, earlier
        self.free = (problem.pins == UNPINNED) & (actions != MAINTENANCE)
        self.settled = np.where(self.free, IDLE, actions).astype(np.int8)
        self.allowance = (problem.allowance - sorties(problem, self.settled)).T
        self.wanted = flown(problem, actions) - flown(problem, self.settled)
        self.wear = problem.action_wear[actions]

    def opening(self) -> Actions:
        """The earlier plan's flights, as far as they fit the free cells, the limits and the flights to be made."""
        plan = self.settled.copy()
        for mission, wear in enumerate(self.problem.wear):
            kept = self.free & (choices(self.earlier) == mission) & (self.wear == wear)
            kept &= kept.cumsum(axis=1) <= self.allowance[mission, :, None]
            kept &= kept.cumsum(axis=0) <= self.wanted[mission]
            plan[kept] = codes(np.array(mission))
        return plan

    def settle(self, plan: Actions) -> Actions:
        """Deal each period again, given the others, until none gets closer to the earlier plan."""
        roster = Roster(plan, self.free, self.allowance)
        for _ in range(_PASSES):
            if not sum(self._deal(roster, period) for period in range(self.problem.periods)):
                break
        return roster.actions

    def _deal(self, roster: Roster, period: int) -> bool:
        earlier, wanted = self.earlier[:, period], self.wanted[:, period]
        missions = np.arange(len(wanted))
        had = choices(earlier) == missions[:, None]
        with roster.reopened(period) as (choice, able):
            able &= self.problem.wear[:, None] == self.wear[:, period]
            kept = had & able
            kept &= kept.cumsum(axis=1) <= wanted[:, None]
            trial = (missions + 1) @ kept + SPARE
            reluctance = (earlier == IDLE) - 1.0 * had + 0.5 / (1 + roster.left)
            assign(trial, able, wanted, np.ones(len(wanted)), reluctance, missions)
            before, after = (((c != SPARE).sum(), (codes(c) == earlier).sum()) for c in (choice, trial))
            if after > before:
                choice[:] = trial
        return after > before
