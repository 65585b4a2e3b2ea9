"""Dates in place of periods, and the words that tools write for a missing or unbounded number."""

from datetime import date

import pytest

from jaxplan import load_plan, problem_from_dict
from tests.support.inputs import problem_keys, refusal, written

WEEKS = {"start_date": "2030-01-07", "period_length": "1 week"}


def read(**changes):
    return problem_from_dict(problem_keys(**WEEKS | changes))


def pin(period):
    return [{"asset": "A", "period": period, "action": "maintenance"}]


@pytest.mark.parametrize("day", [date(2030, 1, 21), "2030-01-27", "23 Jan 2030 14:00"])
def test_a_pin_s_date_is_the_period_that_holds_it(tmp_path, day):
    tables = [
        written(tmp_path, f"asset,{head},action\nA,{day},maintenance", f"{head}.csv") for head in ("period", "date")
    ]
    for pins in (pin(day), *tables):
        assert read(pins=pins).fingerprint == read(pins=pin(3)).fingerprint


def test_a_pin_s_date_must_lie_in_a_period(tmp_path):
    assert "pin 1, period: 2030-01-28 is outside the periods" in refusal(read, pins=pin("2030-01-28"))
    table = written(tmp_path, "asset,period,action\nA,1,idle\nA,2030-01-14,idle")
    assert "row 3, period: 2030-01-14 is a date, but" in refusal(problem_from_dict, problem_keys(pins=table))


@pytest.mark.parametrize(
    "text",
    [
        "period,lift\n2030-01-21,2\n2030-01-07,1\n2030-01-14,0\n2030-01-28,5",
        "mission,21/01/2030,07/01/2030,14/01/2030\nlift,2,1,0",
    ],
)
def test_a_series_by_date(tmp_path, text):
    keys = {"missions": [{"name": "lift", "miss_cost": 1}], "demand": written(tmp_path, text)}
    assert read(**keys).demand.tolist() == [[1, 0, 2]]
    assert "is a date, but the periods have none" in refusal(problem_from_dict, problem_keys(**keys))


def test_a_plan_table_headed_by_dates(tmp_path):
    text = "asset,14.01.2030,07.01.2030,21.01.2030\nA,lift,,maintenance\nB,,survey,"
    plan = {"A": ["idle", "lift", "maintenance"], "B": ["survey", "idle", "idle"]}
    assert load_plan(written(tmp_path, text), read()) == load_plan(written(tmp_path, text)) == plan
    assert "no period begins on 2030-01-15" in refusal(load_plan, written(tmp_path, text.replace("14", "15")), read())


@pytest.mark.parametrize("word", ["NA", "nan", "#N/A", "<NA>", "NULL", "\\N", ".", "?", "missing", "--", "-1.#IND"])
def test_a_missing_number_takes_the_default(tmp_path, word):
    fleet = written(tmp_path, f"name,type,failure_cost,limits,before\nA,small,{word},{word},{word}\nB,large,,,")
    assert read(assets=fleet).fingerprint == read().fingerprint


@pytest.mark.parametrize("word", ["inf", "Inf", "+Infinity", ".inf", "1.#INF", "\u221e", "unlimited"])
def test_an_unbounded_limit_or_depot(tmp_path, word):
    fleet = written(tmp_path, f"name,limit lift,limits\nA,{word},\nB,,lift={word}\nC,,{word}")
    assert read(assets=fleet).limits.tolist() == [[3, 3]] * 3
    assert read(assets=[{"name": "A", "limits": {"lift": word, "survey": None}}]).limits.tolist() == [[3, 3]]
    assert read(capacity=word).capacity.tolist() == [2, 2, 2]
    assert read(capacity=written(tmp_path, f"capacity\n1\n{word}\n0")).capacity.tolist() == [1, 2, 0]
    assert "must be a finite number" in refusal(read, assets=[{"name": "A", "failure_cost": word}])
