"""The constants of the policies."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Tuning:
    """How a policy judges, and which of its settings are tried."""

    look_ahead: int = 4  # periods over which the queue for the depot judges urgency
    thrift: float = 0.05  # what a flight from a nearly spent allowance or limit counts for, as a share of its miss cost
    reserve: float = 0.5  # beside that, the weight of keeping a versatile asset for missions that few others can fly
    tiers: int = 6  # the most sweeps over the horizon when missions are dealt with hindsight
    most_sets: int = 32  # of missions whose cover is counted: all that five kinds make
    thresholds: tuple[float, ...] = tuple(float(f"{odds / (1 + odds):.2g}") for odds in np.geomspace(1e-5, 20, 64))
    long_intervals: tuple[float, ...] = (1.2, 1.5, 2, 3, 5)  # in horizons; every shorter one is a level too
    coarse: int = 7  # levels that are tried before closing in on the best
    most_worths: int = 3  # miss costs that are tried as `expendable`
    leads: tuple[int, ...] = (0, 1, 2, 3, 5, 8, 12, 18, 27)  # periods that are tried as `notice` and `wind_down`


TUNING = Tuning()
