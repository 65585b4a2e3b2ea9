"""Read the previous plan, in whichever form it is given."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from jaxplan.errors import InputError
from jaxplan.io.plans import SavedPlan, naming, read_plan
from jaxplan.model.actions import Bools
from jaxplan.model.plan import Plan
from jaxplan.model.problem import Problem
from jaxplan.model.result import Result
from jaxplan.tables.names import NameIndex


def as_saved(previous: Any, problem: Problem) -> SavedPlan:
    """A result, a plan by name, or the path of either, as a saved plan."""
    if isinstance(previous, str | os.PathLike):
        saved = read_plan(Path(previous) / "result.json" if Path(previous).is_dir() else previous)
        with naming(previous):
            return saved if saved.document else replace(saved, plan=_respelled(saved.plan, problem))
    if isinstance(previous, Result):
        old = previous.problem
        duration, under_way = (dict(zip(old.assets, x.tolist(), strict=True)) for x in (old.duration, old.under_way))
        return SavedPlan(previous.plan, duration, under_way, old.dates, document={"fingerprint": old.fingerprint})
    if isinstance(previous, Mapping):
        return SavedPlan(dict(previous))
    raise InputError(f"previous: must be a result, a plan by name, or a path to one, not {type(previous).__name__}")


def _respelled(table: Plan, problem: Problem) -> Plan:
    """A table's names as the problem writes them: a spreadsheet's `7` for `007` is not an asset that left."""
    actions, assets = NameIndex(problem.actions), NameIndex(name for name in problem.assets if name not in table)
    spelling = {cell: actions.find(cell) or cell for cell in set().union(*table.values())}
    exact = set(problem.assets)
    plan: Plan = {}
    for name, cells in table.items():
        meant = name if name in exact else assets.find(name) or name
        if meant in plan:
            raise InputError(f"asset {meant!r} has two rows")
        plan[meant] = [spelling[cell] for cell in cells]
    return plan


def length_of(saved: SavedPlan) -> int:
    """The periods of the earlier plan, which must be the same for every asset."""
    length = None
    for name, cells in saved.plan.items():
        if not isinstance(cells, list | tuple | np.ndarray) or not all(isinstance(cell, str) for cell in cells):
            raise InputError(f"previous plan, asset {name!r}: needs a list of actions by name")
        if length not in (None, len(cells)):
            raise InputError(f"previous plan, asset {name!r}: has {len(cells)} periods, but others have {length}")
        length = len(cells)
    if not length:
        raise InputError("previous plan: is empty")
    return length


def visits_of(saved: SavedPlan, name: str, in_depot: Bools, fresh_duration: int) -> list[tuple[int, int]]:
    """An asset's earlier visits as (first period, end). One that was already under way begins at -1."""
    if saved.duration or "duration" in saved.document:
        duration, left = saved.duration.get(name, 1), saved.under_way.get(name, 0)
    else:  # a bare plan: opening cells that make no whole visit are the end of an earlier one
        duration = fresh_duration
        left = saved.under_way.get(name, int(np.append(in_depot, False).argmin()) % duration)
    visits = [(-1, left)] if left else []
    for first in np.flatnonzero(in_depot).tolist():
        if not visits or first >= visits[-1][1]:
            visits.append((first, first + duration))
    return visits
