"""A rule that is put in the model's terms needs no other code. These two exist only in tests."""

import pytest

from jaxplan import evaluate, solve
from tests.support.new_rules import add_rules, landings, one_crane
from tests.support.plans import plan_of, small_fleet
from tests.support.problems import brute_force


@pytest.fixture(autouse=True)
def with_new_rules(monkeypatch):
    add_rules(monkeypatch, landings(3), one_crane)


def test_evaluate_names_them():
    assert evaluate(small_fleet("ab", 4, duration=1), plan_of(a="pp#.", b="ss#s")).broken == [
        "period 3: 2 assets in the crane, but its capacity is 1",
        "a: flies patrol in period 2, past its landings limit",
    ]


def test_repair_reaches_the_best_legal_plan():
    problem = small_fleet("ab", 3, duration=1)
    assert solve(problem, method="exhaustive").cost.total == pytest.approx(brute_force(problem), rel=1e-12)


def test_the_default_method_keeps_them_and_its_bound_holds():
    problem = small_fleet("abc", 4, duration=1)
    result, optimum = solve(problem), solve(problem, method="exhaustive").cost.total
    assert not evaluate(problem, result).broken
    assert result.bound <= optimum <= result.cost.total <= 1.05 * optimum
