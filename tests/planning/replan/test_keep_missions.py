import numpy as np
import pytest

from jaxplan.model.actions import UNPINNED
from jaxplan.model.cost import broken_rules, cost_of
from jaxplan.model.plan import to_actions
from jaxplan.planning.replan.keep_missions import with_missions_kept
from tests.support.plans import interval_plan, marks_of, plan_of, small_fleet
from tests.support.problems import random_problem


def steady(problem, new, earlier):
    return marks_of(
        problem, with_missions_kept(problem.model, *(to_actions(problem, plan_of(**plan)) for plan in (new, earlier)))
    )


@pytest.mark.parametrize("seed", range(40))
def test_the_plan_is_legal_no_dearer_and_no_further_from_the_earlier_one(seed):
    rules = {"rules": True, "components": True} if seed % 5 < 2 else {}
    problem = random_problem(seed, 9, 7, seed % 4, wear=seed % 3 == 0, long=True, pins=True, **rules)
    actions = interval_plan(problem, 4)
    earlier = np.random.default_rng(seed).integers(UNPINNED, len(problem.actions), problem.shape).astype(np.int8)
    plan = with_missions_kept(problem.model, actions, earlier)
    assert broken_rules(problem.model, plan) == []
    assert cost_of(problem.model, plan).total <= cost_of(problem.model, actions).total * (1 + 1e-12)
    assert (plan == earlier).sum() >= (actions == earlier).sum()


def test_only_the_flights_that_a_new_visit_displaces_change_hands():
    earlier = {"a": "pppppp", "b": "ssssss", "c": "......"}
    new = {"a": "##s.sp", "b": "pp.sp.", "c": "sspp.s"}
    assert steady(small_fleet(), new, earlier) == {"a": "##pppp", "b": "ssssss", "c": "pp...."}


def test_limits_that_the_new_plan_spent_elsewhere_are_freed():
    problem = small_fleet(periods=4, missions=["patrol"], limits=2)
    earlier, new = {"a": "pp..", "b": "..pp", "c": "...."}, {"a": "..pp", "b": "pp..", "c": "##.."}
    assert steady(problem, new, earlier) == earlier | {"c": "##.."}


def test_a_change_that_spares_a_worn_asset_stays():
    problem = small_fleet("ab", 2, failure_cost=[9000, 10], wear=[2, 1])
    new = {"a": "ss", "b": "pp"}
    assert steady(problem, new, {"a": "pp", "b": "ss"}) == new


def test_visits_swapped_between_like_assets_are_put_back():
    problem = small_fleet("ab", 4, missions=[])
    earlier = {"a": "##..", "b": "..##"}
    assert steady(problem, {"a": "..##", "b": "##.."}, earlier) == earlier


@pytest.mark.parametrize(("limit", "kept"), [(4, "pp.."), (3, "p...")])
def test_flights_go_back_as_far_as_a_wear_limit_allows(limit, kept):
    problem = small_fleet(periods=4, missions=["patrol"], failure_cost=0, wear=2, idle_wear=0, wear_limit=[limit, 9, 9])
    earlier, new = {"a": "pp..", "b": "....", "c": "..##"}, {"a": "....", "b": "pp..", "c": "...."}
    assert steady(problem, new, earlier)["a"] == kept


def test_a_grounded_asset_does_not_stop_the_others_from_getting_their_missions_back():
    problem = small_fleet(periods=2, calendar_left=[0, None, None])
    earlier, new = {"a": "pp", "b": "ss", "c": ".."}, {"a": "..", "b": "pp", "c": "ss"}
    assert steady(problem, new, earlier) == {"a": "..", "b": "ss", "c": "pp"}
