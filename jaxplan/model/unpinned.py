"""What pins leave open: demand, limits and each asset's options."""

import numpy as np
from numpy.typing import NDArray

from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE, UNPINNED
from jaxplan.model.plan import flown, sorties
from jaxplan.model.problem import Ints, Problem


def open_demand(problem: Problem) -> Ints:
    """The demand that pins leave: (M, T)."""
    return problem.demand - flown(problem, problem.pins) if _pins_missions(problem) else problem.demand


def open_limits(problem: Problem) -> Ints:
    """The flights that bans, limits and pins leave each asset: (N, M)."""
    return problem.allowance - sorties(problem, problem.pins) if _pins_missions(problem) else problem.allowance


def limited_assets(problem: Problem) -> NDArray[np.bool_]:
    """The assets with a limit that can bind: (N,)."""
    left = open_limits(problem)
    return ((left > 0) & (left < (open_demand(problem) > 0).sum(axis=1))).any(axis=1)


def open_options(problem: Problem) -> NDArray[np.bool_]:
    """Whether each asset may idle or fly each mission type in each period: (N, 1 + M, T)."""
    pins = np.where(problem.still_in_depot | (problem.pins == MAINTENANCE), IDLE, problem.pins)[:, None]
    codes = np.append(IDLE, FIRST_MISSION + np.arange(len(problem.missions)))[:, None]
    able = np.pad(open_limits(problem) > 0, ((0, 0), (1, 0)), constant_values=True)[:, :, None]
    wanted = np.pad(open_demand(problem) > 0, ((1, 0), (0, 0)), constant_values=True)
    return np.where(pins == UNPINNED, able & wanted, pins == codes)


def _pins_missions(problem: Problem) -> bool:
    return bool(problem.pins.max() >= FIRST_MISSION)
