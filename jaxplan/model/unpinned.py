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


def binding_limits(problem: Problem) -> NDArray[np.bool_]:
    """The limits that can bind: (N, M)."""
    left = open_limits(problem)
    return (left > 0) & (left < (open_demand(problem) > 0).sum(axis=1))


def limited_assets(problem: Problem) -> NDArray[np.bool_]:
    """The assets with a limit that can bind: (N,)."""
    return binding_limits(problem).sum(axis=1) > 0


def open_options(problem: Problem, slots: Ints) -> NDArray[np.bool_]:
    """Whether each asset may idle, or fly the mission type in each slot, in each period: (N, 1 + slots, T)."""
    pins = np.where(problem.still_in_depot | (problem.pins == MAINTENANCE), IDLE, problem.pins)[:, None]
    wanted = (open_demand(problem) > 0)[slots, np.arange(problem.periods)] & (slots >= 0)
    able = (open_limits(problem) > 0)[:, slots] & wanted
    flights = np.where(pins == UNPINNED, able, (pins == FIRST_MISSION + slots) & (slots >= 0))
    return np.concatenate([(pins == UNPINNED) | (pins == IDLE), flights], axis=1)


def _pins_missions(problem: Problem) -> bool:
    return bool(problem.pins.max() >= FIRST_MISSION)
