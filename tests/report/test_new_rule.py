"""A counter and a row of places that exist only in tests, in each of the outputs."""

import io
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

from jaxplan.explanation.best_case import rule_warnings
from jaxplan.explanation.diagnosis import CHEAPER, GROUNDED, diagnose
from jaxplan.explanation.shortfall import shortfalls
from jaxplan.io.result_file import load_result, write_result
from jaxplan.model.plan import to_actions
from jaxplan.model.prices import Prices
from jaxplan.report.plan.page import render_report
from jaxplan.report.plan.workbook import render_workbook
from tests.report.test_page import text_of
from tests.report.test_terminal import shown, words
from tests.support.new_rules import add_rules, landings, one_crane
from tests.support.plans import plan_of, small_fleet
from tests.support.results import result_of

SENTENCES = (
    "Limits force 1 of 1 visit: landings (1).",
    "1 asset is grounded, for 2 periods in all: b.",
    "The least left at the end: 0 landings (b).",
    "the crane 2 1 1 of 4 2",
    "One more place at the crane would save about 70 in period 2.",
    "past a limit on wear, calendar time, risk or landings",
)


@pytest.fixture
def result(monkeypatch):
    add_rules(monkeypatch, landings(3), one_crane)
    problem = small_fleet("ab", 4, duration=1)
    prices = replace(Prices.zero(problem.model), depots=np.array([[9.0, 70, 0, 0]]))
    return result_of(problem, to_actions(problem, plan_of(a="p#p.", b="sp..")), prices=prices)


def test_diagnose(result):
    found = diagnose(result.problem, result.actions, result.prices)
    assert found.depots_worth == {"the crane": [(2, 70)]}
    assert [(miss.period, miss.mission, miss.reason) for miss in found.missed[:3]] == [
        (2, "survey", CHEAPER),
        (3, "survey", GROUNDED),
        (4, "patrol", GROUNDED),
    ]


def test_the_terminal(result):
    text = words(shown(result, 200))
    for expected in (*SENTENCES, "b survey patrol grounded grounded", "a 2 landings 1 landings"):
        assert expected in text


def test_the_page(result):
    page = render_report(result, [])
    assert "forced by landings; 1 landings left" in page
    for expected in (*SENTENCES, "Landings limit 3 between visits, for 2 assets"):
        assert expected in text_of(page)


def test_a_row_that_only_some_assets_need_leaves_the_depot_on_the_page(monkeypatch):
    add_rules(monkeypatch, one_crane)
    problem = small_fleet("abc", 2, duration=1)
    assert "All depots together" in render_report(result_of(problem, plan_of(a="p#", b="sp", c=".s")), [])


def test_the_workbook(result):
    book = openpyxl.load_workbook(io.BytesIO(render_workbook(result)))
    assert [row[-2:] for row in book["Visits"].values] == [("forced_by", "landings_left"), ("landings", 1)]
    assert list(book["Limits"].values) == [
        ("asset", "landings_left_at_end", "periods_grounded"),
        ("a", 1, 0),
        ("b", 0, 2),
    ]
    assert list(book["Depots"].values)[2] == (2, "the crane", 1, 1, 70)


def test_the_rows_prices_are_saved(result, tmp_path):
    write_result(result, tmp_path / "result.json")
    assert load_result(tmp_path, result.problem).prices.depots.tolist() == [[9, 70, 0, 0]]


def test_what_no_plan_can_do(monkeypatch):
    add_rules(monkeypatch, landings([1, 0]))
    model = small_fleet("ab", 2, duration=1).model
    assert rule_warnings(model) == ["b: grounded from the start, and no visit can change that inside the horizon"]
    assert [found[:3] for found in shortfalls(model)] == [(("patrol",), (1, 2), 2)]
