"""No bound is above the optimum, however far apart the costs are and however early the search stops."""

import numpy as np
import pytest

from jaxplan import Problem, Weibull, evaluate, solve
from jaxplan.search import ledger
from tests.support.problems import brute_force, random_problem


def far_apart(seed, **keys):
    """A tiny problem with too much demand, each of whose costs lies anywhere from 1 to 1e15."""
    problem, rng = random_problem(seed, 3, 3, 2, **keys), np.random.default_rng(seed)

    def costs(*shape):
        return 10 ** np.where(rng.random(shape) < 0.5, rng.uniform(0, 4, shape), rng.uniform(0, 15, shape))

    demand = problem.demand + rng.integers(0, 2, (2, 3))
    miss_cost = costs(2, 3 if seed % 2 else 1) * np.ones(3)
    return problem.replace(failure_cost=costs(3), maintenance_cost=costs(3), miss_cost=miss_cost, demand=demand)


@pytest.mark.parametrize("keys", [{}, {"wear": True}], ids=["plain", "wear"])
def test_no_bound_is_above_the_exhaustive_optimum(keys, monkeypatch):
    unclipped, confirmed = [], ledger.Ledger._confirmed_bound
    monkeypatch.setattr(
        ledger.Ledger, "_confirmed_bound", lambda own, *a: unclipped.append(own.bound) or confirmed(own, *a)
    )
    for seed in range(40):
        problem = far_apart(seed, **keys)
        optimum = solve(problem, method="exhaustive").cost.total
        for cut_short in ({"generations": 0}, {"time_limit": 0}, {"generations": 20}):
            result = solve(problem, **cut_short)
            assert result.forced <= unclipped[-1] <= optimum * (1 + 1e-13), (seed, cut_short)
            assert optimum <= result.cost.total * (1 + 1e-13)


def test_exhaustive_search_tells_apart_plans_that_share_a_huge_cost():
    for seed in range(3):
        problem = random_problem(seed, 2, 3, 1, limits=False).replace(demand=[[3, 1, 1]], miss_cost=[[1e12, 90, 70]])
        assert solve(problem, method="exhaustive").bound == pytest.approx(brute_force(problem), abs=0.01)


def test_exhaustive_search_leaves_a_mission_unflown_if_an_extra_cost_makes_that_cheaper():
    problem = random_problem(0, 2, 3, 1, limits=False).replace(demand=1, miss_cost=5, banned=False)
    result = solve(problem, method="exhaustive", extra_cost=lambda actions: 1000.0 * (actions >= 2).sum())
    assert (result.extra_cost, result.cost.missed, result.gap) == (0, 15, 0)


def test_a_miss_cost_of_never_hides_no_ordinary_one_from_the_bound():
    problem = Problem.from_arrays(
        periods=8,
        before=Weibull(25, 2),
        after=Weibull(35, 2),
        failure_cost=np.full(6, 800),
        maintenance_cost=50,
        capacity=1,
        demand=[1, [2, 2, 4, 4, 2, 3, 2, 2], 3],
        miss_cost=[1e13, 70_000, 150],
    )
    hurried, best = solve(problem, generations=0), solve(problem)
    assert best.forced == pytest.approx(5 * 150, rel=1e-3)
    assert hurried.bound <= best.cost.total == evaluate(problem, best).cost.total < 2000


def test_a_bound_above_a_plan_is_an_error_and_never_a_gap_of_zero(monkeypatch):
    monkeypatch.setattr(ledger, "lower_bound", lambda *_: 1e9)
    with pytest.raises(RuntimeError, match="bug in jaxplan"):
        solve(random_problem(0, 3, 3, 2), generations=0)
