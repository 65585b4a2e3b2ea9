import pytest

from jaxplan import Problem, Weibull
from jaxplan.studies.whatifs import changed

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
