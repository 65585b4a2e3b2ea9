"""Where assets stand with the limits of the model's counters."""

import numpy as np

from jaxplan.model.actions import FIRST_MISSION, IDLE, Actions, Bools
from jaxplan.model.curves import Floats
from jaxplan.model.lowered import Model


def lightest_gains(model: Model) -> Floats:
    """The least that each counter gains on a mission that each asset may fly, or infinity: (counters, assets)."""
    able = (model.allowance > 0) & model.demand.capacity.any(axis=1)
    least = [np.where(able, c.gain[FIRST_MISSION:], np.inf).min(axis=1, initial=np.inf) for c in model.counters]
    return np.reshape(least, (-1, len(able)))


def grounded_cells(model: Model, actions: Actions) -> Bools:
    """The idle cells in which even the asset's lightest mission would take it past a limit."""
    past = np.zeros(model.shape, dtype=bool)
    for counter, lightest in zip(model.counters, lightest_gains(model), strict=True):
        past |= counter.passed(actions, np.where(lightest < np.inf, lightest - counter.gain[IDLE], 0)[:, None])
    return past & (actions == IDLE)


def share_left(model: Model, actions: Actions) -> Floats:
    """The least share that is left of any of an asset's limits at the end of each period; infinite if it has none."""
    share = np.full(model.shape, np.inf)
    for counter in model.counters:
        share = np.minimum(share, counter.shown_left(actions)[:, 1:] / counter.shown_limit.clip(1e-9, 1e300)[:, None])
    return share
