"""The planner as a policy: it plans over a rolling horizon, and follows each plan until the next."""

from collections.abc import Callable, Sequence

import numpy as np

from jaxplan.model.actions import FIRST_MISSION, Actions, Bools
from jaxplan.model.problem import Problem
from jaxplan.planning.backtest.fleet import Fleet, Orders
from jaxplan.planning.backtest.window import windows
from jaxplan.polish.assignment import choices

Replan = Callable[[Sequence[Problem], int], Sequence[Actions]]
"""From each world's problem, and the periods since its last one, to its plan."""


class Planner:
    """Between plans, a failed asset's flights go to spare ones, and its new unit is not sent to the old one's visit."""

    def __init__(self, replan: Replan, horizon: int, every: int) -> None:
        self._replan, self._horizon, self._every = replan, horizon, every
        self._actions: Actions  # (worlds, assets, horizon)
        self._starts: Bools

    def __call__(self, fleet: Fleet) -> Orders:
        since = fleet.period % self._every
        if since == 0:
            problems = windows(fleet, self._horizon)
            self._actions = np.stack(self._replan(problems, self._every))
            self._starts = np.stack(
                [problem.model.starts(own) for problem, own in zip(problems, self._actions, strict=True)]
            )
        else:
            self._starts[fleet.just_failed] = False
        actions = self._actions[..., since]
        flights = actions[:, None] == FIRST_MISSION + np.arange(len(fleet.problem.missions))[:, None]
        return Orders(
            urgency=np.where(self._starts[..., since], 0.0, -np.inf),
            choice=choices(actions),
            wanted=flights.sum(axis=2),
            reluctance=np.broadcast_to(fleet.age[:, None], flights.shape),
        )
