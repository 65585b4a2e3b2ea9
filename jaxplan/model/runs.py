"""Runs, the stretches between visits: those of a plan, and the hazard of each that there can be."""

from typing import NamedTuple

import numpy as np

from jaxplan.model.actions import IDLE, Actions, Ints
from jaxplan.model.curves import Floats, hazard_at
from jaxplan.model.lowered import Model

YOUNGER = 1 - 1e-12
"""Tables of hazards read ages this much younger: one that rounding took past a cliff of its curve would overstate."""


class RunTable(NamedTuple):
    """Every run of a plan, with a column for an asset's first, its second, and so on."""

    column: Ints  # (assets, periods): each cell's run; a visit's cells belong to the run that follows it
    age: Floats  # (assets, runs): at its end, with `end_margin` in the last; 0 for runs that the asset does not have


def run_table(model: Model, actions: Actions) -> RunTable:
    """The runs of a plan."""
    column = model.starts(actions).cumsum(axis=1)
    assets, most = np.arange(len(actions)), int(column.max()) + 1
    cells = (column + most * assets[:, None]).ravel()
    age = np.bincount(cells, model.ageing.wear[actions].ravel(), most * len(assets)).astype(float).reshape(-1, most)
    age[assets, column[:, -1]] += model.ageing.end_margin
    return RunTable(column, age)


def hazards_by_length(model: Model) -> Floats:
    """Hazards (assets, first, middle and last runs, T + 1) by a run's length, when every action wears alike.

    A first run counts from the first period, and one of all T periods is also the last.
    """
    ageing, lengths = model.ageing, np.arange(model.periods + 1)
    first = np.maximum(lengths - model.task.under_way[:, None], 0) * ageing.wear[IDLE]
    first[:, -1] += ageing.end_margin
    middle = lengths[None] * ageing.wear[IDLE]
    runs = (
        (ageing.curves.first, first),
        (ageing.curves.later, middle),
        (ageing.curves.later, middle + ageing.end_margin),
    )
    return np.stack([hazard_at(curves, YOUNGER * ages) for curves, ages in runs], axis=1)
