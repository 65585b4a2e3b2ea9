"""Tune the simple policies with hindsight: every rule that is tried is replayed on every seed."""

import math
from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np

from jaxplan.io.history import Setup
from jaxplan.model.curves import Floats
from jaxplan.planning.backtest.draws import Draws
from jaxplan.planning.backtest.fleet import Fleet
from jaxplan.planning.backtest.rules import Mark, Rule, Rules
from jaxplan.planning.backtest.sight import Sight
from jaxplan.planning.backtest.squeezes import SQUEEZES, Squeeze, delays
from jaxplan.planning.policies import stakes

_MOST_CELLS = 50_000  # assets of all the runs that are replayed at a time
_MOST_INTERVALS = 80
_CHANCES = (1e-4, 0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 0.3, 0.5, 0.9)
_LEADS = (1, 2, 3, 4, 5, 7)
_NOTICES = (0, 1, 2, 3, 5, 8)
_ROUNDS = 2

Trials = dict[Rule, Floats]
"""Each rule's mean cost by the end of each period, so that the best is known wherever a backtest ends."""


def tune(setup: Setup, draws: Draws, sight: Sight) -> dict[str, Trials]:
    """The rules that were tried for each simple policy."""
    oldest = math.ceil(setup.pool.lives.max() / setup.history.step)
    ages = np.arange(1, oldest + 1) if oldest <= _MOST_INTERVALS else np.geomspace(1, oldest, _MOST_INTERVALS)
    squeezes = _distinct_squeezes(setup)
    by_age = [Mark(age, 1, before) for before in squeezes for age in np.unique(ages.round()).tolist()]
    by_risk = [Mark(chance, lead, before) for before in squeezes for lead in _LEADS for chance in _CHANCES]
    never = Rule("age")
    return {
        "run-to-failure": {never: running_costs(setup, draws, sight, [never])[0]},
        "fixed-interval": _search(setup, draws, sight, never, by_age),
        "risk-threshold": _search(setup, draws, sight, Rule("risk"), by_risk),
    }


def cheapest(trials: Trials, periods: int) -> Rule:
    """The rule that cost least over the first `periods`. Of equals, the one that was tried first."""
    return min(trials, key=lambda rule: trials[rule][periods - 1])


def running_costs(setup: Setup, draws: Draws, sight: Sight, rules: Sequence[Rule]) -> Floats:
    """Each rule's mean cost by the end of each period."""
    width, costs = max(_MOST_CELLS // draws.age.size, 1), []
    for some in (rules[first : first + width] for first in range(0, len(rules), width)):
        fleet = Fleet(setup, draws, sight, copies=len(some))
        policy = Rules(setup, [rule for rule in some for _ in draws.age])
        periods = [fleet.step(policy(fleet)).costs.sum(axis=1) for _ in range(setup.problem.periods)]
        costs.append(np.transpose(periods).reshape(len(some), len(draws.age), -1).mean(axis=1))
    return np.concatenate(costs).cumsum(axis=1)


def _search(setup: Setup, draws: Draws, sight: Sight, never: Rule, marks: list[Mark]) -> Trials:
    """Every mark by itself; then the best rule with each other mark in turn, and in each other manner."""
    problem, trials = setup.problem, Trials()

    def attempt(rules: Iterable[Rule]) -> Rule:
        if fresh := [rule for rule in dict.fromkeys(rules) if rule not in trials]:
            trials.update(zip(fresh, running_costs(setup, draws, sight, fresh), strict=True))
        return cheapest(trials, problem.periods)

    limited = np.isfinite([problem.run_limits["wear"], problem.run_limits["calendar"]]).any()
    costs_differ = never.trigger == "risk" and np.ptp(stakes(problem)) > 0
    manners = list(product(_NOTICES if limited else (0,), (False, True)[: 1 + costs_differ]))
    marks = [Mark(), *marks]
    best = attempt([*(never._replace(due=mark) for mark in marks), *(never._replace(early=mark) for mark in marks)])
    for _ in range(_ROUNDS):
        best = attempt(best._replace(notice=notice, by_cost=by_cost) for notice, by_cost in manners)
        best = attempt(best._replace(early=mark) for mark in marks)
        best = attempt(best._replace(due=mark) for mark in marks)
    return trials


def _distinct_squeezes(setup: Setup) -> list[Squeeze]:
    """Those that make a difference in this problem."""
    distinct: dict[bytes, Squeeze] = {}
    for squeeze, found in zip(SQUEEZES, delays(setup.problem, max(_LEADS)), strict=True):
        distinct.setdefault(found.tobytes(), squeeze)
    return list(distinct.values())
