"""Tune the simple policies with hindsight: every setting that is tried is replayed on every seed."""

import math
from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np

from jaxplan.io.history import Setup
from jaxplan.model.curves import Floats
from jaxplan.planning.backtest.draws import Draws
from jaxplan.planning.backtest.fleet import Fleet
from jaxplan.planning.backtest.sight import Sight
from jaxplan.planning.backtest.simple import Mark, SimplePolicies, SimplePolicy
from jaxplan.planning.backtest.squeezes import SQUEEZES, Squeeze, delays
from jaxplan.planning.backtest.tuning import TUNING
from jaxplan.planning.policies.groundwork import stakes

Tried = dict[SimplePolicy, Floats]
"""Each policy's mean cost by the end of each period, so that the best is known wherever a backtest ends."""


def tune(setup: Setup, draws: Draws, sight: Sight) -> dict[str, Tried]:
    """The settings of each simple policy that were tried."""
    oldest = math.ceil(setup.pool.lives.max() / setup.history.step)
    most = TUNING.most_intervals
    ages = np.arange(1, oldest + 1) if oldest <= most else np.geomspace(1, oldest, most)
    squeezes = _distinct_squeezes(setup)
    by_age = [Mark(age, 1, before) for before in squeezes for age in np.unique(ages.round()).tolist()]
    by_risk = [Mark(chance, lead, before) for before in squeezes for lead in TUNING.leads for chance in TUNING.chances]
    never = SimplePolicy("age")
    return {
        "run-to-failure": {never: costs_so_far(setup, draws, sight, [never])[0]},
        "fixed-interval": _search(setup, draws, sight, never, by_age),
        "risk-threshold": _search(setup, draws, sight, SimplePolicy("risk"), by_risk),
    }


def cheapest(tried: Tried, periods: int) -> SimplePolicy:
    """The policy that cost least over the first `periods`. Of equals, the one that was tried first."""
    return min(tried, key=lambda policy: tried[policy][periods - 1])


def costs_so_far(setup: Setup, draws: Draws, sight: Sight, policies: Sequence[SimplePolicy]) -> Floats:
    """Each policy's mean cost by the end of each period."""
    width, costs = max(TUNING.assets_at_once // draws.age.size, 1), []
    for some in (policies[first : first + width] for first in range(0, len(policies), width)):
        fleet = Fleet(setup, draws, sight, copies=len(some))
        orders = SimplePolicies(setup, [policy for policy in some for _ in draws.age])
        periods = [fleet.step(orders(fleet)).costs.sum(axis=1) for _ in range(setup.problem.periods)]
        costs.append(np.transpose(periods).reshape(len(some), len(draws.age), -1).mean(axis=1))
    return np.concatenate(costs).cumsum(axis=1)


def _search(setup: Setup, draws: Draws, sight: Sight, never: SimplePolicy, marks: list[Mark]) -> Tried:
    """Every mark by itself; then the best policy with each other mark in turn, and in each other manner."""
    problem, tried = setup.problem, Tried()

    def attempt(policies: Iterable[SimplePolicy]) -> SimplePolicy:
        if fresh := [policy for policy in dict.fromkeys(policies) if policy not in tried]:
            tried.update(zip(fresh, costs_so_far(setup, draws, sight, fresh), strict=True))
        return cheapest(tried, problem.periods)

    limited = any(not counter.from_curve for counter in problem.model.counters)
    costs_differ = never.trigger == "risk" and np.ptp(stakes(problem.model)) > 0
    manners = list(product(TUNING.notices if limited else (0,), (False, True)[: 1 + costs_differ]))
    marks = [Mark(), *marks]
    best = attempt([*(never._replace(due=mark) for mark in marks), *(never._replace(early=mark) for mark in marks)])
    for _ in range(TUNING.rounds):
        best = attempt(best._replace(notice=notice, by_cost=by_cost) for notice, by_cost in manners)
        best = attempt(best._replace(early=mark) for mark in marks)
        best = attempt(best._replace(due=mark) for mark in marks)
    return tried


def _distinct_squeezes(setup: Setup) -> list[Squeeze]:
    """Those that make a difference in this problem."""
    distinct: dict[bytes, Squeeze] = {}
    for squeeze, found in zip(SQUEEZES, delays(setup.problem.model, max(TUNING.leads)), strict=True):
        distinct.setdefault(found.tobytes(), squeeze)
    return list(distinct.values())
