"""Warnings that a fresh problem does not follow on from the previous plan."""

import numpy as np

from jaxplan.errors import some
from jaxplan.io.plans import SavedPlan
from jaxplan.model.actions import IDLE, Ints
from jaxplan.model.curves import MOST_LIKELY
from jaxplan.model.lowered import Model
from jaxplan.model.problem import Problem


def notes_on(saved: SavedPlan, elapsed: int, problem: Problem, under_way: Ints) -> list[str]:
    """All of them. `under_way` has the periods left of each visit, those of the previous plan included."""
    dates, curves = _date_notes(saved, elapsed, problem), _curve_notes(problem.model, under_way)
    return dates + curves + _limit_notes(saved, elapsed, problem, under_way)


def _date_notes(saved: SavedPlan, elapsed: int, problem: Problem) -> list[str]:
    if not saved.dates or not problem.dates or elapsed >= len(saved.dates):
        return []
    expected, given = (f"{day:%Y-%m-%d}" for day in (saved.dates[elapsed], problem.dates[0]))
    if expected == given:
        return []
    return [f"with {elapsed} elapsed, the previous plan has reached {expected}, but the fresh problem starts {given}"]


def _limit_notes(saved: SavedPlan, elapsed: int, problem: Problem, under_way: Ints) -> list[str]:
    """Signs that what is left of the limits was not brought up to date."""
    counters = [counter for counter in problem.model.counters if counter.left_key]
    if not elapsed or not counters:
        return []
    if saved.document.get("fingerprint") == problem.fingerprint:
        keys = " and ".join(str(counter.left_key) for counter in counters)
        return [f"with {elapsed} elapsed, the problem is still the previous one; update {keys}"]
    pasts = (list(saved.plan.get(name, ()))[:elapsed][::-1] for name in problem.assets)
    since, notes = np.array([[*past, "maintenance"].index("maintenance") for past in pasts]), []
    for clock in (counter for counter in counters if counter.is_clock):  # no change of missions can have spared these
        most = np.maximum(clock.ceiling[:, 1] - since * clock.gain[IDLE], 0)
        if stale := [problem.assets[row] for row in np.flatnonzero((clock.limit[:, 0] > most) & (under_way == 0))]:
            cause = "is more than can remain if the previous plan was followed"
            notes.append(f"the {clock.left_key} of {some(stale)} {cause}; update it")
    return notes


def _curve_notes(model: Model, under_way: Ints) -> list[str]:
    """An asset that leaves the depot early can outlive an `after` list that was just long enough for the problem."""
    task, ageing, short = model.task, model.ageing, []
    for asset in np.flatnonzero((under_way > task.under_way) & (under_way < task.duration)):
        away = np.array([task.duration[asset], under_way[asset]])
        ages = np.maximum(model.periods - away, 0) * ageing.wear.max() + ageing.end_margin
        checked, reached = np.ceil(ages - 1e-9).astype(int)
        hazard = ageing.whole_curves.later[asset]
        rising = hazard[max(reached - 1, 0)] == hazard[reached] > hazard[max(checked - 1, 0)]
        if reached > checked and rising and hazard[reached] < -np.log1p(-MOST_LIKELY):
            short.append(model.assets[asset])
    if not short:
        return []
    return [f"the `after` curve of {some(short)} stops rising at ages that a visit under way now allows; lengthen it"]
