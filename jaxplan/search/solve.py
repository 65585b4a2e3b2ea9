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
from optax import GradientTransformation

from jaxplan.engine import Operators
from jaxplan.engine.islands import Status
from jaxplan.engine.kernel.terms import AssetCost, ExtraCost
from jaxplan.engine.lagrangian import ascent
from jaxplan.engine.xla.indexing import single
from jaxplan.errors import InputError
from jaxplan.model import checks
from jaxplan.model.curves import Floats
from jaxplan.model.problem import Problem
from jaxplan.model.result import Progress, Result, method_advice
from jaxplan.search.checkpoint import Checkpoint
from jaxplan.search.jobs import Placement, fitting, request_all
from jaxplan.search.ledger import NEVER, Ledger, next_mark
from jaxplan.search.pricing import Pricing
from jaxplan.search.programs import Clock
from jaxplan.search.settings import Settings, Unasked
from jaxplan.search.trial import Extras, Trial
from jaxplan.search.tuning import PACING

Chunk = tuple[Any, list[jax.Array]]  # a state, and the leaves of its status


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
    action_cost: ArrayLike | None = None,
    asset_cost: AssetCost | None = None,
    parameters: Any = None,
    optimiser: GradientTransformation | None = None,
    **changes: Any,
) -> Result:
    """Search for the cheapest plan. Any field of `Settings` may be given as a keyword.

    `start` is a plan or a result to begin from; the result is never worse than a legal one. `checkpoint` is a folder to
    save in and resume from. `progress` is called after each chunk of generations. Ctrl-C returns the best plan so far.

    A caller's own costs count in the total. `action_cost` (assets, periods, action codes) is that of each cell's
    action, which the prices and the bound include. `asset_cost(row, asset)` is a JAX function of one asset's action
    codes and its number; with it, the default method is "coevolution". `extra_cost(actions)` is one of a whole plan.
    Either function gets `parameters`, if given, as its last argument: they are traced, so new values compile nothing.
    The functions withhold the bound, unless `extra_floor` gives the least that they can cost together.

    `bookings` (assets, periods) is the cost of not beginning a visit in each cell; `replan` makes it from `move_cost`.

    `optimiser` is an optax optimiser for the multipliers. Its updates are multiplied by a step size of the ascent's
    own, so give it a learning rate of about 1.
    """
    clock = Clock()
    cells = ("asset", problem.assets), ("period", range(1, problem.periods + 1))
    if bookings is not None:
        bookings = checks.amounts("bookings", bookings, *cells)
    if action_cost is not None:
        action_cost = _action_costs(action_cost, (*cells, ("action", problem.actions)))
    settings, functions = (settings or Settings()).replace(**changes), (operators or Operators()).terms
    if isinstance(settings.method, Unasked) and (asset_cost or functions.asset_cost):
        settings = settings.replace(method="coevolution")
    if parameters is not None:
        parameters = _traced(parameters, bool(asset_cost or extra_cost or functions.names))
    if advice := method_advice(settings.method, len(problem.assets)):
        warnings.warn(advice, stacklevel=2)
    saver = None if checkpoint is None else Checkpoint(checkpoint)
    extras = Extras(
        start=start,
        operators=operators,
        extra_cost=extra_cost,
        extra_floor=extra_floor,
        bookings=bookings,
        action_cost=action_cost,
        asset_cost=asset_cost,
        parameters=parameters,
        optimiser=optimiser,
    )
    trial = Trial(problem, saver.completed(settings) if saver else settings, extras)
    with trial.precision():
        return Search(trial, clock, _devices(trial.islands), saver, progress).go(trial.settings.generations)


class Search:
    """A trial on its devices. Each call of `go` carries on from the last."""

    def __init__(
        self,
        trial: Trial,
        clock: Clock,
        devices: list[Any],
        checkpoint: Checkpoint | None = None,
        progress: Callable[[Progress], object] | None = None,
    ) -> None:
        self.trial, self.clock, self.checkpoint, self.progress = trial, clock, checkpoint, progress
        self.ledger, self._interrupted = Ledger(trial), False
        self._pace = math.inf  # seconds a generation
        self._saved, self._warned = -math.inf, False
        self.state: Any = None
        self._device, self._placement = devices[0], Placement.on(devices)
        state, begun = self._resume()
        pending = request_all(trial, self._placement, clock)
        self.inputs = jax.device_put(trial.inputs, self._placement.shared)
        self._pricing = None
        if begun is not None:
            alone = self.inputs.problem if trial.priced and len(devices) == 1 else trial.relaxation
            begun, alone = jax.device_put((begun, alone), self._placement.first)
            self._pricing = Pricing(begun, alone, fitting(pending["ascent"], trial, clock))
            # The generations' program compiles meanwhile.
            found = self._price(ascent.UNSETTLED if state else ascent.ROUGH)
            state = state or trial.unborn(found)
        self._advance = fitting(pending["generations"], trial, clock)
        state = state or trial.unborn()
        self._arrive(*self._advance(jax.device_put(state, self._placement.spread), self.inputs, self.ledger.stop(0)))

    def go(self, budget: int | None) -> Result:
        """Search until a rule stops it, or to generation `budget`."""
        trial, limit = self.trial, self.trial.settings.time_limit
        try:
            self._report()
            while not (stopped := "interrupted" if self._interrupted else self.ledger.reason(self.status, budget)):
                left = math.inf if limit is None else limit - self.clock.search
                if left <= (self._pace / 2 if self._pace < math.inf else 0):
                    stopped = "time"
                    break
                now, last = int(self.status.generation), NEVER if budget is None else budget
                if trial.priced and now == trial.refine_at:
                    self._refine()
                elif trial.priced and now < trial.refine_at:
                    last = min(last, trial.refine_at)
                self._stretch(min(now + max(1, int(min(left, PACING.chunk_seconds) / self._pace)), last))
        except KeyboardInterrupt:
            stopped = "interrupted"
        if not self._interrupted:  # prices that were cut short would make a resumed search differ from an unbroken one
            self._save()
        return self.ledger.result(self.status, stopped, self.clock, self._device)

    def _price(self, settled: int) -> ascent.Ascent:
        """Let the multipliers settle this well, in a share of the time that is left, and take their bound."""
        assert self._pricing is not None
        now, limit = self.clock.search, self.trial.settings.time_limit
        try:
            self._pricing.run(
                settled, self.clock, math.inf if limit is None else now + PACING.pricing_share * (limit - now)
            )
        except KeyboardInterrupt:
            self._interrupted = True
        found = jax.device_get(self._pricing.state)
        self.ledger.learn(found.best)
        return found

    def _refine(self) -> None:
        assert self._pricing is not None
        if int(self._pricing.state.settled) < ascent.FINE:
            dual = self.trial.on_every_island(self._price(ascent.FINE).best)
            self.state = self.state._replace(dual=jax.device_put(dual, self._placement.spread))
        if self._interrupted:
            raise KeyboardInterrupt

    def _stretch(self, until: int) -> None:
        """Trial to generation `until`."""
        first, began = int(self.status.generation), self.clock.search
        for state, status in self._chunks(first, until):
            self._arrive(state, status)
            self._report()
            if self.clock.search > self._saved + PACING.save_seconds:
                self._save()
            if self.status.stalled or self.status.on_target:
                break
        pace = (self.clock.search - began) / max(int(self.status.generation) - first, 1)
        # Some generations are far quicker than others, so the estimate falls only slowly.
        self._pace = max(pace, self._pace / 2) if self._pace < math.inf else pace

    def _chunks(self, mark: int, until: int) -> Iterator[Chunk]:
        """Chunks that end at the history's marks. Small ones are queued ahead, so that the device need not wait."""
        state, queue = self.state, deque[Chunk]()
        most = min(PACING.queued_bytes // max(self._advance.peak_bytes, 1), PACING.most_queued)
        while mark < until:
            mark = min(next_mark(mark), until)
            state, status = self._advance(state, self.inputs, self.ledger.stop(mark))
            queue.append((state, status))
            if len(queue) >= most:
                yield queue.popleft()
        yield from queue

    def _arrive(self, state: Any, status: list[Any]) -> None:
        self.state, self.status = state, Status._make(map(np.asarray, status))
        if self.trial.operators.extra_cost and not self._warned:
            self._warned = bool(np.isinf(state.child_costs if self.trial.priced else state.costs).any())
            if self._warned:
                warnings.warn("extra_cost gave NaN for some plans, which rank last", stacklevel=2)

    def _report(self) -> None:
        point = self.ledger.note(self.status, self.clock)
        if self.progress:
            self.progress(point)

    def _save(self) -> None:
        if self.checkpoint is None:
            return
        began = self.clock.search
        self.checkpoint.save(self.ledger, {"state": self.state, "ascent": self._pricing and self._pricing.state}, began)
        self._saved = self.clock.search + 10 * (self.clock.search - began)  # saving takes a tenth of the time at most

    def _resume(self) -> tuple[Any, ascent.Ascent | None]:
        """The saved state, or None; and the saved ascent, or a new one if the method has any."""
        begun = self.trial.begun() if self.trial.bounded else None
        if self.checkpoint is None or self.checkpoint.saved is None:
            return None, begun
        tree = self.checkpoint.restore(self.trial, {"state": self.trial.unborn(), "ascent": begun})
        self.ledger.history = list(self.checkpoint.saved.header["history"])
        self.clock.carry_on(self.checkpoint.saved.header["seconds"])
        return tree["state"], tree["ascent"]


def _action_costs(table: ArrayLike, axes: tuple[checks.Axis, ...]) -> Floats:
    wanted = tuple(len(labels) for _, labels in axes)
    if (shape := np.shape(np.asarray(table, dtype=object) if isinstance(table, list) else table)) != wanted:
        raise InputError(
            f"action_cost: has shape {shape}, but needs (assets, periods, action codes), which is {wanted}"
        )
    return checks.amounts("action_cost", table, *axes, least=-checks.MOST_COST)


def _traced(parameters: Any, wanted: bool) -> Any:
    if not wanted:
        raise InputError("parameters: they are for an asset_cost or an extra_cost, and neither is given")
    if bad := [leaf for leaf in jax.tree.leaves(parameters) if np.asarray(leaf).dtype.kind not in "biuf"]:
        raise InputError(f"parameters: must be numbers or arrays, or a dict, list or tuple of them, not {bad[0]!r}")
    return jax.tree.map(single, parameters)


def _devices(islands: int) -> list[Any]:
    """The most devices that share the islands equally, unless the caller has chosen a default device."""
    if isinstance(chosen := jax.default_device.value, jax.Device):
        return [chosen]
    devices = jax.local_devices(backend=chosen)
    return devices[: max(count for count in range(1, len(devices) + 1) if islands % count == 0)]
