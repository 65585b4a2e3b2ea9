"""Plans as names and as codes, and what can be read straight off one."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxplan.errors import InputError, some, unknown
from jaxplan.model import checks
from jaxplan.model.actions import FIRST_MISSION, MAINTENANCE, Actions
from jaxplan.model.problem import Ints, Problem

Plan = dict[str, list[str]]
"""Each asset's action in each period, by name."""


def to_actions(problem: Problem, plan: Any) -> Actions:
    """Codes from a plan by name, an array of codes, or anything with a `plan`, such as a result."""
    plan = getattr(plan, "plan", plan)
    if not isinstance(plan, Mapping):
        axes = ("asset", problem.assets), ("period", range(1, problem.periods + 1))
        return checks.counts("plan", plan, *axes, most=len(problem.actions) - 1).astype(problem.code_type)
    for name in plan.keys() - set(problem.assets):
        raise InputError(f"plan: {unknown('asset', name, problem.assets)}")
    if missing := [name for name in problem.assets if name not in plan]:
        raise InputError(f"plan: there is no row for {some(missing)}")
    codes = {action: code for code, action in enumerate(problem.actions)}
    actions = np.empty(problem.shape, dtype=problem.code_type)
    for row, name in enumerate(problem.assets):
        cells = plan[name]
        if isinstance(cells, str) or not isinstance(cells, Sequence | np.ndarray) or len(cells) != problem.periods:
            raise InputError(f"plan, asset {name!r}: needs a list of {problem.periods} actions, one for each period")
        try:
            actions[row] = [codes[cell] for cell in cells]
        except (KeyError, TypeError):
            period = next(t for t, cell in enumerate(cells) if cell not in problem.actions)
            cause = unknown("action", cells[period], problem.actions)
            raise InputError(f"plan, asset {name!r}, period {period + 1}: {cause}") from None
    return actions


def to_plan(problem: Problem, actions: Actions) -> Plan:
    """Names from codes."""
    return dict(zip(problem.assets, np.array(problem.actions, dtype=object)[actions].tolist(), strict=True))


def visit_starts(problem: Problem, actions: Actions) -> NDArray[np.bool_]:
    """The cells in which a visit begins: (assets, periods). A visit under way began earlier, so it has none."""
    in_depot = (actions == MAINTENANCE) & ~problem.still_in_depot
    if (problem.duration == 1).all():
        return in_depot
    period = np.arange(problem.periods)
    last_outside = np.maximum.accumulate(np.where(in_depot, -1, period), axis=1)
    return in_depot & ((period - last_outside - 1) % problem.duration[:, None] == 0)


def depot_load(actions: Actions) -> Ints:
    """Assets in the depot: (periods,)."""
    return (actions == MAINTENANCE).sum(axis=0)


def load_by_depot(problem: Problem, in_depot: NDArray[np.bool_]) -> Ints:
    """How many of these cells are in all depots together (row 0) and in each named one: (1 + depots, periods)."""
    return np.array([in_depot[members].sum(axis=0) for members in problem.depot_members])


def flown(problem: Problem, actions: Actions) -> Ints:
    """Missions flown: (mission types, periods)."""
    return _tally(problem, actions, axis=0)


def sorties(problem: Problem, actions: Actions) -> Ints:
    """Missions flown: (assets, mission types)."""
    return _tally(problem, actions, axis=1).T


def _tally(problem: Problem, actions: Actions, axis: int) -> Ints:
    """The flights of each mission type, summed over one axis of the plan."""
    size, codes = actions.shape[1 - axis], len(problem.actions)
    cells = np.maximum(actions, 0).astype(np.int64) * size + np.expand_dims(np.arange(size), axis)
    return np.bincount(cells.ravel(), minlength=codes * size).reshape(codes, size)[FIRST_MISSION:]
