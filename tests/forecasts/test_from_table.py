import io
import json

import numpy as np
import pandas as pd
import pytest

from jaxplan import problem_from_dict
from jaxplan.forecasts import from_mean_std, from_probabilities, from_quantiles, from_samples, read_forecasts
from tests.support.inputs import LIFE, problem_keys, refusal

QUANTILES = {"quantiles": {"low": 0.1, "high": 0.9}}
CLEAN = "id,RUL,low,high\n7,99,4.5,12\n8,99,1000.25,1400\n"


@pytest.fixture
def read(tmp_path):
    """The usual problem with its `before` curves from a table, at five units a period."""

    def read(table, keys=QUANTILES, assets=None, **defaults):
        if isinstance(table, str | bytes):
            (tmp_path / "f.csv").write_bytes(table.encode() if isinstance(table, str) else table)
            table = tmp_path / "f.csv"
        forecasts = {"file": table, "id": "id", "step": 5, **keys}
        defaults = {"failure_cost": 1, "maintenance_cost": 1, "after": LIFE, **defaults}
        assets = assets and [{"name": asset} if isinstance(asset, str) else asset for asset in assets]
        return problem_from_dict(problem_keys(assets=assets, defaults=defaults, forecasts=forecasts))

    return read


def curves(problem):
    return -np.expm1(-problem.before_hazard)


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        ("id,low,high\nA,4,12", QUANTILES, from_quantiles({0.1: 4, 0.9: 12})),
        (
            "id,a,b\nA,4,12",
            {"interval": {"lower": "a", "upper": "b", "level": "80%"}},
            from_quantiles({0.1: 4, 0.9: 12}),
        ),
        ("id,m,s\nA,9,3", {"mean": "m", "std": "s", "family": "gamma"}, from_mean_std(9, 3, family="gamma")),
        ("id,m\nA,9", {"mean": "m", "std": 3}, from_mean_std(9, 3)),
        ("id,m\nA,9", {"mean": "m", "std": "3"}, from_mean_std(9, 3)),
        ("id,m\nA,12", {"mean": "m", "std": "25%"}, from_mean_std(12, 3)),
        ("id,m,3\nA,9,4", {"mean": "m", "std": 3}, from_mean_std(9, 4)),
        ("A 9 4", {"header": False, "id": "1", "mean": "2", "std": 3}, from_mean_std(9, 3)),
        ("A 9 4", {"header": False, "id": "1", "mean": "2", "std": "3"}, from_mean_std(9, 4)),
        ("id,m,s\nA,Inf,NA", {"mean": "m", "std": "s"}, from_samples([None])),
        ("id,low,high\nA,4,inf", QUANTILES, from_quantiles({0.1: 4, 0.9: np.inf})),
        ("id,by,low,high\nA,x,1,2\nA,y,4,12", QUANTILES | {"where": {"by": "y"}}, from_quantiles({0.1: 4, 0.9: 12})),
        ("id,t,p\nA,12,1\nA,5,.2", {"probabilities": "p", "time": "t"}, from_probabilities({5: 0.2, 12: 1})),
        ('id,rul\nA,"[np.float64(4.0), np.float64(nan)]"', {"samples": "rul"}, from_samples([4, None])),
        ("id,rul\nA,4\nA,\nA,12", {"samples": "rul"}, from_samples([4, None, 12])),
        ("id,a,b\nA,4,12", {"samples": ["a", "b"]}, from_samples([4, 12])),
        ('id,rul\nA,"[4, 12, null]"', {"samples": "rul"}, from_samples([4, 12, None])),
        ("id,t,rul\nA,1,1\nA,2,4\nA,2,12", {"samples": "rul", "latest": "t"}, from_samples([4, 12])),
        ("id,a,b\nA,20%,1", {"probabilities": {"a": 5, "b": 12}}, from_probabilities({5: 0.2, 12: 1})),
        (
            "id,a,b\nA,20%,50",
            {"probabilities": {"a": 5, "b": 12}, "percent": True},
            from_probabilities({5: 0.2, 12: 0.5}),
        ),
    ],
)
def test_each_kind_of_forecast(read, text, keys, expected):
    assert curves(read(text, keys))[0] == pytest.approx(expected.probability([0, 5, 10, 15]))


def test_every_form_of_the_table_gives_the_same_problem(read, tmp_path):
    frame = pd.read_csv(io.StringIO(CLEAN))
    frame.to_excel(tmp_path / "f.xlsx", startrow=2)
    (tmp_path / "f.json").write_text(json.dumps(frame.to_dict("records")))
    clean = read(CLEAN)
    assert (clean.assets, clean.notes) == (("7", "8"), ())
    for table in (
        frame,
        frame.astype(float).to_csv(),
        frame.astype(float).to_csv(sep=";", decimal=",").encode("utf-16"),
        "Prévisions\r\n\r\nID;RUL; Low ;HIGH\r\n7;99;4,5;12\r\n;;;\r\n8;99;1.000,25;1.400\r\n".encode("cp1252"),
        tmp_path / "f.xlsx",
        tmp_path / "f.json",
    ):
        assert read(table).fingerprint == clean.fingerprint


@pytest.mark.parametrize(("old", "new"), [("9", "10"), ("2030-01-31", "2030-02-01"), ("31/01/2030", "01/02/2030")])
def test_the_latest_row_counts(read, old, new):
    text = f"id,when,low,high\nA,{new},5,10\nA,{old},50,100"
    assert curves(read(text, QUANTILES | {"latest": "when"}))[0, 1:3] == pytest.approx([0.1, 0.9])


def test_ids_match_however_a_number_is_written(read):
    text = "id,low,high\n7.0,5,50\n008,10,50\nb9,15,50"
    problem = read(text, assets=["B9", "8", "007"])
    assert problem.assets == ("B9", "8", "007")
    assert curves(problem)[[2, 1, 0], [1, 2, 3]] == pytest.approx([0.1] * 3)


def test_ids_that_the_fleet_tells_apart_stay_apart(read):
    assert curves(read("id,low,high\n007,5,50\n7,10,50", assets=["7", "007"]))[[1, 0], [1, 2]] == pytest.approx(0.1)
    assert "'07' could be '7' or '007'" in refusal(read, "id,low,high\n07,5,50", assets=["7", "007"])


def test_an_asset_table_may_use_the_id_column():
    frame = pd.DataFrame({"id": ["A"], "low": 5, "high": 10})
    keys = problem_keys(assets=frame[["id"]], forecasts={"file": frame, "id": "id", **QUANTILES})
    assert problem_from_dict(keys).assets == ("A",)


def test_all_changes_share_one_warning(read):
    text = "id,low,high\nA,9,3\nB,8,2\nC,-1,5\nD,1,2\nE,1,2"
    [warning] = read(text, assets=["A", "B", "C", {"name": "D", "before": LIFE}, "F"], before=LIFE).notes
    for part in ("crossed quantiles for 2 assets (A, B)", "period for asset C", "fleet (E)", "asset D", "asset F"):
        assert part in warning


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        ("id,low,high\n7,1,2\n8,1,2\n007,1,2", QUANTILES, "repeated ids: 7 (the first in rows 2, 4)"),
        ("id,t,low,high\nA,1,1,2\nA,1,1,3", QUANTILES | {"latest": "t"}, "several rows share the largest 't'"),
        ("id,low,high\nA,,", QUANTILES, "row 2, asset 'A': no forecast"),
        ("id,m,s\nA,5,", {"mean": "m", "std": "s"}, "row 2, asset 'A': no forecast: 's' is empty"),
        ("id,m,s\nA,5,-1", {"mean": "m", "std": "s"}, "row 2, asset 'A': std: must not be negative"),
        ("id,p\nA,20", {"probabilities": {"p": 5}}, "set percent = true"),
        ("id,low,hihg\nA,1,2", QUANTILES, "unknown column 'high'; did you mean 'hihg'?"),
        ("id,low\nA,1", {"quantiles": {"low": 0.1, "lows": 0.9}}, "unknown column 'lows'; no other named column"),
        ("id,by,low,high\nA,x,1,2\nA,y,1,2", QUANTILES, "write where = {"),
        (CLEAN, {}, "forecasts: name the columns"),
        (CLEAN, QUANTILES | {"samples": "RUL"}, "not quantiles and samples"),
        (CLEAN, {"mean": "RUL"}, "mean and std go together"),
        (CLEAN, {"quantiles": {"low": 10, "high": 90}}, "for 10%, write 0.1"),
        (CLEAN, {"quantiles": {"low": 0.5, "high": 0.5}}, "the same level"),
    ],
)
def test_bad_forecasts(read, text, keys, cause):
    assert cause in refusal(read, text, keys)


def test_assets_without_a_forecast_are_named(read):
    assert "no forecast for the assets '9', '10'" in refusal(read, CLEAN, assets=["7", "9", "10"])


def test_a_table_in_python_warns_once():
    frame = pd.DataFrame({"id": [1, 2], "low": [5, 6], "high": [2, 3]})
    with pytest.warns(UserWarning, match=r"crossed quantiles for 2 assets \(1, 2\)") as caught:
        forecasts = read_forecasts(frame, id="id", **QUANTILES)
    assert len(caught) == 1
    assert forecasts["2"].probability(6) == pytest.approx(0.9)
