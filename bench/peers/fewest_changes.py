"""The fewest changes of mission for a plan's visits and flights, as a MILP on HiGHS.

`flies` and `begins` have a column for each asset, mission type and period. A stint begins where `flies` rises.
"""

import math

import highspy
import numpy as np
from numpy.typing import ArrayLike

from jaxplan.model.actions import FIRST_MISSION, MAINTENANCE, UNPINNED, Actions, Ints
from jaxplan.model.problem import Problem


def fewest_changes(problem: Problem, actions: Actions, seconds: float) -> tuple[int, float]:
    """The best count found in `seconds`, starting from the legal plan `actions`, and a proven lower bound.

    Every visit and the number flown of each mission in each period are kept. With wear, so is each run's total wear.
    """
    given = actions[:, None] == FIRST_MISSION + np.arange(len(problem.missions))[:, None]
    given_begins = np.diff(given.astype(int), axis=2, prepend=0) > 0
    count = int(given_begins[..., 1:].sum())
    if count == 0:
        return 0, 0.0

    highs = _model(problem, actions, given)
    start = highspy.HighsSolution()
    start.col_value = np.append(given, given_begins).astype(float).tolist()
    highs.setSolution(start)
    highs.setOptionValue("time_limit", float(seconds))
    highs.run()
    info = highs.getInfo()
    if highs.getSolution().value_valid:
        count = min(count, round(info.objective_function_value))
    return count, float(math.ceil(max(info.mip_dual_bound, 0.0) - 1e-6))


def _model(problem: Problem, actions: Actions, given: np.ndarray) -> highspy.Highs:
    highs, size = highspy.Highs(), given.size
    highs.silent()
    flies, begins = np.arange(2 * size).reshape(2, *given.shape)
    fixed = ((actions == MAINTENANCE) | (problem.pins != UNPINNED))[:, None]
    least, most = given & fixed, np.where(fixed, given, problem.allowance[..., None] > 0)
    counted = np.broadcast_to(np.arange(problem.periods) > 0, given.shape)
    zeros, ones = np.zeros(size), np.ones(size)
    highs.addCols(2 * size, np.append(zeros, counted), np.append(least, zeros), np.append(most, ones), 0, [], [], [])
    highs.changeColsIntegrality(2 * size, np.arange(2 * size), np.full(2 * size, highspy.HighsVarType.kInteger.value))

    def rows(columns: Ints, weights: ArrayLike = 1, least: ArrayLike = -np.inf, most: ArrayLike = np.inf) -> None:
        """One row for each line of `columns` along its last axis."""
        low, high = (np.full(columns.shape[:-1], side, dtype=float).ravel() for side in (least, most))
        offsets, values = columns.shape[-1] * np.arange(len(low)), np.full(columns.shape, weights, dtype=float)
        highs.addRows(len(low), low, high, columns.size, offsets, columns.ravel(), values.ravel())

    flights = problem.model.demand.load(actions)
    rows(flies.transpose(1, 2, 0), least=flights, most=flights)
    rows(flies.transpose(0, 2, 1), most=1)
    rows(np.stack([flies[..., 0], begins[..., 0]], axis=-1), [1, -1], most=0)
    rows(np.stack([flies[..., 1:], flies[..., :-1], begins[..., 1:]], axis=-1), [1, -1, -1], most=0)
    for a, m in np.argwhere((problem.allowance > 0) & (problem.allowance < problem.periods)):
        limit = int(problem.allowance[a, m])
        rows(flies[a, m], most=limit)
        for t in range(limit, problem.periods):  # no stint outlasts the limit, which tightens the relaxation
            rows(np.append(begins[a, m, t - limit + 1 : t + 1], flies[a, m, t]), [1] * limit + [-1], least=0)
    if (extra := problem.wear - problem.idle_wear).any():
        for a, run in enumerate(np.cumsum(actions == MAINTENANCE, axis=1)):
            for within in run == np.unique(run)[:, None]:
                weights = np.repeat(extra, within.sum())
                total = weights @ given[a][:, within].ravel()
                rows(flies[a][:, within].ravel(), weights, total, total)
    return highs
