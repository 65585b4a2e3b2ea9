from datetime import timedelta

from jaxplan.studies.progress import Tally, reporting


def test_the_time_left_counts_only_this_sweeps_own_runs():
    assert Tally(total=100, done=60, failed=10, kept=50).time_left(20) == timedelta(seconds=60)
    assert Tally(total=100, done=50, failed=10, kept=50).time_left(20) is None


def test_a_terminal_gets_a_bar(capsys, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    with reporting(None) as report:
        report(Tally(total=4, done=2, failed=1, kept=0))
    shown = capsys.readouterr().err
    assert "━" in shown
    assert "2 of 4 runs done, 1 failed" in shown
