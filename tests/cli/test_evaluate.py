import json
from dataclasses import asdict

import pytest
from typer.testing import CliRunner

from jaxplan import save_problem
from jaxplan.cli import app
from jaxplan.io.result_file import write_result
from jaxplan.report.plan.rows import plan_rows
from jaxplan.tables.csv_out import write_csv
from tests.support.results import PLAN, result_of, small_problem


@pytest.fixture
def evaluate(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_problem(small_problem(), "p.json")
    return lambda *args: CliRunner().invoke(app, ["evaluate", "p.json", *args])


def test_a_legal_plan_exits_0_with_its_cost(evaluate):
    result = result_of(small_problem())
    write_result(result, "result.json")
    done = evaluate("result.json")
    assert done.exit_code == 0
    assert f"{result.cost.total:,.2f}" in done.stdout
    assert "keeps every rule" in done.stdout
    data = json.loads(evaluate("result.json", "--json").stdout)
    assert (data["format"], data["cost"], data["broken"]) == (1, pytest.approx(asdict(result.cost)), [])


def test_an_edited_table_exits_1_with_every_broken_rule(evaluate):
    edited = PLAN | {"Côte": ["patrol", "maintenance", "maintenance", "cargo"]}
    write_csv("plan.csv", plan_rows(result_of(small_problem(), edited)))
    text, as_json = evaluate("plan.csv"), evaluate("plan.csv", "--json")
    data = json.loads(as_json.stdout)
    assert (text.exit_code, as_json.exit_code, len(data["broken"])) == (1, 1, 4)
    assert all(rule in text.stdout for rule in data["broken"])
    assert [(miss["period"], miss["mission"]) for miss in data["missed"]] == [(3, "cargo")]


def test_a_missing_plan_exits_2(evaluate):
    done = evaluate("nowhere.csv", "--json")
    assert (done.exit_code, done.stdout, done.stderr) == (2, "", "error: nowhere.csv: no such file\n")
