"""The stages that steady a plan, and how much work each gets."""

import math

import numpy as np

from jaxplan.model.actions import FIRST_MISSION, Actions
from jaxplan.model.cost import broken_rules, cost_of
from jaxplan.model.lowered import Model
from jaxplan.model.plan import mission_changes, mission_switches
from jaxplan.polish.steadiness.annealing import Annealer
from jaxplan.polish.steadiness.dealing import dealt
from jaxplan.polish.steadiness.repair import within_allowances
from jaxplan.polish.tuning import ANNEALING, EFFORT


def steadied(model: Model, actions: Actions) -> Actions:
    """The legal plan `actions`, with its flights shared out again so that assets change mission less often.

    The result is legal, costs no more, and has no more `mission_changes`; `mission_switches` breaks ties. Every visit
    and the number flown of each mission in each period are kept. The same arguments give the same plan.
    """
    if mission_changes(actions) == 0:
        return actions.copy()
    first = dealt(model, actions)
    if not model.extra_gains[:, FIRST_MISSION:].any():
        return _steadiest(actions, *_annealed(model, first, guide=actions))

    first, most = _steadiest(actions, within_allowances(model, first, actions)), cost_of(model, actions).total
    for seed in range(ANNEALING.attempts):
        plan = _steadiest(first, *_annealed(model, first, seed=seed))
        if cost_of(model, plan).total <= most and not (model.counters and broken_rules(model, plan)):
            return plan
    return first


def _annealed(model: Model, plan: Actions, *, guide: Actions | None = None, seed: int = 0) -> list[Actions]:
    """The legal plans met on the way from `plan`.

    With a legal plan as the `guide`, `plan` and the first rounds may pass allowances, at a price. Each repair then
    leads back toward the last legal plan, and so undoes less than the one before. Repairs move single cells, so they
    need actions that all gain alike.
    """
    annealer, plans, relaxed = Annealer(model, plan, np.random.default_rng(seed)), [], 0
    exchanges = max(EFFORT.exchanges_an_asset * len(plan), EFFORT.fewest_exchanges)
    affordable = max(EFFORT.most_work, EFFORT.work_a_cell * plan.size) / (exchanges * annealer.types_in_view)
    rounds = math.ceil(min(_rounds_a_window(model, plan) * (model.periods / annealer.width), affordable))
    temperatures = np.linspace(*ANNEALING.temperatures, rounds)
    if guide is not None:
        relaxed = int(ANNEALING.relaxed_share * rounds)
        for done, penalty in enumerate(np.geomspace(*ANNEALING.penalties, relaxed)):
            annealer.step(exchanges, temperatures[done], penalty)
            if (relaxed - 1 - done) % ANNEALING.rounds_to_a_repair == 0:
                guide = within_allowances(model, annealer.plan, guide)
                annealer.resume(guide)
                plans.append(guide)
    for temperature in temperatures[relaxed:]:
        annealer.step(exchanges, temperature)
    return [*plans, annealer.plan]


def _rounds_a_window(model: Model, plan: Actions) -> float:
    tight = float((model.rationed_assets | model.can_be_grounded).mean())
    return min(
        max(EFFORT.asset_rounds // len(plan), EFFORT.fewest_rounds),
        EFFORT.easy_rounds + EFFORT.tight_rounds * tight,
        EFFORT.fewest_rounds + EFFORT.rounds_a_change * mission_changes(plan),
        EFFORT.most_rounds,
    )


def _steadiest(*plans: Actions) -> Actions:
    fewest = min(map(mission_changes, plans))
    return min((plan for plan in plans if mission_changes(plan) == fewest), key=mission_switches).copy()
