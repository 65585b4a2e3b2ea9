import math

import numpy as np
import pytest

from jaxplan import Weibull
from jaxplan.explanation.diagnosis import AVOIDABLE, CHEAPER, LIMITS, NO_ASSET, Miss, Visit, Worth, diagnose, visits
from jaxplan.model.cost import broken_rules, cost_of
from jaxplan.model.plan import to_actions
from jaxplan.model.result import Prices
from tests.support.plans import interval_plan, plan_of, small_fleet
from tests.support.problems import random_problem
from tests.support.results import PLAN, small_problem

GROUNDED = PLAN | {"Côte": ["idle"] * 4}
"""Misses cargo in period 3, when Alpha patrols, Bravo is in the depot and Côte is idle."""


def read(plan=PLAN, prices=None, **changes):
    problem = small_problem(**changes)
    return diagnose(problem, to_actions(problem, plan), prices)


def test_a_sound_plan_has_nothing_to_report():
    found = read()
    assert (found.missed, found.warnings, found.doomed, found.depot_worth, found.asset_worth) == ([], [], {}, [], [])
    assert found.chance[2] == pytest.approx([1 - math.exp(-((age / 8) ** 2)) for age in (1, 2, 3, 4)])


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({}, AVOIDABLE),
        ({"wear": [1, 1.01]}, AVOIDABLE),
        ({"wear": [1, 4]}, CHEAPER),
        ({"limits": [{}, {}, {"cargo": 0}]}, LIMITS),
        ({"banned": [[0, 0], [0, 0], [0, 1]]}, CHEAPER),
        ({"banned": [[0, 0], [0, 0], [0, 1]], "limits": [{"cargo": 1}, {"cargo": 1}, {}]}, LIMITS),
        ({"pins": [("Alpha", 3, "patrol"), ("Bravo", 3, "maintenance"), ("Côte", 3, "idle")]}, NO_ASSET),
    ],
)
def test_why_a_mission_is_missed(changes, reason):
    found = read(GROUNDED, **changes)
    assert found.missed == [Miss(3, "cargo", 1, 400.0, reason)]
    assert any("could be flown" in warning for warning in found.warnings) == (reason == AVOIDABLE)


def test_demand_above_the_fleet_is_split_by_reason():
    found = read(demand=[[1, 5, 1, 1], [1, 0, 1, 1]], limits=[{}, {}, {"patrol": 0}])
    assert {miss.reason: miss.flights for miss in found.missed} == {NO_ASSET: 2, LIMITS: 1, CHEAPER: 1}


@pytest.mark.parametrize("seed", range(25))
def test_misses_add_up_and_avoidable_means_one_cell_improves_the_plan(seed):
    problem = random_problem(seed, wear=True, long=True, limits=False)
    rng = np.random.default_rng(seed)
    actions = np.zeros(problem.shape, dtype=np.int8)
    for _ in range(25):
        a, t, code = rng.integers((*problem.shape, len(problem.actions)))
        trial = actions.copy()
        trial[a, t : t + (problem.duration[a] if code == 1 else 1)] = code
        actions = actions if broken_rules(problem.model, trial) else trial
    found, cost = diagnose(problem, actions), cost_of(problem.model, actions)
    assert sum(miss.cost for miss in found.missed) == pytest.approx(cost.missed)
    assert found.failure_cost.sum() == pytest.approx(cost.failure)

    improvable = set()
    for m, t in np.argwhere(problem.demand > problem.model.demand.load(actions)):
        for a in np.flatnonzero(actions[:, t] != 1):
            trial = actions.copy()
            trial[a, t] = 2 + m
            if not broken_rules(problem.model, trial) and cost_of(problem.model, trial).total < cost.total - 1e-6:
                improvable.add((t + 1, problem.missions[m]))
    assert {(miss.period, miss.mission) for miss in found.missed if miss.reason == AVOIDABLE} == improvable


def test_doomed_assets_are_named_with_and_without_visits():
    found = read(before=[Weibull(0.5, 1.5), Weibull(50, 2), Weibull(1, 2)])
    assert list(found.doomed) == ["Côte", "Alpha"]
    abandoned, visited = found.warnings
    assert abandoned.startswith("Côte (over 99.9%) is nearly sure to fail, with no visit")
    assert "giving up" in abandoned
    assert visited == "Alpha (94.1%) is nearly sure to fail, despite visits"


def test_the_expected_rule_warns_too_but_does_not_blame_the_rule():
    (warning,) = read(before=[Weibull(50, 2), Weibull(50, 2), Weibull(1, 2)], risk="expected").warnings
    assert warning.endswith("with no visit")


def test_worth_is_ranked_and_drops_what_the_plan_has_to_spare():
    prices = Prices(np.array([5.0, 20, 70, 5]), np.array([[9.0, 9, 30, 9], [9, 9, 999, 9]]), np.zeros((3, 2)))
    found = read(prices=prices)
    assert found.depot_worth == [Worth(3, 70), Worth(2, 20)]
    assert found.asset_worth == [Worth(3, 400)]  # never more than the miss costs
    # Where flying wears, a fresh asset has a worth although another is idle; but not for a mission nobody wants.
    worn = read(prices=Prices(prices.depot, prices.mission * [[0], [1]], prices.limit), wear=2)
    assert [worth.period for worth in worn.asset_worth] == [3, 1, 4]


def test_visits_are_listed_with_their_length_pins_and_those_under_way():
    problem = small_problem(capacity=3, duration=[2, 2, 1], under_way=[1, 0, 0], pins=[("Bravo", 4, "maintenance")])
    actions = np.array([[1, 1, 1, 0], [1, 1, 1, 1], [0, 0, 0, 0]], dtype=np.int8)
    assert visits(problem, actions) == [
        Visit("Alpha", 1, 1, 0, pinned=False, under_way=True),
        Visit("Bravo", 1, 2, 100, pinned=False, under_way=False),
        Visit("Alpha", 2, 3, 100, pinned=False, under_way=False),
        Visit("Bravo", 3, 4, 100, pinned=True, under_way=False),
    ]


@pytest.mark.parametrize(
    ("rules", "row"),
    [
        ({"calendar_left": 2}, "pp."),
        ({"wear_left": 2, "idle_wear": 0}, "pp."),
        ({"wear_left": 2, "idle_wear": 0}, ".pp"),
    ],
)
def test_a_flight_that_a_limit_forbids_is_missed_as_grounded(rules, row):
    problem = small_fleet("a", 3, ["patrol"], **rules)
    found = diagnose(problem, to_actions(problem, plan_of(a=row)))
    assert [(miss.period, miss.reason) for miss in found.missed] == [(row.index(".") + 1, "grounded")]
    assert found.warnings == []


@pytest.mark.parametrize("seed", range(6))
def test_costs_add_up_with_components_and_a_factor_on_visits(seed):
    problem = random_problem(seed, risk="expected", wear=True, long=True, rules=True, components=True)
    actions = interval_plan(problem, 2)
    cost = cost_of(problem.model, actions)
    assert diagnose(problem, actions).failure_cost.sum() == pytest.approx(cost.failure)
    assert sum(visit.cost for visit in visits(problem, actions)) == pytest.approx(cost.maintenance)


def test_one_more_place_is_worth_something_only_at_a_depot_that_is_full():
    problem = small_fleet("ab", 3, [], depots={"x": 1, "y": 2}, depot=["x", "y"], capacity=None)
    prices = Prices(np.zeros(3), np.zeros((0, 3)), np.zeros((2, 0)), np.array([[5.0, 9, 7], [4, 4, 4]]))
    found = diagnose(problem, to_actions(problem, plan_of(a="##.", b="##.")), prices)
    assert (found.depots_worth, found.depot_worth) == ({"x": [(2, 9), (1, 5)], "y": []}, [])
