"""What limits on wear, calendar time and risk allow each asset at best, whatever the plan."""

import numpy as np
from numpy.typing import NDArray

from jaxplan.errors import some
from jaxplan.explanation.standing import lightest_wear
from jaxplan.model.curves import Floats
from jaxplan.model.problem import Problem


class BestCase:
    """Each asset at its youngest: it takes the least wear in every period, and any visit that it may."""

    def __init__(self, problem: Problem) -> None:
        starts = problem.possible_starts
        self.problem = problem
        self.back = np.where(starts.any(axis=1), starts.argmax(axis=1) + problem.duration, problem.periods)
        """The first period, from 0, in which it can be back from a visit."""
        self._oldest, self._latest = problem.oldest_flight.T, problem.latest_flight.T
        self._least_wear = np.minimum(lightest_wear(problem), problem.idle_wear)

    def fit(self, period: int, wear: Floats) -> NDArray[np.bool_]:
        """Who could take on `wear` in this period; the last axis is the assets'."""
        gone = np.maximum(period - self.problem.under_way, 0)
        unvisited = (gone * self._least_wear + wear <= self._oldest[0]) & (gone < self._latest[0])
        return unvisited | ((period >= self.back) & self.fit_when_new(wear))

    def fit_when_new(self, wear: Floats) -> NDArray[np.bool_]:
        """Who could take on `wear` straight after a visit."""
        return (wear <= self._oldest[1]) & (self._latest[1] >= 1)

    def most_flights(self, wear: float, cells: NDArray[np.bool_]) -> NDArray[np.int64]:
        """How many flights of this wear each asset could make in these cells, at most."""
        early = (cells & (np.arange(self.problem.periods) < self.back[:, None])).sum(axis=1)
        affordable = np.floor(np.maximum(self._oldest[0], 0) / wear) if wear else np.inf
        return cells.sum(axis=1) - early + np.minimum(early, affordable).astype(np.int64)


def rule_warnings(problem: Problem) -> list[str]:
    """What in the operating rules is likely to be a mistake, or to surprise."""
    found: list[tuple[NDArray[np.bool_], str]] = []
    shut = (
        problem.depot_capacity.sum(axis=1)[problem.depot] == 0 if problem.depots else np.zeros(problem.shape[0], bool)
    )
    found.append((shut, "can make no visit: the depot has no place in any period"))
    too_late = (problem.earliest_visit > 1) & (problem.earliest_visit + problem.duration > problem.periods + 1)
    found.append((too_late, "can make no visit: none that begins at earliest_visit ends inside the horizon"))
    if problem.can_be_grounded.any():
        best, wear = BestCase(problem), lightest_wear(problem)
        fit = np.array([best.fit(t, wear) for t in range(problem.periods)]) | np.isinf(wear)
        at_once, at_end = ~fit[0] & (problem.under_way == 0), ~fit[-1]
        found += [
            (at_once & ~at_end, "grounded from the start, until a visit"),
            (at_once & at_end, "grounded from the start, and no visit can change that inside the horizon"),
            (~at_once & at_end, "will be grounded, and no visit can change that inside the horizon"),
        ]
    return [f"{some([problem.assets[a] for a in np.flatnonzero(who)])}: {what}" for who, what in found if who.any()]
