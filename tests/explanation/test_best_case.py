import pytest

from jaxplan.explanation.best_case import rule_warnings
from jaxplan.explanation.shortfall import Shortfall, shortfalls
from tests.support.plans import interval_plan, small_fleet
from tests.support.problems import random_problem

GROUNDED = "the assets that may fly it are past a limit on wear, calendar time or risk"


@pytest.mark.parametrize(
    ("rules", "warnings"),
    [
        ({"wear_limit": 3, "calendar_limit": 2}, []),
        ({"wear_left": [0.5, 1, 1]}, ["a: grounded from the start, until a visit"]),
        ({"wear_limit": [3, 0.5, 3]}, ["b: grounded from the start, and no visit can"]),
        ({"calendar_left": 2, "earliest_visit": [1, 1, 6]}, ["c: can make no visit", "c: will be grounded"]),
        ({"depots": {"x": 0, "y": 1}, "depot": list("xxy")}, ["a, b: can make no visit"]),
    ],
)
def test_warnings(rules, warnings):
    found = rule_warnings(small_fleet(**rules).model)
    assert len(found) == len(warnings) and all(map(str.startswith, found, warnings))


def test_demand_before_a_grounded_asset_can_be_back_is_unreachable():
    problem = small_fleet("a", missions=["patrol"], calendar_left=1, earliest_visit=3)
    assert shortfalls(problem.model) == [Shortfall(("patrol",), (2, 3, 4), 3, GROUNDED)]


def test_wear_that_no_visit_renews_runs_out():
    problem = small_fleet("ab", missions=["patrol"], capacity=0, wear=2, idle_wear=0, wear_left=[4, 3])
    assert shortfalls(problem.model) == [Shortfall(("patrol",), (1, 2, 3, 4, 5, 6), 3, GROUNDED)]


@pytest.mark.parametrize("seed", range(20))
def test_no_legal_plan_flies_what_is_called_unreachable(seed):
    problem = random_problem(seed, 4, 8, wear=seed % 2, long=True, pins=True, rules=True)
    short = problem.demand - problem.model.demand.load(interval_plan(problem, 3))
    for missions, periods, flights, _ in shortfalls(problem.model):
        assert sum(short[problem.missions.index(m), t - 1] for m in missions for t in periods) >= flights
