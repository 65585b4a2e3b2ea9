import json
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from jaxplan import Progress, Settings, load_plan, save_problem
from jaxplan.cli import app
from jaxplan.io.result_file import write_result
from tests.support.results import PLAN, result_of, small_problem

ROOT = Path(__file__).parents[2]
CASE = ROOT / "configs" / "case1-base.toml"


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """`cli.solve(*flags)` runs the command on a search that records its arguments and returns `PLAN`."""
    seen = SimpleNamespace(solve=lambda *flags: CliRunner().invoke(app, ["solve", "p.json", *flags]), settings=None)

    def search(problem, settings, *, progress, **others):
        vars(seen).update(others, problem=problem, settings=settings, cache_before_search=seen.cache)
        if progress:
            progress(Progress(1, 0.0, 10.0, 9.0))
        return result_of(problem)

    monkeypatch.setattr("jaxplan.search.solve.solve", search)
    monkeypatch.setattr("jaxplan.search.runtime.configure", lambda cache: setattr(seen, "cache", cache))
    monkeypatch.setattr("jaxplan.search.runtime.cores", lambda: 1)
    monkeypatch.setattr("jaxplan.report.plan.page.render_report", lambda *_: "")
    monkeypatch.chdir(tmp_path)
    save_problem(small_problem(), "p.json")
    return seen


def test_every_setting_has_an_explained_flag(cli):
    text = cli.solve("--help").stdout
    for name in Settings.names():
        assert re.search(rf"--{name.replace('_', '-')} (/ )?\S+\s+[A-Z]", text), name


def test_the_manual_gives_every_setting_and_its_default():
    manual = (ROOT / "docs" / "commands.md").read_text("utf-8")
    for name, default in vars(Settings()).items():
        cell = "" if default is None else f"` | `{default}` |" if isinstance(default, str) else f"` | {default} |"
        assert f"| `--{name.replace('_', '-')}{cell}" in manual


def test_flags_reach_the_search(cli):
    assert cli.solve().exit_code == 0
    assert (cli.settings, cli.start, cli.checkpoint, cli.cache_before_search) == (Settings(), None, None, True)
    cli.solve("--seed", "4", "--time-limit", "2.5", "--crossover", "uniform", "--checkpoint", "saved", "--no-cache")
    assert cli.settings == Settings(seed=4, time_limit=2.5, crossover="uniform")
    assert (cli.checkpoint, cli.cache_before_search) == (Path("saved"), False)


@pytest.mark.parametrize(("text", "gap"), [("0.01", 0.01), ("1%", 0.01), ("0.25 %", 0.0025), ("0", 0)])
def test_gap_is_a_share_or_a_percentage(cli, text, gap):
    cli.solve("--gap", text)
    assert cli.settings.gap == gap


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--gap", "1"], "for a percentage, write 1%"),
        (["--gap", "small"], "gap: must be a share"),
        (["--gap", "nan"], "gap: must be"),
        (["--method", "memtic"], "did you mean 'memetic'"),
        (["--population", "1"], "population: must be"),
        (["--seed", "x"], "--seed"),
        (["--start", "nowhere.csv"], "nowhere.csv: no such file"),
        (["--out", "p.json/out"], "cannot write to this folder"),
    ],
)
def test_bad_flags_exit_2_before_the_search(cli, flags, message):
    done = cli.solve("--json", *flags)
    assert (done.exit_code, done.stdout, cli.settings) == (2, "", None)
    assert message in done.stderr


def test_json_is_alone_on_standard_output_and_equals_the_saved_file(cli):
    done = cli.solve("--json", "--out", "out")
    assert json.loads(done.stdout) == json.loads(Path("out/result.json").read_bytes())
    assert "gap 10.00%" in done.stderr
    assert cli.solve("--quiet").stderr == ""


def test_a_start_brings_its_visits_under_way_and_is_told_of_broken_rules(cli):
    plan = PLAN | {"Côte": ["maintenance", "maintenance", "cargo", "idle"]}
    result = result_of(small_problem(under_way=[0, 0, 1]), plan)
    write_result(result, "old.json")
    done = cli.solve("--start", "old.json")
    assert (cli.start == result.actions).all()
    assert cli.problem.under_way.tolist() == [0, 0, 1]
    assert "will be repaired: period 2: 2 assets in the depot" in done.stderr


def test_the_plan_is_rescued_when_result_json_cannot_be_written(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    Path("out/result.json").mkdir(parents=True)
    done = cli.solve("--out", "out")
    assert done.exit_code == 2
    assert "total cost" in done.stdout
    assert load_plan(re.search("kept in (.*)", done.stderr)[1]) == load_plan("out/plan.csv") == PLAN


def test_the_files_are_saved_when_printing_fails(cli, monkeypatch):
    def closed(*_):
        raise BrokenPipeError

    monkeypatch.setattr("jaxplan.report.plan.terminal.show_result", closed)
    assert cli.solve("--out", "out").exit_code == 141
    assert load_plan("out/result.json") == PLAN


def test_a_bad_problem_is_refused_before_jax_loads(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "jaxplan", "solve", "nowhere.toml", "--out", "out"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, "nowhere.toml: no such file" in done.stderr, "jaxlib" in done.stderr) == (2, True, False)


def test_a_whole_run_and_its_table_evaluated(tmp_path):
    command = [sys.executable, "-m", "jaxplan", "solve", CASE, "--method", "exhaustive", "--json", "--out", tmp_path]
    data = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert data["cost"]["total"] == pytest.approx(1409.2)
    for name in ("result.json", "plan.csv", "plan.xlsx"):
        done = CliRunner().invoke(app, ["evaluate", str(CASE), str(tmp_path / name), "--json"])
        assert (done.exit_code, json.loads(done.stdout)["cost"]) == (0, data["cost"])
