import json
import os
import subprocess
import sys

from tests.support.paper import CONFIGS


def run(folder, *flags):
    environment = os.environ | {"JAXPLAN_NO_CACHE": "", "JAXPLAN_CACHE_DIR": str(folder)}
    command = [sys.executable, "-m", "jaxplan", "solve", CONFIGS / "case1-base.toml", "--method", "exhaustive"]
    done = subprocess.run([*command, "--json", "--quiet", *flags], env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)["plan"]


def contents(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.iterdir()}


def test_the_cache_is_reused_and_mends_itself(tmp_path):
    plan, written = run(tmp_path), contents(tmp_path)
    assert any(name.startswith("traced-") for name in written)
    assert run(tmp_path) == plan
    assert contents(tmp_path) == written
    for path in tmp_path.iterdir():
        path.write_bytes(b"damaged")
    assert run(tmp_path) == plan
    assert all(path.read_bytes() != b"damaged" for path in tmp_path.iterdir())


def test_a_cache_that_is_off_or_cannot_be_made_does_no_harm(tmp_path):
    plan = run(tmp_path, "--no-cache")
    assert contents(tmp_path) == {}
    (tmp_path / "file").touch()
    assert run(tmp_path / "file" / "cache") == plan
