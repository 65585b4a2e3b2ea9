"""A first steady plan, dealt period by period. Each cell keeps its gains, of age and on every counter."""

import numpy as np

from jaxplan.model.actions import FIRST_MISSION, IDLE, Actions
from jaxplan.model.lowered import Model
from jaxplan.polish.assignment import SPARE, assign
from jaxplan.polish.leeway import allowance_left, free_cells


def dealt(model: Model, actions: Actions) -> Actions:
    """The same flights, each left with the asset that flew it last, or else given to the one that can keep it longest.

    Bans and pins hold. An allowance is passed only where a period's flights cannot be flown otherwise.
    """
    free, period = free_cells(model, actions), np.arange(model.periods)
    kind = np.unique(model.extra_gains, axis=1, return_inverse=True)[1].ravel()  # the same for actions that gain alike
    left = allowance_left(model, np.where(free, IDLE, actions))
    allowed = left > 0
    stretch = np.minimum.accumulate(np.where(free, model.periods, period)[:, ::-1], axis=1)[:, ::-1] - period
    plan, last_flown = actions.copy(), np.full(len(actions), IDLE)
    for t in range(model.periods):
        given, open_ = actions[:, t], free[:, t]
        flown, wanted = np.unique(given[open_ & (given >= FIRST_MISSION)], return_counts=True)
        codes, room = flown[:, None], left[flown]  # below, a mission is its place in `flown`
        possible = allowed[flown] & open_ & (kind[codes] == kind[given])
        able, stays = possible & (room > 0), (plan[:, t - 1] == codes) & (t > 0)
        merit = np.minimum(room, stretch[:, t]) + 0.5 * (last_flown == codes) + 2.0 * model.periods * stays
        choice, scarcest = np.full(len(given), SPARE), np.argsort(able.sum(axis=1) / (wanted + 0.5), kind="stable")
        for among, order in ((able & stays, scarcest), (able, scarcest), (possible, scarcest[:0])):
            assign(choice, among, wanted, worth=np.ones(len(flown)), reluctance=-merit, order=order)
        plan[:, t] = np.where(open_, np.append(flown, IDLE)[choice], given)
        left[flown] -= open_ & (plan[:, t] == codes)
        last_flown = np.where(plan[:, t] >= FIRST_MISSION, plan[:, t], last_flown)
    return plan
