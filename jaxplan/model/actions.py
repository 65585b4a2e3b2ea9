"""The codes of a plan's cells. Mission type m has code `FIRST_MISSION + m`."""

import numpy as np
from numpy.typing import NDArray

IDLE = 0
MAINTENANCE = 1
FIRST_MISSION = 2
UNPINNED = -1

RESERVED = ("idle", "maintenance")

Actions = NDArray[np.int8]
"""A plan as codes, shaped (assets, periods)."""
