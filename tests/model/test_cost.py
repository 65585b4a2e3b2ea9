import math

import numpy as np
import pytest

from jaxplan import InputError, Problem, Weibull, evaluate
from tests.support.paper import scenario

FLY, DEPOT, IDLE = "Mis1", "maintenance", "idle"


def one_asset(**changes):
    """Hazard grows by 0.1 with each unit of age before a visit, and by 0.01 after one."""
    ages = np.arange(20)
    arguments = {
        "assets": ["a"],
        "missions": [FLY],
        "periods": 4,
        "before": -np.expm1(-0.1 * ages),
        "after": -np.expm1(-0.01 * ages),
        "failure_cost": 1000,
        "maintenance_cost": 7,
        "capacity": 1,
        "demand": [1],
        "miss_cost": [0],
        "risk": "expected",
    }
    return Problem.from_arrays(**arguments | changes)


def test_the_papers_worked_example():
    cost = evaluate(scenario("case1-base"), {"UAV1": [FLY, DEPOT, FLY, IDLE], "UAV2": [FLY] * 4}).cost
    assert (cost.total, cost.failure, cost.maintenance, cost.missed) == pytest.approx((1409.2, 1309.2, 100, 0))


@pytest.mark.parametrize(
    ("name", "first", "second", "total"),
    [
        ("case1-s2", [FLY, DEPOT, FLY, FLY], [FLY] * 4, 14192),
        ("case1-s3", [DEPOT, FLY, FLY, FLY], [FLY, DEPOT, FLY, FLY], 13202),
    ],
)
def test_the_papers_local_optima(name, first, second, total):
    evaluation = evaluate(scenario(name), {"UAV1": first, "UAV2": second})
    assert evaluation.cost.total == pytest.approx(total)
    assert not evaluation.broken


@pytest.mark.parametrize(
    ("changes", "row", "failure", "maintenance"),
    [
        ({}, [FLY] * 4, 400, 0),
        ({}, [FLY, DEPOT, FLY, FLY], 120, 7),
        ({}, [FLY, DEPOT, DEPOT, FLY], 110, 14),
        ({"risk": "union"}, [FLY] * 4, 1000 * (1 - math.exp(-0.4)), 0),
        ({"duration": 2}, [FLY, DEPOT, DEPOT, FLY], 110, 7),
        ({"duration": 2}, [DEPOT] * 4, 0, 14),
        ({"wear": 0.37, "idle_wear": 0}, [FLY, IDLE, FLY, FLY], 111, 0),
        ({"end_margin": 2.5}, [FLY, DEPOT, FLY, FLY], 145, 7),
        ({"under_way": 1, "duration": 3}, [DEPOT, FLY, FLY, FLY], 30, 0),
        ({"curves": "per-period", "before": [0.5] * 4}, [FLY] * 4, 4000 * math.log(2), 0),
        ({"before": [0, 1]}, [FLY] * 4, -1000 * math.log(1e-9), 0),
        ({"before": Weibull(scale=10, shape=2, age=3)}, [FLY] * 4, 1000 * (0.49 - 0.09), 0),
    ],
)
def test_costs_worked_by_hand(changes, row, failure, maintenance):
    evaluation = evaluate(one_asset(**changes), {"a": row})
    assert (evaluation.cost.failure, evaluation.cost.maintenance) == pytest.approx((failure, maintenance), abs=1e-3)
    assert not evaluation.broken


@pytest.mark.parametrize(
    ("changes", "row", "message"),
    [
        ({"capacity": [1, 0, 1, 1]}, [FLY, DEPOT, FLY, FLY], "period 2: 1 assets in the depot"),
        ({"demand": [[1, 1, 0, 1]]}, [FLY] * 4, "period 3: 1 assets fly Mis1"),
        ({"limits": [{FLY: 3}]}, [FLY] * 4, "4 times, but its limit is 3"),
        ({"types": ["t"], "banned_types": {FLY: ["t"]}}, [FLY, IDLE, IDLE, IDLE], "banned"),
        ({"duration": 2}, [FLY, FLY, FLY, DEPOT], "period 4 is cut short"),
        ({"pins": [("a", 2, IDLE)]}, [FLY] * 4, "period 2 is pinned to idle"),
        ({"under_way": 1}, [FLY] * 4, "still under way in period 1"),
    ],
)
def test_each_broken_rule_is_named(changes, row, message):
    (broken,) = evaluate(one_asset(**changes), {"a": row}).broken
    assert message in broken


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({}, "no row for a"),
        ({"a": [FLY] * 4, "b": [FLY] * 4}, "unknown asset 'b'"),
        ({"a": [FLY] * 3}, "list of 4 actions"),
        ({"a": [FLY, "maintenence", FLY, FLY]}, "period 2: unknown action 'maintenence'; did you mean 'maintenance'"),
        (np.full((1, 4), 3), "at most 2"),
    ],
)
def test_a_malformed_plan_is_refused(plan, message):
    with pytest.raises(InputError, match=message):
        evaluate(one_asset(), plan)
