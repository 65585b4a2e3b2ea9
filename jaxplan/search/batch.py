"""Many runs at once, for sweeps. Each gives the plan that `solve` gives."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from operator import itemgetter
from typing import Any

import jax
import numpy as np

from jaxplan.engine.islands import Status
from jaxplan.engine.lagrangian import ascent
from jaxplan.engine.lagrangian.relaxation import wear_levels
from jaxplan.engine.layout import bucket_for, layout_of
from jaxplan.model.problem import Problem
from jaxplan.model.result import Result, Seconds
from jaxplan.search import defaults, memory
from jaxplan.search.jobs import Places, fitting, request_all
from jaxplan.search.pricing import Pricing
from jaxplan.search.programs import Clock
from jaxplan.search.run import NEVER, Run, as_searched, next_mark, stack
from jaxplan.search.settings import Settings
from jaxplan.search.solve import Search

_CPU_STATE_BYTES = 2**17  # a CPU gains from a batch only while its working arrays, many times this, fit the cache
_CPU_NARROWEST = 4  # a narrower batch saves less than its dearer compilation
_WIDEST = 256


def batch_key(problem: Problem, settings: Settings) -> Hashable:
    """Runs with equal keys share a compiled program, and may share a batch."""
    problem = as_searched(problem, settings)
    layout = layout_of(problem)
    s = defaults.resolve(settings, layout)
    layout = layout if s.method == "exhaustive" else bucket_for(problem, defaults.fine_buckets(s))
    levels = wear_levels(problem, layout) if s.method == "memetic" and layout.ages else 0
    return layout, levels, s.method, s.population, s.islands, s.selection, s.crossover, s.elites, _can_batch(s)


def batch_size(problem: Problem, settings: Settings) -> int:
    """The most runs that a batch should hold: what fits a CPU's cache, or a quarter of an accelerator's memory."""
    if not _can_batch(settings):
        return 1
    run, device = Run(problem, settings), jax.local_devices()[0]
    if device.platform == "cpu":
        fit = _CPU_STATE_BYTES // memory.held(run.unborn())
        return min(fit, _WIDEST) if fit >= _CPU_NARROWEST else 1
    return int(np.clip((memory.available() or 0) // 4 // _footprint(run), 1, _WIDEST))


def footprint(problem: Problem, settings: Settings) -> int:
    """The bytes that one run holds on this machine's first device, by its compiled programs' own analysis."""
    return _footprint(Run(problem, settings))


def prepare(problem: Problem, settings: Settings, width: int, device: Any) -> None:
    """Compile the programs of a batch like this one."""
    run = Run(problem, settings)
    with run.precision():
        pending = request_all(run, Places.on([_host(device)]), Clock(), width if width > 1 else None)
    for program in pending.values():
        program.result()


def solve_batch(
    runs: Sequence[tuple[Problem, Settings]],
    budgets: Sequence[Sequence[int | None]],
    *,
    width: int,
    device: Any = None,
) -> list[list[Result]]:
    """For each run, one result for each of its generation budgets, from one trajectory.

    The runs share a `batch_key`. They are padded to `width`, so that a sweep's last batch compiles nothing.
    A budget of None is the method's own way of stopping.
    """
    device = _host(device or jax.local_devices()[0])
    lanes: dict[tuple[int, Settings], Run] = {}
    wanted: list[list[tuple[Run, int | None]]] = []
    for number, ((problem, settings), own) in enumerate(zip(runs, budgets, strict=True)):
        wanted.append([])
        for budget in own:
            run = Run(problem, settings.replace(generations=budget))
            shared = lanes.setdefault((number, run.settings.replace(generations=None)), run)
            wanted[-1].append((shared, run.settings.generations))
    todo = {run: sorted({b for own in wanted for r, b in own if r is run}, key=_last) for run in lanes.values()}
    found: dict[tuple[Run, int | None], Result] = {}
    together = width > 1 and _can_batch(runs[0][1])
    for first in range(0, len(todo), width):
        part = dict(list(todo.items())[first : first + width])
        found |= _together(part, width, device) if together else _alone(part, device)
    return [[replace(found[r, b], settings=vars(r.settings) | {"generations": b}) for r, b in own] for own in wanted]


def _can_batch(settings: Settings) -> bool:
    """A run against the clock needs its device to itself, and exhaustive search fills it alone."""
    return settings.time_limit is None and settings.method != "exhaustive"


def _footprint(run: Run) -> int:
    with run.precision():
        pending = request_all(run, Places.on(jax.local_devices()[:1]), Clock())
    return max(1, *(program.result().peak_bytes for program in pending.values()))


def _alone(todo: dict[Run, list[int | None]], device: Any) -> dict[tuple[Run, int | None], Result]:
    results = {}
    for run, budgets in todo.items():
        with run.precision():
            search = Search(run, Clock(), [device])
            for budget in budgets:
                results[run, budget] = result = search.go(budget)
                if result.stopped == "interrupted":
                    raise KeyboardInterrupt
    return results


def _together(todo: dict[Run, list[int | None]], width: int, device: Any) -> dict[tuple[Run, int | None], Result]:
    runs, clock, padding = list(todo), Clock(), width - len(todo)
    lanes = runs + runs[:1] * padding
    pending = request_all(runs[0], Places.on([device]), clock, width)
    inputs = jax.device_put(stack([run.inputs for run in lanes]), device)

    def stops(mark: int) -> Any:
        untils = [run.stop(min(mark, _last(todo[run][0])) if todo[run] else -1) for run in runs]
        return stack(untils + [runs[0].stop(-1)] * padding)

    def price(settled: int) -> list[ascent.Ascent]:
        """Let the multipliers of the runs that go on settle this well."""
        assert pricing is not None
        pricing.run(np.array([settled * bool(todo[run]) for run in runs] + [ascent.UNSETTLED] * padding), clock)
        ascents = jax.device_get(pricing.state)
        found = [jax.tree.map(itemgetter(lane), ascents) for lane in range(width)]
        for run, own in zip(runs, found, strict=False):
            if todo[run]:
                run.learn(own.best)
        return found

    pricing = None
    if runs[0].priced:
        begun = jax.device_put(stack([ascent.begin(runs[0].layout)] * width), device)
        pricing = Pricing(begun, inputs.problem, fitting(pending["ascent"], runs[0], clock))
    seeds = price(ascent.ROUGH) if pricing else [None] * width
    advance = fitting(pending["generations"], runs[0], clock)
    state = jax.device_put(stack([run.unborn(found) for run, found in zip(lanes, seeds, strict=True)]), device)
    results, mark, refine_at = {}, 0, runs[0].refine_at
    while any(todo.values()):
        state, statuses = advance(state, inputs, stops(mark))
        statuses, behind = jax.device_get(statuses), False
        for lane, run in enumerate(runs):
            status = Status(*(field[lane] for field in statuses))
            if todo[run]:
                run.note(status, clock)
            while todo[run] and (stopped := run.reason(status, todo[run][0])):
                results[run, todo[run].pop(0)] = _shared(run.result(status, stopped, clock, device), len(runs))
            behind |= bool(todo[run] and status.generation < mark)
        if pricing and mark == refine_at and not behind and any(todo.values()):
            duals = stack([runs[0].on_every_island(found.best) for found in price(ascent.FINE)])
            state = state._replace(dual=jax.device_put(duals, device))
        mark = mark if behind else min(next_mark(mark), refine_at if pricing and mark < refine_at else NEVER)
    return results


def _shared(result: Result, runs: int) -> Result:
    """A result with its own share of its batch's time."""
    seconds = Seconds(result.seconds.compile / runs, result.seconds.search / runs)
    history = tuple(point._replace(seconds=point.seconds / runs) for point in result.history)
    return replace(result, seconds=seconds, history=history)


def _host(device: Any) -> Any:
    """Threads can run side by side on one CPU device, so all cores share the first, and its compiled programs."""
    return jax.local_devices(backend="cpu")[0] if device.platform == "cpu" else device


def _last(budget: int | None) -> int:
    return NEVER if budget is None else budget
