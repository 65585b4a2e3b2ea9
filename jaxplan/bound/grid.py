"""Ages on a grid, for dynamic programs over wear."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxplan.model.actions import MAINTENANCE
from jaxplan.model.curves import Floats, hazard_at
from jaxplan.model.lowered import Ageing, Model
from jaxplan.model.runs import YOUNGER

_SLACK = 1e-9
_WHOLE = 1 + 1e-13  # a rate this close under a whole number of steps has that many


class AgeGrid(NamedTuple):
    """Wear in whole steps of `unit`. It is rounded down, so a plan's hazard on the grid is never above its own."""

    unit: float
    steps: tuple[int, ...]  # for idling, then each mission type


def age_grid(model: Model, most: int) -> AgeGrid:
    """The coarsest grid that loses no wear, or else the best with `most` ages."""
    wear = np.delete(model.ageing.wear, MAINTENANCE)
    rates = np.unique(wear[wear > 0])
    finest = max(most // model.periods, 1)
    units = np.unique((rates[:, None] / np.arange(1, finest + 1)).ravel())[::-1]
    units = units[units * finest >= rates[-1] * (1 - _SLACK)]
    lost = (rates - np.floor(rates / units[:, None] * _WHOLE) * units[:, None]) / np.sqrt(rates * rates[-1])
    unit = float(units[np.argmin(np.maximum(lost.max(axis=1), _SLACK))])
    steps = tuple(math.floor(rate / unit * _WHOLE) for rate in wear)
    return AgeGrid(unit, steps)


def grid_hazards(ageing: Ageing, ages: Floats, some: NDArray[np.intp]) -> Floats:
    """Some assets' hazards at these ages: (without and with the end margin, assets, first and later runs, ages)."""

    def read(margin: float) -> Floats:
        return np.stack([hazard_at(curves, YOUNGER * (ages[None] + margin), some) for curves in ageing.curves], axis=1)

    return np.stack([read(0.0), read(ageing.end_margin)])
