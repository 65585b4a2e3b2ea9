import subprocess
import sys

import pytest

import jaxplan
from jaxplan import InputError, Problem, Weibull
from jaxplan.model.cost import broken_rules, cost_of
from jaxplan.planning.policies.compare import baselines
from jaxplan.planning.policies.groundwork import Groundwork
from jaxplan.planning.policies.policy import Policy
from jaxplan.planning.policies.rollout import follow
from tests.support.plans import small_fleet
from tests.support.problems import random_problem


@pytest.mark.parametrize("seed", range(24))
def test_the_policies_are_legal_under_every_key(seed):
    problem = random_problem(seed, 1 + seed % 9, 1 + seed % 7, seed % 4, wear=seed % 3 > 0, long=True, pins=True)
    policies = baselines(problem)
    assert [policy.name for policy in policies] == ["fixed interval", "risk threshold"]
    for policy in policies:
        assert broken_rules(problem.model, policy.actions) == []
        assert policy.cost == cost_of(problem.model, policy.actions)


def test_no_other_interval_or_threshold_is_cheaper():
    problem = jaxplan.generate(12, periods=26, missions=2)
    ground = Groundwork(problem)
    interval, threshold = baselines(problem)
    assert interval.cost.total <= min(follow(ground, Policy("periods", k)).total for k in range(1, 27)) + 1e-6
    levels = (1e-4, 1e-3, 0.01, 0.05, 0.1, 0.5)
    assert threshold.cost.total <= min(follow(ground, Policy("total risk", p)).total for p in levels) + 1e-6


@pytest.mark.parametrize("changes", [{"capacity": 0}, {"duration": 9}, {"idle_wear": 0}, {"failure_cost": 0}])
def test_where_no_visit_helps_the_plan_saves_nothing(changes):
    life = Weibull(5, 2)
    arguments = {"before": [life], "after": life, "failure_cost": 99, "maintenance_cost": 1, "capacity": 1}
    comparison = jaxplan.compare(Problem.from_arrays(periods=4, **arguments | changes), {"asset1": ["idle"] * 4})
    assert list(comparison.savings.values()) == [(0, 0), (0, 0)]
    assert [policy.setting for policy in comparison.baselines] == ["no visits", "no visits"]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("weak", [True, False])
def test_the_plan_never_costs_more_than_either_policy(seed, weak):
    if weak:
        problem = random_problem(seed, limits=False, risk="expected", wear=True, long=True, pins=True)
        comparison = jaxplan.compare(problem, method="ga", generations=0)
    else:
        problem = small_fleet(maintenance_cost=10 * 4**seed)
        comparison = jaxplan.compare(problem, seed=seed)
    assert jaxplan.evaluate(problem, comparison.result) == jaxplan.Evaluation(comparison.cost, [])
    assert all(saving.amount >= 0 for saving in comparison.savings.values())


def test_a_given_plan_is_compared_as_it_is():
    problem = random_problem(0)
    comparison = jaxplan.compare(problem, {name: ["maintenance"] * 6 for name in problem.assets})
    assert any("capacity" in rule for rule in comparison.broken)
    policy = comparison.baselines[0]
    amount = policy.cost.total - comparison.cost.total
    assert amount < 0
    assert comparison.savings[policy.name] == (amount, amount / policy.cost.total)
    with pytest.raises(InputError, match="seed: a given plan"):
        jaxplan.compare(problem, policy.actions, seed=1)
    with pytest.raises(InputError, match="start: compare does not take it"):
        jaxplan.compare(problem, start=policy.actions)


def test_the_policies_need_no_jax():
    code = "import sys, jaxplan.planning.policies.compare; sys.exit('jax' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("seed", range(8))
def test_the_tuned_policies_keep_the_operating_rules(seed):
    problem = random_problem(seed, 7, 9, 3, wear=seed % 2, long=True, pins=True, rules=True, components=True)
    for policy in baselines(problem):
        assert jaxplan.evaluate(problem, policy.actions) == jaxplan.Evaluation(policy.cost, [])


def test_the_policies_call_assets_in_early_enough_to_miss_nothing():
    problem = small_fleet(periods=10, failure_cost=0, capacity=1, duration=1, calendar_left=5)
    for policy in baselines(problem):
        assert (policy.cost.missed, policy.setting) == (0, "only up to 2 periods before a limit is reached")
