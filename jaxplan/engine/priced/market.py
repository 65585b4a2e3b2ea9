"""A problem as separate assets that buy depot room and sell flights."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxplan.engine.tables import Layout, layout_of, single
from jaxplan.model.actions import MAINTENANCE
from jaxplan.model.grid import age_grid
from jaxplan.model.problem import Problem
from jaxplan.model.run_hazards import grid_hazards, run_curves, run_hazards
from jaxplan.model.unpinned import open_options

NEVER = np.float32(1e30)
"""The cost of what is forbidden. It is finite, so that differences of it are not NaN."""


class Asset(NamedTuple):
    """One asset, or all of them along a first axis. An option is idling (0) or a mission type (1 + m)."""

    failure_cost: Array
    maintenance_cost: Array
    duration: Array
    under_way: Array
    limits: Array  # (M,)
    limited: Array  # some limit can bind
    options: Array  # (1 + M, T): what it may do outside the depot
    can_start: Array  # (T,)
    due: Array  # (T + 1,): the next period from t on that is pinned to maintenance, or T
    runs: Array | None  # (3, T + 1), as in `Tables`
    curves: Array | None  # (2, ages), as in `Tables`
    grid: Array | None  # (2, 2, grid ages): hazard without and with the end margin, in the first and later runs


class Prices(NamedTuple):
    """What a depot place costs, what a flight earns, and what it costs to use up a limit."""

    depot: Array  # (T,)
    mission: Array  # (M, T)
    limit: Array  # (N, M)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Market:
    """The assets, and what they compete for."""

    layout: Layout = field(metadata={"static": True})
    steps: tuple[int, ...] = field(metadata={"static": True})  # each option's wear on the age grid; zeros if all alike
    pinned: bool = field(metadata={"static": True})  # some cell is pinned to maintenance
    assets: Asset
    capacity: Array  # (T,)
    demand: Array  # (M, T)
    miss_cost: Array  # (M, T)
    floor: Array  # (M, 1): the lowest price of a flight, which is negative if it wears less than idling
    union: Array
    wear: Array  # (1 + M,)
    end_margin: Array


def market_of(problem: Problem) -> Market:
    """The memetic method's view of a problem, as NumPy arrays."""
    layout, periods = layout_of(problem), problem.periods
    needed = (problem.pins == MAINTENANCE) & ~problem.still_in_depot
    due = np.where(np.pad(needed, ((0, 0), (0, 1))), np.arange(periods + 1), periods)
    options = open_options(problem)
    steps, grid = (0,) * (1 + layout.missions), None
    if layout.ages:
        unit, steps, size = age_grid(problem, most=1024, tolerance=0.02)
        grid = grid_hazards(problem, unit, size)
    assets: dict[str, Any] = {
        "failure_cost": problem.failure_cost,
        "maintenance_cost": problem.maintenance_cost,
        "duration": np.minimum(problem.duration, periods + 1),
        "under_way": np.minimum(problem.under_way, periods),
        "limits": problem.allowance,
        "limited": (problem.allowance < options[:, 1:].sum(axis=2)).any(axis=1),
        "options": options,
        "can_start": problem.possible_starts,
        "due": np.minimum.accumulate(due[:, ::-1], axis=1)[:, ::-1],
        "runs": None if layout.ages else run_hazards(problem),
        "curves": run_curves(problem) if layout.ages else None,
        "grid": grid,
    }
    arrays: dict[str, Any] = {
        "assets": Asset(**assets),
        "capacity": (problem.capacity - problem.still_in_depot.sum(axis=0)).astype(float),
        "demand": problem.demand.astype(float),
        "miss_cost": problem.miss_cost,
        "floor": np.where(problem.wear < problem.idle_wear, -NEVER, 0.0)[:, None],
        "union": problem.risk == "union",
        "wear": np.append(problem.idle_wear, problem.wear),
        "end_margin": problem.end_margin,
    }
    return Market(layout=layout, steps=steps, pinned=bool(needed.any()), **jax.tree.map(single, arrays))
