"""Grant one period's visits and flights in many runs at once."""

import numpy as np

from jaxplan.model.actions import Ints
from jaxplan.model.curves import Floats
from jaxplan.planning.cover import to_spare
from jaxplan.polish.assignment import SPARE, Bools, assign


class Cover:
    """The assets that each run can spare in the coming periods, for each of some sets of missions."""

    def __init__(self, patient: Bools, serves: Bools, surplus: Ints) -> None:
        """`patient` is (runs, assets), `serves` is (runs, sets, assets) and `surplus` is (runs, sets, periods)."""
        self._patient, self._serves, self._surplus = patient, serves, surplus

    def release(self, runs: Ints, asset: Ints, periods: Bools) -> Bools:
        """Give up an asset of each run for some periods, unless it is patient and a flight would be lost."""
        needed = self._serves[runs, :, asset][:, :, None] & periods[:, None]
        gone = ~self._patient[runs, asset] | (to_spare(self._surplus[runs]) >= needed).all(axis=(1, 2))
        self._surplus[runs] -= needed & gone[:, None, None]
        return gone


def admit(urgency: Floats, uses: Bools, room: Ints, cover: Cover | None = None) -> Bools:
    """Begin visits, the most urgent first, wherever each has room throughout. The places are taken from `room`.

    `urgency` is (runs, assets), `uses` is (assets, depots, periods) and `room` is (runs, depots, periods).
    """
    begun, every = np.zeros(urgency.shape, bool), np.arange(len(urgency))
    for turn in np.argsort(-urgency, axis=1, kind="stable").T:
        if not (runs := np.flatnonzero((urgency[every, turn] > -np.inf) & (room[:, 0, 0] > 0))).size:
            break
        runs = runs[(room[runs] >= uses[turn[runs]]).all(axis=(1, 2))]
        if cover:
            runs = runs[cover.release(runs, turn[runs], uses[turn[runs], 0])]
        begun[runs, turn[runs]] = True
        room[runs] -= uses[turn[runs]]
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
