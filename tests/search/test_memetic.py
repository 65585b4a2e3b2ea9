import numpy as np
import pytest

from jaxplan import Problem, Weibull, evaluate, generate, solve
from tests.support.paper import scenario
from tests.support.problems import brute_force, random_problem

ALL_KEYS = {"wear": True, "long": True, "pins": True}


def small_problems(keys):
    """Problems of 2 assets x 4 periods that share one layout, so that they compile once."""
    for seed in range(24):
        problem = random_problem(seed, 2, 4, 2, scale=(0.3, 1, 3)[seed % 3], **keys)
        problem = problem.replace(wear=[2, 0.37], idle_wear=0) if keys else problem
        if not keys or (problem.pins[~problem.still_in_depot] == 1).any():
            yield problem


@pytest.mark.parametrize("keys", [{}, ALL_KEYS])
def test_the_bound_never_exceeds_the_exhaustive_optimum(keys):
    excess, gaps, risks = [], [], set()
    for problem in small_problems(keys):
        optimum = solve(problem, method="exhaustive").cost.total
        result = solve(problem, stall=60, islands=1)
        assert result.bound <= optimum * (1 + 1e-12)
        assert result.cost.total >= optimum * (1 - 1e-12)
        excess.append(result.cost.total / optimum - 1)
        gaps.append(result.gap)
        risks.add(problem.risk)
    assert risks == {"union", "expected"}
    assert max(excess) < 1e-6
    assert np.median(gaps) < 1e-3


def test_exhaustive_search_agrees_with_trying_every_table():
    for seed in range(4):
        problem = random_problem(seed, 2, 3, 1, **ALL_KEYS)
        assert solve(problem, method="exhaustive").cost.total == pytest.approx(brute_force(problem), rel=1e-9)


@pytest.mark.parametrize(
    "shape",
    [{}, {"risk": "expected"}, {"load": 1.3}, {"depot": 0.015}, {"limits": True, "load": 1.0}],
    ids=lambda shape: "-".join(shape) or "plain",
)
def test_generated_fleets_are_solved_to_a_small_proven_gap(shape):
    result = solve(generate(140, periods=26, missions=3, seed=1, **shape), gap=0.001)
    assert result.gap <= 0.001


def test_wear_keeps_harsh_missions_from_worn_assets():
    problem = Problem.from_arrays(
        periods=6,
        before=[Weibull(30, 4, age=20), Weibull(30, 4)],
        after=Weibull(30, 4),
        failure_cost=1000,
        maintenance_cost=1,
        capacity=0,
        demand=[1, 1],
        miss_cost=5000,
        missions=["harsh", "mild"],
        wear=[2, 0.5],
    )
    assert solve(problem, islands=1).plan == {"asset1": ["mild"] * 6, "asset2": ["harsh"] * 6}


def test_a_price_says_about_what_one_more_depot_place_saves():
    problem = generate(140, periods=26, missions=3, seed=1)
    result = solve(problem)
    period = result.prices.depot.argmax()
    roomier = solve(problem.replace(capacity=problem.capacity + (np.arange(26) == period)))
    assert result.cost.total - roomier.cost.total == pytest.approx(result.prices.depot[period], rel=0.35)


@pytest.mark.parametrize(
    "changes",
    [
        {"demand": 0},
        {"capacity": 0},
        {"demand": 1000},
        {"failure_cost": 0, "maintenance_cost": 0, "miss_cost": 0},
        {"miss_cost": 1e12},
        {"failure_cost": 1e-3, "maintenance_cost": 1e-5, "miss_cost": 1e-2},
    ],
    ids=str,
)
def test_extreme_numbers_are_solved(changes):
    problem = scenario("case2-s1").replace(**changes)
    result = solve(problem)
    assert not evaluate(problem, result).broken
    assert result.gap < 1e-3


@pytest.mark.parametrize("method", ["ga", "memetic", "exhaustive"])
def test_one_asset_one_period_and_no_missions(method):
    problem = Problem.from_arrays(
        periods=1, before=[[0.1, 0.9]], after=[0, 0], failure_cost=100, maintenance_cost=5, capacity=1
    )
    result = solve(problem, method=method, generations=5, islands=1)
    assert result.plan == {"asset1": ["maintenance"]}
    assert result.cost.total == pytest.approx(15)
