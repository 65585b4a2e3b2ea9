"""The record of one solver's run, and the stopwatch that fills it."""

import math
from dataclasses import dataclass, field
from time import perf_counter

from jaxplan.model.actions import Actions


@dataclass
class Run:
    """One solver on one problem with one seed. Times leave out imports and compilation."""

    actions: Actions | None  # None when it found no plan
    history: list[tuple[float, float]]  # (seconds, cost) at each better plan
    seconds: float
    compile: float = 0.0
    rate: float | None = None  # evaluations a second, over whole generations
    bound: float | None = None
    peak_bytes: int = field(default=0, init=False)

    @property
    def cost(self) -> float:
        """What the solver says its last plan costs."""
        return self.cost_at(math.inf)

    def cost_at(self, seconds: float) -> float:
        """The best cost held at that time; infinite before the first plan."""
        return min((cost for at, cost in self.history if at <= seconds), default=math.inf)

    def time_to(self, target: float) -> float:
        """When it first held a plan that costs `target` or less; infinite if never."""
        return min((at for at, cost in self.history if cost <= target), default=math.inf)


class Stopwatch:
    """Times a search from now, and keeps its improvements and its pace."""

    def __init__(self, limit: float) -> None:
        self.limit, self.best = limit, math.inf
        self.history: list[tuple[float, float]] = []
        self._laps: list[tuple[float, int]] = []
        self._began = perf_counter()

    @property
    def elapsed(self) -> float:
        return perf_counter() - self._began

    @property
    def left(self) -> float:
        return max(self.limit - self.elapsed, 0.0)

    def offer(self, cost: float) -> bool:
        """Note a plan's cost, and say whether it is the best so far."""
        if cost >= self.best:
            return False
        self.best = float(cost)
        self.history.append((self.elapsed, self.best))
        return True

    def lap(self, evaluations: int) -> bool:
        """Note the evaluations so far at the end of a generation, and say whether to go on.

        The first lap is the initial population. One more always follows, so that there is a pace to report.
        """
        self._laps = [*self._laps[:1], (self.elapsed, evaluations)]  # the first and the latest
        return len(self._laps) == 1 or self.left > 0

    def finish(self, actions: Actions | None, *, compile: float = 0.0, bound: float | None = None) -> Run:
        """The record of the search."""
        rate = None
        if len(self._laps) == 2:
            (began, before), (ended, after) = self._laps
            rate = (after - before) / (ended - began)
        return Run(actions, self.history, self.elapsed, compile, rate, bound)
