"""Plans as names and as codes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxplan.errors import InputError, some, unknown
from jaxplan.model import checks
from jaxplan.model.actions import FIRST_MISSION, Actions
from jaxplan.model.problem import Problem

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


def mission_changes(actions: Actions) -> int:
    """How often an asset takes up a mission that it did not fly in the period before.

    A return from idling or from the depot counts, so a gap hides no change. The first period is free.
    """
    return int(((actions[:, 1:] >= FIRST_MISSION) & (actions[:, 1:] != actions[:, :-1])).sum())


def mission_switches(actions: Actions) -> int:
    """How often an asset's next flight is on another mission than its last, whatever lies between them."""
    flying = actions >= FIRST_MISSION
    return int(((np.diff(actions[flying]) != 0) & (np.diff(flying.nonzero()[0]) == 0)).sum())
