import dataclasses
import re
from datetime import date

import numpy as np
import pytest

from jaxplan import load, problem_from_dict, save_problem
from tests.support.inputs import problem_keys, refusal
from tests.support.problems import random_problem


def awkward():
    names = ["007", "7", "no", 'a "b" \\ \n\x7f\x85', "=1+1", "Zoë 🚁"]
    problem = problem_from_dict(problem_keys(curves="per-period", end_margin=4, assets=[{"name": n} for n in names]))
    dates = date(2030, 1, 1), date(2030, 1, 5), date(2030, 3, 1)
    return problem.replace(end_margin=0, dates=dates, notes=("a warning",), name="1e3")


@pytest.mark.parametrize("suffix", ["json", "toml", "yaml"])
def test_a_saved_problem_loads_unchanged(tmp_path, suffix):
    randoms = [random_problem(seed, missions=seed, wear=True, long=True, pins=True) for seed in range(4)]
    randoms += [random_problem(seed, pins=True, rules=True, components=seed > 0, risk="expected") for seed in range(2)]
    randoms += [
        random_problem(0, assets=1, components=True),
        random_problem(0, missions=250, open_at_once=3, pins=True),
    ]
    for problem in (awkward(), *randoms):
        save_problem(problem, tmp_path / f"p.{suffix}")
        loaded = load(tmp_path / f"p.{suffix}")
        assert loaded.fingerprint == problem.fingerprint
        for field in dataclasses.fields(problem):
            np.testing.assert_equal(getattr(loaded, field.name), getattr(problem, field.name), field.name)


def test_rules_that_a_problem_does_not_use_are_not_saved(tmp_path):
    save_problem(random_problem(0, wear=True, long=True), tmp_path / "p.json")
    assert not re.search("_limit|_left|earliest|factor|depot|components", (tmp_path / "p.json").read_text())


def test_another_ending_is_refused(tmp_path):
    assert "must end in .json, .toml or .yaml" in refusal(save_problem, awkward(), tmp_path / "p.csv")
