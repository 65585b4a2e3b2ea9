import pytest

from jaxplan import InputError, solve
from tests.support.paper import CASE_1, CASE_2, scenario


@pytest.mark.parametrize(("name", "optimum"), CASE_1.items())
def test_case_1_by_ga_and_by_exhaustive_search(name, optimum):
    problem = scenario(name)
    totals = [solve(problem, method="ga", seed=seed, generations=100).cost.total for seed in range(10)]
    assert totals == pytest.approx([optimum] * 10)
    result = solve(problem, method="exhaustive")
    assert (result.cost.total, result.gap) == pytest.approx((optimum, 0))
    assert (result.stopped, result.evaluations) == ("exhausted", 2**16)


@pytest.mark.parametrize(("name", "optimum"), CASE_2.items())
def test_case_2_by_ga(name, optimum):
    results = [solve(scenario(name), method="ga", seed=seed, target=optimum + 0.02) for seed in range(10)]
    assert sum(result.cost.total == pytest.approx(optimum, abs=0.01) for result in results) >= 9
    assert all(result.cost.missed == 0 for result in results)


@pytest.mark.parametrize(("name", "optimum"), (CASE_1 | CASE_2).items())
def test_the_default_method_finds_and_proves_every_optimum(name, optimum):
    for seed in range(5):
        result = solve(scenario(name), seed=seed)
        assert result.cost.total == pytest.approx(optimum, abs=0.01)
        assert result.gap < 1e-4


def test_exhaustive_search_refuses_case_2():
    with pytest.raises(InputError, match=r"2\^80 chromosomes"):
        solve(scenario("case2-s1"), method="exhaustive")
