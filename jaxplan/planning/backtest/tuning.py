"""Tune the simple policies with hindsight: every candidate rule is replayed on every seed."""

from collections.abc import Sequence

import numpy as np

from jaxplan.io.history import Setup
from jaxplan.model.curves import Floats
from jaxplan.planning.backtest.draws import Draws
from jaxplan.planning.backtest.fleet import Fleet
from jaxplan.planning.backtest.rules import Rule, Rules
from jaxplan.planning.backtest.sight import Sight

_MOST_CELLS = 50_000  # assets of all the runs that are replayed at a time


def running_costs(setup: Setup, draws: Draws, sight: Sight, rules: Sequence[Rule]) -> Floats:
    """Each rule's mean cost by the end of each period, so that the best is known wherever a backtest ends."""
    width, costs = max(_MOST_CELLS // draws.age.size, 1), []
    for some in (rules[first : first + width] for first in range(0, len(rules), width)):
        fleet = Fleet(setup, draws, sight, copies=len(some))
        policy = Rules(setup, [rule for rule in some for _ in draws.age])
        periods = [fleet.step(policy(fleet)).costs.sum(axis=1) for _ in range(setup.problem.periods)]
        costs.append(np.transpose(periods).reshape(len(some), len(draws.age), -1).mean(axis=1))
    return np.concatenate(costs).cumsum(axis=1)
