import json
import math
from dataclasses import replace

import numpy as np
import pytest

from jaxplan import InputError, Progress, __version__, load_plan, save_result
from jaxplan.io.results import PartlySaved, load_result, result_to_dict, write_result
from jaxplan.model.result import Prices
from jaxplan.report.plan.rows import plan_rows
from jaxplan.report.plan.workbook import render_workbook
from jaxplan.tables.csv_out import write_csv
from tests.support.problems import random_problem
from tests.support.results import DATES, PLAN, awkward_result, result_of, small_problem

FILES = ["result.json", "plan.csv", "visits.csv", "plan.xlsx", "report.html"]


def test_the_object_has_the_documented_keys():
    result = result_of(small_problem(notes=["a note"], demand=[[4, 1, 1, 1], [1, 0, 1, 1]]))
    data = result_to_dict(result)
    assert (data["format"], data["version"], data["plan"]) == (1, __version__, PLAN)
    assert data["cost"] == {
        "total": result.cost.total,
        "failure": result.cost.failure,
        "maintenance": 200,
        "missed": 2700,
    }
    assert data["gap"] == pytest.approx((result.cost.total - data["bound"]) / result.cost.total)
    assert (data["generations"], data["evaluations"], data["seconds"]) == (40, 2560, {"compile": 1.5, "search": 0.25})
    assert (data["stopped"], data["settings"]["seed"], data["warnings"][0]) == ("stall", 3, "a note")
    assert {"period": 1, "mission": "patrol", "flights": 1, "cost": 900, "reason": "no eligible asset"} in data[
        "missed"
    ]
    assert data["worth"]["depot"][0] == {"period": 3, "saving": 200}
    assert data["prices"]["limit"] == {"Alpha": {"patrol": 12.5}}


def test_numpy_numbers_and_infinities_become_strict_json():
    history = (Progress(np.int32(0), 0.0, math.inf, -math.inf),)
    result = result_of(small_problem(duration=[1, 1, 2]), history=history, bound=np.float32(8), evaluations=np.int64(9))
    data = json.loads(json.dumps(result_to_dict(result), allow_nan=False))
    assert data["history"] == [{"generation": 0, "seconds": 0, "cost": None, "bound": None}]


@pytest.mark.parametrize(
    "result",
    [
        result_of(small_problem(dates=DATES)),
        result_of(small_problem(), bound=None, prices=None, history=()),
        result_of(small_problem(missions=[], demand=[], miss_cost=None), np.zeros((3, 4))),
        awkward_result(),
    ],
)
def test_a_saved_result_loads_as_it_was(tmp_path, result):
    write_result(result, tmp_path / "result.json")
    assert json.loads((tmp_path / "result.json").read_bytes()) == result_to_dict(result)
    assert result_to_dict(load_result(tmp_path, result.problem)) == result_to_dict(result)


def test_each_depot_s_prices_are_kept_by_its_name(tmp_path):
    problem = small_problem(depots={"north": 1, "south": 1}, depot=["north", "south", "south"])
    prices = Prices(np.zeros(4), np.zeros((2, 4)), np.zeros((3, 2)), np.arange(8.0).reshape(2, 4))
    write_result(result_of(problem, prices=prices), tmp_path / "result.json")
    saved = json.loads((tmp_path / "result.json").read_bytes())
    assert saved["prices"]["depots"] == {"north": [0, 1, 2, 3], "south": [4, 5, 6, 7]}
    assert np.array_equal(load_result(tmp_path, problem).prices.depots, prices.depots)
    assert "depots" not in result_to_dict(result_of(small_problem()))["prices"]


def test_plans_with_hundreds_of_mission_types_come_back_from_every_file(tmp_path):
    problem = random_problem(0, assets=2, periods=3, missions=300, limits=False, open_at_once=2)
    result = result_of(problem, np.array([[301, 128, 0], [1, 127, 256]]), prices=None)
    write_result(result, tmp_path / "result.json")
    write_csv(tmp_path / "plan.csv", plan_rows(result))
    (tmp_path / "plan.xlsx").write_bytes(render_workbook(result))
    assert np.array_equal(load_result(tmp_path, problem).actions, result.actions)
    assert load_plan(tmp_path / "plan.csv", problem) == load_plan(tmp_path / "plan.xlsx", problem) == result.plan
    assert result.plan["asset1"] == ["mission300", "mission127", "idle"]


def test_an_extra_cost_stays_in_the_total(tmp_path):
    result = result_of(small_problem(), extra_cost=7.0)
    result = replace(result, cost=replace(result.cost, total=result.cost.total + 7))
    write_result(result, tmp_path / "result.json")
    assert load_result(tmp_path, result.problem).cost == result.cost


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fingerprint": "0"}, "the result of another problem"),
        ({"fingerprint": None}, "not a whole result"),
        ({"seconds": None}, "damaged: the key 'seconds' is missing"),
        ({"history": [1]}, "damaged"),
        ({"prices": {"depot": [1], "limit": {}}}, "damaged"),
        ({"stopped": "bored"}, "unknown reason"),
    ],
)
def test_a_result_that_does_not_fit_is_refused(tmp_path, changes, message):
    result = result_of(small_problem())
    data = {key: value for key, value in (result_to_dict(result) | changes).items() if changes.get(key, True)}
    (tmp_path / "result.json").write_text(json.dumps(data))
    with pytest.raises(InputError, match=message):
        load_result(tmp_path, result.problem)


def test_the_folder_holds_five_files_with_dates(tmp_path):
    written = save_result(result_of(small_problem(dates=DATES, types=["jet", None, None])), tmp_path / "out")
    assert [path.name for path in written] == FILES
    assert sorted((tmp_path / "out").iterdir()) == sorted(written)
    assert written[1].read_text("utf-8-sig").startswith("asset,1 (2027-01-04),2 (2027-01-11),")
    assert written[2].read_text().splitlines() == [
        "period,date,asset,type,last_period,cost,note",
        "2,2027-01-11,Alpha,jet,2,100.0,",
        "3,2027-01-18,Bravo,,3,100.0,",
    ]
    assert "Saving over fixed interval" in written[4].read_text("utf-8")


def test_files_that_fail_do_not_stop_the_others(tmp_path, monkeypatch):
    monkeypatch.setattr("jaxplan.report.plan.page.render_report", lambda *_: 1 / 0)
    (tmp_path / "plan.csv").mkdir()
    with pytest.raises(PartlySaved, match=r"plan.csv: cannot be written.*\n.*report.html: could not be made") as caught:
        save_result(result_of(small_problem()), tmp_path)
    assert [path.name for path in caught.value.written] == ["result.json", "visits.csv", "plan.xlsx"]
    assert load_result(tmp_path, small_problem()).plan == PLAN
