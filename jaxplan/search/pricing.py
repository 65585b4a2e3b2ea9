"""The first phase of the memetic method, on the host: rounds of ascent until the prices have settled."""

import math
from typing import Any

import jax
import numpy as np

from jaxplan.engine import encode
from jaxplan.engine.priced import ascent
from jaxplan.engine.priced.breeding import Guide
from jaxplan.engine.priced.market import Market, Prices
from jaxplan.engine.priced.memetic import as_actions
from jaxplan.model.problem import Problem
from jaxplan.search.programs import Clock, Executable, Program

ASCEND = Program(ascent.ascend, signature="ascend")
_MOST_ROUNDS = 12
_RATE = 0.03  # a round's first step, as a share of the scale of the costs


def pace(rate: float = 0, progress: float = 0, stride: float = 0, count: int = 0) -> ascent.Pace:
    """A `Pace` of the types that the compiled program takes."""
    return ascent.Pace(np.float32(rate), np.float32(progress), np.float32(stride), np.int32(count))


class Pricing:
    """An ascent under way. It has a guide to give at any moment, so Ctrl-C loses nothing."""

    def __init__(self, problem: Problem, market: Market, state: ascent.Ascent, ascend: Executable) -> None:
        self.problem, self.market, self.state, self._ascend = problem, market, state, ascend
        missable = problem.miss_cost[problem.demand > 0]
        self._scale = float(max(problem.failure_cost.mean(), missable.max(initial=0))) or 1.0
        self._iterations = min(max(2_000_000 // problem.pins.size, 200), 1000)
        # A step above this share of one asset's cost calls for a finer round, which a small problem can afford sooner.
        self._coarse = 0.05 if problem.pins.size <= 3000 else 0.5
        self._chunk = min(max(5_000_000 // (problem.pins.size * (20 if market.layout.ages else 1)), 1), 1000)

    def run(self, clock: Clock, deadline: float) -> None:
        """Ascend. A round is squeezed to end by `deadline`, in seconds on the clock."""
        # A miss cost that only means "never" would make the first steps far too coarse, so they start below it.
        rate, best = _RATE * min(self._scale, 3 * float(self.problem.failure_cost.mean()) or math.inf), None
        for _ in range(_MOST_ROUNDS):
            before = jax.device_get(self.state.prices)
            self._round(rate, clock, deadline)
            best = self.state if best is None or float(self.state.value) > float(best.value) else best
            if clock.search >= deadline:
                break
            if self._rise(before) > 0.2 * rate * self._iterations:  # much of what the steps add up to: not there yet
                rate = max(4 * rate, _RATE * self._scale)
            elif (
                rate > self._coarse * float(best.value) / len(self.problem.assets) > 0
            ):  # too coarse for what is at stake
                rate /= 10
            else:
                break
        self.state = best or self.state

    def guide(self) -> Guide:
        """What the search needs of the prices, as NumPy arrays."""
        problem, state = self.problem, jax.device_get(self.state)
        assets = len(problem.assets)
        hazard = state.replies.hazard.ravel()[:assets]
        options = ascent.replies(state, assets).astype(np.int8)
        # Missions that must be missed add to the bound but not to what is being traded, so they are left out.
        visits = (options < 0).sum(axis=1) / problem.duration
        own = np.mean(problem.failure_cost * np.minimum(hazard, 1) + problem.maintenance_cost * visits)
        unit = max(min(float(state.value) / assets, 3 * own), 1e-3 * own, 1e-12 * self._scale)
        hard = 30 * max(self._scale, problem.failure_cost.max(), *(price.max(initial=0) for price in state.prices))
        scales: Any = np.float32(unit), np.float32(hard)
        return Guide(state.prices, encode(as_actions(options), len(problem.missions)), *scales)

    def _rise(self, before: Prices) -> float:
        """The most that a price has risen, among those that can rise further."""
        now = jax.device_get(self.state.prices)
        mission = (now.mission - before.mission)[now.mission < 0.99 * self.problem.miss_cost]
        return float(np.append(mission, now.depot - before.depot).max())

    def _round(self, rate: float, clock: Clock, deadline: float) -> None:
        progress, seconds = 0.0, 0.0  # a round's share that is done, and the time of one iteration
        while progress < 1 - 1e-9:
            affordable = (deadline - clock.search) / seconds if seconds else math.inf
            left = max(round(min((1 - progress) * self._iterations, affordable)), 1)
            stride, count, began = (1 - progress) / left, min(left, self._chunk), clock.search
            self.state, _ = jax.block_until_ready(
                self._ascend(self.state, self.market, pace(rate, progress, stride, count))
            )
            progress, seconds = progress + stride * count, (clock.search - began) / count


def blank_guide(market: Market) -> Guide:
    """A guide of the right shapes, to compile against."""
    one: Any = np.float32(1)
    return Guide(ascent.begin(market).prices, np.zeros(market.layout.genes, np.uint32), one, one)  # type: ignore[arg-type]
