import copy
import json
import subprocess
import sys
from contextlib import suppress
from datetime import date
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxplan import InputError, Problem, Weibull, load, problem_from_dict
from jaxplan.forecasts import from_quantiles
from tests.support.inputs import LIFE, problem_keys, refusal

ROOT = Path(__file__).parents[2]

EVERY_KEY = {
    "format": 1,
    "name": "all",
    "periods": 3,
    "capacity": [1, 2, 1],
    "risk": "expected",
    "curves": "cumulative",
    "idle_wear": 0.25,
    "end_margin": 1,
    "start_date": "2030-01-07",
    "period_length": "1 week",
    "missions": [{"name": "lift", "demand": 1, "miss_cost": [5, 6, 7], "wear": 1.5, "banned_types": ["small"]}],
    "defaults": {"failure_cost": 1200, "maintenance_cost": 100, "after": LIFE},
    "assets": [
        {"name": "A", "type": "small", "before": [0, 0.5, 1], "duration": 2},
        {"name": "B", "before": LIFE, "failure_cost": 900, "limits": {"lift": 1}, "under_way": 1},
    ],
    "pins": [{"asset": "A", "period": 2, "action": "maintenance"}],
}

TOML = """
periods = 3
capacity = 1
assets = [{ name = "A", type = "small" }, { name = "B", type = "large" }]
[[missions]]
name = "survey"
demand = [1, 0, 2]
miss_cost = 300_000
[[missions]]
name = "lift"
demand = 1
miss_cost = "500,5"
[defaults]
failure_cost = 1200
maintenance_cost = 100.0
before.weibull = { scale = 9, shape = 2 }
after.weibull = { scale = 9, shape = 2 }
"""


def test_every_key_reaches_the_model():
    problem = problem_from_dict(EVERY_KEY)
    built = Problem.from_arrays(
        **{key: EVERY_KEY[key] for key in ("capacity", "risk", "idle_wear", "end_margin", "pins")},
        assets=["A", "B"],
        before=[[0, 0.5, 1], Weibull(9, 2)],
        after=Weibull(9, 2),
        failure_cost=[1200, 900],
        maintenance_cost=100,
        duration=[2, 1],
        under_way=[0, 1],
        missions=["lift"],
        demand=[1],
        miss_cost=[[5, 6, 7]],
        wear=1.5,
        limits=[[0], [1]],
    )
    assert problem.fingerprint == built.fingerprint
    assert (problem.name, problem.dates[2], problem.notes) == ("all", date(2030, 1, 21), ())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("suffix", ["toml", "json", "yaml"])
def test_the_formats_agree(tmp_path, suffix, encoding):
    keys = problem_keys()
    text = {"toml": TOML, "json": json.dumps(keys), "yaml": yaml.safe_dump(keys).replace("300000", "3e5")}[suffix]
    (tmp_path / f"p.{suffix}").write_text(text, encoding, newline="\r\n")
    assert load(tmp_path / f"p.{suffix}").fingerprint == problem_from_dict(keys).fingerprint


def test_yaml_names_stay_as_written(tmp_path):
    names = ["007", "7", "no", "1.10", "12E4"]
    assets = "".join(f"- name: {name}\n" for name in names)
    (tmp_path / "p.yaml").write_text(f"{yaml.safe_dump(problem_keys(assets=None))}assets:\n{assets}")
    assert load(tmp_path / "p.yaml").assets == tuple(names)


def asset(**keys):
    return {"assets": [{"name": "A", **keys}]}


def mission(**keys):
    return {"missions": [{"name": "lift", "demand": 1, "miss_cost": 1, **keys}]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"capacty": 1}, "unknown key 'capacty'; did you mean 'capacity'?"),
        (asset(failure_cots=1), "asset 'A': unknown key 'failure_cots'; did you mean 'failure_cost'?"),
        (asset(after={"weibull": {"scale": 1, "shap": 1}}), "asset 'A', after, weibull: unknown key 'shap'"),
        (asset(after={"scale": 1}), "asset 'A', after: unknown key 'scale' here; it belongs inside weibull"),
        (mission(risk="union"), "mission 'lift': unknown key 'risk' here; it belongs at the top of the file"),
        ({"periods": None}, "the key 'periods' is missing"),
        ({"assets": None}, "the key 'assets' is missing"),
        ({"assets": []}, "assets: a problem needs at least one asset"),
        ({"assets": [{"type": "x"}]}, "asset 1: the key 'name' is missing"),
        ({"defaults": None}, "the key 'failure_cost' is missing for 2 assets (A, B)"),
        (mission(demand=None), "mission 'lift': the key 'demand' is missing"),
        ({"demand": 2}, "demand: no mission uses it"),
        (mission(demand=[1, 2]), "mission 'lift', demand: has 2 entries"),
        (mission(demand=[1, True, 1]), "mission 'lift', demand: entry 2 must be a number, not true"),
        (mission(demand=1.5), "mission 'lift', period 1, demand: must be a whole number"),
        (mission(miss_cost="1,200"), "mission 'lift', miss_cost: '1,200' could be 1200 or 1.2"),
        ({"capacity": "many"}, "capacity: must be a number, a list of numbers or the name of a table file"),
        ({"periods": True}, "periods: must be a number, not true"),
        (asset(failure_cost=float("nan")), "asset 'A', failure_cost: must be a finite number"),
        (asset(failure_cost=10**400), "asset 'A', failure_cost: the number is too large"),
        (asset(maintenance_cost=-1), "asset 'A', maintenance_cost: must not be negative"),
        (asset(before=[0, 1.2]), "asset 'A', before: entry 2 is 1.2"),
        (asset(before=[0, 0.5, 0.4, 1]), "asset 'A', before: the curve falls"),
        (asset(before=[0, 0.5]), "asset 'A', before: the curve is too short"),
        (asset(before={"weibull": {"scale": 0, "shape": 1}}), "asset 'A', before: weibull scale: must be above 0"),
        (asset(duration=0), "asset 'A', duration: must be at least 1"),
        ({"assets": [{"name": 7}, {"name": "7"}]}, "assets 1 and 2: the name '7' is repeated"),
        (mission(name="Idle"), "mission 1, name: 'Idle' is reserved"),
        (asset(limits={"lyft": 1}), "asset 'A', limits: unknown mission 'lyft'; did you mean 'lift'?"),
        (asset(banned=["lyft"]), "asset 'A', banned: unknown mission 'lyft'"),
        (mission(banned_types=["smal"]), "mission 'lift', banned_types: unknown asset type 'smal'"),
        ({"pins": [{"asset": "C", "period": 1, "action": "idle"}]}, "pin 1: unknown asset 'C'"),
        ({"pins": [{"asset": "A", "period": 4, "action": "idle"}]}, "pin 1, period: must be at most 3"),
        ({"risk": "unoin"}, "risk: unknown rule 'unoin'; did you mean 'union'?"),
        ({"start_date": "2030-01-07"}, "start_date and period_length go together"),
        ({"format": 2, "novelty": 1}, "format: the file has format 2, but this jaxplan reads 1"),
        ({"periods": 10**9}, "the problem is too large: periods"),
        (mission(wear=1e12), "the problem is too large: assets x reachable ages"),
        ({"assets": [{}] * 100_001}, "the problem is too large: assets"),
    ],
)
def test_bad_input_names_the_file_the_place_and_the_cause(tmp_path, changes, message):
    path = tmp_path / "p.json"
    path.write_text(json.dumps(problem_keys(**changes)))
    assert refusal(load, path).startswith(f"{path}: {message}")


def test_the_smallest_problem():
    problem = problem_from_dict(problem_keys(periods=1, capacity=0, missions=None, **asset()))
    assert (problem.shape, problem.missions) == ((1, 1), ())


def test_python_values_stand_for_those_of_a_file():
    forecast = from_quantiles({0.1: 3, 0.9: 1})
    problem = problem_from_dict(
        problem_keys(periods=np.int64(3), capacity=np.arange(3), **asset(before=forecast, after=Weibull(9, 2)))
    )
    assert problem.capacity.tolist() == [0, 1, 2]
    assert -np.expm1(-problem.before_hazard[0, [1, 3]]) == pytest.approx([0.1, 0.9])
    assert problem.notes == ("forecasts: sorted crossed quantiles for asset A",)


def test_tables_are_found_beside_the_problem_file(tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "fleet.csv").write_text("name\nX\n")
    (tmp_path / "p.json").write_text(json.dumps(problem_keys(assets="data\\fleet.csv")))
    monkeypatch.chdir(tmp_path / "data")
    assert load("../p.json").assets == ("X",)


def test_a_plain_problem_needs_no_heavy_library():
    heavy = "{'jax', 'pandas', 'scipy', 'yaml'}"
    code = f"import sys, jaxplan; jaxplan.load('configs/fleet.toml'); print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).strip() == "set()"


def places(value, path=()):
    inside = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    return [place for key, item in inside for place in [(*path, key), *places(item, (*path, key))]]


WORDS = st.sampled_from(["", "A", "lift", "file", "weibull", "hazard", "fit", "name", "1", "x.csv", "\0"])
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 4) | st.sampled_from([0.5, 1e300, float("nan"), float("inf")]) | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=4,
)


@settings(max_examples=600, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(places(EVERY_KEY)), VALUES)
def test_any_value_anywhere_is_read_or_refused(place, value):
    keys = inner = copy.deepcopy(EVERY_KEY)
    for key in place[:-1]:
        inner = inner[key]
    inner[place[-1]] = value
    with suppress(InputError):
        problem = problem_from_dict(keys)
        assert np.isfinite(problem.before_hazard).all()
