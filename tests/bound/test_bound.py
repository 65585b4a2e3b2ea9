import itertools

import numpy as np
import pytest

from jaxplan.bound.dual import lower_bound
from jaxplan.model.prices import Prices
from jaxplan.model.slots import shared_slots
from tests.support.problems import brute_force, random_problem

KEYS = [{}, {"long": True, "pins": True}, {"wear": True}, {"wear": True, "long": True, "pins": True}]
KEYS += [keys | {"rules": True, "components": True} for keys in KEYS]


@pytest.mark.parametrize("risk", ["union", "expected"])
@pytest.mark.parametrize("keys", KEYS)
def test_any_prices_give_a_bound(risk, keys):
    for seed in range(3):
        problem, rng = random_problem(seed, 2, 3, 1, risk=risk, **keys), np.random.default_rng(seed)
        optimum, shapes = brute_force(problem), (3, (1, 3), (2, 1), problem.depot_capacity.shape)
        for scale in (0, 30, 300, 3000):
            prices = Prices(*(rng.normal(scale / 2, scale, shape) for shape in shapes))
            assert lower_bound(problem.model, prices) <= optimum


@pytest.mark.parametrize("risk", ["union", "expected"])
@pytest.mark.parametrize("keys", KEYS)
def test_the_bound_is_exact_for_an_asset_alone(risk, keys):
    """With nothing to compete for, the cheapest schedule is the optimum, which checks the dynamic programs."""
    for seed, scale in itertools.product(range(2), (0.3, 3)):
        problem = random_problem(seed, 1, 5, 1, risk=risk, limits=False, scale=scale, **keys)
        problem = problem.replace(demand=1, capacity=1, depot_capacity=1)
        bound = lower_bound(problem.model, Prices(np.zeros(5), problem.miss_cost, np.zeros((1, 1))))
        optimum = brute_force(problem)
        assert optimum * (1 - 1e-4) <= bound <= optimum


@pytest.mark.parametrize("wear", [False, True])
def test_sharing_slots_leaves_the_bound_as_it_is(wear, monkeypatch):
    problem, rng = (
        random_problem(0, 9, 12, 30, wear=wear, pins=True, rules=True, open_at_once=3),
        np.random.default_rng(0),
    )
    problem = problem.replace(limits=np.where(np.arange(30) < 4, problem.limits, 12))
    prices = Prices(np.full(12, 5.0), problem.miss_cost * rng.random((30, 12)), 10.0 * (problem.limits < 2))
    assert len(shared_slots(problem.model)) <= 7
    shared = lower_bound(problem.model, prices)
    monkeypatch.setattr("jaxplan.model.slots.shared_slots", lambda problem: None)
    assert shared == pytest.approx(lower_bound(problem.model, prices), rel=1e-12)
    assert shared > 0
