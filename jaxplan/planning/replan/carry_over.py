"""Carry an earlier plan over to a fresh problem: the shifted cells, the visits under way and the frozen window."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxplan.errors import InputError, some
from jaxplan.io.plans import SavedPlan
from jaxplan.model import checks
from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE, UNPINNED, Actions, Bools
from jaxplan.model.lowered import Model
from jaxplan.model.problem import Problem
from jaxplan.planning.replan.notes import notes_on
from jaxplan.planning.replan.previous import as_saved, length_of, visits_of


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

        The search repairs the rest: the places, the demand and the allowances.
        """
        model = self.problem.model
        start = np.where(self.actions <= MAINTENANCE, IDLE, self.actions).astype(model.pins.dtype)
        for asset, first in np.argwhere(self.starts & model.possible_starts):
            start[asset, first : first + model.task.duration[asset]] = MAINTENANCE
        start = np.where(model.fixed == UNPINNED, start, model.fixed)
        while model.can_be_grounded.any():
            late = np.any([counter.passed(start) for counter in model.counters], axis=0)
            late &= (start >= FIRST_MISSION) & (model.fixed == UNPINNED)
            if not late.any():
                break
            start[late & (late.cumsum(axis=1) == 1)] = IDLE  # each asset's first: a lighter one may then fit
        return start


def carry_over(previous: Any, elapsed: int, problem: Problem, freeze: int = 0) -> Carried:
    """Shift `previous` by `elapsed` periods onto `problem`. Assets and missions are matched by name."""
    saved = as_saved(previous, problem)
    length = length_of(saved)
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
    under_way = problem.model.task.under_way.copy()
    for row in rows:
        name = problem.assets[row]
        cells = np.array([code.get(cell, UNPINNED) for cell in saved.plan[name]])
        known[row, :reach], actions[row, :reach] = True, cells[elapsed : elapsed + reach]
        for first, end in visits_of(saved, name, cells == MAINTENANCE, int(problem.model.task.duration[row])):
            if first < elapsed < end and not under_way[row]:
                under_way[row] = end - elapsed
            elif elapsed <= first < elapsed + reach:
                starts[row, first - elapsed] = True

    notes = (*problem.notes, *saved.notes, *notes_on(saved, elapsed, problem, under_way))
    inside = [problem.assets[row] for row in np.flatnonzero(under_way)]
    problem = _holding(problem, f"the visits under way ({some(inside)})", under_way=under_way, notes=notes)
    if freeze:
        window = f"the frozen window of {freeze} period{'s' * (freeze != 1)}"
        problem = _holding(problem, window, pins=_frozen(problem.model, actions, starts, freeze))
    return Carried(problem, saved, elapsed=elapsed, freeze=freeze, known=known, actions=actions, starts=starts)


def _frozen(model: Model, actions: Actions, starts: Bools, freeze: int) -> Actions:
    """The problem's pins with the window's cells, and the whole of each visit that begins there."""

    def refuse(asset: int, cause: str) -> InputError:
        return InputError(f"freeze: asset {model.assets[asset]!r} {cause}; freeze fewer periods, or edit the plan")

    frozen = np.where(actions == MAINTENANCE, IDLE, actions).astype(model.pins.dtype)  # a visit may now be shorter
    frozen[:, freeze:] = UNPINNED
    frozen[model.still_in_depot] = UNPINNED  # the fresh problem may know that a visit overruns
    for asset, first in np.argwhere(starts[:, :freeze] & ~model.still_in_depot[:, :freeze]):
        end = first + model.task.duration[asset]
        visit = f"has a frozen visit in period {first + 1} that takes until period {end}"
        if end > model.periods:
            raise refuse(asset, f"{visit}, past the fresh problem's last period")
        for bar in model.task.bars:
            if bar.cells[asset, first]:
                raise refuse(asset, f"{visit}, but its {bar.name} is {bar.setting[asset]}")
        if (frozen[asset, first:end] > IDLE).any():
            raise refuse(asset, f"{visit}, which overlaps its other frozen work")
        frozen[asset, first:end] = MAINTENANCE
    for asset, period in np.argwhere((frozen != UNPINNED) & (model.pins != UNPINNED) & (frozen != model.pins)):
        was, pinned = (model.actions[table[asset, period]] for table in (frozen, model.pins))
        raise refuse(asset, f"is frozen to {was!r} in period {period + 1}, but the fresh problem pins it to {pinned!r}")
    return np.where(frozen == UNPINNED, model.pins, frozen)


def _holding(problem: Problem, what: str, **changes: Any) -> Problem:
    try:
        return problem.replace(**changes)
    except InputError as error:
        raise InputError(f"the fresh problem cannot hold {what}: {str(error).removeprefix('pins: ')}") from None
