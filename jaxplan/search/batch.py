"""Many trials at once, for sweeps. Each gives the plan that `solve` gives."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from operator import itemgetter
from typing import Any

import jax
import numpy as np

from jaxplan.engine.islands import Status
from jaxplan.engine.lagrangian import ascent
from jaxplan.engine.lagrangian.relaxation import wear_levels
from jaxplan.engine.tables.frame import Frame
from jaxplan.engine.tables.layout import layout_of
from jaxplan.model.problem import Problem
from jaxplan.model.result import Result, Seconds
from jaxplan.search import defaults, memory
from jaxplan.search.jobs import Placement, fitting, request_all
from jaxplan.search.ledger import NEVER, Ledger, next_mark, stop_at
from jaxplan.search.pricing import Pricing
from jaxplan.search.programs import Clock
from jaxplan.search.settings import Settings
from jaxplan.search.solve import Search
from jaxplan.search.trial import Trial, as_searched, stack
from jaxplan.search.tuning import BATCHING


def batch_key(problem: Problem, settings: Settings) -> Hashable:
    """Trials with equal keys share a compiled program, and may share a batch."""
    model = as_searched(problem, settings).model
    s = defaults.resolve(settings, layout_of(model))
    frame = Frame.exact(model) if s.method == "exhaustive" else Frame.bucketed(model, defaults.fine_buckets(s))
    levels = wear_levels(frame) if s.method == "memetic" else 0
    return frame.layout, levels, s.method, s.population, s.islands, s.selection, s.crossover, s.elites, _can_batch(s)


def batch_size(problem: Problem, settings: Settings) -> int:
    """The most trials that a batch should hold: what fits a CPU's cache, or a quarter of an accelerator's memory."""
    if not _can_batch(settings):
        return 1
    trial, device = Trial(problem, settings), jax.local_devices()[0]
    if device.platform == "cpu":
        fit = BATCHING.cpu_state_bytes // memory.held(trial.unborn())
        return min(fit, BATCHING.widest) if fit >= BATCHING.cpu_narrowest else 1
    return int(np.clip((memory.available() or 0) // 4 // _footprint(trial), 1, BATCHING.widest))


def footprint(problem: Problem, settings: Settings) -> int:
    """The bytes that one trial holds on this machine's first device, by its compiled programs' own analysis."""
    return _footprint(Trial(problem, settings))


def prepare(problem: Problem, settings: Settings, width: int, device: Any) -> None:
    """Compile the programs of a batch like this one."""
    trial = Trial(problem, settings)
    with trial.precision():
        pending = request_all(trial, Placement.on([_host(device)]), Clock(), width if width > 1 else None)
    for program in pending.values():
        program.result()


def solve_batch(
    trials: Sequence[tuple[Problem, Settings]],
    budgets: Sequence[Sequence[int | None]],
    *,
    width: int,
    device: Any = None,
) -> list[list[Result]]:
    """For each trial, one result for each of its generation budgets, from one trajectory.

    The trials share a `batch_key`. They are padded to `width`, so that a sweep's last batch compiles nothing.
    A budget of None is the method's own way of stopping.
    """
    device = _host(device or jax.local_devices()[0])
    lanes: dict[tuple[int, Settings], Trial] = {}
    wanted: list[list[tuple[Trial, int | None]]] = []
    for number, ((problem, settings), own) in enumerate(zip(trials, budgets, strict=True)):
        wanted.append([])
        for budget in own:
            trial = Trial(problem, settings.replace(generations=budget))
            shared = lanes.setdefault((number, trial.settings.replace(generations=None)), trial)
            wanted[-1].append((shared, trial.settings.generations))
    todo = {trial: sorted({b for own in wanted for r, b in own if r is trial}, key=_last) for trial in lanes.values()}
    found: dict[tuple[Trial, int | None], Result] = {}
    together = width > 1 and _can_batch(trials[0][1])
    for first in range(0, len(todo), width):
        part = dict(list(todo.items())[first : first + width])
        found |= _together(part, width, device) if together else _alone(part, device)

    def asked_for(trial: Trial, budget: int | None) -> Result:
        return replace(found[trial, budget], settings=found[trial, budget].settings | {"generations": budget})

    return [[asked_for(*pair) for pair in own] for own in wanted]


def _can_batch(settings: Settings) -> bool:
    """A trial against the clock needs its device to itself, and exhaustive search fills it alone."""
    return settings.time_limit is None and settings.method != "exhaustive"


def _footprint(trial: Trial) -> int:
    with trial.precision():
        pending = request_all(trial, Placement.on(jax.local_devices()[:1]), Clock())
    return max(1, *(program.result().peak_bytes for program in pending.values()))


def _alone(todo: dict[Trial, list[int | None]], device: Any) -> dict[tuple[Trial, int | None], Result]:
    results = {}
    for trial, budgets in todo.items():
        with trial.precision():
            search = Search(trial, Clock(), [device])
            for budget in budgets:
                results[trial, budget] = result = search.go(budget)
                if result.stopped == "interrupted":
                    raise KeyboardInterrupt
    return results


def _together(todo: dict[Trial, list[int | None]], width: int, device: Any) -> dict[tuple[Trial, int | None], Result]:
    trials, clock, padding = list(todo), Clock(), width - len(todo)
    lanes, ledgers = trials + trials[:1] * padding, {trial: Ledger(trial) for trial in trials}
    pending = request_all(trials[0], Placement.on([device]), clock, width)
    inputs = jax.device_put(stack([trial.inputs for trial in lanes]), device)

    def stops(mark: int) -> Any:
        untils = [ledgers[trial].stop(min(mark, _last(todo[trial][0])) if todo[trial] else -1) for trial in trials]
        return stack(untils + [stop_at(-1, trials[0])] * padding)

    def price(settled: int) -> list[ascent.Ascent]:
        """Let the multipliers of the trials that go on settle this well."""
        assert pricing is not None
        pricing.run(np.array([settled * bool(todo[trial]) for trial in trials] + [ascent.UNSETTLED] * padding), clock)
        ascents = jax.device_get(pricing.state)
        found = [jax.tree.map(itemgetter(lane), ascents) for lane in range(width)]
        for trial, own in zip(trials, found, strict=False):
            if todo[trial]:
                ledgers[trial].learn(own.best)
        return found

    pricing = None
    if trials[0].priced:
        begun = jax.device_put(stack([trials[0].begun()] * width), device)
        pricing = Pricing(begun, inputs.problem, fitting(pending["ascent"], trials[0], clock))
    seeds = price(ascent.ROUGH) if pricing else [None] * width
    advance = fitting(pending["generations"], trials[0], clock)
    state = jax.device_put(stack([trial.unborn(found) for trial, found in zip(lanes, seeds, strict=True)]), device)
    results, mark, refine_at = {}, 0, trials[0].refine_at
    while any(todo.values()):
        state, statuses = advance(state, inputs, stops(mark))
        statuses, behind = jax.device_get(statuses), False
        for lane, trial in enumerate(trials):
            status = Status(*(field[lane] for field in statuses))
            if todo[trial]:
                ledgers[trial].note(status, clock)
            while todo[trial] and (stopped := ledgers[trial].reason(status, todo[trial][0])):
                result = ledgers[trial].result(status, stopped, clock, device)
                results[trial, todo[trial].pop(0)] = _shared(result, len(trials))
            behind |= bool(todo[trial] and status.generation < mark)
        if pricing and mark == refine_at and not behind and any(todo.values()):
            duals = stack([trials[0].on_every_island(found.best) for found in price(ascent.FINE)])
            state = state._replace(dual=jax.device_put(duals, device))
        mark = mark if behind else min(next_mark(mark), refine_at if pricing and mark < refine_at else NEVER)
    return results


def _shared(result: Result, trials: int) -> Result:
    """A result with its own share of its batch's time."""
    seconds = Seconds(result.seconds.compile / trials, result.seconds.search / trials)
    history = tuple(point._replace(seconds=point.seconds / trials) for point in result.history)
    return replace(result, seconds=seconds, history=history)


def _host(device: Any) -> Any:
    """Threads can run side by side on one CPU device, so all cores share the first, and its compiled programs."""
    return jax.local_devices(backend="cpu")[0] if device.platform == "cpu" else device


def _last(budget: int | None) -> int:
    return NEVER if budget is None else budget
