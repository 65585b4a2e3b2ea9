"""Where assets stand with their limits on wear, calendar time and risk, in the terms that reports use."""

import numpy as np
from numpy.typing import NDArray

from jaxplan.model.actions import IDLE, Actions
from jaxplan.model.curves import Floats, hazard_at
from jaxplan.model.grounding import runs_of
from jaxplan.model.problem import Problem


def limit_kinds(problem: Problem) -> list[str]:
    """Those of "wear", "calendar" and "risk" on which some asset has a limit."""
    used = {kind: np.isfinite(problem.run_limits[kind]).any() for kind in ("wear", "calendar")}
    return [kind for kind, any_ in (used | {"risk": (problem.risk_limit < 1).any()}).items() if any_]


def lightest_wear(problem: Problem) -> Floats:
    """The least wear of a mission that each asset may fly, or infinity if there is none: (assets,)."""
    able = (problem.allowance > 0) & problem.demand.any(axis=1)
    return np.where(able, problem.wear, np.inf).min(axis=1, initial=np.inf)


def grounded_cells(problem: Problem, actions: Actions) -> NDArray[np.bool_]:
    """The idle cells in which even the asset's lightest mission would take it past a limit."""
    if not problem.can_be_grounded.any():
        return np.zeros(problem.shape, dtype=bool)
    later, age, length = runs_of(problem, actions)
    lightest = lightest_wear(problem)[:, None]
    flown_age = age + np.where(np.isfinite(lightest), lightest - problem.idle_wear, 0)
    past = (flown_age > by_run(problem.oldest_flight, later)) | (length > by_run(problem.latest_flight, later))
    return past & (actions == IDLE)


def remaining(problem: Problem, actions: Actions) -> dict[str, Floats]:
    """What is left of each kind of limit as each period begins, and at the horizon's end: (assets, periods + 1).

    Wear is in age, the calendar in periods, and risk is the chance that the run's curve may still gain. It is never
    below 0, and infinite for an asset without that limit.
    """
    kinds = limit_kinds(problem)
    if not kinds:
        return {}
    runs, opening = runs_of(problem, actions), ((0, 0), (1, 0))
    later = np.column_stack([problem.under_way > 0, runs.later])
    age, length = np.pad(runs.age, opening), np.pad(runs.length.astype(float), opening)
    left = {
        kind: by_run(problem.run_limits[kind], later) - used for kind, used in (("wear", age), ("calendar", length))
    }
    if "risk" in kinds:
        hazard = np.where(later, hazard_at(problem.after_hazard, age), hazard_at(problem.before_hazard, age))
        left["risk"] = np.where(problem.risk_limit < 1, problem.risk_limit, np.inf)[:, None] + np.expm1(-hazard)
    return {kind: np.maximum(left[kind], 0).round(9) for kind in kinds}


def share_left(problem: Problem, actions: Actions) -> Floats:
    """The least share that is left of any of an asset's limits at the end of each period; infinite if it has none."""
    share = np.full(problem.shape, np.inf)
    for kind, left in remaining(problem, actions).items():
        first, later = problem.run_limits[kind].T
        whole = problem.risk_limit if kind == "risk" else np.where(later < np.inf, later, first)
        share = np.minimum(share, left[:, 1:] / whole.clip(1e-9, 1e300)[:, None])
    return share


def by_run(limits: Floats, later: NDArray[np.bool_]) -> Floats:
    """Each cell's limit, from those of each asset's first and later runs: (assets, 2)."""
    return np.where(later, limits[:, 1:], limits[:, :1])
