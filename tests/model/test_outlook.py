import numpy as np
import pytest

from jaxplan import Component, Problem, Weibull
from jaxplan.model.outlook import with_outlook

STEADY = -np.expm1(-0.01 * np.arange(13))  # a hazard of 0.01 a period


def problem(**changes):
    keys = {"periods": 12, "before": STEADY, "after": STEADY, "failure_cost": [1000], "maintenance_cost": 100}
    return Problem.from_arrays(**keys | {"capacity": 1, "demand": [1], "miss_cost": 50, "risk": "expected"} | changes)


def test_without_an_outlook_the_problem_is_itself():
    stated = problem()
    assert with_outlook(stated, 0, 2, 0) is stated


def test_foresight_discounts_distant_hazard_except_where_no_visit_can_begin():
    seen = with_outlook(problem(capacity=[1] * 8 + [0, 1, 1, 1]), 0.9, 2, 0)
    weights = np.diff(seen.before_hazard[0]) / 0.01
    assert weights[[0, 1, 8]] == pytest.approx(1)
    assert weights[[4, 10]] == pytest.approx([0.1 + 0.9 / np.e, 0.1 + 0.9 / np.e**3])
    np.testing.assert_allclose(seen.after_hazard[0], 0.001 * np.arange(13))


def test_a_visit_is_written_off_over_the_cheapest_run():
    # A life is sure to last 4 periods, and its visit takes one more.
    seen = with_outlook(problem(after=[0] * 5 + [1], maintenance_factor=2), 0, 2, 1)
    assert seen.maintenance_factor == pytest.approx([2] * 8 + [1.6, 1.2, 0.8, 0.4])
    limited = with_outlook(problem(after=[0] * 13, calendar_limit=4), 0, 2, 1)
    assert limited.maintenance_factor == pytest.approx(seen.maintenance_factor / 2)


@pytest.mark.parametrize("limit", [0, 0.03, 0.055, 0.5])
@pytest.mark.parametrize("parts", [None, [[Component("a", STEADY, Weibull(20, 3)), Component("b", STEADY, STEADY, 9)]]])
def test_a_risk_limit_grounds_at_the_same_ages(limit, parts):
    stated = problem(risk_limit=limit, **{"components": parts, "before": None, "after": None} if parts else {})
    seen = with_outlook(stated, 0.95, 1, 1)
    np.testing.assert_allclose(seen.run_limits["risk"], stated.run_limits["risk"])
    assert (np.diff(seen.before_hazard) >= 0).all() and (seen.after_hazard <= stated.after_hazard).all()
    assert (seen.after_hazard < stated.after_hazard).any() == (limit > 0)
