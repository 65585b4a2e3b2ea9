import numpy as np
import pytest

import jaxplan
from jaxplan.forecasts import fit_weibull
from jaxplan.io.history import load_setup
from tests.support.histories import history_keys, history_rows
from tests.support.inputs import refusal, written

HEAD = "unit,age,life,low,mid,high\n"
ROWS = ["a,0,25,20,25,30\n", "a,10,25,10,15,20\n", "a,20,25,2,5,8\n", "b,0,40,30,40,50\n", "b,30,40,5,10,15\n"]


def read(folder, text, history=None, **changes):
    return load_setup(history_keys(written(folder, text), history, **changes))


def facts(history):
    medians = [
        round(float(np.interp(0.5, life.probability(np.arange(99)), np.arange(99)))) for life in history.forecasts
    ]
    return history.units, history.lives.tolist(), history.unit.tolist(), history.age.tolist(), medians


def test_order_repeats_and_empty_rows_change_nothing(tmp_path):
    expected = ("a", "b"), [25, 40], [0, 0, 0, 1, 1], [0, 10, 20, 0, 30], [25, 15, 5, 40, 10]
    clean = read(tmp_path, HEAD + "".join(ROWS))
    messy = read(tmp_path, HEAD + "".join([*ROWS[::-1], ROWS[1], "b,20,40,,,\n"]))
    assert facts(clean.history) == facts(messy.history) == expected
    assert clean.problem.notes == ()
    assert "dropped 1 repeated row; took empty cells as a gap in 1 of 6 forecasts" in messy.problem.notes[0]


def test_a_life_is_the_last_age_by_default_and_the_after_curve_is_fitted(tmp_path):
    setup = read(tmp_path, HEAD + "".join(ROWS), {"life": None}, defaults={"after": None})
    assert setup.history.lives.tolist() == [20, 30]
    chances = -np.expm1(-setup.problem.after_hazard[0, :4])
    np.testing.assert_allclose(chances, fit_weibull([20, 30], step=10).cumulative(4))


@pytest.mark.parametrize(
    ("key", "marks"), [("failed", "0 0 1 0 1 0"), ("censored", "no no no no no yes"), ("failed", "F F F F F running")]
)
def test_units_that_still_work_are_told_apart_and_serve_the_fit(tmp_path, key, marks):
    rows = [f"{mark},{row}" for mark, row in zip(marks.split(), [*ROWS, "c,70,,9,10,11\n"], strict=True)]
    setup = read(tmp_path, f"state,{HEAD}" + "".join(rows), {key: "state"}, defaults={"after": None})
    assert (setup.history.units, setup.history.survivors.tolist()) == (("a", "b"), [70])
    assert setup.fit == fit_weibull([25, 40, 70], [0, 0, 1], step=10)


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ({"mean": "x", "std": 1}, "x\n1,0,20\n1,10,10\n"),
        ({"samples": "x"}, "x\n1,0,19\n1,10,9\n1,0,21\n1,10,11\n"),
        ({"probabilities": {"x": 10, "y": 20}}, "x,y\n1,0,0.01,0.5\n1,10,0.5,0.99\n"),
        ({"survival": "s", "time": "t"}, "t,s\n1,0,10,0.99\n1,0,20,0.5\n1,10,10,0.5\n1,10,20,0.01\n"),
    ],
)
def test_every_kind_of_forecast_is_read(tmp_path, keys, text):
    first, second = read(tmp_path, "unit,age," + text, keys | {"quantiles": None, "life": None}).history.forecasts
    assert (first.probability(20), second.probability(10)) == pytest.approx((0.5, 0.5))


@pytest.mark.parametrize(
    ("row", "history", "message"),
    [
        ("a,10,25,11,15,20", {}, "t.csv, row 7: unit 'a' has another forecast at age 10, in row 3"),
        ("a,,25,1,2,3", {}, "row 7, column 'age': an age must be finite and 0 or more, but is empty"),
        ("a,30,25,1,2,3", {}, "no less than its last age of 30, but is 25"),
        ("a,5,20,1,2,3", {}, "row 7, column 'life': unit 'a' has a life of 20 here and of 25 in row 2"),
        ("c,5,,1,2,3", {}, "unit 'c' has no life; if it has not failed"),
        ("c,0,9,1,2,3", {"life": None}, "unit 'c' has a life of 0"),
        ("c,0,9,1,soon,3", {}, "row 7, column 'mid': must be a number"),
        ("", {"age": "ages"}, "unknown column 'ages'"),
        ("", {"age": None}, "history: the key 'age' is missing"),
        ("", {"remaining": "low"}, "leave out either it or `age` and `life`"),
        ("", {"order": "day"}, "unknown column 'day'"),
        ("", {"downtime": 1.5}, "downtime: must be a whole number"),
        ("", {"latest": "age"}, "latest: is not used in a history"),
        ("", {"component": "low"}, "give the history of whole assets"),
        ("", {"failed": "low"}, "does not say whether the unit failed"),
        ("", {"failed": "low", "censored": "mid"}, "give censored or failed, not both"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(tmp_path, row, history, message):
    assert message in refusal(read, tmp_path, HEAD + "".join(ROWS) + row, history)


def test_files_of_the_wrong_kind_are_told_apart():
    keys = history_keys(history_rows([30]))
    assert "`jaxplan backtest`" in refusal(jaxplan.problem_from_dict, keys)
    assert "'history' is missing" in refusal(load_setup, keys | {"history": None})
    assert "remove [forecasts]" in refusal(load_setup, keys | {"forecasts": {}})
    assert "give `after` under [defaults]" in refusal(
        load_setup, history_keys(history_rows([30]), None, {"after": None})
    )
    parts = [{"name": "engine", "before": [0, 1], "after": [0, 1]}]
    assert "components" in refusal(load_setup, keys | {"assets": [{"name": "A", "components": parts}]})


def test_curves_reach_a_horizon_that_is_longer_than_the_backtest():
    problem = load_setup(history_keys(history_rows([30]), periods=3), horizon=9).problem
    assert problem.end_margin == 0 and problem.after_hazard[0, 9] == pytest.approx((9 / 6) ** 6)


@pytest.mark.parametrize("after", [None, {"weibull": {"scale": 6, "shape": 3}}])
def test_past_a_ceiling_a_unit_fails_as_one_of_its_age_on_the_after_curve(after):
    rows = [row | {key: min(row[key], 20) for key in ("low", "mid", "high")} for row in history_rows([50, 60, 70])]
    assert "write ceiling = 20" in load_setup(history_keys(rows)).problem.notes[0]
    setup = load_setup(history_keys(rows, {"ceiling": 20}, {"after": after}))
    hazard = setup.problem.after_hazard[0]
    assert setup.problem.notes == ()
    assert setup.pool.forecasts[1].probability([19, 40]) == pytest.approx([0, -np.expm1(hazard[3] - hazard[5])])


def test_a_status_column_that_no_key_names_is_warned_of():
    rows = [row | {"status": "running" if row["life"] > 60 else "failed"} for row in history_rows([50, 60, 70])]
    assert 'write failed = "status"' in load_setup(history_keys(rows)).problem.notes[0]
