import io

import numpy as np
import pytest

from jaxplan import Weibull
from jaxplan.report.common.console import plain_console
from jaxplan.report.plan.terminal import show_result
from tests.support.results import AWKWARD_ASSETS, PLAN, awkward_result, fleet_result, result_of, small_problem


def shown(result, width=100):
    screen = io.StringIO()
    show_result(plain_console(file=screen, force_terminal=True, color_system=None, width=width, height=25), result)
    return screen.getvalue()


def words(text):
    return " ".join(text.split())


def test_a_small_plan_is_a_table_with_its_cost():
    result = result_of(small_problem())
    text = words(shown(result))
    for name, cells in PLAN.items():
        assert " ".join([name, *cells]) in text
    assert f"total cost {result.cost.total:,.2f} failure {result.cost.failure:,.2f} maintenance 200.00" in text
    assert "gap 2.00% No mission is missed." in text
    assert "One more depot place would save about 200 in period 3; 100 in period 2." in text
    assert "stopped because the best plan stopped improving" in text


def test_without_a_bound_there_is_no_gap_and_no_price():
    text = shown(result_of(small_problem(), bound=None, prices=None))
    assert not any(word in text for word in ("bound", "gap", "One more"))


def test_missed_missions_have_a_reason_and_doomed_assets_a_warning():
    problem = small_problem(demand=[1, 1], limits=[{}, {}, {"cargo": 1}], before=[Weibull(9, 2)] * 2 + [Weibull(1, 2)])
    text = words(shown(result_of(problem)))
    assert "cargo 1 400.00 limits 2 limits: the assets that could fly it" in text
    assert "warning: Côte (over 99.9%) is nearly sure to fail" in text


@pytest.mark.parametrize("width", [50, 80, 200])
def test_a_long_plan_takes_a_character_a_period_and_fits_the_terminal(width):
    actions = np.random.default_rng(0).integers(0, 4, (3, 64))
    text = shown(result_of(small_problem(periods=64, demand=[0, 0]), actions), width)
    rows = [line.split()[1:] for line in text.splitlines() if line.startswith("Bravo ")]
    assert "".join(cell for row in rows for cell in row if "%" not in cell) == "".join(".#pc"[c] for c in actions[1])
    assert ". idle # maintenance p patrol c cargo" in words(text)
    assert max(map(len, text.splitlines())) <= width


def test_a_large_fleet_gets_a_summary():
    result = fleet_result(100)
    text = shown(result)
    assert "100 visits by 100 assets" in text
    assert f"first into the depot 1 {result.problem.assets[0]}, {result.problem.assets[52]}" in words(text)
    assert len(text.splitlines()) < 70


def test_names_stay_text():
    text = shown(awkward_result(), width=200)
    assert all(name in text for name in AWKWARD_ASSETS if name.isprintable())
    assert "\x1b" not in text
