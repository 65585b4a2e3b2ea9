from datetime import date, timedelta

import pytest

from jaxplan import InputError, Result
from jaxplan.io.result_file import write_result
from jaxplan.model.cost import broken_rules, cost_of
from jaxplan.model.plan import to_actions
from jaxplan.planning.replan.carry_over import carry_over
from jaxplan.planning.replan.changes import list_changes
from tests.support.plans import marks_of, plan_of, small_fleet

OLD = plan_of(a="p##ppp", b="sps##s", c=".spss.")


def result_of(problem, plan):
    actions = to_actions(problem, plan)
    return Result(problem, actions, cost_of(problem.model, actions))


def test_the_plan_is_shifted_and_a_visit_under_way_goes_on():
    carried = carry_over(OLD, 2, small_fleet())
    assert carried.problem.under_way.tolist() == [1, 0, 0]
    assert marks_of(carried.problem, carried.start) == {"a": "#ppp..", "b": "s##s..", "c": "pss..."}
    assert cost_of(carried.problem.model, carried.start).maintenance == 100


@pytest.mark.parametrize(("elapsed", "left"), [(0, 0), (1, 1), (2, 0), (3, 1), (4, 0), (6, 0)])
def test_visits_back_to_back_are_told_apart(elapsed, left):
    assert carry_over(plan_of(a="####.."), elapsed, small_fleet("a")).problem.under_way.tolist() == [left]


@pytest.mark.parametrize("source", ["result", "file", "folder", "plan"])
def test_a_visit_stays_under_way_through_a_second_replan(source, tmp_path):
    problem = small_fleet("a", duration=3, under_way=2)
    result = result_of(problem, plan_of(a="#####."))
    write_result(result, tmp_path / "result.json")
    previous = {"result": result, "file": tmp_path / "result.json", "folder": tmp_path, "plan": result.plan}[source]
    left = [carry_over(previous, n, small_fleet("a", duration=3)).problem.under_way[0] for n in range(6)]
    assert left == [2, 1, 0, 2, 1, 0]


def test_a_visit_under_way_keeps_the_duration_that_it_began_with(tmp_path):
    write_result(result_of(small_fleet("a", duration=1), plan_of(a="#.....")), tmp_path / "result.json")
    assert carry_over(tmp_path, 1, small_fleet("a", duration=3)).problem.under_way.tolist() == [0]
    assert carry_over(result_of(small_fleet(), OLD), 2, small_fleet(duration=1)).problem.under_way.tolist() == [1, 0, 0]


def test_a_table_that_a_spreadsheet_respelled_names_the_same_assets_and_missions(tmp_path):
    (tmp_path / "plan.csv").write_text("asset,1,2\n7,Patrol,SURVEY\nB,ferry,\n")
    carried = carry_over(tmp_path / "plan.csv", 0, small_fleet(["007", "b"], periods=2))
    assert marks_of(carried.problem, carried.actions) == {"007": "ps", "b": "?."}


def test_the_fresh_problem_may_say_that_a_visit_overruns():
    problem = carry_over(OLD, 2, small_fleet(under_way=[2, 0, 0]), freeze=3).problem
    assert problem.under_way.tolist() == [2, 0, 0]
    assert marks_of(problem, problem.pins)["a"] == "??p???"


@pytest.mark.parametrize(("duration", "pins"), [(1, "p#.???"), (2, "p##???"), (3, "p###??")])
def test_a_frozen_visit_is_kept_whole_at_its_fresh_duration(duration, pins):
    problem = carry_over(result_of(small_fleet(), OLD), 0, small_fleet("a", duration=duration), freeze=3).problem
    assert marks_of(problem, problem.pins) == {"a": pins}


def test_what_joined_or_left_is_not_frozen():
    problem = carry_over(OLD, 1, small_fleet("dca", periods=3, missions=["survey"]), freeze=2).problem
    assert marks_of(problem, problem.pins) == {"d": "???", "c": "s??", "a": "##?"}


@pytest.mark.parametrize(
    ("elapsed", "freeze", "fresh", "message"),
    [
        (-1, 0, {}, "elapsed: must not be negative"),
        (1.5, 0, {}, "elapsed: must be a whole number"),
        (7, 0, {}, "previous plan ends with period 6"),
        (4, 3, {}, "left of the previous plan ends after 2 periods"),
        (0, 3, {"periods": 2}, "fresh problem ends after 2 periods"),
        (0, 0, {"assets": "xy"}, "no asset in common"),
        (2, 0, {"capacity": 0}, r"cannot hold the visits under way \(a\).*capacity is 0"),
        (2, 0, {"pins": [("a", 1, "patrol")]}, "visits under way.*'a' is still in the depot"),
        (0, 1, {"demand": [0, 1]}, "cannot hold the frozen window of 1 period.*demand is 0"),
        (0, 1, {"limits": 0}, "frozen window.*limit is 0"),
        (0, 1, {"pins": [("b", 1, "idle")]}, "'b' is frozen to 'survey' in period 1, but .* pins it to 'idle'"),
        (0, 2, {"periods": 2}, "'a' has a frozen visit in period 2 .* past the fresh problem's last period"),
        (0, 4, {"duration": 3}, "'a' has a frozen visit .* overlaps"),
    ],
)
def test_what_cannot_be_carried_over_is_refused_with_the_reason(elapsed, freeze, fresh, message):
    with pytest.raises(InputError, match=message):
        carry_over(result_of(small_fleet(), OLD), elapsed, small_fleet(**fresh), freeze)


@pytest.mark.parametrize("previous", [{}, {"a": "idle"}, {"a": [0]}, plan_of(a="..", b="."), [[0]]])
def test_a_malformed_previous_plan_is_refused(previous):
    with pytest.raises(InputError, match="previous"):
        carry_over(previous, 0, small_fleet())


def test_dates_that_disagree_with_elapsed_give_a_warning():
    weeks = [date(2027, 1, 4) + timedelta(weeks=week) for week in range(9)]
    previous = result_of(small_fleet(dates=weeks[:6]), OLD)
    assert carry_over(previous, 3, small_fleet(dates=weeks[3:])).problem.notes == ()
    assert "reached 2027-01-18" in carry_over(previous, 2, small_fleet(dates=weeks[3:])).problem.notes[0]


def test_an_after_curve_that_a_visit_under_way_outlives_gives_a_warning():
    curve = [0, 0.1, 0.2, 0.3, 0.4, 0.5]
    assert carry_over(OLD, 2, small_fleet(after=curve)).problem.notes == ()
    assert "`after` curve of a " in carry_over(OLD, 2, small_fleet(after=curve[:-1])).problem.notes[0]


def test_changes_name_what_came_went_and_moved():
    old = plan_of(a="p##ppp", b="sps##s", c=".s##s.", gone="......", e="......")
    carried = carry_over(old, 2, small_fleet("abcde", missions=["patrol"], capacity=3))
    new = plan_of(a="#ppp##", b="p..##.", c="......", d="##....", e=".##...")
    changes = list_changes(carried, to_actions(carried.problem, new))
    assert (changes.assets_joined, changes.assets_left, changes.missions_left) == (["d"], ["gone"], ["survey"])
    assert changes.under_way == {"a": 1}
    assert changes.visits == [("c", 1, None), ("b", 2, 4), ("e", None, 2)]
    assert changes.cells[:2] == [("b", 1, "survey", "patrol"), ("c", 1, "maintenance", "idle")]
    assert (len(changes.cells), changes.compared) == (9, 16)


def test_the_start_drops_what_the_fresh_rules_forbid():
    carried = carry_over(OLD, 0, small_fleet(wear_left=[None, None, 3], earliest_visit=[3, 1, 1]))
    assert marks_of(carried.problem, carried.start) == {"a": "p..ppp", "b": "sps##s", "c": ".sp..."}
    assert broken_rules(carried.problem.model, carried.start) == []


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ({"calendar_left": [9, 9, 1]}, "'c' is pinned to 'survey' in period 2, when it is grounded"),
        ({"earliest_visit": 3}, "'a' has a frozen visit in period 2 .* its earliest_visit is 3"),
        (
            {"depots": {"x": 0, "y": 2}, "depot": list("xyy")},
            "frozen window of 2 periods: 1 assets must be in depot x",
        ),
    ],
)
def test_a_frozen_window_that_the_rules_refuse(rules, cause):
    with pytest.raises(InputError, match=cause):
        carry_over(OLD, 0, small_fleet(**rules), freeze=2)


def test_limits_that_were_not_brought_up_to_date_are_pointed_out():
    problem = small_fleet(calendar_limit=9)
    assert "still the previous one" in carry_over(result_of(problem, OLD), 4, problem).problem.notes[0]
    assert "calendar_left of c is" in carry_over(OLD, 4, problem.replace(calendar_left=[8, 9, 6])).problem.notes[0]
    assert carry_over(OLD, 4, problem.replace(calendar_left=[8, 9, 5])).problem.notes == ()
    assert "wear_left of a, c is" in carry_over(OLD, 4, small_fleet(wear_limit=9)).problem.notes[0]
    assert carry_over(OLD, 4, small_fleet(wear_limit=9, idle_wear=0)).problem.notes == ()


def test_hundreds_of_mission_types_are_carried():
    missions = [f"job{m}" for m in range(300)]
    problem = small_fleet("a", 2, missions, demand=[0] * 299 + [1])
    carried = carry_over({"a": ["idle", "job299", "job299"]}, 1, problem, freeze=1)
    assert (carried.start.tolist(), carried.problem.pins.tolist()) == ([[301, 301]], [[301, -1]])
