import os
import pickle
import signal
import subprocess
import sys
from dataclasses import replace

import pytest

from jaxplan.report.drafter import Drafter
from jaxplan.report.folder import PartlySaved, write_folder
from jaxplan.report.page import render_report
from tests.support.results import result_of, small_problem


@pytest.fixture(scope="module")
def result():
    return result_of(small_problem())


@pytest.fixture(scope="module")
def page(result):
    return render_report(result)


@pytest.fixture
def processes(monkeypatch):
    started, start = [], subprocess.Popen

    def record(*args, **options):
        started.append(start(*args, **options))
        return started[-1]

    monkeypatch.setattr("subprocess.Popen", record)
    return started


def saved_page(drafter, result, folder):
    return write_folder(result, folder, draft=drafter.draft(result))[-1].read_bytes().decode()


def test_the_draft_is_the_report_and_no_module_comes_from_the_working_folder(result, page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", [entry for entry in sys.path if os.path.isabs(entry)])
    (tmp_path / "jinja2.py").write_text("raise SystemExit")
    monkeypatch.setattr("jaxplan.report.page.render_report", None)
    with Drafter() as drafter:
        drafter.expect(result.problem)
        assert saved_page(drafter, result, tmp_path) == page


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
def test_ctrl_c_leaves_the_drafter_at_work(result, page, processes):
    with Drafter() as drafter:
        # More than a pipe holds, so that the write ends only once the process has started and is reading.
        processes[0].stdin.write(pickle.dumps(small_problem(name="x" * 2**22)))
        processes[0].send_signal(signal.SIGINT)
        assert drafter.draft(result)() == page


@pytest.mark.parametrize("mishap", ["not wanted", "cannot start", "killed", "cannot be sent"])
def test_without_a_draft_the_report_is_drawn_in_place(result, mishap, processes, tmp_path, monkeypatch, capfd):
    monkeypatch.setattr("jaxplan.report.page.render_report", lambda *_: "drawn in place")
    if mishap == "cannot start":
        monkeypatch.setattr("sys.executable", str(tmp_path / "no-python"))
    with Drafter(mishap != "not wanted") as drafter:
        if mishap == "killed":
            processes[0].kill()
        drafter.expect((lambda: None) if mishap == "cannot be sent" else result.problem)
        assert saved_page(drafter, result, tmp_path) == "drawn in place"
    assert capfd.readouterr() == ("", "")


def test_a_report_that_fails_in_both_processes_costs_only_the_report(result, tmp_path):
    broken = replace(result, prices=replace(result.prices, mission=result.prices.mission[:, :1].T))
    with Drafter() as drafter, pytest.raises(PartlySaved, match=r"report\.html: could not be made") as caught:
        drafter.expect(broken.problem)
        saved_page(drafter, broken, tmp_path)
    assert tmp_path / "plan.csv" in caught.value.written


def test_the_process_ends_with_the_context_even_while_a_write_is_blocked(processes):
    with Drafter() as drafter:
        drafter.expect(bytes(2**22))
    assert processes[0].returncode is not None


def test_the_process_ends_by_itself_when_its_parent_is_gone(processes):
    with Drafter():
        processes[0].stdin.close()
        assert processes[0].wait(120) != 0
