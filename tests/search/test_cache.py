import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import jax
import pytest

from jaxplan import solve
from jaxplan.search import cache, programs
from tests.support.paper import CASE_1, CONFIGS, scenario

posix = pytest.mark.skipif(not hasattr(os, "geteuid"), reason="needs POSIX permissions")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("JAXPLAN_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def afresh(monkeypatch):
    """Solve as a new process would, and check the answer."""

    def run():
        monkeypatch.setattr(programs, "_programs", type(programs._programs)())
        total = solve(scenario("case1-base"), method="exhaustive").cost.total
        assert total == pytest.approx(CASE_1["case1-base"])

    return run


def command(*flags, **variables):
    line = [sys.executable, "-m", "jaxplan", "solve", CONFIGS / "case1-base.toml", "--method", "exhaustive", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*line, *flags], env=os.environ | variables, **pipes)


def messages(process):
    answer, said = process.communicate()
    assert json.loads(answer)["cost"]["total"] == pytest.approx(CASE_1["case1-base"])
    return said


def test_the_library_reuses_and_mends_the_cache_and_leaves_jax_alone(folder, afresh, compiled):
    settings = dict(jax.config.values)
    afresh()
    afresh()
    assert compiled == [True]
    [entry] = folder.iterdir()
    whole = entry.read_bytes()
    entry.write_bytes(whole[:-9] + b"?" + whole[-8:])
    afresh()
    afresh()
    assert compiled == [True, True]
    assert dict(jax.config.values) == settings


def test_two_processes_share_a_cache_and_say_when_they_compile(folder):
    said = [messages(process) for process in [command(), command()]]
    assert any("compiling for problems of this size; this happens once" in text for text in said)
    assert len(list(folder.iterdir())) == 1
    assert "compiling" not in messages(command())


def test_no_cache_turns_off_jaxs_own_too(folder, tmp_path):
    theirs = {"JAX_COMPILATION_CACHE_DIR": str(tmp_path / "jax"), "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}
    assert "the cache is off" in messages(command("--no-cache", **theirs))
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_a_program_from_jaxs_own_cache_is_not_stored_again(folder, tmp_path):
    theirs = {"JAX_COMPILATION_CACHE_DIR": str(tmp_path / "jax"), "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}
    messages(command(**theirs))
    assert list((tmp_path / "jax").iterdir()) and not list(folder.iterdir())


def test_a_cache_that_cannot_be_written_or_made_does_no_harm(folder, afresh, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError("read-only")

    monkeypatch.setattr("tempfile.mkstemp", refuse)
    afresh()
    assert list(folder.iterdir()) == []
    (folder / "file").touch()
    monkeypatch.setenv("JAXPLAN_CACHE_DIR", str(folder / "file" / "cache"))
    assert cache.entry("a program") is None


@posix
@pytest.mark.parametrize("mode", [0o777, 0o770])
def test_a_folder_that_others_can_write_to_is_not_used(folder, afresh, compiled, mode):
    folder.mkdir()
    folder.chmod(mode)
    with pytest.warns(UserWarning, match="others can write"):
        afresh() if mode == 0o777 else compiled.append(cache.entry("a program") is not None)
    assert (compiled, list(folder.iterdir())) == ([False], [])


@posix
def test_what_is_not_the_users_own_is_not_read(folder, monkeypatch):
    entry = cache.entry("a program")
    cache.write(entry, b"code")
    assert cache.read(entry) == b"code"
    other = entry.rename(cache.entry("another program"))
    assert cache.read(other) is None
    other.rename(entry).chmod(0o666)
    assert cache.read(entry) is None
    monkeypatch.setattr(os, "geteuid", lambda: folder.stat().st_uid + 1)
    with pytest.warns(UserWarning, match="belongs to someone else"):
        assert cache.entry("a program") is None


def test_source_that_changes_under_a_running_process_is_not_cached_as_the_new(folder, tmp_path):
    shutil.copytree(Path(cache.__file__).parents[1], tmp_path / "jaxplan", ignore=shutil.ignore_patterns("*.pyc"))
    script = """
import sys, jaxplan
from jaxplan.search import cache
with open(cache.__file__.replace("cache.py", "settings.py"), "a") as file:
    file.write(sys.argv[1])
print(cache.entry("a program"))
"""
    runs = ([sys.executable, "-c", script, text] for text in ("", "# upgraded", ""))
    old, upgrading, new = (subprocess.check_output(run, cwd=tmp_path, text=True).strip() for run in runs)
    assert upgrading == "None" and len({old, upgrading, new}) == 3
