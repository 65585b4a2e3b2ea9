import math

import pytest

from jaxplan import Component, Problem, Weibull, evaluate
from tests.support.inputs import refusal

PLAN = {"A": ["fly", "fly", "maintenance", "fly"], "B": ["idle"] * 4}


def parts(engine_cost=None):
    """Under `PLAN`, the engine's hazard is 0.2 + 0.05, and the gearbox's 0.4 + 0.02."""
    return [
        Component("engine", Weibull(10, 1), Weibull(20, 1), engine_cost),
        Component("gearbox", Weibull(5, 1), Weibull(50, 1)),
    ]


def build(components, **changes):
    """B has no components, and a hazard of 0.1 under `PLAN`."""
    arguments = {
        "assets": ["A", "B"],
        "missions": ["fly"],
        "periods": 4,
        "capacity": 1,
        "demand": [1],
        "miss_cost": 0,
        "components": [components, None],
        "before": [None, Weibull(40, 1)],
        "after": Weibull(40, 1),
        "failure_cost": [1000, 10],
        "maintenance_cost": 0,
        "risk": "expected",
    }
    return Problem.from_arrays(**arguments | changes)


def test_the_asset_fails_when_any_component_does_and_a_visit_renews_all():
    failure = evaluate(build(parts(), risk="union"), PLAN).cost.failure
    assert failure == pytest.approx(1000 * (1 - math.exp(-0.25) * math.exp(-0.42)) + 10 * (1 - math.exp(-0.1)))


@pytest.mark.parametrize(("own", "engine"), [(None, 250), (0, 0), (200, 50), (4000, 1000)])
def test_each_component_s_failures_cost_its_own_price_or_else_the_asset_s(own, engine):
    assert evaluate(build(parts(own)), PLAN).cost.failure == pytest.approx(engine + 420 + 1)


def test_a_new_cost_for_the_asset_reaches_only_components_without_their_own():
    problem = build(parts(200)).replace(failure_cost=[0, 10])
    assert evaluate(problem, PLAN).cost.failure == pytest.approx(50 + 1)


def test_the_risk_limit_reads_all_components_whatever_they_cost():
    assert evaluate(build(parts(0), risk_limit=1 - math.exp(-0.6)), PLAN).broken == []
    problem = build(parts(0), risk_limit=1 - math.exp(-0.59))
    assert evaluate(problem, PLAN).broken == ["A: flies fly in period 2, past its risk limit"]


def test_a_component_s_cost_is_in_the_fingerprint():
    assert len({build(parts(cost)).fingerprint for cost in (None, 5, 6)}) == 3


@pytest.mark.parametrize(
    ("components", "changes", "message"),
    [
        (parts() * 2, {}, "asset 'A', components: the name 'engine' is repeated"),
        (["engine"], {}, "asset 'A', components: needs a list of `Component`s"),
        ([Component("fan", [0, 0.1], [1])], {}, "asset 'A', component 'fan', before: the curve is too short"),
        (parts(-1), {}, "component 'engine', failure_cost: must not be negative"),
        (parts(5), {"risk": "union"}, 'a cost of its own needs risk = "expected"'),
        (parts(), {"before": None}, "asset 'B', before: a curve is a list"),
    ],
)
def test_bad_components_are_refused(components, changes, message):
    assert message in refusal(build, components, **changes)
