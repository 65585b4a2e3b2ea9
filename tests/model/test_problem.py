import numpy as np
import pytest

from jaxplan import InputError, Problem, Weibull


def build(**changes):
    arguments = {
        "before": np.tile(np.linspace(0, 0.5, 5), (2, 1)),
        "after": Weibull(20, 2),
        "failure_cost": np.array([10.0, 20.0]),
        "maintenance_cost": 1,
        "capacity": 1,
        "demand": np.ones((1, 4)),
        "miss_cost": 5,
    }
    return Problem.from_arrays(**arguments | changes)


def test_sizes_and_names_come_from_the_arrays():
    problem = build()
    assert problem.shape == (2, 4)
    assert (problem.assets, problem.missions) == (("asset1", "asset2"), ("mission1",))
    with pytest.raises(ValueError, match="read-only"):
        problem.capacity[0] = 3


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"capacity": [1, 2], "periods": 4}, "capacity: has 2 entries"),
        ({"capacity": 1.5}, "whole number"),
        ({"failure_cost": [1, np.nan]}, "asset 'asset2', failure_cost: must be a finite number"),
        ({"miss_cost": [[1, 1, -1, 1]]}, "mission 'mission1', period 3, miss_cost: must not be negative"),
        ({"before": [0, 0.1, 1.2, 1, 1]}, "entry 3 is 1.2"),
        ({"before": [0, 0.2, 0.1, 0.3, 0.4]}, "falls from 0.2 to 0.1"),
        ({"before": [0, 0.1]}, "too short"),
        ({"wear": 2}, "too short"),
        ({"assets": ["a", "a"]}, "'a' is repeated"),
        ({"missions": ["Idle"]}, "reserved"),
        ({"limits": [{"mision1": 1}, None]}, "did you mean 'mission1'"),
        ({"types": ["big", "small"], "banned_types": {"mission1": ["bug"]}}, "did you mean 'big'"),
        ({"risk": "onion"}, "did you mean 'union'"),
        ({"periods": 10**9}, "too large"),
        ({"wear": 1e12}, "too large"),
    ],
)
def test_bad_arrays_are_refused_with_place_and_cause(changes, message):
    with pytest.raises(InputError, match=message):
        build(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pins": [("asset1", 5, "idle")]}, "pin 1, period: must be at most 4"),
        ({"pins": [("asset1", 1, "idle"), ("asset1", 1, "mission1")]}, "already pinned"),
        ({"pins": [("asset1", 2, "maintenance"), ("asset2", 2, "maintenance")]}, "capacity is 1"),
        ({"pins": [("asset1", 2, "mission1"), ("asset2", 2, "mission1")]}, "demand is 1"),
        ({"pins": [("asset1", 2, "mission1")], "limits": 0}, "its limit is 0"),
        ({"pins": [("asset1", 1, "maintenance"), ("asset1", 2, "idle")], "duration": 2}, "no visit of 2 periods"),
        ({"pins": [("asset1", 1, "maintenance"), ("asset2", 4, "maintenance")], "duration": 3}, "cannot all be made"),
    ],
)
def test_pins_that_cannot_hold_are_refused_with_the_reason(changes, message):
    with pytest.raises(InputError, match=message):
        build(**changes)


def test_pinned_visits_make_room_for_each_other():
    problem = build(pins=[("asset1", 3, "maintenance"), ("asset2", 1, "maintenance")], duration=2)
    assert np.argwhere(problem.pinned_visits).tolist() == [[0, 2], [1, 0]]
    problem = build(pins=[("asset1", 2, "maintenance"), ("asset2", 4, "maintenance")], duration=2)
    assert np.argwhere(problem.pinned_visits).tolist() == [[0, 0], [1, 2]]


def test_replace_checks_and_changes_the_fingerprint():
    problem = build()
    assert problem.replace(name="other").fingerprint == problem.fingerprint
    assert problem.replace(capacity=2).fingerprint != problem.fingerprint
    with pytest.raises(InputError, match="must not be negative"):
        problem.replace(capacity=-1)
    with pytest.raises(InputError, match="did you mean 'capacity'"):
        problem.replace(capacty=1)
