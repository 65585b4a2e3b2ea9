"""Ages on a grid, for dynamic programs over wear."""

import math
from typing import NamedTuple

import numpy as np

from jaxplan.model.curves import Floats
from jaxplan.model.problem import Problem

_SLACK = 1e-9
_WHOLE = 1 + 1e-13  # a rate this close under a whole number of steps has that many


class AgeGrid(NamedTuple):
    """Wear in whole steps of `unit`. It is rounded down, so a plan's hazard on the grid is never above its own."""

    unit: float
    steps: tuple[int, ...]  # for idling, then each mission type
    size: int


def age_grid(problem: Problem, most: int, tolerance: float = 0.0) -> AgeGrid:
    """The coarsest grid that loses at most `tolerance` of any action's wear, or else the best with `most` ages."""
    wear = np.append(problem.idle_wear, problem.wear)
    rates = np.unique(wear[wear > 0])
    finest = max(most // problem.periods, 1)
    units = np.unique((rates[:, None] / np.arange(1, finest + 1)).ravel())[::-1]
    units = units[units * finest >= rates[-1] * (1 - _SLACK)]
    lost = (rates - np.floor(rates / units[:, None] * _WHOLE) * units[:, None]) / np.sqrt(rates * rates[-1])
    unit = float(units[np.argmin(np.maximum(lost.max(axis=1), tolerance + _SLACK))])
    steps = tuple(math.floor(rate / unit * _WHOLE) for rate in wear)
    return AgeGrid(unit, steps, problem.periods * max(steps) + 1)


def exact_unit(wear: Floats, finest: float) -> float | None:
    """The largest unit, no smaller than `finest`, of which every wear is a whole multiple."""
    units = wear.max() / np.arange(1, int(wear.max() / finest + _SLACK) + 1)
    steps = wear / units[:, None]
    exact = units[(np.abs(steps - np.rint(steps)) < _SLACK).all(axis=1)]
    return float(exact[0]) if exact.size else None
