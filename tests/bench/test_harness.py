import json
import math

import numpy as np
import pytest
from matplotlib.image import imread

pytest.importorskip("highspy")

from bench import tables
from bench.budget import Budget
from bench.plot import cost_against_time
from bench.problems import CONFIGS, Case, from_files
from bench.run import Run
from bench.sections import paper
from bench.session import Session, check
from bench.solvers import COLUMNS, DEFAULT
from jaxplan import InputError, evaluate, generate

PROBLEM = generate(4, 6, 1)
IDLE = np.zeros(PROBLEM.shape, np.int8)
IDLE_COST = evaluate(PROBLEM, IDLE).cost.total


def test_a_run_tells_its_cost_at_a_time_and_its_time_to_a_cost():
    run = Run(None, [(1, 30), (2, 20), (5, 10)], seconds=6)
    assert [run.cost_at(seconds) for seconds in (0.5, 2, 4.9, 9)] == [math.inf, 20, 20, 10]
    assert [run.time_to(cost) for cost in (99, 20, 19, 9)] == [1, 2, 5, math.inf]


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (Run(IDLE + 1, [(1, IDLE_COST)], 1), "broke a rule"),
        (Run(IDLE, [(1, 0.99 * IDLE_COST)], 1), "for a plan that costs"),
        (Run(IDLE, [(1, IDLE_COST)], 1, bound=1.01 * IDLE_COST), "claims a bound"),
    ],
)
def test_a_false_claim_stops_the_measurement(run, message):
    with pytest.raises(RuntimeError, match=message):
        check("solver", Case("case", PROBLEM), run)


def test_a_session_runs_a_peer_in_a_fresh_process_and_only_once(tmp_path):
    case = Case("case", PROBLEM)
    session = Session([case], Budget(), tmp_path, tmp_path)
    first, second = session.runs(COLUMNS, case, seeds=[0, 1])
    assert first.cost == pytest.approx(second.cost)
    assert first.cost < IDLE_COST
    assert first.peak_bytes > 10**7
    assert session.runs(COLUMNS, case, seeds=[1])[0] is second


def test_a_table_is_markdown_and_strict_json():
    table = tables.Table("Title", "Note.", {"Name": tables.text, "Time": tables.seconds, "Excess": tables.percent})
    table.add("a|b", 0.01234, -1e-9)
    table.add("c", math.inf, None)
    assert table.markdown().splitlines()[-2:] == [r"| a\|b | 12.3 ms | 0.000% |", "| c | never | - |"]
    assert json.loads(json.dumps(table.to_dict(), allow_nan=False))["rows"][1]["Time"] == "never"


def test_the_plot_takes_any_name_an_optimal_plan_and_no_plan(tmp_path):
    cost_against_time({r"$\oops$": {DEFAULT: [[(0.1, 0.5), (2.0, 0.0)]], COLUMNS: [[]]}}, tmp_path / "plot.png")
    assert imread(tmp_path / "plot.png").std() > 0


def test_problem_files_come_with_their_reference_costs(tmp_path):
    (tmp_path / "one.toml").write_bytes((CONFIGS / "case1-base.toml").read_bytes())
    reference = tmp_path / "reference.json"
    reference.write_text('{"one": {"best": 1409.2, "bound": null}}')
    cases = from_files([CONFIGS / "wear.toml", tmp_path], reference)
    assert [(case.name, case.best) for case in cases] == [("one", 1409.2), ("wear", None)]
    reference.write_text('{"one": 1409.2}')
    with pytest.raises(InputError, match="one: must be"):
        from_files([tmp_path], reference)


def test_the_example_files_give_the_costs_of_the_papers_plans():
    for name, (printed, visits) in paper.LOCAL_OPTIMA.items():
        assert paper.cost_with(paper.scenario(name), visits) == pytest.approx(printed)
    for name, (printed, visits) in paper.CASE_2.items():
        assert paper.cost_with(paper.scenario(name), visits) == pytest.approx(printed, rel=0.024)
