"""The master LP: a mix of visit schedules for each asset, and flights for each group of like assets.

Assets without limits are grouped by the missions that they may fly; an asset with limits is a group by itself.
Its rows, in order: one schedule an asset; depot room; each group's assets in each period; demand; limits.
"""

import math

import highspy
import numpy as np
from numpy.typing import NDArray

from bench.peers.colgen.pricing import Visits
from jaxplan.model.actions import FIRST_MISSION, IDLE, Actions, Ints
from jaxplan.model.curves import Floats
from jaxplan.model.problem import Problem

_DUAL, _PRIMAL = 1, 4  # HiGHS's simplex strategies
_DIVE_SHARE = 0.1  # of the fractional columns, rounded in one step


class Master:
    """One HiGHS model that grows by columns and keeps its basis. Flights come first, then schedules."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem, (assets, periods) = problem, problem.shape
        allowance = problem.allowance
        binding = (allowance > 0) & (allowance < periods)
        keys = np.column_stack([np.where(binding.any(axis=1), np.arange(assets), -1), allowance])
        _, member, self.group, sizes = np.unique(
            keys, axis=0, return_index=True, return_inverse=True, return_counts=True
        )
        limit_row = np.cumsum(binding[member]).reshape(len(member), -1) - 1
        upper = [np.ones(assets), problem.capacity, np.repeat(sizes, periods), problem.demand.ravel()]
        self._depot, self._groups, demand, limits = np.cumsum([len(part) for part in upper])
        self._room = room = np.concatenate([*upper, allowance[member][binding[member]]], dtype=float)

        self.highs = highspy.Highs()
        self.highs.silent()
        self.highs.setOptionValue("random_seed", seed)
        self.highs.changeObjectiveOffset(float((problem.demand * problem.miss_cost).sum()))
        least = np.where(np.arange(len(room)) < assets, 1, -np.inf)
        self.highs.addRows(len(room), least, room, 0, [], [], [])

        self.least: Floats = np.empty(0)  # each column's lower bound
        self._rows: list[Ints] = []  # each column's rows
        self._flights = g, m, t = np.nonzero((allowance[member] > 0)[:, :, None] & (problem.demand > 0))
        rows = np.column_stack([self._groups + g * periods + t, demand + m * periods + t, limits + limit_row[g, m]])
        used = np.column_stack([np.ones((len(g), 2), dtype=bool), binding[member][g, m]])
        self._add_columns(-problem.miss_cost[m, t], rows, used)

        self.flights = len(g)
        self.owner: Ints = np.empty(0, dtype=np.int64)  # each schedule's asset
        self.visits: Visits = np.empty((0, periods), dtype=bool)

    def add(self, assets: Ints, visits: Visits, cost: Floats) -> None:
        """Add one schedule for each of `assets`."""
        period = np.arange(self.problem.periods)
        in_depot = np.broadcast_to(self._depot + period, visits.shape)
        away = self._groups + self.group[assets, None] * len(period) + period
        used = np.column_stack([np.ones(len(assets), dtype=bool), visits, visits])
        self._add_columns(cost, np.column_stack([assets, in_depot, away]), used)
        self.owner = np.append(self.owner, assets)
        self.visits = np.vstack([self.visits, visits])
        self.highs.setOptionValue("simplex_strategy", _PRIMAL)  # new columns leave the basis feasible

    def round_up(self, columns: Ints, values: Floats, settled: NDArray[np.bool_]) -> None:
        """Hold the `settled` columns at their values, and round up those of `columns` that are nearest and fit."""
        self.least[settled] = np.rint(values[settled])
        room = self._room - np.bincount(
            np.concatenate(self._rows), np.repeat(self.least, [len(rows) for rows in self._rows]), len(self._room)
        )
        quota = math.ceil(len(columns) * _DIVE_SHARE)
        for column in columns[np.argsort(-(values[columns] % 1))]:
            rise = math.ceil(values[column]) - self.least[column]
            if quota and (room[self._rows[column]] >= rise).all():
                room[self._rows[column]] -= rise
                self.least[column] += rise
                quota -= 1
        self._send_bounds()

    def release(self) -> None:
        """Undo all rounding."""
        self.least[:] = 0
        self._send_bounds()

    def solve(self, seconds: float) -> bool:
        """Solve from the last basis, and say whether there was time."""
        self.highs.setOptionValue("time_limit", self.highs.getRunTime() + seconds)
        self.highs.run()
        return self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

    @property
    def objective(self) -> float:
        return self.highs.getObjectiveValue()

    @property
    def values(self) -> Floats:
        return np.array(self.highs.getSolution().col_value)

    def duals(self) -> tuple[Floats, Floats]:
        """The value that each asset's new schedule must beat, and the price of its visit in each period."""
        dual, periods = np.array(self.highs.getSolution().row_dual), self.problem.periods
        away = dual[self._groups : self._groups + (self.group.max() + 1) * periods].reshape(-1, periods)
        return dual[: self._depot], np.maximum(-dual[self._depot : self._groups] - away[self.group], 0)

    def plan(self, values: Floats) -> Actions:
        """The plan of a whole-numbered solution. A group's flights go to its free assets in order."""
        whole, actions = np.rint(values).astype(int), np.zeros(self.problem.shape, dtype=np.int8)
        chosen = np.flatnonzero(whole[self.flights :])
        actions[self.owner[chosen]] = self.visits[chosen]
        flights = np.zeros((self.group.max() + 1, *self.problem.demand.shape), dtype=int)
        flights[self._flights] = whole[: self.flights]
        for group, taken in enumerate(flights.cumsum(axis=1)):
            members = np.flatnonzero(self.group == group)
            free = actions[members] == IDLE
            mission = (free.cumsum(axis=0)[:, None] > taken).sum(axis=1)
            actions[members] += np.where(free & (mission < len(taken)), FIRST_MISSION + mission, 0).astype(np.int8)
        return actions

    def _send_bounds(self) -> None:
        size = len(self.least)
        self.highs.changeColsBounds(size, np.arange(size), self.least, np.full(size, np.inf))
        self.highs.setOptionValue("simplex_strategy", _DUAL)  # new bounds leave the basis dual feasible

    def _add_columns(self, cost: Floats, rows: Ints, used: NDArray[np.bool_]) -> None:
        """Add columns with a 1 in each of `rows[used]`."""
        size, counts = len(cost), used.sum(axis=1)
        entries, ends, zeros = rows[used], counts.cumsum(), np.zeros(size)
        ones = np.ones(len(entries))
        self.highs.addCols(size, cost, zeros, np.full(size, np.inf), len(entries), ends - counts, entries, ones)
        self._rows += np.split(entries, ends)[:-1]
        self.least = np.append(self.least, zeros)
