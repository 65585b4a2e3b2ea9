import numpy as np
import pytest

from jaxplan.bound import misses
from jaxplan.bound.forced import forced_costs
from tests.support.problems import brute_force, random_problem


@pytest.mark.parametrize("seed", range(12))
def test_what_is_forced_is_never_above_the_optimum_and_lowering_keeps_the_best_plan(seed):
    problem = random_problem(seed, 2, 3, 2, pins=seed % 2 == 1)
    problem = problem.replace(miss_cost=[1e9, 10.0 ** (seed % 9)], demand=problem.demand + 1)
    found, optimum = forced_costs(problem.model), brute_force(problem)
    assert found.searched.demand.shortfall_cost.max() < 1e7
    assert 0.99 * optimum - 1e8 < found.total <= optimum * (1 + 1e-12)
    assert brute_force(problem.replace(miss_cost=found.searched.demand.shortfall_cost)) + found.excess == pytest.approx(
        optimum, rel=1e-12
    )


def test_an_ordinary_problem_is_left_alone():
    problem = random_problem(0, 8, 4, 1, limits=False).replace(demand=2, banned=False)
    found = forced_costs(problem.model)
    assert (found.searched, found.total, found.offset) == (problem.model, 0, 0)


def test_pooling_limited_assets_is_a_relaxation(monkeypatch):
    problem = random_problem(3, 9, 6, 3).replace(miss_cost=1e9, demand=4)
    exact = forced_costs(problem.model).total
    monkeypatch.setattr(misses, "_MOST_APART", 0)
    assert 0 < forced_costs(problem.model).total <= exact


def test_the_least_cost_of_a_far_dearer_asset_is_forced():
    problem = random_problem(0, 3, 3, 0, risk="expected").replace(failure_cost=[1e12, 100, 100], capacity=1)
    found = forced_costs(problem.model)
    assert np.flatnonzero(found.own).tolist() == [0]
    assert found.total == pytest.approx(brute_force(problem), rel=1e-6)
