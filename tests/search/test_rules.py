import numpy as np
import pytest

from jaxplan import evaluate, solve
from jaxplan.engine.lagrangian.relaxation import wear_levels
from jaxplan.engine.tables.frame import Frame
from jaxplan.engine.tables.layout import layout_of
from tests.support.plans import small_fleet
from tests.support.problems import brute_force, random_problem

KEYS = {"long": True, "pins": True, "rules": True, "components": True}


def small_problems(wear, count):
    """Problems of 2 assets x 4 periods with every rule, and a pinned flight that a limit may ground."""
    found = []
    for seed in range(600):
        problem = random_problem(seed, 2, 4, 2, wear=wear, scale=(0.3, 1, 3)[seed % 3], **KEYS)
        layout = layout_of(problem.model)
        # Two rates of wear, both open to some asset, make one layout.
        if layout.limited and layout.long and layout.guarded and layout.calendar == wear and not problem.banned.any():
            found += [problem] if not wear or wear_levels(Frame.exact(problem.model)) == 2 else []
        if len(found) == count:
            return found
    raise AssertionError("too few problems")


@pytest.mark.parametrize("wear", [False, True])
def test_under_every_rule_the_bound_never_exceeds_the_exhaustive_optimum(wear):
    gaps = []
    for problem in small_problems(wear, 12):
        optimum = solve(problem, method="exhaustive").cost.total
        result = solve(problem, stall=60)
        assert result.bound <= optimum * (1 + 1e-12)
        assert result.cost.total == pytest.approx(optimum, rel=1e-6)
        assert result.prices.depots.shape == (2, 4)
        gaps.append(result.gap)
    assert np.median(gaps) < 1e-3


def test_repair_reaches_the_best_legal_plan():
    problem = small_problems(True, 1)[0]
    problem = problem.replace(periods=3, **_first_periods(problem, 3))
    assert solve(problem, method="exhaustive").cost.total == pytest.approx(brute_force(problem), rel=1e-9)


def _first_periods(problem, periods):
    series = "capacity", "demand", "miss_cost", "pins", "maintenance_factor", "depot_capacity"
    return {key: getattr(problem, key)[..., :periods] for key in series}


@pytest.fixture(scope="module")
def regulated():
    """No failure costs, so only the calendar makes anyone visit. The south depot is short of places."""
    keys = {"depots": {"north": 2, "south": 1}, "depot": ["north"] + ["south"] * 3, "capacity": None, "failure_cost": 0}
    return small_fleet("abcd", 8, ["patrol"], demand=[4], calendar_limit=6, calendar_left=2, duration=1, **keys)


def test_a_mandatory_check_is_made_and_each_depot_has_its_own_price(regulated):
    result = solve(regulated)
    assert (evaluate(regulated, result).broken, result.gap) == ([], pytest.approx(0, abs=1e-3))
    assert [row.count("maintenance") for row in result.plan.values()] == [1, 1, 1, 1]
    north, south = result.prices.depots.sum(axis=1)
    assert north < 0.05 * south


def test_misses_that_grounding_forces_are_proven_at_any_miss_cost(regulated):
    result = solve(regulated.replace(miss_cost=1e9))
    assert result.cost.missed == solve(regulated).cost.missed / 300 * 1e9
    assert result.gap < 0.01
