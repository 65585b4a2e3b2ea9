"""The codes of a plan's cells. Mission type m has code `FIRST_MISSION + m`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

IDLE = 0
MAINTENANCE = 1
FIRST_MISSION = 2
UNPINNED = -1

RESERVED = ("idle", "maintenance")

Actions = NDArray[np.signedinteger[Any]]
"""A plan as codes, shaped (assets, periods)."""
Bools = NDArray[np.bool_]
Ints = NDArray[np.int64]


def code_type(missions: int) -> type[np.signedinteger[Any]]:
    """The smallest type that holds every code."""
    return np.int8 if FIRST_MISSION + missions <= 128 else np.int16
