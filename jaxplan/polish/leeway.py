"""What may change in a legal plan while its visits stay: the free cells, and what each run may still gain."""

from typing import NamedTuple

import numpy as np

from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE, UNPINNED, Actions, Bools, Ints
from jaxplan.model.counters import TOLERANCE
from jaxplan.model.curves import Floats, hazard_at
from jaxplan.model.lowered import Model
from jaxplan.model.runs import run_table


class Leeway(NamedTuple):
    """What each run may gain. The first row is for age, and the rest are for the model's `other_counters`.

    Clocks need none, since no change of a free cell moves them.
    """

    gains: Floats  # (rows, actions): what each action adds beyond idling
    run: Ints  # (assets, periods): each cell's column of `spare`
    spare: Floats  # (rows, runs)


def free_cells(model: Model, actions: Actions) -> Bools:
    """The cells whose action may change: (assets, periods). An asset that idles past a limit goes on idling."""
    free = (actions != MAINTENANCE) & (model.pins == UNPINNED)
    for counter in model.counters:
        free &= ~counter.passed(actions)
    return free


def allowance_left(model: Model, actions: Actions) -> Ints:
    """How many more periods each asset may spend on each action: (action codes, assets)."""
    left = np.zeros((len(model.actions), len(actions)), dtype=np.int64)
    left[IDLE] = 2 * model.periods
    left[FIRST_MISSION:] = (model.allowance - model.sorties(actions)).T
    return left


def leeway_within_limits(model: Model, actions: Actions) -> Leeway:
    """The gains that take no flight past a limit, nor any cell that is free to become one."""
    (column, ages), others = run_table(model, actions), model.other_counters
    run = column + ages.shape[1] * np.arange(len(actions))[:, None]
    gains = np.array([model.ageing.wear, *(counter.gain for counter in others)])
    spare = np.full((len(gains), ages.size), np.inf)
    flyable = free_cells(model, actions) | (actions >= FIRST_MISSION)
    for counter in (counter for counter in model.counters if not counter.is_clock):
        left = counter.left(actions)[flyable] + counter.slack - TOLERANCE / 2
        np.minimum.at(spare[1 + others.index(counter) if counter in others else 0], run[flyable], left.clip(min=0))
    return Leeway(gains - gains[:, IDLE, None], run, spare)


def leeway_at_no_cost(model: Model, actions: Actions) -> Leeway:
    """The same, with no more age than is free: none, unless a run ends where its curve is flat or failure is free."""
    leeway, ages = leeway_within_limits(model, actions), run_table(model, actions).age
    for k, (age, spare) in enumerate(zip(ages.T, leeway.spare[0].reshape(ages.shape).T, strict=True)):
        curve = model.ageing.curves.later if k else model.ageing.curves.first
        dearer = (curve > hazard_at(curve, age[:, None])) & (np.arange(curve.shape[1]) > age[:, None])
        costly = dearer.any(axis=1) & (model.ageing.failure_cost > 0)
        np.minimum(spare, (dearer.argmax(axis=1) - 1 - age).clip(min=0), out=spare, where=costly)
    return leeway
