"""Small fleets and plans written as text, and legal plans at random."""

import numpy as np

from jaxplan import Problem, Weibull
from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE, UNPINNED
from jaxplan.model.cost import broken_rules
from jaxplan.planning.policies.groundwork import Groundwork
from jaxplan.planning.policies.policy import Policy
from jaxplan.planning.policies.rollout import follow

_WORDS = {".": "idle", "#": "maintenance", "p": "patrol", "s": "survey"}


def plan_of(**rows):
    """A plan from one character a cell: `.` idle, `#` maintenance, `p` patrol, `s` survey."""
    return {name: [_WORDS[mark] for mark in row] for name, row in rows.items()}


def marks_of(problem, actions):
    """The reverse, from codes; `?` is an empty cell."""
    marks = [".", "#", *(mission[0] for mission in problem.missions), "?"]
    return {name: "".join(marks[code] for code in row) for name, row in zip(problem.assets, actions, strict=True)}


def small_fleet(assets="abc", periods=6, missions=("patrol", "survey"), **changes):
    """Like assets, one flight of each mission a period, and visits of two periods."""
    arguments = {
        "before": Weibull(12, 3, age=4),
        "after": Weibull(12, 3),
        "failure_cost": 5000,
        "maintenance_cost": 100,
        "capacity": 2,
        "demand": [1] * len(missions),
        "miss_cost": 300,
        "duration": 2,
    }
    return Problem.from_arrays(assets=list(assets), periods=periods, missions=missions, **arguments | changes)


def interval_plan(problem, periods):
    """The legal plan of a policy that calls each asset in every so many periods."""
    return follow(Groundwork(problem), Policy("periods", periods)).actions


def restless_plan(problem, seed):
    """A legal plan with a policy's visits, whose flights go to assets at random until demand or limits run out."""
    rng = np.random.default_rng(seed)
    actions = interval_plan(problem, max(problem.periods // 3, 2))
    free = (actions != MAINTENANCE) & (problem.pins == UNPINNED)
    if problem.can_be_grounded.any():  # handing flights to others would break limits, so pairs of cells are swapped
        for _ in range(min(actions.size, 300)):
            t, pair = rng.integers(problem.periods), rng.integers(len(actions), size=2)
            trial = actions.copy()
            trial[pair, t] = actions[pair[::-1], t]
            actions = trial if free[pair, t].all() and not broken_rules(problem.model, trial) else actions
        return actions
    actions[free] = IDLE
    for a, t in rng.permutation(np.argwhere(free)):
        for m in rng.permutation(len(problem.missions)):
            if not problem.demand[m, t]:
                continue
            flies = actions == FIRST_MISSION + m
            if flies[:, t].sum() < problem.demand[m, t] and flies[a].sum() < problem.allowance[a, m]:
                actions[a, t] = FIRST_MISSION + m
                break
    return actions
