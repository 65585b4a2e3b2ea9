from pathlib import Path

import pytest
from typer.testing import CliRunner

import jaxplan
from jaxplan.cli import app, example
from jaxplan.model.problem import RULE_DEFAULTS

CONFIGS = Path(__file__).parents[2] / "configs"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    (tmp_path / "home").mkdir()
    monkeypatch.chdir(tmp_path / "home")


def run(*args):
    return CliRunner().invoke(app, ["example", *args])


def tree(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def test_the_whole_tree_is_written_and_may_be_written_again():
    assert run().exit_code == 0
    assert tree("configs") == tree(CONFIGS)
    assert run().exit_code == 0


def test_named_examples_go_to_the_chosen_folder():
    assert run("case1-base", "wear.toml", "--out", "mine").exit_code == 0
    assert set(tree(".")) == {"mine/case1-base.toml", "mine/wear.toml"}


def test_the_example_of_rules_uses_them_all():
    assert run("rules").exit_code == 0
    problem = jaxplan.load("configs/rules.toml")
    assert all((getattr(problem, key) != default).any() for key, default in RULE_DEFAULTS.items())
    assert (problem.depots, set(problem.components.names)) == (("coast", "inland"), {"engine", "gearbox"})
    assert not problem.notes


def test_a_wheel_gives_an_example_with_the_files_that_it_refers_to(tmp_path, monkeypatch):
    package = tmp_path / "site" / "jaxplan"
    files = {"studies/size.toml": 'problems = ["../a.toml"]', "a.toml": 'assets = "a.csv"', "a.csv": "x", "b.toml": ""}
    for name, text in files.items():
        (package / "configs" / name).parent.mkdir(parents=True, exist_ok=True)
        (package / "configs" / name).write_text(text)
    monkeypatch.setattr(example, "__file__", str(package / "cli" / "example.py"))
    assert run("size").exit_code == 0
    assert set(tree("configs")) == {"studies/size.toml", "a.toml", "a.csv"}


def test_a_changed_file_stops_everything_unless_forced():
    Path("configs").mkdir()
    Path("configs/fleet.toml").write_text("mine")
    refused = run()
    assert refused.exit_code == 2
    assert "fleet.toml" in refused.stderr
    assert tree("configs") == {"fleet.toml": b"mine"}
    assert run("--force").exit_code == 0
    assert tree("configs") == tree(CONFIGS)


def test_the_list_describes_each_example_and_writes_nothing():
    listed = dict(line.split(maxsplit=1) for line in run("--list").stdout.splitlines())
    assert listed["case1-base"].startswith("Case 1: two aircraft")
    assert not tree(".")


def test_an_unknown_name_gets_the_nearest():
    result = run("fleat")
    assert result.exit_code == 2
    assert "did you mean 'fleet'" in result.stderr
