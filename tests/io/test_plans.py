import json

import pytest

from jaxplan import InputError, evaluate, load_plan
from jaxplan.io.plans import load_actions, read_plan
from jaxplan.io.result_file import write_result
from tests.support.results import DATES, PLAN, result_of, small_problem


@pytest.mark.parametrize("name", ["plan.json", "plan"])
def test_a_plan_key_is_enough(tmp_path, name):
    (tmp_path / name).write_text(json.dumps({"plan": PLAN}))
    assert load_plan(tmp_path / name) == PLAN


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"format": 2, "plan": PLAN}, "is in format 2.*upgrade jaxplan"),
        ({"format": "x", "plan": PLAN}, "format: must be a whole number"),
        ({"periods": 4}, "has no `plan` key.*looks like a problem"),
        ({"plan": [1]}, "plan: must give a list of actions for each asset"),
        ({"plan": PLAN | {"Alpha": "idle"}}, "asset 'Alpha': must be a list"),
        ({"plan": PLAN | {"Alpha": ["idle", None]}}, "asset 'Alpha', period 2: must be a name"),
        ({"plan": PLAN | {"Alpha": ["idle"]}}, "asset 'Alpha': needs a list of 4 actions"),
        ({"plan": PLAN | {"Delta": []}}, "unknown asset 'Delta'"),
        ({"plan": PLAN, "under_way": {"Alpha": -1}}, "under_way, asset 'Alpha': must be a whole number"),
        ({"plan": PLAN, "under_way": {"Delta": 1}}, "under_way: unknown asset 'Delta'"),
        ({"plan": PLAN, "duration": [2]}, "duration: must give a number of periods"),
        ({"plan": PLAN, "dates": ["soon"]}, "dates: must be a list of dates"),
    ],
)
def test_a_bad_document_is_refused_with_the_place(tmp_path, document, message):
    (tmp_path / "plan.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=f"plan.json: .*{message}"):
        load_actions(tmp_path / "plan.json", small_problem())


def test_a_folder_is_refused_with_a_hint(tmp_path):
    with pytest.raises(InputError, match="is a folder; name a file in it"):
        load_plan(tmp_path)


def test_visits_under_way_come_from_the_result_unless_the_problem_has_its_own(tmp_path):
    keys = {"duration": [1, 1, 3], "capacity": 2, "dates": DATES}
    plan = PLAN | {"Côte": ["maintenance", "maintenance", "cargo", "idle"]}
    result = result_of(small_problem(under_way=[0, 0, 2], **keys), plan)
    write_result(result, tmp_path / "result.json")

    saved = read_plan(tmp_path / "result.json")
    assert (saved.duration, saved.under_way, saved.dates) == ({"Côte": 3}, {"Côte": 2}, tuple(DATES))
    evaluation = evaluate(*load_actions(tmp_path / "result.json", small_problem(**keys)))
    assert (evaluation.cost, evaluation.broken) == (result.cost, [])
    own, _ = load_actions(tmp_path / "result.json", small_problem(under_way=[1, 0, 0], **keys))
    assert own.under_way.tolist() == [1, 0, 0]
