"""How much more wear each run of a plan can take at no cost, and within its limits."""

import numpy as np

from jaxplan.model.actions import FIRST_MISSION, Actions, Ints
from jaxplan.model.counters import TOLERANCE, by_run
from jaxplan.model.curves import Floats, hazard_at
from jaxplan.model.grounding import runs_of
from jaxplan.model.problem import Problem
from jaxplan.model.runs import run_table
from jaxplan.polish.steadiness.dealing import free_cells


def spare_wear(problem: Problem, actions: Actions) -> tuple[Ints, Floats]:
    """Each cell's run, as an index (assets, periods), and the age that each run may gain.

    That is zero unless the run ends on a flat part of its curve, or its asset's failure costs nothing. No flight,
    nor any cell that is free to become one, is taken past a limit on wear or risk.
    """
    column, ages = run_table(problem.model, actions)
    run = column + ages.shape[1] * np.arange(len(actions))[:, None]
    failure_cost, before, after = problem.costed_hazards
    first = np.where(problem.under_way[:, None] > 0, after, before)
    spare = np.empty(ages.shape)
    for k in range(ages.shape[1]):
        curve = after if k else first
        dearer = curve > hazard_at(curve, ages[:, k, None])
        dearer &= (np.arange(curve.shape[1]) > ages[:, k, None]) & (failure_cost[:, None] > 0)
        spare[:, k] = np.where(dearer.any(axis=1), np.maximum(dearer.argmax(axis=1) - 1 - ages[:, k], 0), np.inf)
    if problem.can_be_grounded.any():
        later, age, _ = runs_of(problem, actions)
        left = by_run(problem.oldest_flight, later) - age - TOLERANCE / 2
        flyable = free_cells(problem, actions) | (actions >= FIRST_MISSION)
        np.minimum.at(spare.ravel(), run[flyable], np.maximum(left[flyable], 0))
    return run, spare.ravel()
