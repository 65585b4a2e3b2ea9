from math import inf

import numpy as np
import pytest

from jaxplan import Component, InputError, Problem, Weibull
from jaxplan.model.cost import cost_of
from jaxplan.studies.reading import read_study
from jaxplan.studies.whatifs import changed
from tests.support.plans import small_fleet

PROBLEM = Problem.from_arrays(
    before=Weibull(9, 2),
    after=Weibull(9, 2),
    failure_cost=[100, 200],
    maintenance_cost=10,
    capacity=[1, 10],
    demand=[[1, 3], [2, 0]],
    miss_cost=[50, 70],
    missions=["a.b", "c"],
)


@pytest.mark.parametrize(
    ("changes", "field", "expected"),
    [
        ({"capacity": 0}, "capacity", [0, 0]),
        ({"capacity_scale": 1.15}, "capacity", [1, 12]),
        ({"capacity_scale": 2, "capacity": 3}, "capacity", [6, 6]),
        ({"demand_scale": 0.5}, "demand", [[1, 2], [1, 0]]),
        ({"demand.a.b": 4, "demand": 1}, "demand", [[4, 4], [1, 1]]),
        ({"demand_scale.c": 3, "demand_scale": 0.5}, "demand", [[1, 2], [3, 0]]),
        ({"miss_cost_scale.c": 0.5}, "miss_cost", [[50, 50], [35, 35]]),
        ({"failure_cost_scale": 0.125}, "failure_cost", [12.5, 25]),
        ({"maintenance_cost": 2.5}, "maintenance_cost", [2.5, 2.5]),
    ],
)
def test_a_change_alters_its_field_alone(changes, field, expected):
    problem = changed(PROBLEM, changes)
    assert getattr(problem, field).tolist() == expected
    assert problem.replace(**{field: getattr(PROBLEM, field)}).fingerprint == PROBLEM.fingerprint


LIFE = Weibull(9, 2)
RULED = small_fleet(
    periods=1,
    risk="expected",
    capacity=None,
    depots={"x": 2, "y": 4},
    depot=list("xyy"),
    wear_limit=[10, 10, None],
    wear_left=[3, None, 4],
    calendar_limit=[5, None, None],
    risk_limit=[0.4, 1, 1],
    components=[[Component("engine", LIFE, LIFE, 70), Component("rotor", LIFE, LIFE)], None, None],
)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"capacity": 1}, {"capacity": [1], "depot_capacity": [[2], [4]]}),
        ({"capacity_scale": 0.5}, {"capacity": [3], "depot_capacity": [[1], [2]]}),
        ({"capacity_scale": 2, "capacity": 1}, {"capacity": [2], "depot_capacity": [[4], [8]]}),
        ({"capacity.y": 1, "capacity_scale.x": 1.3}, {"capacity": [3], "depot_capacity": [[3], [1]]}),
        ({"wear_limit_scale": 1.5}, {"wear_limit": [15, 15, inf], "wear_left": [8, 15, 4]}),
        ({"wear_limit_scale": 0}, {"wear_limit": [0, 0, inf], "wear_left": [0, 0, 4]}),
        ({"wear_limit": 2}, {"wear_limit": [2, 2, 2], "wear_left": [0, 2, 2]}),
        ({"calendar_limit_scale": 1.1}, {"calendar_limit": [6, inf, inf]}),
        ({"risk_limit_scale": 0.5}, {"risk_limit": [0.2, 1, 1]}),
        ({"risk_limit_scale": 3}, {"risk_limit": [1, 1, 1]}),
        ({"risk_limit": 0.1}, {"risk_limit": [0.1] * 3}),
    ],
)
def test_changes_to_depots_and_limits(changes, expected):
    problem = changed(RULED, changes)
    assert {field: getattr(problem, field).tolist() for field in expected} == expected


def test_a_change_of_failure_cost_reaches_components_with_their_own():
    def failure(**changes):
        return cost_of(changed(RULED, changes).model, np.zeros(RULED.shape, dtype=np.int8)).failure

    assert failure(failure_cost_scale=3) == pytest.approx(3 * failure())
    assert failure(failure_cost=1) == pytest.approx(RULED.before_hazard[:, 1].sum())


@pytest.mark.parametrize(
    ("problem", "key", "cause"),
    [(RULED, "capacity.z", "unknown depot 'z'"), (PROBLEM, "capacity.x", "names no depot"), (RULED, "risk_limit", "1")],
)
def test_a_change_that_does_not_fit_is_refused(problem, key, cause):
    with pytest.raises(InputError, match=f"{key}: .*{cause}"):
        read_study(problem, **{key: [2]})
