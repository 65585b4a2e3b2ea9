import itertools

import numpy as np
import pytest

from jaxplan.model.bound import lower_bound
from jaxplan.model.result import Prices
from tests.support.problems import brute_force, random_problem

KEYS = [{}, {"long": True, "pins": True}, {"wear": True}, {"wear": True, "long": True, "pins": True}]


@pytest.mark.parametrize("risk", ["union", "expected"])
@pytest.mark.parametrize("keys", KEYS)
def test_any_prices_give_a_bound(risk, keys):
    for seed in range(3):
        problem, rng = random_problem(seed, 2, 3, 1, risk=risk, **keys), np.random.default_rng(seed)
        optimum = brute_force(problem)
        for scale in (0, 30, 300, 3000):
            prices = Prices(*(rng.normal(scale / 2, scale, shape) for shape in (3, (1, 3), (2, 1))))
            assert lower_bound(problem, prices) <= optimum


@pytest.mark.parametrize("risk", ["union", "expected"])
@pytest.mark.parametrize("keys", KEYS)
def test_the_bound_is_exact_for_an_asset_alone(risk, keys):
    """With nothing to compete for, the cheapest schedule is the optimum, which checks the dynamic programs."""
    for seed, scale in itertools.product(range(2), (0.3, 3)):
        problem = random_problem(seed, 1, 5, 1, risk=risk, limits=False, scale=scale, **keys)
        problem = problem.replace(demand=1, capacity=1)
        bound = lower_bound(problem, Prices(np.zeros(5), problem.miss_cost, np.zeros((1, 1))))
        optimum = brute_force(problem)
        assert optimum * (1 - 1e-4) <= bound <= optimum
