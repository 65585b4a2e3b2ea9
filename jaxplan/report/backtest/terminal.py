"""A backtest in the terminal: its progress, and its tables."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from rich.console import Console

from jaxplan.planning.backtest.outcome import PERFECT, PLAN, Backtest
from jaxplan.report.backtest import words
from jaxplan.report.common.progress import LOG_SECONDS, saying_when_compiling
from jaxplan.report.common.words import printable
from jaxplan.report.plan.terminal import show_table

Runs = Sequence[tuple[Mapping[str, Any], Backtest]]
"""The backtests of a sweep, each after the values that set it apart."""


def show_backtest(console: Console, result: Backtest) -> None:
    """Print each policy's figures, and the plan's saving over the others."""
    _title(console, result)
    show_table(console, ["policy", *words.POLICY_HEADS], words.policy_rows(result), right=set(range(1, 9)))
    rows = words.saving_rows(result)
    show_table(console, ["the plan against", *words.SAVING_HEADS], [row[:-1] for row in rows], right={1, 2, 3})
    for doubt in words.doubts(result):
        _say(console, doubt)
    for name, outcome in result.policies.items():
        _say(console, f"{name}: {outcome.setting}.")
    _say(console, words.FOOTNOTE, "dim")


def show_sweep(console: Console, runs: Runs) -> None:
    """Print a row for each backtest: the plan's figures, and its saving over the tuned policies."""
    rivals, rows = ("fixed-interval", "risk-threshold"), []
    for point, result in runs:
        plan = result.policies[PLAN]
        row = [*(f"{value:,.10g}" for value in point.values()), words.amount(plan.total, plan.total)]
        row += [f"{plan.failures:,.1f}", words.amount(result.policies[PERFECT].total, plan.total)]
        row += [say(result.savings[name]) for name in rivals for say in (words.share, words.interval)]
        rows.append([*row, "(cut short)" * result.interrupted])
    heads = [*runs[0][0], "plan", "failures", PERFECT]
    heads += [head for name in rivals for head in (f"under {name}", words.SAVING_HEADS[-1])]
    _title(console, runs[0][1])
    show_table(console, [*heads, ""], rows, right=set(range(len(heads))))


@contextmanager
def showing_periods(console: Console) -> Iterator[Callable[[int, int], None]]:
    """Give a `progress` callback for `backtest`: a bar on a terminal, and a line now and then in a log."""
    if console.is_terminal and not console.is_dumb_terminal:
        from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

        columns = BarColumn(24), TimeRemainingColumn(), TextColumn("{task.description}")
        with Progress(*columns, console=console, refresh_per_second=4, transient=True) as bar:
            task = bar.add_task("reading the history, and tuning the simple policies", total=None)
            with saying_when_compiling(lambda line: bar.update(task, description=line)):
                yield lambda done, total: bar.update(task, total=total, completed=done, description=_line(done, total))
        return

    due = time.monotonic()

    def log(done: int, total: int) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + LOG_SECONDS
            with suppress(OSError):  # a closed log is no reason to lose the backtest
                console.print(_line(done, total))

    with saying_when_compiling(console.print):
        yield log


def _line(done: int, total: int) -> str:
    return f"{done:,} of {total:,} periods done"


def _title(console: Console, result: Backtest) -> None:
    name = result.setup.problem.name
    _say(console, f"{name}: " * bool(name) + words.scope(result), "bold")
    console.print()


def _say(console: Console, sentence: str, style: str | None = None) -> None:
    console.print(printable(sentence), style=style, soft_wrap=not console.is_terminal)
