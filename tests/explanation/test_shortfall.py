import itertools

import numpy as np
import pytest

from jaxplan import Problem
from jaxplan.explanation.shortfall import LIMITED, SHARED, TOO_FEW, shortfalls


def problem(demand, **keys):
    keys = {"failure_cost": [1, 1, 1], "maintenance_cost": 1, "capacity": 1, "miss_cost": 1} | keys
    return Problem.from_arrays(before=[0, 1], after=[0, 1], demand=demand, missions="abc"[: len(demand)], **keys)


def test_demand_that_can_be_met():
    assert shortfalls(problem([[2, 1], [1, 2]], pins=[("asset1", 1, "a")]).model) == []


def test_bans_pins_and_visits_under_way_leave_too_few():
    found = shortfalls(
        problem([[2, 2, 2]], banned=[[1], [0], [0]], under_way=[0, 1, 0], pins=[("asset3", 3, "idle")]).model
    )
    assert found == [(("a",), (1, 3), 2, TOO_FEW)]


def test_limits_run_out():
    assert shortfalls(problem([[2, 0, 2]], limits=[[1], [1], [1]]).model) == [(("a",), (1, 3), 1, LIMITED)]


def test_only_the_missions_that_compete_are_named():
    found = shortfalls(problem([[1, 1], [1, 0], [1, 1]], banned=[[0, 0, 1], [1, 1, 0], [1, 1, 0]]).model)
    assert found == [(("a", "b"), (1,), 1, SHARED)]


@pytest.mark.parametrize("seed", range(30))
def test_one_period_agrees_with_trying_every_assignment(seed):
    rng = np.random.default_rng(seed)
    demand, banned = rng.integers(0, 3, 3), rng.random((3, 3)) < 0.4
    choices = itertools.product(*([3, *np.flatnonzero(~row)] for row in banned))
    most = max(np.minimum(np.bincount(choice, minlength=4)[:3], demand).sum() for choice in choices)
    assert (
        sum(found.flights for found in shortfalls(problem(demand[:, None], banned=banned).model)) == demand.sum() - most
    )
