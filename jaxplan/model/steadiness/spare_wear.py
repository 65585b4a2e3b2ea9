"""How much more wear each run of a plan can take at no cost."""

import numpy as np

from jaxplan.model.actions import Actions
from jaxplan.model.curves import Floats, hazard_at
from jaxplan.model.plan import visit_starts
from jaxplan.model.problem import Ints, Problem


def spare_wear(problem: Problem, actions: Actions) -> tuple[Ints, Floats]:
    """Each cell's run, as an index (assets, periods), and the age that each run may gain before its cost rises.

    That is zero unless the run ends on a flat part of its curve, or its asset's failure costs nothing.
    """
    visits = visit_starts(problem, actions).cumsum(axis=1)
    assets, most = np.arange(len(actions)), int(visits.max()) + 1
    run = visits + most * assets[:, None]
    ages = np.bincount(run.ravel(), problem.action_wear[actions].ravel(), most * len(assets)).reshape(-1, most)
    ages[assets, visits[:, -1]] += problem.end_margin
    first = np.where(problem.under_way[:, None] > 0, problem.after_hazard, problem.before_hazard)
    spare = np.empty(ages.shape)
    for k in range(most):
        curve = problem.after_hazard if k else first
        dearer = curve > hazard_at(curve, ages[:, k, None])
        dearer &= (np.arange(curve.shape[1]) > ages[:, k, None]) & (problem.failure_cost[:, None] > 0)
        spare[:, k] = np.where(dearer.any(axis=1), np.maximum(dearer.argmax(axis=1) - 1 - ages[:, k], 0), np.inf)
    return run, spare.ravel()
