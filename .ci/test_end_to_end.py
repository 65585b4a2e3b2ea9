"""One pass through the command line, for `versions` to run at the lowest and the newest dependencies."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

CONFIGS = Path(__file__).parents[1] / "configs"


@pytest.fixture
def jaxplan(tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "JAXPLAN_NO_CACHE"}

    def run(*arguments):
        done = subprocess.run(
            [sys.executable, "-m", "jaxplan", *map(str, arguments)],
            env=environment | {"JAXPLAN_CACHE_DIR": str(tmp_path / "cache")},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done

    return run


def test_help_and_a_problem_in_tables(jaxplan):
    assert "--population" in jaxplan("solve", "--help").stdout
    facts = json.loads(jaxplan("check", CONFIGS / "forecast-fleet" / "problem.toml", "--json").stdout)
    assert (len(facts["assets"]), len(facts["fits"])) == (30, 1)


def test_a_plan_is_found_saved_and_found_again_quietly_from_the_cache(jaxplan, tmp_path):
    problem = CONFIGS / "case1-base.toml"
    first = jaxplan("solve", problem, "--json", "--quiet", "--out", tmp_path / "plan")
    again = jaxplan("solve", problem, "--json", "--quiet")
    saved = jaxplan("simulate", problem, tmp_path / "plan" / "plan.xlsx", "--json", "--runs", 100)
    assert [json.loads(done.stdout)["cost"]["total"] for done in (first, again, saved)] == pytest.approx([1409.2] * 3)
    assert any((tmp_path / "cache").iterdir())
    assert again.stderr == ""
