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
from jaxplan.engine.lagrangian.relaxation import Multipliers
from jaxplan.model.actions import FIRST_MISSION, Actions
from jaxplan.model.lowered import Model
from jaxplan.model.prices import Prices
from jaxplan.model.problem import Problem
from jaxplan.search.jobs import Placement, fitting, request_all
from jaxplan.search.ledger import Ledger
from jaxplan.search.programs import Clock, Executable
from jaxplan.search.runtime import cores
from jaxplan.search.settings import Settings
from jaxplan.search.trial import Extras, Trial, stack
from jaxplan.search.tuning import BATCHING, PACING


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
        self._features = _features(whole.model)
        self._settings, self._clock, self._device = settings, clock, jax.local_devices()[0]
        self._programs: dict[Hashable, dict[str, Executable]] = {}
        self._last: dict[int, _Last] = {}

    def __call__(self, problems: Sequence[Problem], elapsed: int) -> list[Actions]:
        """A legal plan for each problem, whose first period is `elapsed` after that of its last."""
        lasts = {number: _shifted(last, elapsed) for number, last in self._last.items()}
        on_cpu = self._device.platform == "cpu"
        widest = BATCHING.widest_cpu_replan if on_cpu else BATCHING.widest_replan
        width = math.ceil(len(problems) / math.ceil(len(problems) / widest))
        pool = ThreadPoolExecutor(cores() if on_cpu else 1, thread_name_prefix="jaxplan-replan")
        try:
            searches = {
                pool.submit(self._plan, list(trials.values()), [lasts.get(n) for n in trials], programs, width): list(
                    trials
                )
                for trials, programs in self._batches(problems, lasts, width)
            }
            for search, numbers in searches.items():
                self._last.update(zip(numbers, search.result(), strict=True))
        finally:
            pool.shutdown(cancel_futures=True)
        return [self._last[number].actions for number in range(len(problems))]

    def _batches(
        self, problems: Sequence[Problem], lasts: dict[int, _Last], width: int
    ) -> Iterator[tuple[dict[int, Trial], dict[str, Executable]]]:
        """Trials by number, and their programs. A batch comes once it is full, and searches while the next is built."""
        waiting: dict[Hashable, dict[int, Trial]] = defaultdict(dict)
        for number, problem in enumerate(problems):
            extras = Extras(start=lasts[number].actions if lasts else None, features=self._features)
            trial = Trial(problem, self._settings, extras)
            key = trial.layout, *(leaf.shape for leaf in jax.tree.leaves(trial.inputs))
            if key not in self._programs:
                pending = request_all(trial, Placement.on([self._device]), self._clock, width)
                self._programs[key] = {name: fitting(job, trial, self._clock) for name, job in pending.items()}
            waiting[key][number] = trial
            if len(waiting[key]) == width:
                yield waiting.pop(key), self._programs[key]
        yield from ((trials, self._programs[key]) for key, trials in waiting.items())

    def _plan(
        self, trials: list[Trial], lasts: list[_Last | None], programs: dict[str, Executable], width: int
    ) -> list[_Last]:
        def batch(trees: Sequence[Any]) -> Any:
            return stack([*trees, *[trees[0]] * (width - len(trees))])

        inputs = jax.device_put(batch([trial.inputs for trial in trials]), self._device)
        begun, paces = zip(*map(_warm, trials, lasts), strict=True)
        ascents = jax.device_get(programs["ascent"](batch(begun), inputs.problem, batch(paces))[0])
        found = [jax.tree.map(itemgetter(lane), ascents) for lane in range(len(trials))]
        state = batch([trial.unborn(own) for trial, own in zip(trials, found, strict=True)])
        stops = batch([Ledger(trials[0]).stop(trials[0].settings.generations or 0)])
        statuses = jax.device_get(programs["generations"](state, inputs, stops)[1])
        return [
            _Last(
                trial.plan(Status(*statuses).best[lane]),
                trial.frame.extract_prices(own.best.multipliers.prices()),
            )
            for lane, (trial, own) in enumerate(zip(trials, found, strict=True))
        ]


def _features(whole: Model) -> list[str]:
    """The flags of a layout that come and go as time passes. They stay on, so that one program serves throughout."""
    limited = np.zeros(len(whole.assets), bool)
    for counter in whole.counters:
        limited |= np.isfinite(counter.limit).any(axis=1)
    flags = {"factored": True, "grounding": limited.any(), "guarded": (whole.pins[limited] >= FIRST_MISSION).any()}
    return [flag for flag, needed in flags.items() if needed]


def _warm(trial: Trial, last: _Last | None) -> tuple[ascent.Ascent, ascent.Pace]:
    """Where an ascent begins and how far it goes: a full one at first, and then one short round."""
    begun = trial.begun()
    if last is None:
        return begun, ascent.pace(ascent.ROUGH)
    multipliers = Multipliers.of(trial.frame.embed_prices(last.prices))
    begun = begun._replace(multipliers=multipliers, anchor=multipliers.rows)
    return begun, ascent.pace(ascent.FINE, PACING.warm_iterations, 1 / PACING.warm_iterations)


def _shifted(last: _Last, elapsed: int) -> _Last:
    """A plan and its prices some periods later. The new periods are idle, and have no price."""

    def later(table: np.ndarray) -> np.ndarray:
        shifted = np.zeros_like(table)
        shifted[..., : max(table.shape[-1] - elapsed, 0)] = table[..., elapsed:]
        return shifted

    by_period = {key: later(getattr(last.prices, key)) for key in ("depot", "mission", "depots")}
    return _Last(later(last.actions), replace(last.prices, **by_period))
