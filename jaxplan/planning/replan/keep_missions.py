"""Give missions back to the assets that had them, wherever that costs nothing."""

import numpy as np

from jaxplan.model.actions import FIRST_MISSION, IDLE, UNPINNED, Actions, Bools, Ints
from jaxplan.model.cost import broken_rules, cost_of
from jaxplan.model.curves import Floats
from jaxplan.model.lowered import Model
from jaxplan.planning.replan.tuning import TUNING
from jaxplan.polish.assignment import SPARE, Roster, assign, choices, codes
from jaxplan.polish.leeway import free_cells, leeway_at_no_cost


def with_missions_kept(model: Model, actions: Actions, earlier: Actions) -> Actions:
    """A legal plan that costs no more than `actions` and agrees with `earlier` in as many cells as could be found.

    `earlier` is UNPINNED where there is nothing to keep.
    """
    most = cost_of(model, actions).total * (1 + 1e-12)

    def will_do(plan: Actions) -> bool:
        return cost_of(model, plan).total <= most and not broken_rules(model, plan)

    if will_do(unchanged := np.where(earlier == UNPINNED, actions, earlier)):
        return unchanged
    dealer = _Dealer(model, actions, earlier)
    # From the earlier plan, few cells change but the allowances may not reach; from the new one, they always do.
    plans = [actions, *filter(will_do, (dealer.settle(dealer.opening()), dealer.settle(actions)))]
    return max(plans, key=lambda plan: int((plan == earlier).sum()))


class _Dealer:
    """Deals the missions that a plan flies among its free cells. No run gains more than its leeway."""

    def __init__(self, model: Model, actions: Actions, earlier: Actions) -> None:
        self.earlier, self.free = earlier, free_cells(model, actions)
        self.settled = np.where(self.free, IDLE, actions).astype(model.pins.dtype)
        self.allowance = (model.allowance - model.sorties(self.settled)).T
        self.wanted = model.demand.load(actions) - model.demand.load(self.settled)
        self.gains, self.run, self.spare = leeway_at_no_cost(model, actions)
        self.held = self.gains[:, actions]  # what each cell adds to its run

    def opening(self) -> Actions:
        """The earlier plan's flights, as far as they fit the free cells, the allowances and the flights to be made."""
        plan = self.settled.copy()
        for code, (allowance, wanted) in enumerate(zip(self.allowance, self.wanted, strict=True), FIRST_MISSION):
            kept = self.free & (self.earlier == code) & (self.held == self.gains[:, code, None, None]).all(axis=0)
            kept &= kept.cumsum(axis=1) <= allowance[:, None]
            kept &= kept.cumsum(axis=0) <= wanted
            plan[kept] = code
        return plan

    def settle(self, plan: Actions) -> Actions:
        """Deal each period again, given the others, until none gets closer to the earlier plan."""
        roster, held, spare = Roster(plan, self.free, self.allowance), self.held.copy(), self.spare.copy()
        for _ in range(TUNING.passes):
            if not sum(self._deal(roster, period, held[..., period], spare) for period in range(plan.shape[1])):
                break
        return roster.actions

    def _deal(self, roster: Roster, period: int, held: Floats, spare: Floats) -> bool:
        """Deal one period, and keep what its cells add (`held`) and the runs' `spare` up to date."""
        (missions,) = self.wanted[:, period].nonzero()
        earlier, wanted, run = self.earlier[:, period], self.wanted[missions, period], self.run[:, period]
        had, gain = choices(earlier) == missions[:, None], self.gains[:, codes(missions), None] - held[:, None]
        with roster.reopened(period) as (choice, allowed):
            reluctance = (earlier == IDLE) - 1.0 * had + TUNING.thrift / (1 + roster.left[missions])

            def dealt(able: Bools) -> Ints:
                kept, order = had & able, np.arange(len(missions))
                kept &= kept.cumsum(axis=1) <= wanted[:, None]
                deal = (order + 1) @ kept + SPARE
                assign(deal, able, wanted, np.ones(len(wanted)), reluctance, order)
                return np.append(missions, SPARE)[deal]

            def merit(deal: Ints) -> tuple[int, int]:
                return int((deal != SPARE).sum()), int((codes(deal) == earlier).sum())

            before, room = merit(choice), spare[:, run]
            choice[:] = max(choice, dealt(allowed[missions] & ~gain.any(axis=0)), key=merit)
            if gain.any() and room[gain.any(axis=(1, 2))].any():
                deal = dealt(allowed[missions] & (gain <= room[:, None]).all(axis=0))
                gained = (self.gains[:, codes(deal)] - held) * self.free[:, period]
                if merit(deal) > max(merit(choice), (wanted.sum(), -1)) and (gained <= room).all():
                    choice[:] = deal
                    spare[:, run] -= gained
                    held += gained
            return merit(choice) > before
