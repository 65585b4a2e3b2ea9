import numpy as np
import pytest

from jaxplan import evaluate, generate, solve
from jaxplan.bound.dual import lower_bound
from jaxplan.engine.tables.layout import Layout, bucket_of
from tests.support.problems import random_problem


@pytest.mark.parametrize("fine", [False, True])
def test_a_bucket_holds_its_sizes_and_wastes_little(fine):
    for size in range(1, 1001):
        bucket = bucket_of(Layout(size * 7, size, size % 63, False, False, 0), fine)
        assert size * 7 <= bucket.assets <= max(1.125 * size * 7, size * 7 + 15)
        assert size <= bucket.periods <= max(1.125 * size, size + 3)
        assert size % 63 <= bucket.missions <= 62 + 2
        assert bucket_of(bucket, fine) == bucket


@pytest.mark.parametrize("keys", [{}, {"wear": True, "long": True, "pins": True}], ids=["calendar", "wear"])
@pytest.mark.parametrize("size", [(5, 5, 1), (8, 8, 2), (5, 8, 2), (8, 5, 1)], ids=str)
def test_padding_shows_in_no_plan_cost_price_or_bound(size, keys):
    problem = random_problem(1, *size, **keys)
    result = solve(problem, stall=60)
    assert (result.actions.shape, evaluate(problem, result).broken) == (size[:2], [])
    assert result.history[-1].cost == pytest.approx(result.cost.total, rel=1e-5)
    assert (result.prices.mission.shape, result.prices.limit.shape) == (problem.demand.shape, problem.limits.shape)
    assert result.bound == pytest.approx(lower_bound(problem.model, result.prices))
    assert result.gap < 0.02


def test_the_plain_ga_shares_a_program_within_its_finer_bucket(compiled):
    solve(generate(17, 5, 3), method="ga", generations=1)
    compiled.clear()
    for problem in (generate(24, 8, 3), generate(18, 5, 3).replace(limits=1)):
        result = solve(problem, method="ga", generations=20)
        found = evaluate(problem, result)
        assert (found.broken, found.cost.total) == ([], pytest.approx(result.history[-1].cost, rel=1e-5))
    assert compiled == []


def test_small_changes_to_a_problem_compile_nothing(compiled):
    problem = generate(6, 8, 2, wear=True)
    solve(problem, generations=1)
    solve(generate(6, 8, 2), generations=1)
    compiled.clear()
    pins = np.full((6, 8), -1)
    pins[2, 3] = 1
    for changed in (
        generate(7, 7, 1),
        generate(6, 8, 2).replace(pins=pins, limits=2),
        problem.replace(wear=[0.37, 1.9], idle_wear=0.1),
    ):
        assert not evaluate(changed, solve(changed, generations=1)).broken
    assert compiled == []
