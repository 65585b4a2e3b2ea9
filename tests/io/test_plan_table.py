from datetime import date, timedelta

import openpyxl
import pytest

from jaxplan import InputError, load_plan
from jaxplan.io.plans import load_actions
from jaxplan.report.plan.rows import plan_rows
from jaxplan.report.plan.workbook import render_workbook
from jaxplan.tables.csv_out import write_csv
from tests.support.inputs import refusal
from tests.support.results import DATES, PLAN, awkward_result, result_of, small_problem

HEADER, *ROWS = ["asset,1,2,3,4", *(",".join([name, *cells]) for name, cells in PLAN.items())]
TABLE = "\n".join([HEADER, *ROWS, ""])


def read(tmp_path, table, **changes):
    (tmp_path / "plan.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
    return load_plan(tmp_path / "plan.csv", small_problem(**changes))


def columns(*order):
    return "\n".join(",".join(line.split(",")[c] for c in order) for line in [HEADER, *ROWS])


EDITS = {
    "byte-order mark": TABLE.encode("utf-8-sig"),
    "UTF-16 with tabs": TABLE.replace(",", "\t").encode("utf-16"),
    "code page with semicolons": TABLE.replace(",", ";").encode("cp1252"),
    "upper case": TABLE.upper(),
    "spaces": TABLE.replace(",", " , "),
    "decomposed accent": TABLE.replace("ô", "o\N{COMBINING CIRCUMFLEX ACCENT}"),
    "blank cells": TABLE.replace("idle", ""),
    "blank rows": TABLE.replace("\n", "\n,,,,\n\n"),
    "title and remark": f"Plan for week,1\n\n{TABLE}\nchecked on Monday",
    "reordered rows": "\n".join([HEADER, *reversed(ROWS)]),
    "reordered columns": columns(4, 2, 0, 1, 3),
    "column of notes": TABLE.replace("\n", ",note\n"),
    "empty first column": "\n".join(f",{line}" for line in [HEADER, *ROWS]),
    "no heading over the names": TABLE.replace("asset", ""),
    "worded periods": TABLE.replace("1,2,3,4", "Period 1,P2,week 3,4.0"),
    "any heading over the names": "\n".join(
        f"{n or 'id'},{line},x" for n, line in enumerate(TABLE.replace("asset", "Reg").split())
    ),
    "rows of counts": f"{TABLE}Total flying,1,2,1,1\nIn depot,0,1,-,0\n,1,1,1,1",
    "header repeated": "\n".join([HEADER, ROWS[0], HEADER, *ROWS[1:]]),
}


@pytest.mark.parametrize("edit", EDITS)
def test_an_edited_table_gives_the_same_plan(tmp_path, edit):
    assert read(tmp_path, EDITS[edit]) == PLAN


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE.replace("Bravo,cargo", "Bravo,crago"), "row 3, period 1: unknown action 'crago'; did you mean 'cargo'"),
        (TABLE.replace("Bravo", "Brave"), "row 3: unknown asset 'Brave'; did you mean 'Bravo'"),
        (TABLE.replace("Bravo", "alpha"), "row 3: asset 'Alpha' already has row 2"),
        (TABLE.replace("Bravo", ""), "row 3: has actions, but no asset's name"),
        (TABLE.replace("Bravo", "Bravo,"), "row 3: 'patrol' stands under no period"),
        (TABLE.replace(ROWS[1], ""), "there is no row for Bravo"),
        (columns(0, 1, 2, 4), "row 1: there is no column for period 3"),
        (columns(0, 1, 2, 3, 4, 2), "row 1: period 2 has more than one column"),
        (TABLE.replace("1,2,3,4", "0,1,2,3"), "there is a column for period 0, but periods run from 1 to 4"),
        (HEADER, "there is no row under the header"),
        ("period,asset,cost\n1,Alpha,2\n", "is not a plan table"),
        ("", "is not a plan table"),
    ],
)
def test_a_bad_table_is_refused_with_the_place(tmp_path, table, message):
    with pytest.raises(InputError, match=message) as caught:
        read(tmp_path, table)
    assert "plan.csv" in str(caught.value)


def test_a_short_row_is_idle_at_its_end_with_a_warning(tmp_path):
    assert read(tmp_path, TABLE.replace("cargo,idle", "cargo")) == PLAN
    problem, _ = load_actions(tmp_path / "plan.csv", small_problem())
    assert "too few cells in row 4" in problem.notes[0]


def test_a_table_for_other_dates_gets_a_warning(tmp_path):
    write_csv(tmp_path / "plan.csv", plan_rows(result_of(small_problem(dates=DATES))))
    assert load_actions(tmp_path / "plan.csv", small_problem(dates=DATES))[0].notes == ()
    later = small_problem(dates=[day.replace(year=2028) for day in DATES])
    assert "2027-01-04" in load_actions(tmp_path / "plan.csv", later)[0].notes[0]


def test_a_spreadsheet_may_drop_leading_zeros_unless_that_is_ambiguous(tmp_path):
    table = TABLE.replace("Alpha", "7")
    assert list(read(tmp_path, table, assets=["007", "Bravo", "Côte"])) == ["007", "Bravo", "Côte"]
    with pytest.raises(InputError, match="row 2: asset '7' could be '007' or '07'"):
        read(tmp_path, table, assets=["007", "07", "Côte"])


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_awkward_names_survive_the_round_trip(tmp_path, name):
    result = awkward_result()
    write_csv(tmp_path / "plan.csv", plan_rows(result))
    (tmp_path / "plan.xlsx").write_bytes(render_workbook(result))
    assert load_plan(tmp_path / name, result.problem) == result.plan
    assert load_plan(tmp_path / name) == result.plan


def test_a_workbook_edited_in_another_program(tmp_path):
    result = result_of(small_problem(dates=DATES))
    (tmp_path / "plan.xlsx").write_bytes(render_workbook(result))
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    book["Plan"]["B4"], book["Plan"]["E2"] = "Maintenance ", None
    book["Plan"].insert_rows(1)
    book["Plan"]["A1"] = "Draft 2"
    book.create_sheet("Cover", 0)["A1"] = "For the hangar"
    book.save(tmp_path / "edited.xlsx")
    expected = PLAN | {"Alpha": [*PLAN["Alpha"][:3], "idle"], "Côte": ["maintenance", *PLAN["Côte"][1:]]}
    assert load_plan(tmp_path / "edited.xlsx", result.problem) == expected


@pytest.mark.parametrize(
    "heads",
    [
        [f"Week commencing {day.day} Jan 2027" for day in DATES],
        [f"w/c {day:%a %d-%b-%y} (wk {n})" for n, day in enumerate(DATES, 7)],
        [f"{day} to {day + timedelta(days=6)}" for day in DATES],
        [f"{day:%d-%b}" for day in DATES],
        [f"{day:%m/%d/%y}" for day in DATES],
        [str(46391 + 7 * n) for n in range(4)],
    ],
)
def test_a_heading_that_holds_a_periods_first_day_stands_for_it(tmp_path, heads):
    lines = ["Plan from 4 Jan 2027", ",".join(["Reg", *heads, "Notes as of 2 Jan 2027"]), *(f"{row}," for row in ROWS)]
    assert read(tmp_path, "\n".join(lines), dates=DATES) == PLAN


@pytest.mark.parametrize("order", [1, -1])
def test_a_header_of_two_rows(tmp_path, order):
    lines = [HEADER, ",".join(["", *map(str, DATES)])][::order]
    assert read(tmp_path, "\n".join([*lines, *ROWS]), dates=DATES) == PLAN


def test_the_periods_settle_the_order_of_day_and_month_or_nothing_does(tmp_path):
    table = TABLE.replace("1,2,3,4", ",".join(f"0{n}/02/27" for n in range(1, 5)))
    assert read(tmp_path, table, dates=[date(2027, 2, n) for n in range(1, 5)]) == PLAN
    assert read(tmp_path, table, dates=[date(2027, n, 2) for n in range(1, 5)]) == PLAN
    assert "could be either" in refusal(read, tmp_path, table)


def test_a_week_that_is_no_period_is_refused(tmp_path):
    heads = ",".join(f"Week ending {day + timedelta(days=6)}" for day in DATES)
    assert "no period begins on 2027-01-10" in refusal(read, tmp_path, TABLE.replace("1,2,3,4", heads), dates=DATES)


def test_two_columns_that_could_hold_the_names_are_refused(tmp_path):
    table = "No,Reg,1,2,3,4\n1,2,,,,\n2,1,,,,\n3,3,,,,"
    assert "columns 1 and 2 both hold assets' names" in refusal(read, tmp_path, table, assets=["1", "2", "3"])


def test_a_total_is_skipped_with_a_warning_even_without_the_problem(tmp_path):
    (path := tmp_path / "plan.csv").write_text(f"{TABLE}Total,1,1,1,1", "utf-8")
    assert load_plan(path) == PLAN
    assert "skipped row 5" in load_actions(path, small_problem())[0].notes[0]
