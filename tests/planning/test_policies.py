import math

import numpy as np
import pytest

from jaxplan import Problem, Weibull
from jaxplan.model.cost import broken_rules, cost_of
from jaxplan.model.plan import to_plan, visit_starts
from jaxplan.planning.policies import Planner, Rule
from tests.support.problems import random_problem


def fleet(ages=(0, 3, 2, 1), periods=8, **changes):
    """Assets that differ only in age, and for which every visit repays."""
    life = {"before": [Weibull(12, 3, age=age) for age in ages], "after": Weibull(12, 3)}
    rest = {"periods": periods, "capacity": 4, "failure_cost": 1e6, "maintenance_cost": 1, "risk": "expected"}
    return Problem.from_arrays(**life | rest | changes)


def visits(problem, rule):
    starts = visit_starts(problem, Planner(problem).run(rule)[1])
    return [(np.flatnonzero(row) + 1).tolist() for row in starts]


@pytest.mark.parametrize("seed", range(40))
def test_every_rule_is_legal_and_costed_as_the_model_does(seed):
    problem = random_problem(seed, 7, 9, seed % 4, wear=seed % 3 > 0, long=seed % 5 > 0, pins=True)
    planner = Planner(problem)
    for trigger, levels in (
        ("periods", (1, 3, 20)),
        ("wear", (2.5,)),
        ("total risk", (0.1,)),
        ("period risk", (0.01,)),
    ):
        for level in (*levels, math.inf):
            total, actions = planner.run(Rule(trigger, level, spares_only=seed % 2 > 0))
            assert broken_rules(problem, actions) == []
            assert total == pytest.approx(cost_of(problem, actions).total, rel=1e-9)


def test_a_fixed_interval_is_staggered_with_the_oldest_first():
    assert visits(fleet(), Rule("periods", 4)) == [[4, 8], [1, 5], [2, 6], [3, 7]]


def test_due_assets_wait_for_the_depot_and_the_most_urgent_goes_first():
    problem = fleet(periods=6, capacity=[0, 0, 1, 1, 1, 1])
    assert [row[0] for row in visits(problem, Rule("total risk", 1e-4))] == [6, 3, 4, 5]


def test_a_threshold_calls_an_asset_in_before_it_would_be_crossed():
    problem = fleet(periods=5, before=[[0, 0.01, 0.02, 0.3, 0.6, 0.9]], after=[0] * 6)
    assert visits(problem, Rule("total risk", 0.25)) == [[3]]
    assert visits(problem, Rule("period risk", 0.4)) == [[4]]


def test_a_visit_that_cannot_repay_its_cost_is_left_out():
    assert visits(fleet(maintenance_cost=1e7), Rule("periods", 2)) == [[]] * 4


def test_a_patient_rule_waits_for_a_spare_asset():
    problem = fleet(ages=(3,), periods=4, demand=[[1, 1, 0, 1]], miss_cost=10)
    assert visits(problem, Rule("periods", 4)) == [[1]]
    assert visits(problem, Rule("periods", 4, spares_only=True)) == [[3]]


def test_harsh_missions_go_to_fresh_assets_and_the_most_worn_rests():
    problem = fleet((9, 0, 4), 1, demand=[1, 1], miss_cost=1e6, missions=["mild", "harsh"], wear=[0.5, 2], idle_wear=0)
    actions = Planner(problem).run(Rule("periods", math.inf))[1]
    assert list(to_plan(problem, actions).values()) == [["idle"], ["harsh"], ["mild"]]


def test_hindsight_saves_a_limited_flight_for_the_period_that_needs_it_most():
    problem = fleet(
        (0, 0),
        2,
        missions=["cheap", "dear", "vital"],
        demand=[[1, 0], [1, 1], [0, 1]],
        miss_cost=[1, 10, 100],
        limits=[[2, 2, 2], [0, 1, 0]],
    )
    planner = Planner(problem)
    actions = planner.run(Rule("periods", math.inf))[1]
    assert cost_of(problem, actions).missed == 10
    assert cost_of(problem, planner.with_hindsight(actions)).missed == 1


@pytest.mark.parametrize("seed", range(20))
def test_the_cheapest_rule_is_the_one_that_running_them_all_finds(seed):
    planner = Planner(random_problem(seed, 7, 9, seed % 4, wear=seed % 3 == 0, long=seed % 5 > 0, pins=True))
    rules = [Rule("periods", level, spares) for level in (1, 2, 4, math.inf) for spares in (False, True)]
    total = min(planner.run(rule)[0] for rule in rules)
    assert planner.cheapest(rules, total - 1e-6) is None
    best = planner.cheapest(rules)
    assert best.total == pytest.approx(total)
    assert (best.actions == planner.run(best.rule)[1]).all()
