"""The compact MILP of the model with wear, on HiGHS. It needs `risk = "expected"`, which keeps the cost convex.

An asset's work in each period is split between its first run and its later ones. The later runs' age flows from period
to period and leaves at a visit, where the lines of the convex hazard charge for it.
"""

from collections.abc import Iterable

import highspy
import numpy as np
from numpy.typing import ArrayLike

from bench.run import Run, Stopwatch
from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE, UNPINNED, Actions, Ints
from jaxplan.model.cost import cost_of
from jaxplan.model.curves import Floats
from jaxplan.model.problem import Problem

Terms = list[tuple[int, float]]
"""A linear expression: columns and their coefficients."""

_MOST_ROWS = 150_000


def fits(problem: Problem) -> bool:
    """Whether the model can be written, and is small enough to be worth a try."""
    rows = problem.before_hazard.size * problem.periods // 2
    return problem.risk == "expected" and not problem.under_way.any() and rows <= _MOST_ROWS


def solve(problem: Problem, seed: int, seconds: float) -> Run:
    """Search until the plan is proven within 0.01%, or `seconds` are up."""
    watch, model = Stopwatch(seconds), _Model(problem)
    best: Actions | None = None

    def offer(values: Iterable[float]) -> None:
        nonlocal best
        actions = np.array(values)[model.does].argmax(axis=2).astype(np.int8)
        if watch.offer(cost_of(problem.model, actions).total):
            best = actions

    highs = model.highs
    highs.setOptionValue("random_seed", seed)
    highs.setOptionValue("time_limit", watch.left)
    highs.cbMipImprovingSolution.subscribe(lambda event: offer(event.data_out.mip_solution))
    highs.run()
    if highs.getSolution().value_valid:
        offer(highs.getSolution().col_value)
    return watch.finish(best, bound=min(max(highs.getInfo().mip_dual_bound, 0.0), model.exact_below))


class _Model:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.highs = problem, highspy.Highs()
        self.highs.silent()
        self.highs.changeObjectiveOffset(float((problem.demand * problem.miss_cost).sum()))
        self.exact_below = np.inf  # a plan with a run past the convex part of its curve costs at least this
        self.does = np.stack([self._asset(a) for a in range(len(problem.assets))])  # (assets, periods, actions)
        for t in range(problem.periods):
            for code, most in enumerate([problem.capacity[t], *problem.demand[:, t]], MAINTENANCE):
                self._row(_sum(self.does[:, t, code]), most=most)

    def _asset(self, a: int) -> Ints:
        """Add one asset's columns and rows. Returns the columns of its actions: (periods, actions)."""
        problem, periods, duration = self.problem, self.problem.periods, int(self.problem.duration[a])
        gain = np.column_stack([np.zeros((periods, FIRST_MISSION)), -problem.miss_cost.T])
        does = self._columns(gain, most=1, whole=True)
        fitting = np.arange(periods) + duration <= periods
        starts = self._columns(np.full(periods, problem.maintenance_cost[a]), most=fitting, whole=True)
        for t in range(periods):
            self._row(_sum(does[t]), 1, 1)
            self._row([(does[t, MAINTENANCE], -1), *_sum(starts[max(t - duration + 1, 0) : t + 1])], 0, 0)
            if problem.pins[a, t] != UNPINNED:
                self._row([(does[t, problem.pins[a, t]], 1)], 1, 1)
        for code, most in enumerate(problem.allowance[a], FIRST_MISSION):
            self._row(_sum(does[:, code]), most=most)
        self._ageing(a, does, starts)
        return does

    def _ageing(self, a: int, does: Ints, starts: Ints) -> None:
        problem, periods = self.problem, self.problem.periods
        working = [IDLE, *range(FIRST_MISSION, does.shape[1])]
        wear, margin = problem.action_wear[working], problem.end_margin
        early = self._columns(np.zeros((periods, len(working))), most=1)  # the work done in the first run
        first_visit, age, closed = (self._columns(np.zeros(periods)) for _ in range(3))
        one = int(self._columns(np.zeros(1), least=1, most=1)[0])
        for t in range(periods):
            oldest = wear.max() * t
            for column, code in zip(early[t], working, strict=True):
                self._row([(column, 1), (does[t, code], -1)], most=0)
            was_early = _sum(early[t - 1]) if t else [(one, 1.0)]
            self._row([*was_early, *_sum(early[t], -1), (first_visit[t], -1)], 0, 0)
            later_visit = [(starts[t], 1.0), (first_visit[t], -1.0)]
            self._row(later_visit, least=0)
            self._row([*was_early, (starts[t], 1), (first_visit[t], -1)], most=1)
            carried = [(age[t - 1], 1.0)] if t else []
            gained = _dot(does[t, working], wear) + _dot(early[t], -wear)
            self._row([*carried, *gained, (closed[t], -1), (age[t], -1)], 0, 0)
            self._row([(closed[t], 1), *_times(later_visit, -oldest)], most=0)
            self._row([(age[t], 1), *_sum([*early[t], does[t, MAINTENANCE]], oldest)], most=oldest)
            self._charge(a, problem.after_hazard[a], [(closed[t], 1)], later_visit, oldest)
        unvisited, oldest = _sum(early[-1]), wear.max() * periods + margin
        visited = [(one, 1.0), *_times(unvisited, -1)]
        first_age = _dot(early.ravel(), np.tile(wear, periods)) + _times(unvisited, margin)
        total = int(self._columns(np.zeros(1))[0])
        self._row([*first_age, (total, -1)], 0, 0)
        self._charge(a, problem.before_hazard[a], [(total, 1)], [(one, 1)], oldest)
        self._charge(a, problem.after_hazard[a], [(age[-1], 1), *_times(visited, margin)], visited, oldest)

    def _charge(self, a: int, curve: Floats, age: Terms, happens: Terms, oldest: float) -> None:
        """Pay for the hazard of a run of this `age`, if it `happens`."""
        cost = self.problem.failure_cost[a] * curve[: max(int(np.ceil(oldest)), 1) + 1]
        slopes = np.diff(cost) if len(cost) > 1 else np.zeros(1)
        bends = np.flatnonzero(np.diff(slopes) < -1e-9 * self.problem.failure_cost[a])
        if bends.size:
            slopes, self.exact_below = slopes[: bends[0] + 1], min(self.exact_below, cost[bends[0] + 1])
        paid = int(self._columns(np.ones(1))[0])
        for k, slope in enumerate(slopes):
            self._row([(paid, -1), *_times(age, slope), *_times(happens, cost[k] - k * slope)], most=0)

    def _columns(self, cost: Floats, least: float = 0, most: ArrayLike = np.inf, whole: bool = False) -> Ints:
        size, columns = cost.size, self.highs.getNumCol() + np.arange(cost.size)
        self.highs.addCols(size, cost.ravel(), np.full(size, least), np.full(size, most, dtype=float), 0, [], [], [])
        if whole:
            self.highs.changeColsIntegrality(size, columns, np.full(size, highspy.HighsVarType.kInteger.value))
        return columns.reshape(cost.shape)

    def _row(self, terms: Terms, least: float = -np.inf, most: float = np.inf) -> None:
        merged: dict[int, float] = {}
        for column, weight in terms:
            merged[column] = merged.get(column, 0.0) + weight
        self.highs.addRow(least, most, len(merged), list(merged), list(merged.values()))


def _sum(columns: Iterable[int], weight: float = 1.0) -> Terms:
    return [(column, weight) for column in columns]


def _dot(columns: Ints, weights: Floats) -> Terms:
    return list(zip(columns.tolist(), weights.tolist(), strict=True))


def _times(terms: Terms, factor: float) -> Terms:
    return [(column, weight * factor) for column, weight in terms]
