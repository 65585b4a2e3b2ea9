import json
import math
from pathlib import Path

import pytest
from typer.testing import CliRunner

from jaxplan.cli import app
from jaxplan.io.saving import save_problem
from tests.support.inputs import problem_keys
from tests.support.plans import small_fleet

EXAMPLE = Path(__file__).parents[2] / "configs" / "forecast-fleet" / "problem.toml"


def check(*args):
    return CliRunner().invoke(app, ["check", *map(str, args)])


@pytest.fixture
def written(tmp_path):
    def written(**changes):
        (tmp_path / "p.json").write_text(json.dumps(problem_keys(**changes)))
        return tmp_path / "p.json"

    return written


def test_it_shows_what_was_read():
    result = check(EXAMPLE)
    assert (result.exit_code, result.stderr) == (0, "")
    for part in ("30 assets, 26 periods", "90 rows from", "57 failures and 23 censored", "T12", "No demand is ruled"):
        assert part in result.stdout
    assert "T30" not in result.stdout
    assert "T30" in check(EXAMPLE, "--all").stdout


def test_it_points_out_demand_that_cannot_be_met(written):
    result = check(written())
    assert result.exit_code == 0
    assert "survey, lift: 1 flight in period 3; they compete for too few assets" in result.stdout


def test_json_is_one_object_and_warnings_go_apart(written):
    result = check(written(notes=["mind the gap"]), "--json")
    facts = json.loads(result.stdout)
    assert [(unmet["periods"], unmet["flights"]) for unmet in facts["unmet"]] == [([3], 1)]
    assert facts["ages"] == [1, 2, 3]
    assert facts["assets"][0]["before"][2] == pytest.approx(0.10516, abs=1e-5)
    assert (facts["warnings"], result.stderr) == (["mind the gap"], "warning: mind the gap\n")


@pytest.mark.parametrize(("demand", "use"), [([1, 1, 1, 1], 21), ([0, 0, 2, 9], 21), ([0, 0, 0, 0], 2)])
def test_with_wear_in_hours_risk_is_shown_by_periods_of_ordinary_use(written, demand, use):
    life = {"weibull": {"scale": 200, "shape": 2}}
    path = written(
        periods=4,
        idle_wear=2,
        missions=[{"name": "survey", "demand": demand, "miss_cost": 9, "wear": 40}],
        defaults={"failure_cost": 9, "maintenance_cost": 1, "before": life, "after": life},
    )
    facts = json.loads(check(path, "--json").stdout)
    assert (facts["periods_of_use"], facts["ages"]) == ([1, 2, 4], [use, 2 * use, 4 * use])
    assert facts["assets"][0]["before"][2] == pytest.approx(1 - math.exp(-((4 * use / 200) ** 2)))
    assert f"ordinary use: {use} of wear a period" in check(path).stdout


def test_names_stay_text(written):
    result = check(written(periods=1, missions=None, assets=[{"name": "[bold]A\x1b[0m"}]))
    assert "[bold]A\\x1b[0m" in result.stdout


def test_bad_input_exits_2(written):
    result = check(written(capacty=1))
    assert (result.exit_code, result.stdout) == (2, "")
    assert "p.json: unknown key 'capacty'; did you mean 'capacity'?" in result.stderr


def test_it_shows_the_operating_rules():
    path = EXAMPLE.parents[1] / "rules.toml"
    text, facts = check(path).stdout, json.loads(check(path, "--json").stdout)
    for part in ("depot     coast, capacity 1", "wear limit", "engine, gearbox", "only some of them is not modelled"):
        assert part in text
    assert [depot["name"] for depot in facts["depots"]] == ["coast", "inland"]
    assert facts["assets"][0]["depot"] == "coast"


def test_it_warns_of_a_grounded_asset_and_the_demand_that_goes_with_it(tmp_path):
    save_problem(small_fleet("a", missions=["patrol"], wear_left=0), tmp_path / "p.json")
    result = check(tmp_path / "p.json")
    assert (result.exit_code, result.stderr.strip()) == (0, "warning: a: grounded from the start, until a visit")
    assert "patrol: 2 flights in periods 1-2; the assets that may fly it are past a limit" in result.stdout
