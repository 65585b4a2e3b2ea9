"""`solve`: the host loop around compiled chunks of generations."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxplan.engine import Operators, decode
from jaxplan.engine.islands import AXIS, Status
from jaxplan.engine.kernel import ExtraCost
from jaxplan.engine.priced import ascent
from jaxplan.engine.priced.breeding import Guide
from jaxplan.engine.priced.market import market_of
from jaxplan.model.actions import Actions
from jaxplan.model.problem import Problem
from jaxplan.model.result import Progress, Result
from jaxplan.search import pricing
from jaxplan.search.checkpoint import Checkpoint
from jaxplan.search.programs import Clock, compile_all
from jaxplan.search.run import NEVER, Run, next_mark
from jaxplan.search.settings import Settings

_CHUNK_SECONDS = 0.2
_SAVE_SECONDS = 1.0
_PRICING_SHARE = 0.35


def solve(
    problem: Problem,
    settings: Settings | None = None,
    *,
    start: Any = None,
    checkpoint: str | Path | None = None,
    progress: Callable[[Progress], object] | None = None,
    operators: Operators | None = None,
    extra_cost: ExtraCost | None = None,
    extra_floor: float | None = None,
    **changes: Any,
) -> Result:
    """Search for the cheapest plan. Any field of `Settings` may be given as a keyword.

    `start` is a plan or a result to begin from; the result is never worse than a legal one. `checkpoint` is a folder to
    save in and resume from. `progress` is called after each chunk of generations. Ctrl-C returns the best plan so far.

    `extra_cost` is a JAX function from a plan's action codes (assets, periods) to a further cost. The bound is then
    withheld, unless `extra_floor` gives the least that the term can be.
    """
    clock = Clock()
    run = Run(problem, (settings or Settings()).replace(**changes), start, operators, extra_cost, extra_floor)
    saver = None if checkpoint is None else Checkpoint(checkpoint, problem, run.settings, _names(run.operators))
    return Search(run, clock, _devices(run.islands), saver, progress).go(run.settings.generations)


class Search:
    """A run on its devices. Each call of `go` carries on from the last."""

    def __init__(
        self,
        run: Run,
        clock: Clock,
        devices: list[Any],
        checkpoint: Checkpoint | None = None,
        progress: Callable[[Progress], object] | None = None,
    ) -> None:
        self.run, self.clock, self.checkpoint, self.progress = run, clock, checkpoint, progress
        self._interrupted = False
        self._pace = math.inf  # seconds a generation
        mesh = Mesh(devices, (AXIS,)) if len(devices) > 1 else None
        spread, shared = (NamedSharding(mesh, PartitionSpec(*axes)) if mesh else devices[0] for axes in ([AXIS], []))
        market = market_of(run.problem) if run.settings.method == "memetic" else None
        state, self._guide, resumed = self._resume(run.unborn(), pricing.blank_guide(market) if market else None)
        self.state = jax.device_put(state, spread)
        self.inputs = jax.device_put(run.inputs()._replace(market=market, guide=self._guide), shared)
        jobs = [(run.program(mesh), (self.state, self.inputs, run.stop(0)))]
        if market and not resumed:
            begun, market = jax.device_put((ascent.begin(market), market), devices[0])
            self._advance, ascend = compile_all(clock, [*jobs, (pricing.ASCEND, (begun, market, pricing.pace()))])
            self._guide = self._price(pricing.Pricing(run.problem, market, begun, ascend))
            self.inputs = self.inputs._replace(guide=jax.device_put(self._guide, shared))
        else:
            (self._advance,) = compile_all(clock, jobs)
        if self._guide:
            run.learn(self._guide)
        self._arrive(*self._advance(self.state, self.inputs, run.stop(0)))
        self._saved = -math.inf

    def go(self, budget: int | None) -> Result:
        """Search until a rule stops it, or to generation `budget`."""
        run, limit = self.run, self.run.settings.time_limit
        try:
            self._report()
            while not (stopped := "interrupted" if self._interrupted else run.reason(self.status, budget)):
                left = math.inf if limit is None else limit - self.clock.search
                if left <= (self._pace / 2 if self._pace < math.inf else 0):
                    stopped = "time"
                    break
                affordable = max(1, int(min(left, _CHUNK_SECONDS) / self._pace))
                self._stretch(min(int(self.status.generation) + affordable, NEVER if budget is None else budget))
        except KeyboardInterrupt:
            stopped = "interrupted"
        if not self._interrupted:  # prices that were cut short would make a resumed search differ from an unbroken one
            self._save()
        return run.result(self.status, stopped, self.clock, self._near_ties() if stopped == "exhausted" else ())

    def _price(self, prices: pricing.Pricing) -> Guide:
        limit = self.run.settings.time_limit
        try:
            prices.run(self.clock, math.inf if limit is None else _PRICING_SHARE * limit)
        except KeyboardInterrupt:
            self._interrupted = True
        return prices.guide()

    def _stretch(self, until: int) -> None:
        """Run to generation `until`. Chunks end at the history's marks, and are all queued at once."""
        first, began = int(self.status.generation), self.clock.search
        state, mark, queue = self.state, first, []
        while mark < until:
            mark = min(next_mark(mark), until)
            state, status = self._advance(state, self.inputs, self.run.stop(mark))
            queue.append((state, status))
        for state, status in queue:
            self._arrive(state, status)
            self._report()
            if self.clock.search > self._saved + _SAVE_SECONDS:
                self._save()
            if self.status.stalled or self.status.on_target:
                break
        pace = (self.clock.search - began) / max(int(self.status.generation) - first, 1)
        # Some generations are far quicker than others, so the estimate falls only slowly.
        self._pace = max(pace, self._pace / 2) if self._pace < math.inf else pace

    def _arrive(self, state: Any, status: list[Any]) -> None:
        self.state, self.status = state, Status(*map(np.asarray, status))  # type: ignore[arg-type]

    def _report(self) -> None:
        point = self.run.note(self.status, self.clock)
        if self.progress:
            self.progress(point)

    def _near_ties(self) -> tuple[Actions, ...]:
        """Plans that float32 cannot tell from the best."""
        costs = np.asarray(self.state.costs)
        close = np.asarray(self.state.population)[..., costs <= costs.min() + 1e-5 * abs(costs.min())]
        plans = np.moveaxis(decode(close, self.run.layout.assets), -1, 0)
        return tuple(np.unique(plans, axis=0)[:256])

    def _save(self) -> None:
        if self.checkpoint is None:
            return
        run, began = self.run, self.clock.search
        self.checkpoint.save({"state": self.state, "guide": self._guide}, {"seconds": began, "history": run.history})
        self._saved = self.clock.search + 10 * (self.clock.search - began)  # saving takes a tenth of the time at most

    def _resume(self, state: Any, guide: Guide | None) -> tuple[Any, Guide | None, bool]:
        """The saved state and guide if there are any, else the given ones."""
        saved = self.checkpoint and self.checkpoint.load({"state": state, "guide": guide})
        if not saved:
            return state, guide, False
        arrays, header = saved
        self.run.history = [Progress(*point) for point in header["history"]]
        self.clock.carry_on(header["seconds"])
        return arrays["state"], arrays["guide"], True


def _devices(islands: int) -> list[Any]:
    """The most devices that share the islands equally, unless the caller has chosen a default device."""
    if isinstance(chosen := jax.default_device.value, jax.Device):
        return [chosen]
    devices = jax.local_devices(backend=chosen)
    return devices[: max(count for count in range(1, len(devices) + 1) if islands % count == 0)]


def _names(operators: Operators) -> list[str]:
    return [getattr(part, "__qualname__", type(part).__name__) for part in operators]
