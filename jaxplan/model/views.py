"""A problem rearranged for searches and bounds: what pins leave open, and hazards by run."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE, UNPINNED
from jaxplan.model.curves import Floats, hazard_at
from jaxplan.model.plan import flown, sorties
from jaxplan.model.problem import Ints, Problem


def open_demand(problem: Problem) -> Ints:
    """The demand that pins leave: (M, T)."""
    return problem.demand - flown(problem, problem.pins) if _pins_missions(problem) else problem.demand


def open_limits(problem: Problem) -> Ints:
    """The flights that bans, limits and pins leave each asset: (N, M)."""
    return problem.allowance - sorties(problem, problem.pins) if _pins_missions(problem) else problem.allowance


def run_curves(problem: Problem, rows: Any = slice(None)) -> Floats:
    """The curves of each asset's first and later runs. A visit under way has already renewed its asset."""
    later = problem.after_hazard[rows]
    return np.stack([np.where(problem.under_way[rows, None] > 0, later, problem.before_hazard[rows]), later], axis=1)


def run_hazards(problem: Problem) -> Floats:
    """Hazards by a run's length when every action wears alike. A first run of all T periods is also the last."""
    curves, lengths = run_curves(problem), np.arange(problem.periods + 1)
    ages = np.broadcast_to(lengths * problem.idle_wear, (len(curves), len(lengths)))
    first = np.maximum(lengths - problem.under_way[:, None], 0) * problem.idle_wear
    first[:, -1] += problem.end_margin
    later = curves[:, 1]
    return np.stack(
        [hazard_at(curves[:, 0], first), hazard_at(later, ages), hazard_at(later, ages + problem.end_margin)], 1
    )


def open_options(problem: Problem) -> NDArray[np.bool_]:
    """Whether each asset may idle or fly each mission type in each period: (N, 1 + M, T)."""
    pins = np.where(problem.still_in_depot | (problem.pins == MAINTENANCE), IDLE, problem.pins)[:, None]
    codes = np.append(IDLE, FIRST_MISSION + np.arange(len(problem.missions)))[:, None]
    able = np.pad(open_limits(problem) > 0, ((0, 0), (1, 0)), constant_values=True)[:, :, None]
    wanted = np.pad(open_demand(problem) > 0, ((1, 0), (0, 0)), constant_values=True)
    return np.where(pins == UNPINNED, able & wanted, pins == codes)


def grid_hazards(problem: Problem, unit: float, size: int, rows: Any = slice(None)) -> Floats:
    """Hazards at the ages of a grid: (N, without and with the end margin, first and later runs, ages)."""
    curves = run_curves(problem, rows).reshape(-1, problem.after_hazard.shape[1])
    ages = np.broadcast_to(unit * np.arange(size), (len(curves), size))
    return np.stack([hazard_at(curves, ages + margin).reshape(-1, 2, size) for margin in (0, problem.end_margin)], 1)


def _pins_missions(problem: Problem) -> bool:
    return bool(problem.pins.max() >= FIRST_MISSION)
