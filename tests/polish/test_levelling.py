import numpy as np
import pytest

from jaxplan import Problem
from jaxplan.model.actions import MAINTENANCE
from jaxplan.model.cost import broken_rules, cost_of
from jaxplan.polish.levelling import _Trader, levelled
from tests.support.new_rules import add_rules, landings
from tests.support.plans import restless_plan
from tests.support.problems import random_problem


def two_assets(**keys):
    curve = -np.expm1(-((np.arange(500) / 300) ** 2))
    return Problem.from_arrays(
        periods=2,
        before=[curve, curve],
        after=[curve, curve],
        failure_cost=1000,
        maintenance_cost=1000,
        capacity=0,
        demand=[[1, 0], [1, 1], [0, 1]],
        miss_cost=1e6,
        wear=[101, 59, 19],
        idle_wear=0,
        risk="expected",
        **keys,
    )


UNEVEN = np.array([[2, 3], [3, 4]], np.int8)


def test_two_assets_end_as_near_in_age_as_their_flights_allow():
    problem = two_assets()
    assert sorted(problem.action_wear[levelled(problem.model, UNEVEN)].sum(axis=1)) == [118, 120]


def test_a_wear_limit_decides_who_takes_more():
    problem = two_assets(wear_limit=[200, 119])
    assert problem.action_wear[levelled(problem.model, UNEVEN)].sum(axis=1).tolist() == [120, 118]


def test_a_plan_without_wear_is_left_alone():
    problem = random_problem(0, 8, 10)
    plan = restless_plan(problem, 0)
    assert levelled(problem.model, plan) is plan


@pytest.mark.parametrize(
    "kind", [{}, {"long": True, "pins": True}, {"rules": True, "components": True, "limits": False}]
)
def test_every_trade_is_legal_and_saves_what_it_claims(kind):
    saved = 0
    for seed in range(8):
        problem = random_problem(seed, 9, 12, 3, wear=True, **kind)
        plan = restless_plan(problem, seed)
        trader, rng, costs = (
            _Trader(problem.model, plan),
            np.random.default_rng(seed),
            [cost_of(problem.model, plan).total],
        )
        for _ in range(20):
            trader.trade(rng, 1e-9)
            assert not broken_rules(problem.model, trader.plan)
            costs.append(cost_of(problem.model, trader.plan).total)
        assert (np.diff(costs) <= 1e-9).all()
        assert np.allclose(trader.hazard, _Trader(problem.model, trader.plan).hazard)
        assert np.array_equal(trader.plan == MAINTENANCE, plan == MAINTENANCE)
        assert np.array_equal(problem.model.demand.load(trader.plan), problem.model.demand.load(plan))
        saved += costs[-1] < costs[0]
    assert saved >= 4


@pytest.mark.parametrize(("limit", "ages"), [([4, 3], [120, 118]), ([3, 4], [118, 120]), ([3, 3], [160, 78])])
def test_a_counter_with_gains_of_its_own_decides_too(monkeypatch, limit, ages):
    add_rules(monkeypatch, landings(limit))
    problem = two_assets()
    assert problem.action_wear[levelled(problem.model, UNEVEN)].sum(axis=1).tolist() == ages
