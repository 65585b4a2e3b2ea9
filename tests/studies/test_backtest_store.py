"""A sweep of backtests in a folder."""

import json
import shutil

import pytest

import jaxplan
from jaxplan.studies import backtests
from tests.support.histories import HORIZON, SEEDS, history_keys, history_rows
from tests.support.inputs import refusal

ROWS = history_rows([38, 45, 52, 58, 63, 69], error=0.2)
GRID = {"horizon": HORIZON, "every": [4, 6, 8]}


@pytest.fixture(autouse=True)
def replays(monkeypatch):
    """The `every` of each backtest that is really run. No page is drawn."""
    calls, replay = [], backtests.replay
    monkeypatch.setattr(backtests, "replay", lambda job, report: calls.append(job.every) or replay(job, report))
    monkeypatch.setattr("jaxplan.report.backtest.page.render_backtest", lambda _: "")
    return calls


def sweep(out, rows=ROWS, grid=GRID, keys=None, **options):
    return jaxplan.sweep_backtests(history_keys(rows, **keys or {}), grid, out=out, **{"seeds": SEEDS} | options)


def figures(folder):
    return [(folder / name).read_bytes() for name in ("backtests.csv", "1/events.csv", "3/events.csv")]


def test_a_killed_sweep_goes_on_from_the_backtests_that_had_ended(tmp_path, replays):
    def snapshot(done, total):
        if done == 2 * 12 + 5:  # what a kill would leave, since nothing is tidied up
            shutil.copytree(tmp_path / "whole", tmp_path / "killed", ignore=shutil.ignore_patterns(".lock"))

    sweep(tmp_path / "whole", progress=snapshot)
    so_far = json.loads((tmp_path / "killed/backtests.json").read_text())
    assert so_far["interrupted"] and len(so_far["backtests"]) == 2
    said = []
    sweep(tmp_path / "killed", notify=said.append)
    assert replays == [4, 6, 8, 8] and "2 of 3 backtests are already saved" in said[0]
    assert figures(tmp_path / "killed") == figures(tmp_path / "whole")


def test_one_that_was_cut_short_or_damaged_is_run_again(tmp_path, replays):
    def press(done, total):
        if done == 15:
            raise KeyboardInterrupt

    sweep(tmp_path, progress=press)
    (saved,) = tmp_path.glob("saved/*.npz")
    saved.write_bytes(saved.read_bytes()[:500])
    assert not any(result.interrupted for _, result in sweep(tmp_path))
    assert replays == [4, 6, 4, 6, 8] and not list(tmp_path.glob("earlier*"))


@pytest.mark.parametrize(
    "change",
    [
        {"rows": [ROWS[0] | {"low": 1}, *ROWS[1:]]},
        {"keys": {"history": {"downtime": 2}}},
        {"keys": {"capacity": 2}},
        {"seeds": [3, 4]},
        {"grid": {"horizon": HORIZON, "every": 8, "generations": 3}},
    ],
)
def test_nothing_is_reused_after_a_change(tmp_path, replays, change):
    one = {"grid": {"horizon": HORIZON, "every": 8}}
    sweep(tmp_path, **one)
    before = (tmp_path / "backtests.json").read_bytes()
    sweep(tmp_path, **one | change)
    assert replays == [8, 8] and (tmp_path / "earlier-1/backtests.json").read_bytes() == before


def test_a_wider_grid_runs_only_its_new_points(tmp_path, replays):
    sweep(tmp_path, grid=GRID | {"every": [6, 8]})
    assert [result.every for _, result in sweep(tmp_path)] == [4, 6, 8] and replays == [6, 8, 4]


def test_a_folder_that_cannot_be_resumed_is_kept_whole(tmp_path):
    old = ["backtests.json", "backtests.csv", "1/backtest.json", "1/events.csv", "7/backtest.json"]
    for name in [*old, "notes.txt", "2024/budget.csv"]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(name)
    sweep(tmp_path)
    assert [(tmp_path / "earlier-1" / name).read_text() for name in old] == old
    assert (tmp_path / "notes.txt").exists() and (tmp_path / "2024/budget.csv").exists()


def test_a_file_that_cannot_be_written_is_warned_of(tmp_path):
    (tmp_path / "1").write_text("in the way")
    said = []
    assert len(sweep(tmp_path, notify=said.append)) == 3 and "the sweep goes on" in said[0]


def test_two_sweeps_cannot_share_a_folder(tmp_path):
    refused = []
    sweep(tmp_path, progress=lambda done, _: done == 1 and refused.append(refusal(sweep, tmp_path)))
    assert "another sweep is running" in refused[0]
