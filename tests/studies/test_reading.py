import json
import re
import shutil

import numpy as np
import pytest

from jaxplan import InputError, generate, load
from jaxplan.studies.reading import read_study
from tests.support.sweeps import CASE, OTHER_CASE, ROOT


def test_every_form_of_a_study_gives_the_same_runs(tmp_path):
    shutil.copy(CASE, tmp_path)
    data = {"problems": [CASE.name], "seeds": 2, "grid": {"method": ["ga"], "mutation_rate": [0.005, 1]}}
    toml = f'problems = "{CASE.name}"\nseeds = [0, 1]\n[grid]\nmethod = "ga"\nmutation_rate = [5e-3, 1.0]\n'
    (tmp_path / "a.toml").write_text(toml)
    (tmp_path / "b.toml").write_text(toml, encoding="utf-16", newline="\r\n")
    (tmp_path / "c.json").write_text(json.dumps(data))
    (tmp_path / "d.yaml").write_text(
        f"problems: [{CASE.name}]\nseeds: 2\ngrid:\n method: ga\n mutation_rate: [5e-3, 1]"
    )
    studies = [read_study(tmp_path / name) for name in ("a.toml", "b.toml", "c.json", "d.yaml")]
    studies.append(read_study(data | {"problems": [CASE]}))
    studies.append(read_study({"problems": {CASE.stem: load(CASE)}}, seeds=np.int64(2), grid=data["grid"]))
    studies.append(read_study([CASE], method="ga", mutation_rate=np.array([0.005, 1]), seed=range(2)))
    assert all(study.identity() == studies[0].identity() for study in studies)
    assert [(point["mutation_rate"], point["seed"]) for _, point in studies[0].runs()] == [
        *((0.005, 0), (0.005, 1), (1, 0), (1, 1))
    ]


def test_numbers_are_read_as_people_write_them():
    study = read_study([CASE], generations=[1e3, np.float64(20)], gap="0.5%", mutation_rate=0)
    assert json.dumps(study.grid) == '{"generations": [1000, 20], "gap": [0.005], "mutation_rate": [0.0]}'


def test_a_run_is_found_by_its_number():
    rule = {"problem": CASE.stem, "capacity": [1, "default"]}
    study = read_study([CASE, OTHER_CASE], seeds=[7, 3], capacity=[1, 2, None], exclude=rule)
    runs = dict(study.runs())
    assert list(runs) == [3, 4, *range(7, 13)]
    assert all(list(study.point(run).items()) == list(point.items()) for run, point in runs.items())


def test_problems_with_one_name_are_told_apart(tmp_path):
    problem = load(CASE).replace(name="fleet")
    assert list(read_study([problem, problem.replace(capacity=1)]).problems) == ["fleet 1", "fleet 2"]
    assert len(read_study([CASE, shutil.copy(CASE, tmp_path)]).problems) == 2


def test_the_grid_shapes_a_generated_fleet():
    study = read_study(generate={"periods": 6, "missions": 2}, assets=[3, 5], fleet_seed=4, capacity=1)
    built = [study.variant(point).build().fingerprint for _, point in study.runs()]
    assert built == [generate(assets, 6, 2, 4).replace(capacity=1).fingerprint for assets in (3, 5)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"grid": {"mutation_rat": [0.1]}}, "grid: unknown key 'mutation_rat'; did you mean 'mutation_rate'?"),
        ({"grid": {"mutation_rate": [0.1, 2]}}, "grid: mutation_rate: must be from 0 to 1, not 2"),
        ({"grid": {"population": []}}, "grid: population: needs at least one value"),
        ({"grid": {"population": [8, 8]}}, "grid: population: 8 is repeated"),
        ({"grid": {"population": [[8]]}}, "grid: population: must be a whole number"),
        ({"grid": {"time_limit": float("inf")}}, "grid: time_limit: must be a finite number"),
        ({"grid": {"method": ["ga", "memetic"], "gap": 0.01}}, "grid: gap: method 'ga' proves no bound"),
        ({"grid": {"capacity": -1}}, "grid: capacity: must not be negative"),
        ({"grid": {"capacity": 1.5}}, "grid: capacity: must be a whole number"),
        ({"grid": {"demand_scale": float("nan")}}, "grid: demand_scale: must be a finite number"),
        ({"grid": {"demand_scale": "big"}}, "grid: demand_scale: must be a number"),
        ({"grid": {"demand": {"Mis9": 1}}}, "grid, for problem 'case2-s1': demand.Mis9: unknown mission 'Mis9'"),
        ({"grid": {"assets": 5}}, "grid: assets: shapes a generated fleet"),
        ({"grid": {"seeds": 5}}, "grid: seeds: belongs at the top"),
        ({"grid": {"seed": 5}, "seeds": 2}, "give `seeds`, or `seed` in the grid, but not both"),
        ({"grid": [1]}, "grid: must be a table"),
        ({"population": 5}, "population: belongs under [grid]"),
        ({"sedes": 5}, "unknown key 'sedes'; did you mean 'seeds'?"),
        ({"seeds": 0}, "seeds: must be a count"),
        ({"seeds": True}, "seeds: must be a count"),
        ({"seeds": [-1]}, "seeds: seed: must be from 0"),
        ({"seeds": 10**6, "grid": {"capacity": [1, 2]}}, "the study has 2,000,000 runs"),
        ({"problems": []}, "problems: name at least one"),
        ({"problems": [3]}, "problems: each is the path of a problem file"),
        ({"problems": [str(CASE)] * 2}, "is repeated"),
        ({"problems": ["absent.toml"]}, "absent.toml"),
        ({"generate": {}}, "generate: assets: give the fleet's size"),
        ({"generate": {"assets": [2, 3]}}, "generate: assets: takes one value"),
        ({"generate": {"assets": 0}}, "generate: assets: must be at least 1"),
        ({"generate": {"asets": 2}}, "generate: unknown key 'asets'"),
        ({"exclude": [{"problem": "case9"}]}, "exclude: problem: the study has no 'case9'"),
        ({"exclude": [{"seed": 0}]}, "exclude: leaves no run"),
        ({"format": 2}, "upgrade jaxplan"),
    ],
)
def test_a_bad_study_is_refused_with_the_place_and_the_cause(tmp_path, changes, message):
    path = tmp_path / "study.json"
    path.write_text(json.dumps({"problems": [str(CASE)]} | changes))
    with pytest.raises(InputError, match=f"^{re.escape(str(path))}: .*{re.escape(message)}"):
        read_study(path)


def test_a_problem_file_is_not_taken_for_a_study():
    with pytest.raises(InputError, match="this is a problem, not a study"):
        read_study(CASE)


def test_the_shipped_studies_have_the_runs_that_they_promise():
    studies = {path.stem: read_study(path) for path in (ROOT / "configs" / "studies").glob("*.toml")}
    sizes = {name: len(list(study.runs())) for name, study in studies.items()}
    assert sizes == {"paper-generations": 20, "paper-case2": 40, "population-generations": 120, "depot-size": 6}
    cases = {(point["problem"], point["generations"]) for _, point in studies["paper-case2"].runs()}
    assert cases == {("case2-s1", 1000), ("case2-s2", 1000), ("case2-s2", 3000), ("case2-s3", 1000)}
