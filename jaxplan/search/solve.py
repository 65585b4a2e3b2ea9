"""`solve`: the host loop around compiled chunks of generations."""

import math
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import jax
import numpy as np
from numpy.typing import ArrayLike

from jaxplan.engine import Operators
from jaxplan.engine.islands import Status
from jaxplan.engine.kernel import ExtraCost
from jaxplan.engine.lagrangian import ascent
from jaxplan.model import checks
from jaxplan.model.problem import Problem
from jaxplan.model.result import Progress, Result
from jaxplan.search.checkpoint import Checkpoint
from jaxplan.search.jobs import Places, fitting, request_all
from jaxplan.search.pricing import Pricing
from jaxplan.search.programs import Clock
from jaxplan.search.run import NEVER, Run, next_mark
from jaxplan.search.settings import Settings

Chunk = tuple[Any, list[jax.Array]]  # a state, and the leaves of its status

_CHUNK_SECONDS = 0.2
_SAVE_SECONDS = 1.0
_PRICING_SHARE = 0.35
# Each queued chunk holds memory of its own. A short queue reuses it, and fresh pages cost a CPU up to a seventh more.
_MOST_QUEUED = 4
_QUEUED_BYTES = 2**26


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
    bookings: ArrayLike | None = None,
    **changes: Any,
) -> Result:
    """Search for the cheapest plan. Any field of `Settings` may be given as a keyword.

    `start` is a plan or a result to begin from; the result is never worse than a legal one. `checkpoint` is a folder to
    save in and resume from. `progress` is called after each chunk of generations. Ctrl-C returns the best plan so far.

    `extra_cost` is a JAX function from a plan's action codes (assets, periods) to a further cost. The bound is then
    withheld, unless `extra_floor` gives the least that the term can be. `bookings` (assets, periods) is the cost of
    not beginning a visit in each cell, which the search and the bound include; `replan` makes it from `move_cost`.
    """
    clock = Clock()
    if bookings is not None:
        bookings = checks.amounts(
            "bookings", bookings, ("asset", problem.assets), ("period", range(1, problem.periods + 1))
        )
    settings = (settings or Settings()).replace(**changes)
    saver = None if checkpoint is None else Checkpoint(checkpoint)
    run = Run(
        problem, saver.completed(settings) if saver else settings, start, operators, extra_cost, extra_floor, bookings
    )
    with run.precision():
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
        self._saved, self._warned = -math.inf, False
        self.state: Any = None
        self._device, self._places = devices[0], Places.on(devices)
        state, begun = self._resume()
        pending = request_all(run, self._places, clock)
        self.inputs = jax.device_put(run.inputs, self._places.shared)
        self._pricing = None
        if begun is not None:
            alone = self.inputs.problem if len(devices) == 1 else run.inputs.problem
            begun, alone = jax.device_put((begun, alone), self._places.first)
            self._pricing = Pricing(begun, alone, fitting(pending["ascent"], run, clock))
            # The generations' program compiles meanwhile.
            found = self._price(ascent.UNSETTLED if state else ascent.ROUGH)
            state = state or run.unborn(found)
        self._advance = fitting(pending["generations"], run, clock)
        state = state or run.unborn()
        self._arrive(*self._advance(jax.device_put(state, self._places.spread), self.inputs, run.stop(0)))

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
                now, last = int(self.status.generation), NEVER if budget is None else budget
                if self._pricing and now == run.refine_at:
                    self._refine()
                elif self._pricing and now < run.refine_at:
                    last = min(last, run.refine_at)
                self._stretch(min(now + max(1, int(min(left, _CHUNK_SECONDS) / self._pace)), last))
        except KeyboardInterrupt:
            stopped = "interrupted"
        if not self._interrupted:  # prices that were cut short would make a resumed search differ from an unbroken one
            self._save()
        return run.result(self.status, stopped, self.clock, self._device)

    def _price(self, settled: int) -> ascent.Ascent:
        """Let the multipliers settle this well, in a share of the time that is left, and take their bound."""
        assert self._pricing is not None
        now, limit = self.clock.search, self.run.settings.time_limit
        try:
            self._pricing.run(settled, self.clock, math.inf if limit is None else now + _PRICING_SHARE * (limit - now))
        except KeyboardInterrupt:
            self._interrupted = True
        found = jax.device_get(self._pricing.state)
        self.run.learn(found.best)
        return found

    def _refine(self) -> None:
        assert self._pricing is not None
        if int(self._pricing.state.settled) < ascent.FINE:
            dual = self.run.on_every_island(self._price(ascent.FINE).best)
            self.state = self.state._replace(dual=jax.device_put(dual, self._places.spread))
        if self._interrupted:
            raise KeyboardInterrupt

    def _stretch(self, until: int) -> None:
        """Run to generation `until`."""
        first, began = int(self.status.generation), self.clock.search
        for state, status in self._chunks(first, until):
            self._arrive(state, status)
            self._report()
            if self.clock.search > self._saved + _SAVE_SECONDS:
                self._save()
            if self.status.stalled or self.status.on_target:
                break
        pace = (self.clock.search - began) / max(int(self.status.generation) - first, 1)
        # Some generations are far quicker than others, so the estimate falls only slowly.
        self._pace = max(pace, self._pace / 2) if self._pace < math.inf else pace

    def _chunks(self, mark: int, until: int) -> Iterator[Chunk]:
        """Chunks that end at the history's marks. Small ones are queued ahead, so that the device need not wait."""
        state, queue = self.state, deque[Chunk]()
        most = min(_QUEUED_BYTES // max(self._advance.peak_bytes, 1), _MOST_QUEUED)
        while mark < until:
            mark = min(next_mark(mark), until)
            state, status = self._advance(state, self.inputs, self.run.stop(mark))
            queue.append((state, status))
            if len(queue) >= most:
                yield queue.popleft()
        yield from queue

    def _arrive(self, state: Any, status: list[Any]) -> None:
        self.state, self.status = state, Status._make(map(np.asarray, status))
        if self.run.operators.extra_cost and not self._warned:
            self._warned = bool(np.isinf(state.child_costs if self.run.priced else state.costs).any())
            if self._warned:
                warnings.warn("extra_cost gave NaN for some plans, which rank last", stacklevel=2)

    def _report(self) -> None:
        point = self.run.note(self.status, self.clock)
        if self.progress:
            self.progress(point)

    def _save(self) -> None:
        if self.checkpoint is None:
            return
        began = self.clock.search
        self.checkpoint.save(self.run, {"state": self.state, "ascent": self._pricing and self._pricing.state}, began)
        self._saved = self.clock.search + 10 * (self.clock.search - began)  # saving takes a tenth of the time at most

    def _resume(self) -> tuple[Any, ascent.Ascent | None]:
        """The saved state, or None; and the saved ascent, or a new one if the method has any."""
        begun = ascent.begin(self.run.layout) if self.run.priced else None
        if self.checkpoint is None or self.checkpoint.saved is None:
            return None, begun
        tree = self.checkpoint.restore(self.run, {"state": self.run.unborn(), "ascent": begun})
        self.run.history = list(self.checkpoint.saved.header["history"])
        self.clock.carry_on(self.checkpoint.saved.header["seconds"])
        return tree["state"], tree["ascent"]


def _devices(islands: int) -> list[Any]:
    """The most devices that share the islands equally, unless the caller has chosen a default device."""
    if isinstance(chosen := jax.default_device.value, jax.Device):
        return [chosen]
    devices = jax.local_devices(backend=chosen)
    return devices[: max(count for count in range(1, len(devices) + 1) if islands % count == 0)]
