import math

import numpy as np
import pytest

from jaxplan import Problem, Weibull
from jaxplan.model.cost import broken_rules, cost_of
from jaxplan.model.plan import to_plan
from jaxplan.planning.policies.groundwork import Groundwork
from jaxplan.planning.policies.hindsight import with_hindsight
from jaxplan.planning.policies.policy import Policy
from jaxplan.planning.policies.rollout import follow
from jaxplan.planning.policies.selection import cheapest
from tests.support.problems import random_problem


def fleet(ages=(0, 3, 2, 1), periods=8, **changes):
    """Assets that differ only in age, and for which every visit repays."""
    life = {"before": [Weibull(12, 3, age=age) for age in ages], "after": Weibull(12, 3)}
    rest = {"periods": periods, "capacity": 4, "failure_cost": 1e6, "maintenance_cost": 1, "risk": "expected"}
    return Problem.from_arrays(**life | rest | changes)


def visits(problem, policy):
    starts = problem.model.starts(follow(Groundwork(problem), policy).actions)
    return [(np.flatnonzero(row) + 1).tolist() for row in starts]


@pytest.mark.parametrize("seed", range(40))
def test_every_policy_is_legal_and_costed_as_the_model_does(seed):
    problem = random_problem(seed, 7, 9, seed % 4, wear=seed % 3 > 0, long=seed % 5 > 0, pins=True)
    ground = Groundwork(problem)
    for trigger, levels in (
        ("periods", (1, 3, 20)),
        ("wear", (2.5,)),
        ("total risk", (0.1,)),
        ("period risk", (0.01,)),
    ):
        for level in (*levels, math.inf):
            total, actions, _ = follow(ground, Policy(trigger, level, spares_only=seed % 2 > 0))
            assert broken_rules(problem.model, actions) == []
            assert total == pytest.approx(cost_of(problem.model, actions).total, rel=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_every_policy_is_legal_under_the_operating_rules(seed):
    kind = {"wear": seed % 3 > 0, "long": seed % 5 > 0, "pins": seed % 4 > 0, "open_at_once": 3 * (seed % 8 == 1)}
    problem = random_problem(seed, 8, 10, 140 if seed % 8 == 1 else seed % 4, rules=True, components=True, **kind)
    ground = Groundwork(problem)
    policies = [
        Policy(trigger, level, spares_only=seed % 2 > 0, notice=notice)
        for trigger, level in (("periods", 2), ("wear", math.inf), ("total risk", 0.1), ("period risk", 0.01))
        for notice in (0, 2)
    ]
    totals, plans, _ = zip(*(follow(ground, policy) for policy in policies), strict=True)
    for total, actions in zip(totals, plans, strict=True):
        assert (
            broken_rules(problem.model, actions) == broken_rules(problem.model, with_hindsight(ground, actions)) == []
        )
        assert total == pytest.approx(cost_of(problem.model, actions).total, rel=1e-9)
    assert cheapest(ground, policies).total == pytest.approx(min(totals))


NEVER = Policy("periods", math.inf)


@pytest.mark.parametrize("limit", [{"wear_limit": 3}, {"calendar_limit": 3}, {"risk_limit": 0.02}])
def test_an_asset_is_called_in_as_a_limit_would_ground_it_unless_no_flight_follows(limit):
    assert visits(fleet((0,), 12, demand=[1], miss_cost=1e6, **limit), NEVER) == [[4, 8]]


def test_notice_spreads_visits_that_the_depot_could_not_take_at_once():
    problem = fleet((0, 0, 0), capacity=1, demand=[2], miss_cost=1e6, calendar_left=4)
    assert visits(problem, NEVER) == [[5], [6], [7]]
    assert visits(problem, Policy("periods", math.inf, notice=2)) == [[3], [4], [5]]


def test_a_wind_down_leaves_an_asset_grounded_for_the_last_periods():
    problem = fleet((0,), 9, demand=[1], miss_cost=1e6, calendar_limit=3)
    assert [visits(problem, Policy("periods", math.inf, wind_down=last)) for last in (0, 1)] == [[[4, 8]], [[4]]]


def test_each_asset_waits_for_its_own_depot_and_its_earliest_visit():
    depots = {"depots": {"north": 1, "south": 2}, "depot": ["north", "north", "south", "south"]}
    problem = fleet(periods=5, earliest_visit=[1, 1, 1, 3], **depots)
    assert [row[0] for row in visits(problem, Policy("total risk", 1e-4))] == [2, 1, 1, 3]


def test_wear_is_kept_back_for_a_pinned_flight():
    pins = [("asset1", 4, "mission1")]
    problem = fleet((0,), 4, capacity=0, demand=[1], miss_cost=1e6, idle_wear=0, wear_left=2, pins=pins)
    assert follow(Groundwork(problem), NEVER).actions.tolist() == [[2, 0, 0, 2]]


def test_a_fixed_interval_is_staggered_with_the_oldest_first():
    assert visits(fleet(), Policy("periods", 4)) == [[4, 8], [1, 5], [2, 6], [3, 7]]


def test_due_assets_wait_for_the_depot_and_the_most_urgent_goes_first():
    problem = fleet(periods=6, capacity=[0, 0, 1, 1, 1, 1])
    assert [row[0] for row in visits(problem, Policy("total risk", 1e-4))] == [6, 3, 4, 5]


def test_a_threshold_calls_an_asset_in_before_it_would_be_crossed():
    problem = fleet(periods=5, before=[[0, 0.01, 0.02, 0.3, 0.6, 0.9]], after=[0] * 6)
    assert visits(problem, Policy("total risk", 0.25)) == [[3]]
    assert visits(problem, Policy("period risk", 0.4)) == [[4]]


def test_a_visit_that_cannot_repay_its_cost_is_left_out():
    assert visits(fleet(maintenance_cost=1e7), Policy("periods", 2)) == [[]] * 4


def test_a_patient_policy_waits_for_a_spare_asset():
    problem = fleet(ages=(3,), periods=4, demand=[[1, 1, 0, 1]], miss_cost=10)
    assert visits(problem, Policy("periods", 4)) == [[1]]
    assert visits(problem, Policy("periods", 4, spares_only=True)) == [[3]]


def test_a_patient_policy_keeps_the_only_asset_for_a_mission_unless_that_is_expendable():
    problem = fleet((3, 2, 0), 1, demand=[1, 1], miss_cost=[5, 10], limits=[[1, 1], [0, 1], [0, 1]])
    patient = {"trigger": "total risk", "level": 1e-6, "spares_only": True}
    assert visits(problem, Policy(**patient)) == [[], [1], []]
    assert visits(problem, Policy(**patient, expendable=5)) == [[1], [1], []]


def test_short_visits_may_go_first_and_a_threshold_may_weigh_costs():
    problem = fleet((4, 3), 4, capacity=1, duration=[3, 1])
    assert [visits(problem, Policy("total risk", 1e-6, short_first=s))[1][0] for s in (False, True)] == [4, 1]
    problem = fleet((3, 3, 3), 2, failure_cost=[1e6, 1e6, 1e8])
    assert [visits(problem, Policy("period risk", 0.2, by_cost=b))[2][:1] for b in (False, True)] == [[], [1]]


def test_harsh_missions_go_to_fresh_assets_and_the_most_worn_rests():
    problem = fleet((9, 0, 4), 1, demand=[1, 1], miss_cost=1e6, missions=["mild", "harsh"], wear=[0.5, 2], idle_wear=0)
    actions = follow(Groundwork(problem), Policy("periods", math.inf)).actions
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
    ground = Groundwork(problem)
    actions = follow(ground, Policy("periods", math.inf)).actions
    assert cost_of(problem.model, actions).missed == 10
    assert cost_of(problem.model, with_hindsight(ground, actions)).missed == 1


@pytest.mark.parametrize("seed", range(20))
def test_the_cheapest_policy_is_the_one_that_following_them_all_finds(seed):
    ground = Groundwork(random_problem(seed, 7, 9, seed % 4, wear=seed % 3 == 0, long=seed % 5 > 0, pins=True))
    policies = [Policy("periods", level, spares) for level in (1, 2, 4, math.inf) for spares in (False, True)]
    total = min(follow(ground, policy).total for policy in policies)
    assert cheapest(ground, policies, total - 1e-6) is None
    best = cheapest(ground, policies)
    assert best.total == pytest.approx(total)
    assert (best.actions == follow(ground, best.policy).actions).all()
