import pytest

from jaxplan import Settings, evaluate, replan, solve
from jaxplan.report.plan.findings import how_it_ended
from jaxplan.search.batch import batch_key
from jaxplan.search.trial import Trial, as_searched
from tests.report.test_terminal import shown, words
from tests.support.paper import scenario

OUTLOOK = {"foresight": 0.9, "life_value": 0}  # without a value of life, the scenario's compiled programs serve


def test_a_search_minimises_the_outlook_and_reports_the_problems_own_cost():
    problem = scenario("case2-s1")
    plain, result = solve(problem), solve(problem, **OUTLOOK)
    assert result.problem is problem and result.cost == evaluate(problem, result).cost
    assert (result.bound, result.prices) == (None, None) and result.cost.total > plain.cost.total
    seen = as_searched(problem, Settings(**OUTLOOK))
    assert evaluate(seen, result).cost.total == pytest.approx(result.history[-1].cost, rel=1e-4)
    assert result.minimised == evaluate(seen, result).cost.total and plain.minimised is None
    assert f"minimised {result.minimised:,.2f} with foresight 0.9" in words(shown(result, 200))
    assert evaluate(seen, result).cost.total < evaluate(seen, plain).cost.total
    assert "minimised the cost with foresight 0.9, to within" in how_it_ended(result)
    again = replan(plain, 0, problem, move_cost=1, **OUTLOOK)
    assert again.cost.total == pytest.approx(evaluate(problem, again).cost.total + again.move_cost)


def test_foresight_brings_a_value_of_life_and_sweeps_batch_by_it():
    problem, settings = scenario("case2-s1"), Settings(foresight=0.9)
    assert as_searched(problem, settings).maintenance_factor[-1] < 1
    assert batch_key(problem, settings)[0] == Trial(problem, settings).layout != Trial(problem, Settings()).layout
