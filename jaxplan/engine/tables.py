"""A problem as the arrays that the kernel reads."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxplan.engine.bits import pack, words_for
from jaxplan.engine.encoding import bits_per_cell, encode
from jaxplan.model.actions import MAINTENANCE, UNPINNED
from jaxplan.model.problem import Problem
from jaxplan.model.run_hazards import run_curves, run_hazards
from jaxplan.model.unpinned import open_demand, open_limits

FIRST_RUN, MIDDLE_RUN, LAST_RUN = range(3)


class Layout(NamedTuple):
    """All that is static about a problem: problems with one layout share compiled code."""

    assets: int
    periods: int
    missions: int
    limited: bool  # some limit can bind
    long: bool  # some visit takes several periods
    ages: int  # the length of a curve when actions wear unequally, else 0

    @property
    def genes(self) -> tuple[int, int, int]:
        """The shape of a chromosome."""
        return bits_per_cell(self.missions), self.periods, words_for(self.assets)

    @property
    def bits(self) -> int:
        """The length of a chromosome, without its padding."""
        return bits_per_cell(self.missions) * self.assets * self.periods


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Tables:
    """N assets in W words, T periods and M mission types. Quotas and limits are net of pins."""

    layout: Layout = field(metadata={"static": True})
    pinned: Array  # (bits, T, W, 1): a chromosome of the pinned cells and the visits under way
    unpinned: Array  # (T, W, 1) sets
    eligible: Array  # (M, W, 1) sets: who may fly each mission
    room: Array  # (T, 1, 1)
    demand: Array  # (M, T, 1, 1)
    fill_order: Array  # (M,): missions, dearest first
    harmless: Array  # (M,): the mission wears no more than idling
    miss_cost: Array  # (M, T)
    failure_cost: Array  # (N,)
    maintenance_cost: Array  # (N,)
    union: Array  # (): the risk rule
    duration: Array  # (N,)
    under_way: Array  # (T, W, 1) sets
    limits: Array | None  # (M, digits, W, 1): each asset's limit in binary
    longer: Array | None  # (T, W, 1): row j holds the assets whose visits take more than j periods
    can_start: Array | None  # (T, W, 1) sets
    fallback: Array | None  # (T, W, 1) sets: starts of visits that keep the pins
    runs: Array | None  # (N, 3, T + 1): the hazard of a first, middle and last run, by its length
    curves: Array | None  # (N, 2, ages): hazard by age in the first run, and in later ones
    wear: Array  # (2 + M,): by action code
    end_margin: Array  # ()


def layout_of(problem: Problem) -> Layout:
    """The static part of a problem."""
    left = open_limits(problem)
    limited = ((left > 0) & (left < (open_demand(problem) > 0).sum(axis=1))).any()
    ages = problem.before_hazard.shape[1] if (problem.wear != problem.idle_wear).any() else 0
    return Layout(*problem.shape, len(problem.missions), bool(limited), bool(problem.duration.max() > 1), ages)


def tabulate(problem: Problem) -> Tables:
    """The kernel's view of a problem. The arrays are NumPy's; `jax.device_put` moves them once."""
    layout = layout_of(problem)
    fixed = np.where(problem.still_in_depot, MAINTENANCE, problem.pins)
    free = fixed == UNPINNED
    left = open_limits(problem)
    digits = np.arange(layout.periods.bit_length())
    arrays: dict[str, Any] = {
        "pinned": encode(np.maximum(fixed, 0)[..., None], layout.missions),
        "unpinned": _sets(free),
        "eligible": _sets(left > 0),
        "room": (problem.capacity - (fixed == MAINTENANCE).sum(axis=0))[:, None, None],
        "demand": open_demand(problem)[..., None, None],
        "fill_order": np.argsort(-problem.miss_cost.mean(axis=1), kind="stable"),
        "harmless": problem.wear <= problem.idle_wear,
        "miss_cost": problem.miss_cost,
        "failure_cost": problem.failure_cost,
        "maintenance_cost": problem.maintenance_cost,
        "union": problem.risk == "union",
        "duration": np.minimum(problem.duration, layout.periods + 1),
        "under_way": _sets(problem.still_in_depot),
        "limits": pack((left.T[:, None, :, None] >> digits[:, None, None]) & 1) if layout.limited else None,
        "longer": _sets(problem.duration[:, None] > np.arange(layout.periods)) if layout.long else None,
        "can_start": _sets(problem.possible_starts) if layout.long else None,
        "fallback": _sets(problem.pinned_visits) if layout.long else None,
        "runs": None if layout.ages else run_hazards(problem),
        "curves": run_curves(problem) if layout.ages else None,
        "wear": problem.action_wear,
        "end_margin": problem.end_margin,
    }
    return Tables(layout=layout, **jax.tree.map(single, arrays))


def single(value: Any) -> Any:
    """An array in 32 bits at most, whatever JAX's x64 setting."""
    array = np.asarray(value)
    return array.astype({"f": np.float32, "i": np.int32}.get(array.dtype.kind, array.dtype), order="C")


def _sets(flags: Any) -> Any:
    """Each column of (assets, k) flags as a set of assets that broadcasts over a population."""
    return pack(flags.T[..., None])
