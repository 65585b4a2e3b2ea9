import numpy as np
import pytest

from jaxplan import Component, Weibull
from jaxplan.explanation.standing import grounded_cells
from jaxplan.explanation.visit_causes import Cause, visit_causes
from jaxplan.model.actions import FIRST_MISSION, IDLE
from jaxplan.model.plan import to_actions
from tests.support.plans import interval_plan, plan_of, small_fleet
from tests.support.problems import random_problem


def causes(problem, row):
    return list(visit_causes(problem, to_actions(problem, plan_of(a=row))).values())


def test_a_visit_is_forced_only_by_a_limit_that_the_next_flight_would_pass():
    limits = {"wear_limit": 9, "wear_left": 3, "idle_wear": 0}
    assert causes(small_fleet("a", **limits), "ppp##p") == [Cause("wear", None, {"wear": 0})]
    assert causes(small_fleet("a", **limits), "pp##pp") == [Cause(None, None, {"wear": 1})]
    both = small_fleet("a", calendar_left=4, **limits)
    assert causes(both, "pp##pp") == [Cause("calendar", None, {"wear": 1, "calendar": 2})]


@pytest.mark.parametrize("seed", range(20))
def test_a_visit_is_forced_exactly_when_leaving_it_out_grounds_the_next_flight(seed):
    problem = random_problem(seed, 6, 12, wear=seed % 2, long=True, pins=True, rules=True, components=True)
    actions = interval_plan(problem, 3)
    found = visit_causes(problem, actions)
    for (name, first), cause in found.items():
        a, without = problem.assets.index(name), actions.copy()
        without[a, first - 1 : first - 1 + problem.duration[a]] = IDLE
        end = first - 1 + problem.duration[a]
        following = [t for t in range(end, problem.periods) if actions[a, t] != IDLE][:1]
        flights = [t for t in following if actions[a, t] >= FIRST_MISSION]
        broken = [c.name for t in flights for c in problem.model.counters if c.passed(without)[a, t]]
        assert cause.limit == next(iter(broken), None)


@pytest.mark.parametrize(("cost", "driver"), [(None, "engine"), (1e9, "gearbox")])
def test_the_component_that_would_cost_most_drives_the_visit(cost, driver):
    new = Weibull(50, 3)
    parts = [Component("engine", Weibull(8, 3), new), Component("gearbox", Weibull(20, 3), new, cost)]
    assert causes(small_fleet("a", components=[parts], risk="expected"), "pp##pp")[0].component == driver
    assert causes(small_fleet("a", components=[parts], risk="expected", maintenance_cost=1e12), "pp##pp")[0][1] is None


def test_what_is_left_of_each_limit_and_where_that_grounds_an_asset():
    curve = np.linspace(0, 0.6, 13)
    problem = small_fleet("ab", wear=[2, 1], idle_wear=0, wear_limit=[4.5, None], risk_limit=[1, 0.2], before=curve)
    actions = to_actions(problem, plan_of(a="pp.##p", b="sss..."))
    left = {counter.name: counter.shown_left(actions) for counter in problem.model.counters}
    assert list(left) == ["wear", "risk"]
    assert left["wear"].tolist() == [[4.5, 2.5, 0.5, 0.5, 4.5, 4.5, 2.5], [np.inf] * 7]
    assert left["risk"][1] == pytest.approx([0.2, 0.15, 0.1, 0.05, 0.05, 0.05, 0.05])
    assert np.argwhere(grounded_cells(problem.model, actions)).tolist() == [[0, 2]]
