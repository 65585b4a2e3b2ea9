"""`backtest`, as a user runs it."""

import csv
import json
import runpy
import shutil
from collections import Counter
from pathlib import Path

import pytest
from typer.testing import CliRunner

from jaxplan.cli import app
from jaxplan.io.history import load_setup
from jaxplan.planning.backtest.planner import Planner
from tests.report.test_page import browse, needs_browser, text_of
from tests.support.histories import HORIZON, SEEDS, history_keys, history_rows

EXAMPLE = Path(__file__).parents[2] / "configs" / "backtest"
NAMES = ["=1+1", "<script>alert(1)</script>", "$a^b$ [bold]"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = history_rows([38, 45, 52, 58, 63, 69] * 5, spread=0.05, error=0.3)
    keys = history_keys(rows, assets=[{"name": name} for name in NAMES], name="<i>Fleet</i>")
    (tmp_path / "p.json").write_text(json.dumps(keys))
    return tmp_path


def run(flags="", status=0):
    line = f"backtest p.json --horizon {HORIZON} --seeds {SEEDS} {flags}"
    outcome = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert outcome.exit_code == status, outcome.output
    return outcome


def table(path):
    with open(path, encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_the_events_add_up_to_the_figures_and_the_page_shows_them(folder):
    outcome = run("--json --out out")
    data = json.loads(outcome.stdout)
    assert json.loads((folder / "out/backtest.json").read_text()) == data
    assert "overconfident" in outcome.stderr and "1 of 12 periods done" in outcome.stderr
    events, page = table("out/events.csv"), (folder / "out/backtest.html").read_text(encoding="utf-8")
    for name, policy in data["policies"].items():
        own = [event for event in events if event["policy"] == name]
        kinds = Counter(event["event"] for event in own)
        assert sum(float(event["cost"]) for event in own) / SEEDS == pytest.approx(policy["total"])
        assert (kinds["visit"] / SEEDS, kinds["failure"] / SEEDS) == (policy["visits"], policy["failures"])
        assert sum(int(event["flights"] or 0) for event in own) / SEEDS == policy["missed"]
        assert f"{name} {policy['total']:,.0f}" in text_of(page)
    assert "'=1+1" in {event["asset"] for event in events}
    assert "<i>" not in page and "<script" not in page and "overconfident" in page and page.count("<img") == 4


@needs_browser
def test_the_page_opens_with_a_clean_console(folder):
    run("--out out -q")
    page = (folder / "out/backtest.html").read_text(encoding="utf-8")
    shown, messages = browse(folder, page.replace("style-src", "script-src 'unsafe-inline'; style-src"))
    assert messages == [] and "<i>Fleet</i>: backtest" in text_of(shown)


def test_the_terminal_gives_the_saving_and_each_policys_setting():
    saving = json.loads(run("--json").stdout)["savings"]["run-to-failure"]
    text = run("-q").stdout
    assert f"{saving['share_low']:.1%} to {saving['share_high']:.1%}" in text
    assert "fixed-interval: a visit at an age of" in text


def test_a_sweep_runs_every_combination_on_the_same_units(folder):
    data = json.loads(run("--every 1,4 --what-if capacity=0,1 --json").stdout)
    points = [{"every": every, "capacity": capacity} for every in (1, 4) for capacity in (0, 1)]
    assert [found["point"] for found in data["backtests"]] == points
    assert [found["policies"]["plan"]["visits"] > 0 for found in data["backtests"]] == [False, True] * 2
    assert data["backtests"][1]["policies"] == json.loads(run("--json").stdout)["policies"]
    assert "under risk-threshold" in run("--every 8 --foresight 0,0.9 --out out").stdout
    assert len(table("out/backtests.csv")) == 10 and (folder / "out/2/backtest.html").exists()


def test_ctrl_c_in_a_sweep_keeps_what_is_done(monkeypatch):
    calls, orders = iter(range(2 * 12 + 2 * 3 + 1)), Planner.__call__

    def interrupted(self, fleet):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return orders(self, fleet)

    monkeypatch.setattr(Planner, "__call__", interrupted)
    outcome = run("--every 1,2,3 --json")
    data = json.loads(outcome.stdout)
    assert data["interrupted"] and [found["periods"] for found in data["backtests"]] == [12, 3]
    assert "2 of 3 backtests" in outcome.stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--every soon", "every: must be a number"),
        ("--every 1.5", "every: must be a whole number"),
        ("--what-if capacty=3", "did you mean 'capacity'"),
        ("--what-if capacity", "as in capacity=3,4"),
        ("--what-if failure_cost=50,000", "commas separate values"),
        ("--what-if demand.lane=3", "did you mean 'line'"),
        ("--first-seed -1", "seeds: "),
    ],
)
def test_bad_flags_exit_2(flags, message):
    outcome = run(f"{flags} --json", status=2)
    assert message in outcome.stderr and outcome.stdout == ""


def test_a_sweep_is_refused_before_its_first_backtest(folder):
    keys = history_keys(history_rows([38, 45]), defaults={"duration": 2})
    (folder / "p.json").write_text(json.dumps(keys))
    outcome = run(f"--horizon {HORIZON},1", status=2)
    assert "a visit takes 2 periods" in outcome.stderr and "periods done" not in outcome.stderr


def test_check_reads_a_history():
    outcome = CliRunner().invoke(app, ["check", "p.json"], catch_exceptions=False)
    assert outcome.exit_code == 0 and "30 failed units" in outcome.stdout and "before" not in outcome.stdout
    assert "a median life is 5.2" in outcome.stdout and "overconfident" in outcome.stderr
    facts = json.loads(CliRunner().invoke(app, ["check", "p.json", "--json"]).stdout)["history"]
    assert (facts["lives"], facts["usual_gap"]) == ({"0.1": 38, "0.5": 52, "0.9": 69}, 10)


def test_the_shipped_history_is_what_its_generator_writes(folder):
    runpy.run_path(shutil.copy(EXAMPLE / "make_data.py", folder))
    assert (folder / "history.csv").read_text() == (EXAMPLE / "history.csv").read_text()
    history = load_setup(EXAMPLE / "problem.toml").history
    assert len(history.units) + len(history.survivors) == 120 and len(history.survivors)
