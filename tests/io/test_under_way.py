import pandas as pd
import pytest
from typer.testing import CliRunner

from jaxplan import Weibull, load, problem_from_dict, save_problem
from jaxplan.cli import app
from tests.support.inputs import LIFE, problem_keys, written

WORN = {"weibull": {"scale": 9, "shape": 2, "age": 5}}
FORECASTS = {"file": pd.DataFrame({"id": ["A", "B"], "rul": [3, 4]}), "id": "id", "step": 1, "mean": "rul", "std": 1}


def read(own, shared=None, **changes):
    """The usual problem, in which asset A is in the depot."""
    defaults = problem_keys()["defaults"] | {"wear_limit": 9, "calendar_limit": 9} | (shared or {})
    assets = [{"name": "A", "under_way": 1, **own}, {"name": "B"}]
    return problem_from_dict(problem_keys(assets=assets, defaults=defaults, **changes))


@pytest.mark.parametrize(
    ("own", "changes", "unused"),
    [
        ({"wear_left": 2, "calendar_left": 1, "before": WORN}, {}, "wear_left, calendar_left and `before` curve"),
        ({"components": [{"name": "pump", "before": WORN}]}, {}, "`before` curve"),
        ({}, {"forecasts": FORECASTS}, "`before` curve"),
    ],
)
def test_an_assets_own_state_is_said_to_be_unused(own, changes, unused):
    assert f"not used: the {unused} of asset A." in read(own, **changes).notes[0]


@pytest.mark.parametrize(
    ("own", "shared"),
    [
        ({}, {"wear_left": 2, "before": WORN}),
        ({}, {"components": [{"name": "pump", "before": WORN}]}),
        ({"wear_left": 9, "before": LIFE}, {}),
        ({"before": Weibull(9, 2)}, {}),
        ({"under_way": 0, "wear_left": 2}, {}),
    ],
)
def test_defaults_and_the_state_of_a_new_asset_get_no_warning(own, shared):
    assert read(own, shared).notes == ()


def test_a_default_that_serves_no_asset_is_said_to_be_unused():
    assert "the wear_left of 2 assets (A, B)" in read({}, {"under_way": 1, "wear_left": 2}, capacity=2).notes[0]


def test_an_asset_under_way_needs_neither_a_curve_nor_a_forecast():
    problem = read({}, {"before": None}, forecasts=FORECASTS | {"file": pd.DataFrame({"id": ["B"], "rul": [9]})})
    assert (problem.notes, problem.before_hazard[0, 2]) == ((), problem.after_hazard[0, 2])


@pytest.mark.parametrize("own", [{}, {"wear_left": 2, "before": WORN}])
def test_saving_a_problem_adds_no_warning(tmp_path, own):
    save_problem(read(own), tmp_path / "p.json")
    assert load(tmp_path / "p.json").notes == read(own).notes


def test_the_commands_warn_and_check_shows_no_unused_figure(tmp_path):
    save_problem(read({"wear_left": 2}), path := tmp_path / "p.json")
    plan = written(tmp_path, "asset,1,2,3\nA,maintenance,,\nB,,,")
    for command in (["evaluate", path, plan], ["solve", path, "--method", "exhaustive"], ["check", path]):
        done = CliRunner().invoke(app, list(map(str, command)))
        assert (done.exit_code, done.stderr.count("the wear_left of asset A")) == (0, 1)
    assert done.stdout.count("not used") == 2
