from datetime import time, timedelta

import openpyxl
import pandas as pd
import pytest

from jaxplan import problem_from_dict
from tests.support.inputs import problem_keys, refusal


@pytest.fixture
def read(tmp_path):
    """Build the usual problem with one key taken from a table."""

    def read(key, text, options=None, **changes):
        (tmp_path / "t.csv").write_text(text, "utf-8")
        return problem_from_dict(problem_keys(**{key: {"file": "t.csv", **(options or {})}}, **changes), tmp_path)

    return read


def test_a_table_gives_the_same_problem_as_entries(read):
    table = read(
        "assets",
        "Name,Type,Failure cost (EUR),duration,under way,limit survey,banned,before,after.scale\n"
        'A,small,900,2,,1,,"[0, 0.1, 0.2, 0.4]",\n'
        "B,large,,,1,,survey; lift,,20\n",
    )
    entries = [
        {"name": "A", "failure_cost": 900, "duration": 2, "limits": {"survey": 1}, "before": [0, 0.1, 0.2, 0.4]},
        {"name": "B", "under_way": 1, "banned": ["survey", "lift"], "after": {"weibull": {"scale": 20, "shape": 2}}},
    ]
    assert table.fingerprint == problem_from_dict(problem_keys(assets=entries)).fingerprint
    assert (table.types, table.notes) == (("small", "large"), ())


@pytest.mark.parametrize("cell", ["survey=1; lift=2", '"{survey = 1, lift = 2}"', "\"{'survey': 1, 'lift': 2}\""])
def test_limits_in_one_cell(read, cell):
    assert read("assets", f"name,limits\nA,{cell}").limits.tolist() == [[1, 2]]


def test_a_frame_may_hold_lists_and_gaps():
    frame = pd.DataFrame({"name": [7.0, 8.0], "failure_cost": [5, None], "before": [[0, 0.5, 1], None]})
    entries = [{"name": "7", "failure_cost": 5, "before": [0, 0.5, 1]}, {"name": "8"}]
    from_frame, listed = (problem_from_dict(problem_keys(assets=assets)) for assets in (frame, entries))
    assert from_frame.fingerprint == listed.fingerprint


def test_other_columns_and_placeholders_share_one_warning(read):
    [warning] = read("assets", "name,owner,failure_cost\nA,me,n/a").notes
    assert "ignored the column 'owner'; took 'n/a' in column 'failure_cost' as an empty cell" in warning


@pytest.mark.parametrize("column", ["failure_cots", "Failure cost (k$)", "duration (days)", "limits.patrol"])
def test_a_column_that_looks_like_a_key_is_not_ignored(read, column):
    assert f"unknown column {column!r}" in refusal(read, "assets", f"name,{column}\nA,5")
    assert read("assets", f"name,{column}\nA,5", {"ignore": [column]}).notes == ()


def test_columns_can_be_named(read):
    assert "no 'name' column; the choices are unit, loss" in refusal(read, "assets", "unit,loss\nA,5")
    problem = read("assets", "unit,loss\nA,5", {"columns": {"name": "unit", "failure_cost": "loss"}})
    assert (problem.assets, problem.failure_cost.tolist()) == (("A",), [5])


def test_a_ban_reaches_a_type_in_other_letter_case(read):
    missions = [{"name": "lift", "demand": 1, "miss_cost": 1, "banned_types": ["small"]}]
    problem = read("assets", "name,type\nA,Small\nB,small\nC,large", missions=missions)
    assert problem.banned[:, 0].tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,failure_cost\nA,1\nB,-2", "row 3, column 'failure_cost': must not be negative"),
        ("name\nA\nB\nA", "row 4: the name 'A' is repeated from row 2"),
        ("name,failure_cost,Failure Cost\nA,1,2", "both give failure_cost"),
        ("name,before,before.age\nA,0 1,2", "both whole and in parts"),
        ("name,failure_cost\n", "has no rows"),
    ],
)
def test_a_bad_asset_table(read, text, cause):
    assert cause in refusal(read, "assets", text)


def test_missions_from_a_table(read):
    problem = read(
        "missions", "name,demand,miss_cost,wear,banned_types\nsurvey,[1 0 2],9,0.37,\nlift,1,8,,small; large"
    )
    assert problem.demand.tolist() == [[1, 0, 2], [1, 1, 1]]
    assert problem.wear.tolist() == [0.37, 1]
    assert problem.banned.tolist() == [[False, True]] * 2


def test_pins_from_a_table(read):
    problem = read("pins", "asset,period,action\n7.0,2,Maintenance\n7,3,lift", assets=[{"name": "007"}])
    assert problem.pins.tolist() == [[-1, 1, 3]]
    assert (read("pins", "asset,period,action\n").pins == -1).all()


@pytest.mark.parametrize(
    ("text", "column"),
    [("Tail no.\nA\nB", "Tail no."), ("Base,Serial,Reg\nx,1,A\ny,2,B", "Reg"), ("Crane,duration\nA,1\nB,1", "Crane")],
)
def test_without_a_name_column_the_evident_one_serves_with_a_warning(read, text, column):
    problem = read("assets", text)
    assert (problem.assets, f"took column {column!r} as the names" in problem.notes[0]) == (("A", "B"), True)


@pytest.mark.parametrize("text", ["Base,duration\nx,1\nx,2", "Seats,duration\n4,1\n6,2"])
def test_no_other_column_is_taken_for_the_names(read, text):
    assert "no 'name' column" in refusal(read, "assets", text)


def test_hours_and_minutes_in_a_file_a_workbook_a_frame_and_entries(read, tmp_path):
    def fleet(assets):
        return problem_from_dict(problem_keys(assets=assets), tmp_path)

    book = openpyxl.Workbook()
    book.active.append(["name", "before.age", "wear_left"])
    book.active.append(["A", time(0, 15), timedelta(hours=100.5)])
    book.save(tmp_path / "t.xlsx")
    frame = pd.DataFrame({"name": ["A"], "before.age": pd.to_timedelta(["15min"]), "wear_left": ["100:30"]})
    tables = [read("assets", "name,before.age,wear_left\n,h:mm,h:mm\nA,0:15,100:30"), fleet("t.xlsx"), fleet(frame)]
    entry = {"name": "A", "before": {"weibull": {"scale": 9, "shape": 2, "age": "0:15"}}, "wear_left": "100:30"}
    decimal = read("assets", "name,before.age,wear_left\nA,0.25,100.5")
    assert {problem.fingerprint for problem in (*tables, fleet([entry]))} == {decimal.fingerprint}
    assert all("read column 'wear_left' as hours and minutes" in problem.notes[0] for problem in tables)


@pytest.mark.parametrize("key", ["duration", "calendar_left", "failure_cost", "earliest_visit", "before.shape"])
def test_what_is_no_age_is_never_hours(read, key):
    assert "must be a number, not the length of time 48:00" in refusal(read, "assets", f"name,{key}\nA,48:00")


WEEKS = {"start_date": "2030-01-07", "period_length": "1 week"}


def test_a_due_date_leaves_the_periods_that_end_by_then(read):
    cells = ["2030-01-20", "2030-01-19", "2029-05-01", "47510", "2030-03-17", "4", ""]
    problem = read("assets", "name,calendar_left\n" + "\n".join(f"a{n},{c}" for n, c in enumerate(cells)), **WEEKS)
    assert problem.calendar_left.tolist() == [2, 1, 0, 3, 10, 4, float("inf")]
    assert "'47510' is 2030-01-27" in problem.notes[0]
    entries = [{"name": "A", "calendar_left": "20 Jan 2030"}]
    assert problem_from_dict(problem_keys(assets=entries, **WEEKS)).calendar_left.tolist() == [2]


@pytest.mark.parametrize(
    ("cell", "dates", "cause"),
    [
        ("2030-01-20", {}, "the periods have none"),
        ("2031-01-05", WEEKS, "is 52 periods away, which is above its calendar_limit of 9"),
        ("01/02/30", WEEKS, "the day could be either"),
    ],
)
def test_a_due_date_that_cannot_be_used_is_traced_to_its_cell(read, cell, dates, cause):
    message = refusal(read, "assets", f"name,calendar_limit,calendar_left\nA,9,{cell}", **dates)
    assert "row 2, column 'calendar_left'" in message
    assert cause in message


def test_without_dates_a_large_count_stays_one_with_a_warning(read):
    problem = read("assets", "name,calendar_left\nA,50000")
    assert (problem.calendar_left[0], "if it is a date" in problem.notes[0]) == (50000, True)


def test_serial_dates_in_pins_jobs_and_series(read):
    assert read("pins", "asset,date,action\nA,47497,lift", **WEEKS).pins[0].tolist() == [-1, 3, -1]
    assert read("missions", "name,demand,miss_cost,end\nlift,1,9,20300114", **WEEKS).demand.tolist() == [[1, 1, 0]]
    assert read("capacity", "date,capacity\n47497,2\n47490,1\n47504,0", **WEEKS).capacity.tolist() == [1, 2, 0]


def test_a_year_that_could_stand_first_gets_a_warning(read):
    assert "'21/01/30' is 2030-01-21" in read("assets", "name,earliest_visit\nA,21/01/30", **WEEKS).notes[0]
    assert read("assets", "name,earliest_visit\nA,1/21/30\nB,21-Jan-30", **WEEKS).notes == ()


@pytest.mark.parametrize("heads", ["Week 1,Week 2,Week 3", "w/c 7 Jan 30,w/c 14 Jan 30,w/c 21 Jan 30"])
def test_a_series_takes_worded_headings_and_totals(read, heads):
    text = f"mission,{heads},Total\nlift,1,0,2,3\nTotal,1,0,2,3"
    assert read("demand", text, missions=[{"name": "lift", "miss_cost": 9}], **WEEKS).demand.tolist() == [[1, 0, 2]]
