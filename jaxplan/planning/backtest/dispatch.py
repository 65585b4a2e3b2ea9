"""Deal one period's missions in many worlds at once. `assign` finishes the few that need more than a greedy pass."""

import numpy as np

from jaxplan.model.actions import Bools, Ints
from jaxplan.model.curves import Floats
from jaxplan.polish.assignment import SPARE, assign


def dispatch(settled: Ints, able: Bools, wanted: Ints, worth: Floats, reluctance: Floats) -> Ints:
    """Each asset's mission or SPARE: those that are `settled` where they can be, and then the most valuable rest.

    `settled` is (worlds, assets), `wanted` (worlds, mission types), and the tables (worlds, mission types, assets).
    """
    choice, short = np.full(settled.shape, SPARE), wanted.copy()
    order = np.argsort(-worth, kind="stable")
    for settling in (True, False):
        for mission in order:
            offered = able[:, mission] & (choice == SPARE) & ((settled == mission) | (not settling))
            if offered.any():
                rank = np.where(offered, reluctance[:, mission], np.inf).argsort(axis=1, kind="stable").argsort(axis=1)
                taken = offered & (rank < short[:, mission, None])
                choice[taken] = mission
                short[:, mission] -= taken.sum(axis=1)
    # Assets need change places only where a mission is short although one that could fly it flies another.
    elsewhere = able & (choice[:, None] != np.arange(len(worth))[:, None])
    idle = (able.any(axis=1) & (choice == SPARE)).any(axis=1)
    gains = (short > 0) & elsewhere.any(axis=2) & (idle[:, None] | (worth > worth.min(initial=np.inf)))
    for world in np.flatnonzero(gains.any(axis=1)):
        assign(choice[world], able[world], wanted[world], worth, reluctance[world], order)
    return choice
