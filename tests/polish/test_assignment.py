import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from jaxplan.polish.assignment import SPARE, assign, least


@pytest.mark.parametrize("seed", range(60))
def test_a_period_flies_as_much_worth_as_an_exact_matching(seed):
    rng = np.random.default_rng(seed)
    missions, assets = rng.integers(1, 7), rng.integers(1, 25)
    able = rng.random((missions, assets)) < rng.uniform(0.1, 0.7)
    wanted, worth = rng.integers(0, 7, missions), rng.integers(0, 5, missions).astype(float)
    choice = np.full(assets, SPARE)
    assign(choice, able, wanted, worth, rng.random(able.shape), rng.permutation(missions))

    flying = np.flatnonzero(choice != SPARE)
    assert able[choice[flying], flying].all()
    assert (np.bincount(choice[flying], minlength=missions) <= wanted).all()
    gains = np.repeat(able * worth[:, None], wanted, axis=0)
    assert worth[choice[flying]].sum() == gains[linear_sum_assignment(gains, maximize=True)].sum()


def test_the_least_reluctant_assets_fly():
    choice = np.full(4, SPARE)
    assign(choice, np.ones((1, 4), bool), np.array([2]), np.ones(1), np.array([[3.0, 0, 2, 1]]), np.array([0]))
    assert choice.tolist() == [SPARE, 0, SPARE, 0]


@pytest.mark.parametrize("distinct", [1, 3, 40, 10**6])
@pytest.mark.parametrize("size", [5, 400, 401, 3000])
def test_least_takes_what_a_stable_sort_puts_first(size, distinct):
    values = np.random.default_rng(size).integers(distinct, size=size).astype(float)
    for count in (1, 37, 38, size // 2, size - 1, size, size + 1):
        assert sorted(least(values, count)) == sorted(np.argsort(values, kind="stable")[:count])
