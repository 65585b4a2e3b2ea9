import pytest

from jaxplan.report.folder import PartlySaved, prepare, save_result
from tests.support.results import result_of, small_problem


def test_a_prepared_report_is_the_same_and_does_not_run_the_policies_again(tmp_path, monkeypatch):
    result = result_of(small_problem())
    plain = save_result(result, tmp_path / "plain")[-1].read_bytes()
    prepare(result.problem)
    monkeypatch.setattr("jaxplan.report.page.best_policies", None)
    assert save_result(result, tmp_path / "prepared")[-1].read_bytes() == plain


def test_a_failure_in_the_background_costs_only_the_report(tmp_path, monkeypatch):
    result = result_of(small_problem())
    monkeypatch.setattr("jaxplan.report.folder.best_policies", lambda _: 1 / 0)
    prepare(result.problem)
    with pytest.raises(PartlySaved, match="ZeroDivisionError") as caught:
        save_result(result, tmp_path)
    assert len(caught.value.written) == 4
