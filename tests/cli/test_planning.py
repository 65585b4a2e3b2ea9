"""`compare`, `replan` and `simulate`, as a user runs them."""

import csv
import json

import pytest
from typer.testing import CliRunner

import jaxplan
from jaxplan.cli import app
from tests.support.plans import plan_of, small_fleet

NAMES = ["[bold]a", "=b", "c"]
OLD = dict(zip(NAMES, plan_of(a="p##ppp", b="sps##s", c=".spss.").values(), strict=True))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    jaxplan.save_problem(small_fleet(NAMES), "fleet.json")
    (tmp_path / "old.json").write_text(json.dumps({"plan": OLD}))
    (tmp_path / "broken.json").write_text(json.dumps({"plan": OLD | {"c": ["patrol"] * 6}}))
    return tmp_path


def run(line, status=0):
    outcome = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert outcome.exit_code == status, outcome.output
    return outcome


def data(line, status=0):
    return json.loads(run(f"{line} --json", status).stdout)


def test_compare_searches_and_writes_plans_that_evaluate_accepts(folder):
    found = data("compare fleet.json --out out")
    assert json.loads((folder / "out/comparison.json").read_text()) == found
    assert data("evaluate fleet.json out/result.json")["cost"] == found["cost"]
    for policy, file in zip(found["baselines"], ("fixed-interval.csv", "risk-threshold.csv"), strict=True):
        assert data(f"evaluate fleet.json out/{file}")["cost"] == policy["cost"]
        assert policy["saving"] == policy["cost"]["total"] - found["cost"]["total"] >= 0
        assert policy["setting"] in (folder / "out/report.html").read_text(encoding="utf-8")


def test_compare_leaves_a_given_plan_alone(folder):
    before = (folder / "old.json").rename("result.json").read_bytes()
    assert "the best fixed interval" in run("compare fleet.json result.json --out .").stdout
    assert (folder / "result.json").read_bytes() == before
    assert "risk threshold" in (folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("command", ["compare", "simulate"])
def test_a_plan_that_breaks_a_rule_exits_1(command):
    assert "its demand is 1" in run(f"{command} fleet.json broken.json", 1).stdout
    assert len(data(f"{command} fleet.json broken.json", 1)["broken"]) == 5


def test_simulate_gives_the_spread_and_says_what_it_assumes():
    found = data("simulate fleet.json old.json --runs 5000 --seed 3")
    assert abs(found["mean"] - found["cost"]["total"]) < 4 * found["standard_error"]
    assert found["percentiles"]["5"] <= found["mean"] <= found["percentiles"]["95"] <= found["tail_mean"]
    assert (found["runs"], list(found["failure_chance"])) == (5000, NAMES)
    text = " ".join(run("simulate fleet.json old.json").stdout.split())
    assert "[bold]a" in text
    assert found["assumes"] in text


def test_replan_lists_its_changes_and_its_result_feeds_every_command(folder):
    found = data("replan fleet.json old.json --elapsed 2 --freeze 2 --out next")
    assert found["plan"]["=b"][:3] == ["survey", "maintenance", "maintenance"]
    assert found["changes"]["under_way"] == {"[bold]a": 1}
    assert json.loads((folder / "next/result.json").read_text())["changes"] == found["changes"]
    with open(folder / "next/changes.csv", newline="") as file:
        listed = [
            (row["asset"].lstrip("'"), int(row["period"]), row["was"], row["now"]) for row in csv.DictReader(file)
        ]
    assert listed == [tuple(cell.values()) for cell in found["changes"]["cells"]]
    for command in ("evaluate", "compare", "simulate"):
        assert data(f"{command} fleet.json next/result.json")["cost"] == found["cost"]
    for previous in ("next", "next/plan.csv"):
        assert "=b (1 period left)" in run(f"replan fleet.json {previous} --elapsed 2 --freeze 1").stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("replan fleet.json old.json", "--elapsed"),
        ("replan fleet.json old.json --elapsed 9", "ends with period 6"),
        ("replan fleet.json absent.json --elapsed 1", "absent.json"),
        ("replan old.json fleet.json --elapsed 1", "old.json"),
        ("replan fleet.json old.json --elapsed 1 --out old.json", "cannot write"),
        ("compare fleet.json old.json --time-limit 5", "--time-limit: there is no search"),
        ("simulate fleet.json old.json --runs 0", "runs: must be"),
    ],
)
def test_bad_input_exits_2(line, message):
    assert message in run(line, 2).stderr
