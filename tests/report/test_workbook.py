import io
from datetime import datetime

import openpyxl
import pytest

from jaxplan.palette import action_colours
from jaxplan.report.plan.workbook import render_workbook
from tests.support.results import DATES, awkward_result, result_of, small_problem


def opened(result):
    return openpyxl.load_workbook(io.BytesIO(render_workbook(result)))


def test_the_plan_is_coloured_by_action_and_can_be_edited():
    result = result_of(small_problem())
    sheet, colours = opened(result).worksheets[0], action_colours(result.problem.missions)
    fills = [[f"#{cell.fill.fgColor.rgb[2:]}" for cell in row] for row in sheet["B2:E4"]]
    assert fills == [[colours[code] for code in row] for row in result.actions]
    assert len(set(colours)) == 4
    assert sheet.freeze_panes == "B2"
    assert str(sheet.data_validations.dataValidation[0].sqref) == "B2:E4"


def test_the_other_sheets_hold_visits_misses_and_the_cost():
    result = result_of(small_problem(dates=DATES, demand=[1, 1], limits=[{}, {}, {"cargo": 1}]))
    book = opened(result)
    assert list(book["Visits"].values)[1] == (2, datetime(2027, 1, 11), "Alpha", None, 2, 100, None)
    assert list(book["Missed"].values)[1] == (2, datetime(2027, 1, 11), "cargo", 1, 400, "limits")
    assert dict(book["Summary"].values)["total cost"] == pytest.approx(result.cost.total)


def test_no_name_becomes_a_formula_a_number_or_a_link():
    book = opened(awkward_result())
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
    assert [cell.value for cell in book["Plan"]["A"][1:4]] == ["=1+1", "<b>", "007"]


def test_a_list_past_the_row_limit_goes_on_in_further_sheets(monkeypatch):
    result = result_of(small_problem())
    whole = list(opened(result)["Summary"].values)
    monkeypatch.setattr("jaxplan.report.plan.workbook._SHEET_ROWS", 3)
    sheets = [sheet for sheet in opened(result) if sheet.title.startswith("Summary")]
    assert [sheet.title for sheet in sheets[:3]] == ["Summary", "Summary 2", "Summary 3"]
    parts = [list(sheet.values) for sheet in sheets]
    assert all(part[0] == whole[0] and 1 < len(part) <= 3 for part in parts)
    assert [row for part in parts for row in part[1:]] == whole[1:]
