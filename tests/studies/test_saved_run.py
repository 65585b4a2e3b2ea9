import dataclasses
import pickle

import numpy as np
import pytest

import jaxplan
from jaxplan.studies.records import finished
from jaxplan.studies.saved_run import SavedRun
from jaxplan.studies.study import Variant
from jaxplan.studies.sweep import read_results
from tests.support.results import DATES, result_of, ruled_result, small_problem
from tests.support.sweeps import CASE


@pytest.mark.parametrize(
    "result", [ruled_result(), result_of(small_problem(dates=DATES), prices=None, bound=None, forced=5.0)]
)
def test_a_saved_run_has_every_attribute_of_its_result(result):
    result = dataclasses.replace(result, device="cpu")
    saved = pickle.loads(pickle.dumps(SavedRun(finished(1, {}, result, "cpu"), Variant(result.problem, {}))))
    for name in {name for name in dir(result) if name[0] != "_"} - {"problem", "prices", "to_frame"}:
        np.testing.assert_equal(getattr(saved, name), getattr(result, name), err_msg=name)
    np.testing.assert_equal(saved.prices and vars(saved.prices), result.prices and vars(result.prices))
    assert saved.problem.fingerprint == result.problem.fingerprint
    assert saved.to_frame().equals(result.to_frame())
    assert saved._repr_html_() == result._repr_html_()


def test_a_sweep_gives_each_run_its_own_problem_and_a_folder_alone_does_not(search, tmp_path):
    for out in (None, tmp_path):
        results = jaxplan.sweep([CASE], seeds=2, capacity=[1, 3], out=out, plots=False)
        assert [run.problem.capacity[0] for run in results["result"]] == [1, 1, 3, 3]
    read = read_results(tmp_path)["result"][3]
    np.testing.assert_array_equal(read.actions, results["result"][3].actions)
    with pytest.raises(AttributeError, match="does not hold its problems"):
        read.problem  # noqa: B018
    assert jaxplan.save_result(results["result"][3], tmp_path / "one", baselines=[])
    assert jaxplan.load_result(tmp_path / "one", results["result"][3].problem).cost == read.cost
