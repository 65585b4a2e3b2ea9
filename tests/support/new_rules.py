"""Rules that exist only in tests, to show that one put in the model's terms needs no other code."""

from dataclasses import replace

import numpy as np

from jaxplan.model import rules
from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE
from jaxplan.model.cost import broken_rules
from jaxplan.model.counters import Counter


def add_rules(monkeypatch, *added):
    """Problems built from now on have these rules too."""
    monkeypatch.setattr(rules, "RULES", [*rules.RULES, *added])


def landings(limit):
    """Mission types land twice and once in turn, and an asset may land `limit` times between visits."""

    def rule(problem, model):
        gain = np.append([0.0, 0.0], np.resize([2.0, 1.0], len(model.demand)))
        return rules.with_counter(model, Counter("landings", gain, np.ones((len(model.assets), 2)) * np.c_[limit]))

    return rule


def one_crane(problem, model):
    """The first two assets need the crane for a visit."""
    members = np.arange(len(model.assets))[None] < 2
    crane = rules.places(["the crane"], members, np.ones((1, model.periods), int))
    return replace(model, places=model.places.joined(crane))


def plan_within_limits(problem, seed):
    """A legal plan of a problem without pins: cells take actions at random, wherever that breaks no rule."""
    rng, model = np.random.default_rng(seed), problem.model
    plan = np.where(model.still_in_depot, MAINTENANCE, IDLE).astype(problem.code_type)
    for a, t in rng.permutation(np.argwhere(plan == IDLE)):
        trial = plan.copy()
        if rng.random() < 0.15:
            trial[a, t : t + problem.duration[a]] = MAINTENANCE
        else:
            trial[a, t] = FIRST_MISSION + rng.integers(len(problem.missions))
        plan = plan if broken_rules(model, trial) else trial
    return plan
