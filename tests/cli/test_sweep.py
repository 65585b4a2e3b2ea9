import csv
import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import Future
from unittest.mock import Mock

import pytest
from typer.testing import CliRunner

from jaxplan import sweep
from jaxplan.cli import app
from jaxplan.studies.sweep import read_results
from jaxplan.studies.task import measure
from tests.support.inputs import refusal
from tests.support.sweeps import CASE, ROOT, outcomes, search  # noqa: F401


def write_study(folder, **study):
    path = folder / "study.json"
    path.write_text(json.dumps({"problems": [str(CASE)]} | study))
    return path


@pytest.fixture
def invoke(search, tmp_path, monkeypatch):  # noqa: F811
    monkeypatch.setattr("jaxplan.search.runtime.configure", lambda cache: None)

    def invoke(*options, **study):
        arguments = ["sweep", str(write_study(tmp_path, **study)), "--out", str(tmp_path / "out"), *options]
        return CliRunner().invoke(app, arguments, catch_exceptions=False)

    return invoke


def test_the_command_prints_a_summary_and_saves_tables_and_plots(invoke, tmp_path):
    done = invoke(problems={"[red]\x1bfleet": str(CASE)}, seeds=3, grid={"method": "ga", "capacity": [1, 2]})
    totals = read_results(tmp_path / "out")["total"]
    assert done.exit_code == 0
    assert done.stdout.splitlines()[0] == r"6 runs, problem [red]\x1bfleet, method ga"
    figures = [f"{cost:,.2f}" for cost in (totals.min(), totals.mean(), totals.max())]
    assert done.stdout.splitlines()[-1].split() == ["2", "3", *figures, "3"]
    assert "6 of 6 runs done" in done.stderr
    assert "convergence.png, cost-by-capacity.png, results.csv, summary.csv" in done.stderr


@pytest.mark.parametrize(("failing", "status"), [({0}, 0), ({0, 1}, 2)])
def test_failed_runs_are_reported(invoke, search, failing, status):  # noqa: F811
    def fail(problem, settings):
        if settings.seed in failing:
            raise MemoryError

    search.before = fail
    done = invoke("--no-plots", "--quiet", seeds=2, grid={"method": "ga"})
    assert done.exit_code == status
    assert "failed: MemoryError" in done.stderr


def test_a_bad_study_exits_2_and_makes_no_folder(invoke, tmp_path):
    done = invoke(grid={"populaton": [8]})
    assert done.exit_code == 2
    assert "study.json: grid: unknown key 'populaton'; did you mean 'population'?" in done.stderr
    assert not (tmp_path / "out").exists()


@pytest.fixture(scope="module")
def start():
    """Start a sweep as a process, and return once it has saved a run."""
    started = []
    # A background job inherits an order to ignore Ctrl-C.
    main = "from signal import *; signal(SIGINT, default_int_handler); from jaxplan.cli import main; main()"

    def start(study, out):
        command = [sys.executable, "-c", main, "sweep", study, "--out", out, "--batch-size", "2", "--devices", "1"]
        process = subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True)
        started.append(process)
        while not list(out.glob("runs/0*.json")):
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.02)
        return process

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_a_killed_and_resumed_sweep_has_each_row_once(start, tmp_path):
    study = write_study(tmp_path, seeds=16, grid={"method": "ga", "population": 16, "generations": [20, 2000]})
    out, options = tmp_path / "out", {"batch_size": 2, "devices": 1, "plots": False}
    process = start(study, out)
    process.kill()
    process.wait()
    kept = {path: path.read_bytes() for path in out.glob("runs/0*.json")}
    assert 0 < len(kept) < 32

    resumed = sweep(study, out=out, **options)
    assert outcomes(resumed) == outcomes(sweep(study, **options))
    assert {path: path.read_bytes() for path in kept} == kept
    with open(out / "results.csv", newline="") as file:
        assert [int(row["run"]) for row in csv.DictReader(file)] == list(range(1, 33))


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_stops_an_endless_batch_and_keeps_the_finished_runs(start, tmp_path):
    grid = {"method": "ga", "population": 16, "generations": 2 * 10**9, "target": [1e12, 0]}
    process = start(write_study(tmp_path, seeds=2, grid=grid), tmp_path / "out")
    process.send_signal(signal.SIGINT)
    _, errors = process.communicate(timeout=60)
    assert process.returncode == 130
    assert "the same command does the rest" in errors
    assert "Traceback" not in errors
    assert set(read_results(tmp_path / "out")["stopped"]) == {"target"}


def stand_in_for_ray(resources, requests):
    """A Ray that is already connected to one node, notes each task's request for GPUs, and runs it here."""

    def options(num_gpus, **_):
        def remote(function, argument):
            requests.add(num_gpus)
            (future := Future()).set_result([(1, 0)] if function is measure else function(argument))
            return Mock(future=lambda: future)

        return Mock(remote=remote)

    return Mock(
        is_initialized=lambda: True,
        remote=lambda **_: lambda function: Mock(options=options),
        cluster_resources=lambda: resources,
        nodes=lambda: [{"Alive": True, "Resources": resources}],
    )


@pytest.mark.parametrize(
    ("gpus_up", "flags", "asked"), [(0, [], 0), (2, [], 1), (0, ["--ray-gpu"], 1), (2, ["--no-ray-gpu"], 0)]
)
def test_the_user_may_say_whether_ray_is_asked_for_gpus(invoke, monkeypatch, gpus_up, flags, asked):
    requests = set()
    monkeypatch.setitem(sys.modules, "ray", stand_in_for_ray({"CPU": 4, "GPU": gpus_up, "memory": 2**32}, requests))
    assert invoke("--ray", "auto", "--no-plots", *flags, grid={"method": "ga"}).exit_code == 0
    assert requests == {asked}


def test_asking_for_rays_gpus_needs_a_cluster():
    assert "needs `ray`" in refusal(sweep, [CASE], ray_gpu=True)
