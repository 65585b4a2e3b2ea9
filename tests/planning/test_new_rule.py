"""The policies, a replan and a backtest keep rules that exist only in tests."""

import numpy as np
import pytest

import jaxplan
from jaxplan.io.history import load_setup
from jaxplan.model.actions import MAINTENANCE
from jaxplan.model.cost import broken_rules
from jaxplan.model.plan import to_actions
from jaxplan.planning.backtest.draws import Draws
from jaxplan.planning.backtest.fleet import Fleet
from jaxplan.planning.backtest.sight import Forecasts
from jaxplan.planning.backtest.simple import SimplePolicies, SimplePolicy
from jaxplan.planning.backtest.window import windows
from jaxplan.planning.policies.compare import baselines
from jaxplan.planning.replan.carry_over import carry_over
from jaxplan.planning.replan.keep_missions import with_missions_kept
from tests.support.histories import HORIZON, SEEDS, history_keys, history_rows
from tests.support.new_rules import add_rules, landings, one_crane
from tests.support.plans import marks_of, plan_of, small_fleet
from tests.support.problems import random_problem


@pytest.fixture(autouse=True)
def with_new_rules(monkeypatch):
    add_rules(monkeypatch, landings(4), one_crane)


@pytest.mark.parametrize("seed", range(8))
def test_the_policies_keep_them(seed):
    problem = random_problem(seed, 6, 9, 3, wear=seed % 2, long=True, pins=True, rules=seed % 4 > 1)
    for policy in baselines(problem):
        assert jaxplan.evaluate(problem, policy.actions) == jaxplan.Evaluation(policy.cost, [])


def test_the_policies_call_assets_in_for_the_counter_and_one_at_a_time():
    problem = small_fleet("ab", 5, ["patrol"], demand=[2], duration=1, failure_cost=0)
    for policy in baselines(problem):
        assert marks_of(problem, policy.actions) == {"a": "pp#pp", "b": "pp.#p"}


def test_a_replan_keeps_them():
    problem, previous = small_fleet(periods=4, duration=1), plan_of(a="ppp#", b="sss#", c="....")
    assert marks_of(problem, carry_over(previous, 0, problem).start)["a"] == "pp.#"
    assert jaxplan.evaluate(problem, jaxplan.replan(previous, 0, problem, freeze=1)).broken == []
    with pytest.raises(jaxplan.InputError, match="past its landings limit"):
        jaxplan.replan(previous, 0, problem, freeze=3)


def test_flights_go_back_as_far_as_the_counter_allows():
    problem = small_fleet("ab", 4, ["patrol"], demand=[[1, 1, 1, 0]])
    new, earlier = (to_actions(problem, plan) for plan in (plan_of(a="..p.", b="pp.."), plan_of(a="ppp.", b="....")))
    assert marks_of(problem, with_missions_kept(problem.model, new, earlier))["a"].count("p") == 2


def test_every_policy_of_a_backtest_keeps_them():
    found = jaxplan.backtest(history_keys(history_rows([900, 950]), capacity=3), horizon=HORIZON, seeds=SEEDS)
    for name, outcome in found.policies.items():
        for actions in outcome.log.actions:
            assert broken_rules(found.setup.problem.model, actions) == [], name
    assert found.policies["run-to-failure"].visits >= 6 and not found.policies["fixed-interval"].failures


def test_a_window_holds_the_landings_left_and_failed_assets_need_no_crane():
    missions = [{"name": "line", "demand": 3, "miss_cost": 300}]
    setup = load_setup(history_keys(history_rows([55]), missions=missions))
    fleet = Fleet(setup, Draws(np.zeros((1, 13, 3), int), np.array([[50.0, 50.0, 0.0]])), Forecasts(setup))
    assert fleet.step(SimplePolicies(setup, [SimplePolicy("age")])(fleet)).failures.tolist() == [[True, True, False]]
    (model,) = (problem.model for problem in windows(fleet, 3))
    assert model.counters[0].limit[:, 0].tolist() == [4, 4, 2]
    assert (model.fixed[:2, 0] == MAINTENANCE).all() and model.room_for_visits.tolist() == [[1, 1, 1], [1, 1, 1]]
