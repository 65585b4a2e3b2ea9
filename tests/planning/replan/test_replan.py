import numpy as np
import pytest

import jaxplan
from jaxplan import InputError, Result, Weibull
from jaxplan.model.actions import MAINTENANCE
from jaxplan.planning.policies.compare import baselines
from tests.support.plans import plan_of, small_fleet
from tests.support.problems import random_problem

OLD = plan_of(a="p##ppp", b="sps##s", c=".spss.")


@pytest.mark.parametrize("seed", range(6))
def test_replans_of_replans_keep_what_is_frozen_and_under_way(seed):
    def forecast(number):
        problem = random_problem(number, limits=False, risk="expected", wear=True)
        return problem.replace(capacity=2, demand=2, banned=False, duration=[2, 3, 1, 3, 2])

    policy = baselines(forecast(seed))[0]
    previous = Result(forecast(seed), policy.actions, policy.cost)
    for step in (1, 2, 3):
        elapsed = 1 + (seed + step) % 2
        result = jaxplan.replan(previous, elapsed, forecast(seed + 100 * step), freeze=2, method="ga", generations=9)
        assert jaxplan.evaluate(result.problem, result) == jaxplan.Evaluation(result.cost, [])
        for plan, earlier in zip(result.plan.values(), previous.plan.values(), strict=True):
            assert plan[:2] == earlier[elapsed : elapsed + 2]
        starts = previous.problem.model.starts(previous.actions)[:, elapsed : elapsed + 2]
        assert np.array_equal(result.problem.model.starts(result.actions)[:, :2], starts)
        assert (result.actions[result.problem.still_in_depot] == MAINTENANCE).all()
        assert all(cell.period > 2 for cell in result.changes.cells)
        previous = result


def test_a_worse_forecast_brings_a_visit_unless_the_window_is_frozen():
    calm = Weibull(100, 3)
    fresh = small_fleet(before=[calm, calm, Weibull(8, 3, age=4)])
    assert ("c", None, 1) in jaxplan.replan(OLD, 2, fresh).changes.visits
    frozen = jaxplan.replan(OLD, 2, fresh, freeze=1)
    assert frozen.plan["c"][:3] == ["patrol", "maintenance", "maintenance"]


def test_with_no_news_nothing_changes():
    first = jaxplan.replan(OLD, 2, small_fleet())
    again = jaxplan.replan(first, 0, small_fleet(), seed=7)
    assert again.plan == first.plan
    assert (again.changes.cells, again.changes.visits, again.changes.under_way) == ([], [], {"a": 1})


def test_assets_may_join_and_leave():
    result = jaxplan.replan(OLD, 2, small_fleet("dba"), freeze=1)
    assert (result.changes.assets_joined, result.changes.assets_left) == (["d"], ["c"])
    assert [result.plan[name][0] for name in "ab"] == ["maintenance", "survey"]
    assert jaxplan.evaluate(result.problem, result).broken == []


def test_there_is_no_other_start():
    with pytest.raises(InputError, match="starts from the previous plan"):
        jaxplan.replan(OLD, 0, small_fleet(), start=OLD)


def test_a_move_cost_holds_a_booking_unless_moving_saves_more():
    problem = random_problem(4, 3, 3, 1, limits=False).replace(capacity=3, demand=0)
    booked = {name: ["idle", "idle", "maintenance"] for name in problem.assets}
    free = jaxplan.replan(booked, 0, problem)
    assert (free.move_cost, free.changes.visits_kept < 3) == (None, True)
    held = jaxplan.replan(booked, 0, problem, move_cost=1e6)
    assert (held.move_cost, held.changes.visits_kept) == (0, 3)
    for charge in (1, 40, 150):
        result = jaxplan.replan(booked, 0, problem, move_cost=charge)
        optimum = jaxplan.replan(booked, 0, problem, move_cost=charge, method="exhaustive").cost.total
        assert result.move_cost == charge * (3 - result.changes.visits_kept)
        assert result.cost.total == pytest.approx(jaxplan.evaluate(problem, result).cost.total + result.move_cost)
        assert [result.cost.total, result.bound] == pytest.approx([optimum] * 2, rel=1e-4)
    with pytest.raises(InputError, match="move_cost: must not be negative"):
        jaxplan.replan(booked, 0, problem, move_cost=-1)
