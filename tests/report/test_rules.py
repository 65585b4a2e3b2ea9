"""Limits, named depots, components and hundreds of mission types, in each of the outputs."""

import io

import openpyxl
import pytest

import jaxplan
from jaxplan import InputError
from jaxplan.palette import VERMILION
from jaxplan.report.plan import plots
from jaxplan.report.plan.page import render_report
from jaxplan.report.plan.rows import visit_rows
from jaxplan.report.plan.workbook import render_workbook
from tests.report.test_page import browse, needs_browser, text_of
from tests.report.test_plots import drawn, legend, pixels, steps
from tests.report.test_terminal import shown, words
from tests.support.results import jobs_result, result_of, ruled_result, small_problem

RULED, JOBS = ruled_result(), jobs_result()
SENTENCES = (
    "Limits force 1 of 2 visits: wear (1).",
    "1 asset is grounded, for 1 period in all: Côte.",
    "The least left at the end: 1 wear (Alpha); 0 periods (Côte).",
    "Components that drive visits: <b>engine (1).",
    "renewing only some of them is not modelled",
    "One more place at =north would save about 70 in period 2.",
    "cargo 1 400.00 grounded 4",
    "=north 1 1 1 of 4 2",
)


def test_the_terminal():
    text = words(shown(RULED, 200))
    for expected in (*SENTENCES, "Côte idle idle cargo grounded", "Alpha 2 wear <b>engine 1 wear Bravo 3 7 periods"):
        assert expected in text


def test_visits_gain_columns_only_with_the_rules():
    plain, ruled = visit_rows(result_of(small_problem())), visit_rows(RULED)
    assert plain[0] == ruled[0][:6] == ["period", "asset", "type", "last_period", "cost", "note"]
    assert [row[4:] for row in ruled] == [
        ["cost", "note", "depot", "forced_by", "component", "wear_left", "calendar_left"],
        [200, "", "=north", "wear", "<b>engine", 1, ""],
        [100, "", "south", "", "", "", 7],
    ]


def test_the_workbook_marks_grounded_cells_and_is_still_a_plan(tmp_path):
    (tmp_path / "plan.xlsx").write_bytes(render_workbook(RULED))
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert [cell.coordinate for row in book["Plan"] for cell in row if "grounded" in cell.number_format] == ["E4"]
    assert jaxplan.load_plan(tmp_path / "plan.xlsx", RULED.problem) == RULED.plan
    assert list(book["Limits"].values)[1:] == [("Alpha", 1, None, 0), ("Bravo", None, None, 0), ("Côte", None, 0, 1)]
    assert list(book["Depots"].values)[3] == (2, "=north", 1, 1, 70)
    assert book["Depots"]["B4"].data_type == "s"


def test_the_plots():
    schedule = drawn(plots.plot_schedule, RULED)
    assert pixels(schedule)[2, 3] == VERMILION and legend(schedule)[-2:] == ["grounded", "forced by a limit"]
    assert steps(drawn(plots.plot_depot, RULED, depot="south")) == [[0, 0, 1, 0], [2] * 4]
    assert steps(drawn(plots.plot_worth, RULED, depot="=north")) == [[0, 70, 0, 0]]
    assert drawn(plots.plot_limits, RULED).images[0].get_array()[0].tolist() == pytest.approx([1 / 3, 1, 2 / 3, 1 / 3])
    with pytest.raises(InputError, match="unknown depot 'west'"):
        drawn(plots.plot_depot, RULED, depot="west")


@pytest.fixture(scope="module")
def page():
    return render_report(RULED, [])


def test_the_page(page):
    for expected in (*SENTENCES, "Wear limit 3 between visits, for 1 asset", "A visit's cost times 1 to 2"):
        assert expected in text_of(page)


@needs_browser
def test_the_table_of_assets_explains_each_visit(tmp_path, page):
    page, messages = browse(tmp_path, page)
    assert messages == []
    assert "Alpha =north 2 forced by wear; driven by <b>engine; 1 wear left 1 wear" in text_of(page)
    assert 'title="period 4: grounded"' in page


def test_hundreds_of_mission_types_stay_readable():
    assert ". idle # maintenance + on a mission total cost" in words(shown(JOBS))
    assert legend(drawn(plots.plot_schedule, JOBS)) == ["idle", "maintenance", "on a mission"]
    sheet = openpyxl.load_workbook(io.BytesIO(render_workbook(JOBS)))["Plan"]
    assert list(sheet.values)[-1][-1] == "job299"
    assert sum(len(area.rules) for area in sheet.conditional_formatting) == 3


@needs_browser
def test_the_page_names_each_of_hundreds_of_mission_types(tmp_path):
    page, messages = browse(tmp_path, render_report(JOBS, []))
    assert messages == []
    assert 'title="period 60: job299"' in page and "job299" not in text_of(page)
