"""Carry an earlier plan over to a fresh problem: the shifted cells, the visits under way and the frozen window."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from jaxplan.errors import InputError, some
from jaxplan.io.plans import SavedPlan, naming, read_plan
from jaxplan.model import checks
from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE, UNPINNED, Actions, Ints
from jaxplan.model.curves import MOST_LIKELY
from jaxplan.model.grounding import past_limits
from jaxplan.model.plan import Plan
from jaxplan.model.problem import Problem
from jaxplan.model.result import Result
from jaxplan.polish.assignment import Bools
from jaxplan.tables.names import NameIndex


@dataclass(frozen=True, eq=False)
class Carried:
    """An earlier plan on a fresh problem's assets and periods."""

    problem: Problem  # the fresh one, with the visits under way and the frozen window
    previous: SavedPlan
    elapsed: int
    freeze: int
    known: Bools  # (N, T): the cells that the earlier plan reaches
    actions: Actions  # (N, T): UNPINNED where it does not, or names a mission that has gone
    starts: Bools  # (N, T): where its visits begin

    @property
    def start(self) -> Actions:
        """Where the search begins: the earlier plan less the visits and flights that an asset may no longer make.

        The search repairs what assets share: the depots' places, the demand and the limits on flights.
        """
        problem = self.problem
        start = np.where(self.actions <= MAINTENANCE, IDLE, self.actions).astype(problem.code_type)
        for asset, first in np.argwhere(self.starts & problem.possible_starts):
            start[asset, first : first + problem.duration[asset]] = MAINTENANCE
        start[problem.still_in_depot] = MAINTENANCE
        start = np.where(problem.pins == UNPINNED, start, problem.pins)
        while problem.can_be_grounded.any():
            late = np.any(list(past_limits(problem, start).values()), axis=0)
            late &= (start >= FIRST_MISSION) & (problem.pins == UNPINNED)
            if not late.any():
                break
            start[late & (late.cumsum(axis=1) == 1)] = IDLE  # each asset's first: a lighter one may then fit
        return start


def carry_over(previous: Any, elapsed: int, problem: Problem, freeze: int = 0) -> Carried:
    """Shift `previous` by `elapsed` periods onto `problem`. Assets and missions are matched by name."""
    saved = _as_saved(previous, problem)
    length = _length(saved)
    elapsed, freeze = int(checks.counts("elapsed", elapsed)), int(checks.counts("freeze", freeze))
    if elapsed > length:
        raise InputError(f"elapsed: is {elapsed}, but the previous plan ends with period {length}")
    reach = min(length - elapsed, problem.periods)
    if freeze > reach:
        cause = "the fresh problem ends" if reach == problem.periods else "what is left of the previous plan ends"
        raise InputError(f"freeze: is {freeze}, but {cause} after {reach} period{'s' * (reach != 1)}")
    rows = [row for row, name in enumerate(problem.assets) if name in saved.plan]
    if not rows:
        raise InputError(
            f"the previous plan and the fresh problem have no asset in common: "
            f"one has {some(list(saved.plan), 3)}, the other {some(problem.assets, 3)}"
        )

    code = {action: number for number, action in enumerate(problem.actions)}
    known, starts = np.zeros(problem.shape, dtype=bool), np.zeros(problem.shape, dtype=bool)
    actions = np.full(problem.shape, UNPINNED, dtype=problem.code_type)
    under_way = problem.under_way.copy()
    for row in rows:
        name = problem.assets[row]
        cells = np.array([code.get(cell, UNPINNED) for cell in saved.plan[name]])
        known[row, :reach], actions[row, :reach] = True, cells[elapsed : elapsed + reach]
        for first, end in _visits(saved, name, cells == MAINTENANCE, int(problem.duration[row])):
            if first < elapsed < end and not under_way[row]:
                under_way[row] = end - elapsed
            elif elapsed <= first < elapsed + reach:
                starts[row, first - elapsed] = True

    notes = (*problem.notes, *saved.notes, *_date_notes(saved, elapsed, problem), *_curve_notes(problem, under_way))
    notes += tuple(_limit_notes(saved, elapsed, problem, under_way))
    inside = [problem.assets[row] for row in np.flatnonzero(under_way)]
    problem = _holding(problem, f"the visits under way ({some(inside)})", under_way=under_way, notes=notes)
    if freeze:
        window = f"the frozen window of {freeze} period{'s' * (freeze != 1)}"
        problem = _holding(problem, window, pins=_frozen(problem, actions, starts, freeze))
    return Carried(problem, saved, elapsed, freeze, known, actions, starts)


def _as_saved(previous: Any, problem: Problem) -> SavedPlan:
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


def _length(saved: SavedPlan) -> int:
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


def _visits(saved: SavedPlan, name: str, in_depot: Bools, fresh_duration: int) -> list[tuple[int, int]]:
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


def _frozen(problem: Problem, actions: Actions, starts: Bools, freeze: int) -> Actions:
    """The problem's pins with the window's cells, and the whole of each visit that begins there."""

    def refuse(asset: int, cause: str) -> InputError:
        return InputError(f"freeze: asset {problem.assets[asset]!r} {cause}; freeze fewer periods, or edit the plan")

    frozen = np.where(actions == MAINTENANCE, IDLE, actions).astype(problem.code_type)  # a visit may now be shorter
    frozen[:, freeze:] = UNPINNED
    frozen[problem.still_in_depot] = UNPINNED  # the fresh problem may know that a visit overruns
    for asset, first in np.argwhere(starts[:, :freeze] & ~problem.still_in_depot[:, :freeze]):
        end = first + problem.duration[asset]
        visit = f"has a frozen visit in period {first + 1} that takes until period {end}"
        if end > problem.periods:
            raise refuse(asset, f"{visit}, past the fresh problem's last period")
        if first + 1 < problem.earliest_visit[asset]:
            raise refuse(asset, f"{visit}, but its earliest_visit is {problem.earliest_visit[asset]}")
        if (frozen[asset, first:end] > IDLE).any():
            raise refuse(asset, f"{visit}, which overlaps its other frozen work")
        frozen[asset, first:end] = MAINTENANCE
    for asset, period in np.argwhere((frozen != UNPINNED) & (problem.pins != UNPINNED) & (frozen != problem.pins)):
        was, pinned = (problem.actions[table[asset, period]] for table in (frozen, problem.pins))
        raise refuse(asset, f"is frozen to {was!r} in period {period + 1}, but the fresh problem pins it to {pinned!r}")
    return np.where(frozen == UNPINNED, problem.pins, frozen)


def _holding(problem: Problem, what: str, **changes: Any) -> Problem:
    try:
        return problem.replace(**changes)
    except InputError as error:
        raise InputError(f"the fresh problem cannot hold {what}: {str(error).removeprefix('pins: ')}") from None


def _date_notes(saved: SavedPlan, elapsed: int, problem: Problem) -> list[str]:
    if not saved.dates or not problem.dates or elapsed >= len(saved.dates):
        return []
    expected, given = (f"{day:%Y-%m-%d}" for day in (saved.dates[elapsed], problem.dates[0]))
    if expected == given:
        return []
    return [f"with {elapsed} elapsed, the previous plan has reached {expected}, but the fresh problem starts {given}"]


def _limit_notes(saved: SavedPlan, elapsed: int, problem: Problem, under_way: Ints) -> list[str]:
    """Signs that `wear_left` and `calendar_left` were not brought up to date."""
    if not elapsed or not any(counter.left_key for counter in problem.model.counters):
        return []
    if saved.document.get("fingerprint") == problem.fingerprint:
        return [f"with {elapsed} elapsed, the problem is still the previous one; update wear_left and calendar_left"]
    stale = []
    for row in np.flatnonzero(np.isfinite(problem.calendar_limit) & (under_way == 0)):
        gone = list(saved.plan.get(problem.assets[row], ()))[:elapsed][::-1]
        since = gone.index("maintenance") if "maintenance" in gone else len(gone)
        if problem.latest_flight[row, 0] > max(problem.calendar_limit[row] - since, 0):
            stale.append(problem.assets[row])
    if not stale:
        return []
    return [f"the calendar_left of {some(stale)} is more than can remain if the previous plan was followed; update it"]


def _curve_notes(problem: Problem, under_way: Ints) -> list[str]:
    """An asset that leaves the depot early can outlive an `after` list that was just long enough for the problem."""
    short = []
    for asset in np.flatnonzero((under_way > problem.under_way) & (under_way < problem.duration)):
        away = np.array([problem.duration[asset], under_way[asset]])
        ages = np.maximum(problem.periods - away, 0) * problem.action_wear.max() + problem.end_margin
        checked, reached = np.ceil(ages - 1e-9).astype(int)
        hazard = problem.after_hazard[asset]
        rising = hazard[max(reached - 1, 0)] == hazard[reached] > hazard[max(checked - 1, 0)]
        if reached > checked and rising and hazard[reached] < -np.log1p(-MOST_LIKELY):
            short.append(problem.assets[asset])
    if not short:
        return []
    return [f"the `after` curve of {some(short)} stops rising at ages that a visit under way now allows; lengthen it"]
