"""The loop: generate columns, dive to a plan, and close what is left with a MIP over the columns found."""

import math

import highspy
import numpy as np

from bench.peers.colgen.master import Master
from bench.peers.colgen.pricing import cheapest
from bench.run import Run, Stopwatch
from jaxplan.model.actions import Actions, Ints
from jaxplan.model.cost import cost_of
from jaxplan.model.curves import Floats
from jaxplan.model.problem import Problem

_STAGES = (2e-3, 1e-6)  # the LP gaps at which to dive: an early plan first, then the best
_SEED_PRICES = (3, 10, 30)  # mean prices behind the first schedules, in visits' worth
_WHOLE = 1e-6


def solve(problem: Problem, seed: int, seconds: float, *, target: float = -math.inf, gap: float = 1e-4) -> Run:
    """Search until a plan costs `target` or less, or is proven within `gap`, or `seconds` are up."""
    search = _Search(problem, seed, seconds)
    watch = search.watch

    def done() -> bool:
        return watch.best <= target or search.bound >= watch.best * (1 - gap) or not watch.left

    for tolerance in _STAGES:
        if not done() and search.generate(tolerance) and not done():
            search.dive()
    if not done():
        search.branch(max(target, search.bound / (1 - gap)), gap)
    return watch.finish(search.actions, bound=search.bound)


class _Search:
    def __init__(self, problem: Problem, seed: int, seconds: float) -> None:
        self.watch, self.problem, self.master = Stopwatch(seconds), problem, Master(problem, seed)
        self.bound = 0.0
        self.actions: Actions | None = None
        self.values: Floats = np.empty(0)
        self.everyone = np.arange(len(problem.assets))
        self._seed(np.random.default_rng(seed))

    def generate(self, tolerance: float) -> bool:
        """Add columns until the LP is within `tolerance` of its bound, and say whether there was time."""
        while self.master.solve(self.watch.left):
            objective = self.master.objective
            added, saving = self._price(self.everyone)
            self.bound = max(self.bound, objective - saving)
            if not added or objective - self.bound <= tolerance * objective:
                return True
        return False

    def dive(self) -> None:
        """Fix the heaviest schedules a few at a time, pricing the other assets anew; then do the same for flights."""
        master, free = self.master, np.ones(len(self.everyone), dtype=bool)
        while master.solve(self.watch.left):
            if free.any() and self._price(np.flatnonzero(free))[0] and not master.solve(self.watch.left):
                break
            values = master.values
            split = np.abs(values - np.rint(values)) > _WHOLE
            if not split.any():
                self._offer(values)
                break
            is_schedule = np.arange(len(values)) >= master.flights
            kind = is_schedule if split[is_schedule].any() else ~is_schedule
            master.round_up(np.flatnonzero(split & kind), values, settled=is_schedule & ~split)
            free[master.owner[master.least[is_schedule] > 0]] = False
        master.release()

    def branch(self, target: float, gap: float) -> None:
        """Hand the columns to HiGHS's MIP solver, with the best plan so far. Its bound holds only for those columns."""
        highs = self.master.highs
        size = highs.getNumCol()
        highs.changeColsIntegrality(size, np.arange(size), np.full(size, highspy.HighsVarType.kInteger.value))
        if self.values.size:
            highs.setSolution(size, np.arange(size), np.pad(np.rint(self.values), (0, size - len(self.values))))
        for option, value in (("time_limit", self.watch.left), ("mip_rel_gap", gap), ("objective_target", target)):
            highs.setOptionValue(option, value)
        highs.cbMipImprovingSolution.subscribe(lambda event: self._offer(np.array(event.data_out.mip_solution)))
        highs.run()

    def _seed(self, rng: np.random.Generator) -> None:
        """Schedules without visits keep the master feasible. Others, at random prices, spread visits over the horizon.

        Without those, the first duals send every asset to the same period, and the depot fills one period a round.
        """
        shape, scale = self.problem.shape, self.problem.maintenance_cost[:, None]
        for prices in (np.full(shape, 1e30), *(scale * rng.exponential(level, shape) for level in _SEED_PRICES)):
            self.master.add(self.everyone, *cheapest(self.problem, self.everyone, prices, np.zeros(shape[0]))[:2])

    def _price(self, assets: Ints) -> tuple[int, float]:
        """Add improving schedules. Returns how many, and the most that any schedules could save."""
        to_beat, prices = (dual[assets] for dual in self.master.duals())
        found = cheapest(self.problem, assets, prices, to_beat)
        new = found.value < to_beat - 1e-6 * np.maximum(np.abs(to_beat), 1)
        if new.any():
            self.master.add(assets[new], found.visits[new], found.cost[new])
        return int(new.sum()), float(np.maximum(to_beat - found.floor, 0).sum())

    def _offer(self, values: Floats) -> None:
        actions = self.master.plan(values)
        if self.watch.offer(cost_of(self.problem.model, actions).total):
            self.actions, self.values = actions, values
