"""Many runs at once, for sweeps. Each gives the plan that `solve` gives."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from jaxplan.engine.islands import Status
from jaxplan.engine.tables import layout_of
from jaxplan.model.problem import Problem
from jaxplan.model.result import Result, Seconds
from jaxplan.search import defaults, memory
from jaxplan.search.programs import Clock, compile_all
from jaxplan.search.run import NEVER, Run, next_mark, stack
from jaxplan.search.settings import Settings
from jaxplan.search.solve import Search

_CPU_CACHE = 2 * 2**20
_WIDEST = 256


def batch_key(problem: Problem, settings: Settings) -> Hashable:
    """Runs with equal keys share a compiled program, and may share a batch."""
    layout = layout_of(problem)
    s = defaults.resolve(settings, layout)
    return layout, s.method, s.population, s.islands, s.selection, s.crossover, s.elites, s.time_limit is None


def batch_size(problem: Problem, settings: Settings) -> int:
    """The most runs that a batch should hold: what fits a CPU's cache, or a quarter of an accelerator's memory."""
    if settings.time_limit is not None or settings.method != "ga":
        return 1
    layout = layout_of(problem)
    room = _CPU_CACHE if jax.default_backend() == "cpu" else (memory.available() or 0) // 4
    return int(np.clip(room // defaults.footprint(defaults.resolve(settings, layout), layout), 1, _WIDEST))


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
    device = device or jax.local_devices()[0]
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
    for first in range(0, len(todo), width):
        part = dict(list(todo.items())[first : first + width])
        found |= _together(part, width, device) if batch_size(*runs[0]) > 1 < width else _alone(part, device)
    return [[replace(found[r, b], settings=vars(r.settings) | {"generations": b}) for r, b in own] for own in wanted]


def _alone(todo: dict[Run, list[int | None]], device: Any) -> dict[tuple[Run, int | None], Result]:
    results = {}
    for run, budgets in todo.items():
        search = Search(run, Clock(), [device])
        for budget in budgets:
            results[run, budget] = result = search.go(budget)
            if result.stopped == "interrupted":
                raise KeyboardInterrupt
    return results


def _together(todo: dict[Run, list[int | None]], width: int, device: Any) -> dict[tuple[Run, int | None], Result]:
    runs, clock, padding = list(todo), Clock(), width - len(todo)
    states, inputs = [run.unborn() for run in runs], [run.inputs() for run in runs]
    state, inputs = jax.device_put((stack(states + states[:1] * padding), stack(inputs + inputs[:1] * padding)), device)

    def stops(mark: int) -> Any:
        untils = [run.stop(min(mark, _last(todo[run][0])) if todo[run] else -1) for run in runs]
        return stack(untils + [runs[0].stop(-1)] * padding)

    (advance,) = compile_all(clock, [(runs[0].program(batched=True), (state, inputs, stops(0)))])
    results, mark = {}, 0
    while any(todo.values()):
        state, statuses = advance(state, inputs, stops(mark))
        statuses, behind = jax.device_get(statuses), False
        for lane, run in enumerate(runs):
            status = Status(*(field[lane] for field in statuses))
            if todo[run]:
                run.note(status, clock)
            while todo[run] and (stopped := run.reason(status, todo[run][0])):
                share = Seconds(clock.compile / len(runs), clock.search / len(runs))
                results[run, todo[run].pop(0)] = replace(run.result(status, stopped, clock), seconds=share)
            behind |= bool(todo[run] and status.generation < mark)
        mark = mark if behind else next_mark(mark)
    return results


def _last(budget: int | None) -> int:
    return NEVER if budget is None else budget
