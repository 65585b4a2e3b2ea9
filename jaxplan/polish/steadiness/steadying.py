"""The stages that steady a plan, and how much work each gets. The work depends on the plan alone, never on a clock."""

import math

import numpy as np

from jaxplan.model.actions import Actions
from jaxplan.model.cost import broken_rules, cost_of
from jaxplan.model.plan import mission_changes, mission_switches
from jaxplan.model.problem import Problem
from jaxplan.polish.steadiness.annealing import Annealer
from jaxplan.polish.steadiness.dealing import dealt
from jaxplan.polish.steadiness.repair import within_limits

_TEMPERATURES = 0.2, 0.05  # in changes, in the first round and the last
_PENALTIES = 0.7, 3.5  # in changes, for each flight over a limit
_RELAXED_SHARE = 0.8  # of the rounds
_ROUNDS_TO_A_REPAIR = 15
_EASY_ROUNDS, _LIMITED_ROUNDS = 50, 800  # without limits, and this many more if every asset has some
_FEWEST_ROUNDS, _MOST_ROUNDS = 36, 400
_MOST_WORK, _WORK_A_CELL = 40_000_000, 1_000  # in exchanges x mission types: the larger holds
_ATTEMPTS = 3


def steadied(problem: Problem, actions: Actions) -> Actions:
    """The legal plan `actions`, with its flights shared out again so that assets change mission less often.

    The result is legal, costs no more, and has no more `mission_changes`; `mission_switches` breaks ties. Every visit
    and the number flown of each mission in each period are kept. The same arguments give the same plan.
    """
    if mission_changes(actions) == 0 or problem.model.other_counters:
        return actions.copy()
    first = dealt(problem, actions)
    if (problem.wear == problem.idle_wear).all():
        return _steadiest(actions, *_annealed(problem, first, actions, _RELAXED_SHARE, seed=0))

    first, most = _steadiest(actions, within_limits(problem, first, actions)), cost_of(problem.model, actions).total
    for seed in range(_ATTEMPTS):  # the same wear, summed in another order, can round to a higher cost or age
        plan = _steadiest(first, *_annealed(problem, first, first, 0.0, seed))
        if cost_of(problem.model, plan).total <= most and not (
            problem.can_be_grounded.any() and broken_rules(problem.model, plan)
        ):
            return plan
    return first


def _annealed(problem: Problem, plan: Actions, legal: Actions, relaxed_share: float, seed: int) -> list[Actions]:
    """The legal plans met on the way from `plan`, which may be over its limits where `legal` is not.

    The first `relaxed_share` of the rounds may pass limits at a price. Each repair then leads back toward the last
    legal plan, and so undoes less than the one before. Repairs move single cells, so they need equal wear.
    """
    annealer, plans = Annealer(problem, plan, np.random.default_rng(seed)), []
    assets, windows = len(plan), problem.periods / annealer.width
    exchanges = max(2 * assets, 1_200)
    # A small fleet needs more rounds, since few exchanges fit into each, and can afford them.
    limited = problem.model.rationed_assets | problem.can_be_grounded
    most = min(_EASY_ROUNDS + _LIMITED_ROUNDS * limited.mean(), _MOST_ROUNDS)
    rounds = min(max(36_000 // assets, _FEWEST_ROUNDS), most, _FEWEST_ROUNDS + 3 * mission_changes(plan))
    affordable = max(_MOST_WORK, _WORK_A_CELL * plan.size) / (exchanges * annealer.types_in_view)
    temperatures = np.linspace(*_TEMPERATURES, math.ceil(min(rounds * windows, affordable)))
    penalties = np.geomspace(*_PENALTIES, int(relaxed_share * len(temperatures)))
    for done, (temperature, penalty) in enumerate(zip(temperatures, penalties, strict=False), 1):
        annealer.step(exchanges, temperature, penalty)
        if (len(penalties) - done) % _ROUNDS_TO_A_REPAIR == 0:
            legal = within_limits(problem, annealer.plan, legal)
            annealer.resume(legal)
            plans.append(legal)
    for temperature in temperatures[len(penalties) :]:
        annealer.step(exchanges, temperature)
    return [*plans, annealer.plan]


def _steadiest(*plans: Actions) -> Actions:
    fewest = min(map(mission_changes, plans))
    return min((plan for plan in plans if mission_changes(plan) == fewest), key=mission_switches).copy()
