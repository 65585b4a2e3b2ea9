"""Grant one period's visits and flights in many runs at once."""

import numpy as np

from jaxplan.model.curves import Floats
from jaxplan.model.problem import Ints
from jaxplan.planning.assignment import SPARE, Bools, assign


def admit(urgency: Floats, uses: Bools, room: Ints) -> Bools:
    """Begin visits, the most urgent first, wherever each has room throughout. The places are taken from `room`.

    `urgency` is (runs, assets), `uses` is (assets, depots, periods) and `room` is (runs, depots, periods).
    """
    begun, runs = np.zeros(urgency.shape, bool), np.arange(len(urgency))
    for asset in np.argsort(-urgency, axis=1, kind="stable").T:
        asking = (urgency[runs, asset] > -np.inf) & (room[:, 0, 0] > 0)
        if not asking.any():
            break
        begun[runs, asset] = fits = asking & (room >= uses[asset]).all(axis=(1, 2))
        room -= uses[asset] & fits[:, None, None]
    return begun


def dispatch(settled: Ints, able: Bools, wanted: Ints, worth: Floats, reluctance: Floats) -> Ints:
    """Each asset's mission or SPARE: those that are `settled` where they can be, and then the most valuable rest.

    `settled` is (runs, assets), `wanted` is (runs, mission types), and the tables are (runs, mission types, assets).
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
    for run in np.flatnonzero(gains.any(axis=1)):
        assign(choice[run], able[run], wanted[run], worth, reluctance[run], order)
    return choice
