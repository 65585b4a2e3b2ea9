"""What a caller's own tools meet: a type checker, and the scalars of NumPy and JAX."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxplan
from tests.support.histories import history_keys, history_rows, weibull_lives
from tests.support.sweeps import outcomes, search  # noqa: F401

PACKAGE = Path(jaxplan.__file__).parent
SCALARS = pytest.mark.parametrize("scalar", [jnp.asarray, np.asarray, lambda value: np.asarray(value)[()]])


def test_type_checkers_are_shown_every_public_name_from_its_home():
    (block,) = (node for node in ast.parse((PACKAGE / "__init__.py").read_text()).body if isinstance(node, ast.If))
    shown = {alias.asname: line.module for line in block.body for alias in line.names}
    homes = {name: f"jaxplan.{home}" for name, home in jaxplan._HOMES.items()}
    assert shown == homes | dict.fromkeys(jaxplan._MODULES, "jaxplan")


def test_mypy_checks_a_callers_script(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "script.py").write_text(
        "import jaxplan\n"
        "from jaxplan import Problem, engine\n"
        "problem: Problem = jaxplan.load('fleet.toml')\n"
        "total: float = jaxplan.solve(problem, seed=1).cost.total\n"
        "engine.cost(engine.tabulate(problem).replace(miss_cost=1), jaxplan.solve(problem).actions).total\n"
        "wrong: str = jaxplan.solve(problem).generations\n"
        "jaxplan.slove(problem)\n"
    )
    # On the path, mypy takes it for an installed package, whose types count only with `py.typed`.
    environment = os.environ | {"PYTHONPATH": str(PACKAGE.parent)}
    command = [sys.executable, "-m", "mypy", "--strict", "--no-error-summary", "script.py"]
    found = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True).stdout
    assert [line.split(":")[1] for line in found.splitlines()] == ["6", "7"], found


@SCALARS
def test_settings_take_scalars_and_hold_plain_values(scalar):
    given = {"seed": 3, "population": 8, "gap": 0.25, "steady": True}
    settings = jaxplan.Settings(**{key: scalar(value) for key, value in given.items()})
    assert repr(settings) == repr(jaxplan.Settings(**given))


@pytest.mark.parametrize("seed", [jnp.asarray(1.5), jnp.asarray(True), jnp.arange(2), jax.random.key(0)])
def test_other_arrays_are_refused(seed):
    with pytest.raises(jaxplan.InputError, match="seed: must be a whole number"):
        jaxplan.Settings(seed=seed)


@SCALARS
def test_a_sweep_takes_scalars(scalar, search):  # noqa: F811
    def swept(kind):
        grid = {"capacity": [kind(1), kind(2)], "steady": [kind(True)], "move_rate": kind(0.5), "periods": [kind(6)]}
        fleet = {"assets": kind(4), "seed": kind(1), "limits": kind(True)}
        return outcomes(jaxplan.sweep(generate=fleet, seeds=kind(2), batch_size=kind(2), progress=kind(False), **grid))

    assert swept(scalar) == swept(lambda value: value)


def test_backtests_take_scalars():
    keys = history_keys(history_rows(weibull_lives(12)), periods=4)
    one = jaxplan.backtest(keys, horizon=jnp.asarray(4), seeds=jnp.asarray(2), generations=jnp.asarray(1))
    ((point, other),) = jaxplan.sweep_backtests(
        keys, {"horizon": jnp.asarray(4), "generations": jnp.array([1])}, seeds=jnp.arange(2)
    )
    assert repr(point) == "{'horizon': 4, 'generations': 1}"
    assert (one.seeds, one.settings) == ((0, 1), other.settings) == (other.seeds, one.settings)
