"""Hazards arranged by run, for searches and bounds."""

from typing import Any

import numpy as np

from jaxplan.model.curves import Floats, hazard_at
from jaxplan.model.problem import Ints, Problem

_YOUNGER = 1 - 1e-12  # an age that rounding took past a cliff of its curve would overstate the hazard


def run_curves(problem: Problem, rows: Any = slice(None)) -> Floats:
    """The costed curves of each asset's first and later runs. A visit under way has already renewed its asset."""
    first, later = (curves[rows] for curves in problem.costed_hazards[1:])
    return np.stack([np.where(problem.under_way[rows, None] > 0, later, first), later], axis=1)


def flying_periods(problem: Problem) -> Ints:
    """The most periods into its first and its later runs at which each asset may fly, up to T: (N, 2).

    When every action wears alike, the limits on age count too.
    """
    most = problem.latest_flight
    if (problem.wear == problem.idle_wear).all():
        oldest, wear = problem.oldest_flight, problem.idle_wear
        most = np.minimum(most, np.floor(oldest / wear) if wear else np.where(oldest < 0, 0, np.inf))
    return np.clip(most, 0, problem.periods).astype(np.int64)


def run_hazards(problem: Problem, horizon: int | None = None) -> Floats:
    """Hazards (N, first, middle and last runs, T + 1) by a run's length, when every action wears alike.

    A first run of all T periods is also the last. The periods from `horizon` on age nothing.
    """
    curves, lengths = run_curves(problem), np.arange(problem.periods + 1)
    horizon = problem.periods if horizon is None else horizon
    first = np.maximum(np.minimum(lengths, horizon) - problem.under_way[:, None], 0) * problem.idle_wear
    first[:, -1] += problem.end_margin
    last = np.maximum(lengths - (problem.periods - horizon), 0) * problem.idle_wear + problem.end_margin
    later = [hazard_at(curves[:, 1], _YOUNGER * ages[None]) for ages in (lengths * problem.idle_wear, last)]
    return np.stack([hazard_at(curves[:, 0], _YOUNGER * first), *later], 1)


def grid_hazards(problem: Problem, unit: float, size: int, rows: Any = slice(None)) -> Floats:
    """Hazards at the ages of a grid: (N, without and with the end margin, first and later runs, ages)."""
    curves = run_curves(problem, rows).reshape(-1, problem.after_hazard.shape[1])
    ages = np.broadcast_to(unit * np.arange(size), (len(curves), size))
    hazards = [hazard_at(curves, _YOUNGER * (ages + margin)) for margin in (0, problem.end_margin)]
    return np.stack([hazard.reshape(-1, 2, size) for hazard in hazards], 1)
