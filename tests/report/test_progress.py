import io

from jaxplan import Progress, Settings
from jaxplan.report.common.console import plain_console
from jaxplan.report.common.progress import progress_line, showing_progress


def test_the_line_shows_cost_bound_and_gap_against_the_budget():
    line = progress_line(Progress(1200, 3.0, 2000.0, 1990.0), Settings(generations=5000, time_limit=10))
    assert line == "generation 1,200/5,000  3.0/10 s  cost 2,000.00  bound 1,990.00  gap 0.50%"
    assert progress_line(Progress(5, 0.0, 7.0, None), Settings()) == "generation 5  0.0 s  cost 7.00"


def test_a_log_gets_few_plain_lines(monkeypatch):
    monkeypatch.setattr("jaxplan.report.common.progress.LOG_SECONDS", 3600)
    log = io.StringIO()
    with showing_progress(plain_console(file=log, force_terminal=False), Settings()) as progress:
        for generation in range(50):
            progress(Progress(generation, 0.0, 7.0, None))
    assert log.getvalue() == "generation 0  0.0 s  cost 7.00\n"


def test_a_terminal_gets_a_live_line_and_its_cursor_back(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    screen = io.StringIO()
    with showing_progress(plain_console(file=screen, force_terminal=True, width=100), Settings()) as progress:
        progress(Progress(9, 0.0, 8.0, 6.0))
    assert "gap 25.00%" in screen.getvalue()
    assert "\x1b[?25h" in screen.getvalue()
