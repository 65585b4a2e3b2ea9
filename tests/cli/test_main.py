import json
import os
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from jaxplan import InputError, __version__, save_problem
from jaxplan.cli import COMMANDS, app
from tests.support.results import PLAN, small_problem


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(name):
    done = CliRunner().invoke(app, [name, "--help"])
    assert done.exit_code == 0
    assert f"  {name} " in CliRunner().invoke(app, ["--help"]).stdout


def test_version():
    assert CliRunner().invoke(app, ["--version"]).stdout == f"jaxplan {__version__}\n"


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "jaxplan", "--help"], capture_output=True, text=True, check=True
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"jax", "numpy", "pandas", "scipy", "matplotlib", "jinja2", "pydantic", "ray"}


@pytest.mark.parametrize(
    ("failure", "status", "message"),
    [
        (InputError("p.toml: \x1b[2J[red]"), 2, r"error: p.toml: \x1b[2J[red]"),
        (MemoryError(), 2, "out of memory"),
        (RuntimeError("RESOURCE_EXHAUSTED: Out of memory allocating 1 bytes"), 2, "out of memory"),
        (PermissionError(13, "Permission denied", "p.toml"), 2, "p.toml: Permission denied"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_failures_that_are_no_bug_get_a_message(monkeypatch, failure, status, message):
    def load(_):
        raise failure

    monkeypatch.setattr("jaxplan.io.problem.load", load)
    done = CliRunner().invoke(app, ["evaluate", "p.toml", "plan.csv", "--json"])
    assert (done.exit_code, done.stdout) == (status, "")
    assert message in done.stderr


def test_a_bug_is_not_hidden(monkeypatch):
    def load(_):
        raise RuntimeError("a bug")

    monkeypatch.setattr("jaxplan.io.problem.load", load)
    with pytest.raises(RuntimeError, match="a bug"):
        CliRunner().invoke(app, ["evaluate", "p.toml", "plan.csv"], catch_exceptions=False)


@pytest.fixture
def evaluate(tmp_path):
    save_problem(small_problem(name="Côte"), tmp_path / "p.json")
    (tmp_path / "plan.json").write_text(json.dumps({"plan": PLAN}))
    return [sys.executable, "-m", "jaxplan", "evaluate", tmp_path / "p.json", tmp_path / "plan.json"]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes")
@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_closed_pipe_is_silent_and_no_broken_rule(evaluate, flags):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*evaluate, *flags], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_a_terminal_without_unicode_is_no_failure(evaluate):
    done = subprocess.run(evaluate, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}, check=True)
    assert done.stdout.startswith(rb"C\xf4te")
