"""Give missions back to the assets that had them, wherever that costs nothing."""

import numpy as np

from jaxplan.model.actions import IDLE, UNPINNED, Actions, Ints
from jaxplan.model.cost import broken_rules, cost_of
from jaxplan.model.curves import Floats
from jaxplan.model.problem import Problem
from jaxplan.polish.assignment import SPARE, Bools, Roster, assign, choices, codes
from jaxplan.polish.leeway import free_cells, leeway_at_no_cost

_PASSES = 4


def with_missions_kept(problem: Problem, actions: Actions, earlier: Actions) -> Actions:
    """A legal plan that costs no more than `actions` and agrees with `earlier` in as many cells as could be found.

    `earlier` is UNPINNED where there is nothing to keep.
    """
    most = cost_of(problem.model, actions).total * (1 + 1e-12)

    def will_do(plan: Actions) -> bool:
        return cost_of(problem.model, plan).total <= most and not broken_rules(problem.model, plan)

    if will_do(unchanged := np.where(earlier == UNPINNED, actions, earlier)):
        return unchanged
    dealer = _Dealer(problem, actions, earlier)
    # From the earlier plan, few cells change but the limits may not reach; from the new one, they always do.
    plans = [actions, *filter(will_do, (dealer.settle(dealer.opening()), dealer.settle(actions)))]
    return max(plans, key=lambda plan: int((plan == earlier).sum()))


class _Dealer:
    """Deals the missions that a plan flies among its free cells. No run gains more than its spare wear."""

    def __init__(self, problem: Problem, actions: Actions, earlier: Actions) -> None:
        self.problem, self.earlier = problem, earlier
        self.free = free_cells(problem.model, actions)
        self.settled = np.where(self.free, IDLE, actions).astype(problem.code_type)
        self.allowance = (problem.allowance - problem.model.sorties(self.settled)).T
        self.wanted = problem.model.demand.load(actions) - problem.model.demand.load(self.settled)
        self.wear = problem.action_wear[actions]
        _, self.run, (self.spare, *_) = leeway_at_no_cost(problem.model, actions)

    def opening(self) -> Actions:
        """The earlier plan's flights, as far as they fit the free cells, the limits and the flights to be made."""
        plan = self.settled.copy()
        for mission, wear in enumerate(self.problem.wear):
            kept = self.free & (self.earlier == codes(np.array(mission))) & (self.wear == wear)
            kept &= kept.cumsum(axis=1) <= self.allowance[mission, :, None]
            kept &= kept.cumsum(axis=0) <= self.wanted[mission]
            plan[kept] = codes(np.array(mission))
        return plan

    def settle(self, plan: Actions) -> Actions:
        """Deal each period again, given the others, until none gets closer to the earlier plan."""
        roster, wear, spare = Roster(plan, self.free, self.allowance), self.wear.copy(), self.spare.copy()
        for _ in range(_PASSES):
            if not sum(self._deal(roster, period, wear[:, period], spare) for period in range(self.problem.periods)):
                break
        return roster.actions

    def _deal(self, roster: Roster, period: int, wear: Floats, spare: Floats) -> bool:
        """Deal one period, and keep its cells' `wear` and the runs' `spare` wear up to date."""
        (missions,) = self.wanted[:, period].nonzero()
        earlier, wanted, run = self.earlier[:, period], self.wanted[missions, period], self.run[:, period]
        had, gain = choices(earlier) == missions[:, None], self.problem.wear[missions, None] - wear
        with roster.reopened(period) as (choice, allowed):
            reluctance = (earlier == IDLE) - 1.0 * had + 0.5 / (1 + roster.left[missions])

            def dealt(able: Bools) -> Ints:
                kept, order = had & able, np.arange(len(missions))
                kept &= kept.cumsum(axis=1) <= wanted[:, None]
                trial = (order + 1) @ kept + SPARE
                assign(trial, able, wanted, np.ones(len(wanted)), reluctance, order)
                return np.append(missions, SPARE)[trial]

            def merit(trial: Ints) -> tuple[int, int]:
                return int((trial != SPARE).sum()), int((codes(trial) == earlier).sum())

            before = merit(choice)
            choice[:] = max(choice, dealt(allowed[missions] & (gain == 0)), key=merit)
            if gain.any() and spare[run].any():
                trial = dealt(allowed[missions] & (gain <= spare[run]))
                gained = (self.problem.action_wear[codes(trial)] - wear) * self.free[:, period]
                if merit(trial) > max(merit(choice), (wanted.sum(), -1)) and (gained <= spare[run]).all():
                    choice[:] = trial
                    spare[run] -= gained
                    wear += gained
            return merit(choice) > before
