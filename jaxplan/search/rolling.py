"""Many fleets planned again and again under `vmap`, each from its last plan and prices.

A replan is one short round of ascent and a fixed number of generations. It proves no bound and steadies nothing, since
only its first periods are carried out.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from operator import itemgetter
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxplan.engine.islands import Status
from jaxplan.engine.lagrangian import ascent
from jaxplan.engine.lagrangian.relaxation import as_multipliers, as_prices
from jaxplan.model.actions import FIRST_MISSION, Actions
from jaxplan.model.problem import Problem
from jaxplan.model.result import Prices
from jaxplan.search.jobs import Places, fitting, request_all
from jaxplan.search.programs import Clock, Executable
from jaxplan.search.run import Run, stack
from jaxplan.search.runtime import cores
from jaxplan.search.settings import Settings

_WARM_ITERATIONS = 40
_WIDEST, _WIDEST_ON_CPU = 16, 8  # a CPU gains little from more, and takes a batch on each core


class _Last(NamedTuple):
    """What a fleet's plan hands to its next."""

    actions: Actions
    prices: Prices  # of the costs that the engine sees


class Rolling:
    """Plans a list of fleets by the memetic method, and the same list again some periods later.

    No fleet's plan depends on the others in the list.
    """

    def __init__(self, whole: Problem, settings: Settings, clock: Clock) -> None:
        """The problems to come are stretches of `whole`, and so have no rule that it lacks."""
        self._features = _features(whole)
        self._settings, self._clock, self._device = settings, clock, jax.local_devices()[0]
        self._programs: dict[Hashable, dict[str, Executable]] = {}
        self._last: dict[int, _Last] = {}

    def __call__(self, problems: Sequence[Problem], elapsed: int) -> list[Actions]:
        """A legal plan for each problem, whose first period is `elapsed` after that of its last."""
        lasts = {number: _shifted(last, elapsed) for number, last in self._last.items()}
        on_cpu = self._device.platform == "cpu"
        width = math.ceil(len(problems) / math.ceil(len(problems) / (_WIDEST_ON_CPU if on_cpu else _WIDEST)))
        pool = ThreadPoolExecutor(cores() if on_cpu else 1, thread_name_prefix="jaxplan-replan")
        try:
            searches = {
                pool.submit(self._plan, list(runs.values()), [lasts.get(n) for n in runs], programs, width): list(runs)
                for runs, programs in self._batches(problems, lasts, width)
            }
            for search, numbers in searches.items():
                self._last.update(zip(numbers, search.result(), strict=True))
        finally:
            pool.shutdown(cancel_futures=True)
        return [self._last[number].actions for number in range(len(problems))]

    def _batches(
        self, problems: Sequence[Problem], lasts: dict[int, _Last], width: int
    ) -> Iterator[tuple[dict[int, Run], dict[str, Executable]]]:
        """Runs by number, and their programs. A batch comes once it is full, and searches while the next is built."""
        waiting: dict[Hashable, dict[int, Run]] = defaultdict(dict)
        for number, problem in enumerate(problems):
            run = Run(problem, self._settings, lasts[number].actions if lasts else None, features=self._features)
            key = run.layout, *(leaf.shape for leaf in jax.tree.leaves(run.inputs))
            if key not in self._programs:
                pending = request_all(run, Places.on([self._device]), self._clock, width)
                self._programs[key] = {name: fitting(job, run, self._clock) for name, job in pending.items()}
            waiting[key][number] = run
            if len(waiting[key]) == width:
                yield waiting.pop(key), self._programs[key]
        yield from ((runs, self._programs[key]) for key, runs in waiting.items())

    def _plan(
        self, runs: list[Run], lasts: list[_Last | None], programs: dict[str, Executable], width: int
    ) -> list[_Last]:
        def batch(trees: Sequence[Any]) -> Any:
            return stack([*trees, *[trees[0]] * (width - len(trees))])

        inputs = jax.device_put(batch([run.inputs for run in runs]), self._device)
        begun, paces = zip(*map(_warm, runs, lasts), strict=True)
        ascents = jax.device_get(programs["ascent"](batch(begun), inputs.problem, batch(paces))[0])
        found = [jax.tree.map(itemgetter(lane), ascents) for lane in range(len(runs))]
        state = batch([run.unborn(own) for run, own in zip(runs, found, strict=True)])
        stops = batch([runs[0].stop(runs[0].settings.generations or 0)])
        statuses = jax.device_get(programs["generations"](state, inputs, stops)[1])
        return [
            _Last(
                run.best(Status(*(field[lane] for field in statuses))),
                run.frame.extract_prices(as_prices(own.best.multipliers)),
            )
            for lane, (run, own) in enumerate(zip(runs, found, strict=True))
        ]


def _features(whole: Problem) -> list[str]:
    """The flags of a layout that come and go as time passes. They stay on, so that one program serves throughout."""
    limits = (whole.wear_limit, whole.wear_left, whole.calendar_limit, whole.calendar_left)
    limited = np.isfinite(limits).any(axis=0) | (whole.risk_limit < 1)
    flags = {"factored": True, "grounding": limited.any(), "guarded": (whole.pins[limited] >= FIRST_MISSION).any()}
    return [flag for flag, needed in flags.items() if needed]


def _warm(run: Run, last: _Last | None) -> tuple[ascent.Ascent, ascent.Pace]:
    """Where an ascent begins and how far it goes: a full one at first, and then one short round."""
    begun = ascent.begin(run.layout)
    if last is None:
        return begun, ascent.pace(ascent.ROUGH)
    multipliers = as_multipliers(run.frame.embed_prices(last.prices))
    begun = begun._replace(multipliers=multipliers, anchor=multipliers.resource)
    return begun, ascent.pace(ascent.FINE, _WARM_ITERATIONS, 1 / _WARM_ITERATIONS)


def _shifted(last: _Last, elapsed: int) -> _Last:
    """A plan and its prices some periods later. The new periods are idle, and have no price."""

    def later(table: np.ndarray) -> np.ndarray:
        shifted = np.zeros_like(table)
        shifted[..., : max(table.shape[-1] - elapsed, 0)] = table[..., elapsed:]
        return shifted

    by_period = {key: later(getattr(last.prices, key)) for key in ("depot", "mission", "depots")}
    return _Last(later(last.actions), replace(last.prices, **by_period))
