"""A plan's runs as a table: a row for each asset, and a column for its first run, its second, and so on."""

from typing import NamedTuple

import numpy as np

from jaxplan.model.actions import Actions
from jaxplan.model.curves import Floats, hazard_at
from jaxplan.model.plan import visit_starts
from jaxplan.model.problem import Ints, Problem


class RunTable(NamedTuple):
    """Every run of a plan. A visit's cells belong to the run that follows it."""

    column: Ints  # (assets, periods): each cell's run
    age: Floats  # (assets, runs): at its end, with `end_margin` in the last; 0 for runs that the asset does not have


def run_table(problem: Problem, actions: Actions) -> RunTable:
    """The runs of a plan."""
    column = visit_starts(problem, actions).cumsum(axis=1)
    assets, most = np.arange(len(actions)), int(column.max()) + 1
    cells = (column + most * assets[:, None]).ravel()
    age = np.bincount(cells, problem.action_wear[actions].ravel(), most * len(assets)).astype(float).reshape(-1, most)
    age[assets, column[:, -1]] += problem.end_margin
    return RunTable(column, age)


def component_hazards(problem: Problem, age: Floats) -> Floats:
    """Each component's hazard in its asset's runs, were they to end at `age` (assets, runs): (components, runs)."""
    parts = problem.components
    assert parts is not None
    hazard, new = hazard_at(parts.after_hazard, age[parts.asset]), problem.under_way[parts.asset] == 0
    hazard[new, 0] = hazard_at(parts.before_hazard, age[parts.asset, :1])[new, 0]
    return hazard
