"""Deal a policy's missions again, knowing the whole horizon."""

import numpy as np

from jaxplan.model.actions import IDLE, Actions
from jaxplan.model.cost import broken_rules, cost_of
from jaxplan.planning.policies.groundwork import Groundwork
from jaxplan.planning.policies.tuning import TUNING
from jaxplan.polish.assignment import Roster, assign
from jaxplan.polish.leeway import free_cells


def with_hindsight(ground: Groundwork, actions: Actions) -> Actions:
    """The same visits with the missions dealt anew, dearest type first over the whole horizon, if that is cheaper.

    Going period by period can spend an allowance on a cheap mission and later miss a dear one for want of it.
    """
    model, cost, worth = ground.model, cost_of(ground.model, actions), ground.model.demand.shortfall_cost
    scarce = ((model.open_allowance > 0) & (model.allowance < model.periods)).T
    if not cost.missed or not scarce.any():
        return actions
    free = free_cells(model, actions)
    roster = Roster(np.where(free, IDLE, actions), free, model.open_allowance.T)
    dearest = np.argsort(-worth.mean(axis=1), kind="stable")
    served = np.zeros(len(dearest), dtype=bool)
    for tier in np.array_split(dearest, min(len(dearest), TUNING.tiers)):
        served[tier] = True
        for period in np.argsort(ground.spare[0, : model.periods], kind="stable"):
            with roster.reopened(period) as (choice, able):
                reluctance = scarce * (1 + 1 / (1 + roster.left))
                for allowed in (able & ~scarce, able):
                    assign(choice, allowed, ground.wanted[:, period] * served, worth[:, period], reluctance, dearest)
    cheaper = cost_of(model, roster.actions).total < cost.total
    return roster.actions if cheaper and not broken_rules(model, roster.actions) else actions
