import io
import json
import signal
import subprocess
import sys

import numpy as np
import pytest

from jaxplan import InputError, solve
from jaxplan.engine.lagrangian.tuning import ROUNDS
from tests.support.paper import CONFIGS, scenario

PROBLEM = scenario("case2-s1")


def trajectory(result):
    return result.plan, result.generations, result.bound, [(p.generation, p.cost) for p in result.history]


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_killed_and_resumed_solve_equals_an_unbroken_one(tmp_path):
    script = f"""
import os, signal, jaxplan
from jaxplan.search import solve
solve.PACING = type(solve.PACING)(save_seconds=-1e9)
def progress(point):
    if point.generation >= 12:
        os.kill(os.getpid(), signal.SIGKILL)
problem = jaxplan.load({str(CONFIGS / "case2-s1.toml")!r})
jaxplan.solve(problem, method="ga", generations=60, checkpoint={str(tmp_path)!r}, progress=progress)
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=CONFIGS.parent).returncode == -signal.SIGKILL
    seen = []
    resumed = solve(PROBLEM, method="ga", generations=60, checkpoint=tmp_path, progress=seen.append)
    assert seen[0].generation == 11
    assert trajectory(resumed) == trajectory(solve(PROBLEM, method="ga", generations=60))


def test_the_memetic_method_resumes_in_the_middle_of_a_round(tmp_path):
    problem = PROBLEM.replace(capacity=1, demand=PROBLEM.demand + 1, miss_cost=400)
    for generations in (9, ROUNDS.first - 1, 25):
        solve(problem, generations=generations, gap=0, checkpoint=tmp_path)
    resumed = solve(problem, generations=48, gap=0, checkpoint=tmp_path)
    assert resumed.generations == 48
    assert trajectory(resumed) == trajectory(solve(problem, generations=48, gap=0))


def test_a_checkpoint_that_cannot_be_saved_costs_only_a_warning(tmp_path, monkeypatch):
    def refuse(path, content):
        raise InputError(f"{path}: access is denied")

    monkeypatch.setattr("jaxplan.search.checkpoint.write_bytes", refuse)
    with pytest.warns(UserWarning, match="not saved.*access is denied"):
        assert solve(PROBLEM, method="ga", generations=5, checkpoint=tmp_path).generations == 5


@pytest.fixture
def saved(tmp_path):
    solve(PROBLEM, method="ga", generations=3, checkpoint=tmp_path)
    return tmp_path / "checkpoint.npz"


def refused(saved, message, problem=PROBLEM, **settings):
    before = saved.read_bytes()
    with pytest.raises(InputError, match=message):
        solve(problem, method="ga", generations=5, checkpoint=saved.parent, **settings)
    assert saved.read_bytes() == before


def test_a_checkpoint_of_something_else_is_refused_and_kept(saved):
    refused(saved, "another problem", problem=scenario("case2-s2"))
    refused(saved, "made with seed = 0, not 1", seed=1)


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:3000] + b"?" * 9 + b[3009:]]
)
def test_a_damaged_checkpoint_is_refused(saved, damage):
    saved.write_bytes(damage(saved.read_bytes()))
    refused(saved, "damaged")


def test_a_newer_format_is_refused(saved):
    buffer = io.BytesIO()
    np.savez(buffer, header=np.frombuffer(json.dumps({"format": 4}).encode(), np.uint8))
    saved.write_bytes(buffer.getvalue())
    refused(saved, "format 4; upgrade")
