import json

import pytest
from typer.testing import CliRunner

import jaxplan
from jaxplan.cli import app

SMALL = ["generate", "--assets", "18", "--periods", "9", "--seed", "3"]


def run(*args):
    return CliRunner().invoke(app, [*SMALL, *map(str, args)])


@pytest.mark.parametrize("suffix", ["toml", "json", "yaml", "YML"])
@pytest.mark.parametrize(
    ("flags", "options"),
    [
        (["--wear"], {"wear": True}),
        (["--missions", "0"], {"missions": 0}),
        (["--rules", "--missions", "7"], {"rules": True, "missions": 7}),
    ],
)
def test_each_format_loads_as_the_generated_fleet(suffix, flags, options, tmp_path):
    path = tmp_path / "new" / f"fleet.{suffix}"
    assert run("--limits", "0.5", "--out", path, *flags).exit_code == 0
    assert jaxplan.load(path).fingerprint == jaxplan.generate(18, 9, seed=3, limits=0.5, **options).fingerprint


def test_standard_output_takes_the_file_alone():
    assert len(json.loads(run().stdout)["assets"]) == 18
    assert run("--format", "toml").stdout.count("[[assets]]") == 18


def test_another_file_is_replaced_only_by_force(tmp_path):
    path = tmp_path / "fleet.toml"
    path.write_text("mine")
    refused = run("--out", path)
    assert (refused.exit_code, path.read_text()) == (2, "mine")
    assert "--force" in refused.stderr
    assert run("--out", path, "--force").exit_code == 0
    assert "[[assets]]" in path.read_text()
    assert run("--out", path).exit_code == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--out", "fleet.txt"], "must end in .toml"),
        (["--out", "fleet.json", "--format", "toml"], "the name says json"),
        (["--format", "jsn"], "did you mean 'json'"),
        (["--assets", "0"], "assets: must be at least 1"),
    ],
)
def test_bad_flags_exit_2_and_write_nothing(flags, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run(*flags)
    assert result.exit_code == 2
    assert message in result.stderr
    assert not list(tmp_path.iterdir())
