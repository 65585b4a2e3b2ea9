"""A sweep's progress: a bar on a terminal, and a line now and then in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import NamedTuple

from jaxplan.report.common.console import plain_console
from jaxplan.report.common.progress import LOG_SECONDS, saying_when_compiling


class Tally(NamedTuple):
    """A sweep so far. `done` includes the runs that an earlier sweep `kept` in the folder."""

    total: int
    done: int
    failed: int
    kept: int

    def time_left(self, seconds: float) -> timedelta | None:
        """An estimate after this many seconds. Runs end in bursts, so it takes the mean pace of this sweep's own."""
        waiting, new = self.total - self.done - self.failed, self.done - self.kept
        return timedelta(seconds=round(seconds * waiting / new)) if new else None

    def __str__(self) -> str:
        others = [f"{count:,} {what}" for count, what in ((self.kept, "from before"), (self.failed, "failed")) if count]
        return ", ".join([f"{self.done:,} of {self.total:,} runs done", *others])


Report = Callable[[Tally], None]


@contextmanager
def reporting(progress: bool | Report | None) -> Iterator[Report]:
    """The function to call with each tally. None shows a bar only where someone is watching."""
    console = plain_console(stderr=True)
    watched = (console.is_terminal and not console.is_dumb_terminal) or console.is_jupyter
    if callable(progress):
        yield progress
    elif progress is False or (progress is None and not watched):
        yield lambda tally: None
    elif watched:
        from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

        columns = BarColumn(24), TimeElapsedColumn(), TextColumn("{task.description}")
        with Progress(*columns, console=console, refresh_per_second=4) as bar, saying_when_compiling(console.print):
            task, began = bar.add_task("starting", total=None), time.monotonic()

            def show(tally: Tally) -> None:
                left = tally.time_left(time.monotonic() - began)
                text = f"{tally}, about {left} left" if left else str(tally)
                bar.update(task, total=tally.total, completed=tally.done + tally.failed, description=text)

            yield show
    else:
        due = time.monotonic()

        def log(tally: Tally) -> None:
            nonlocal due
            if time.monotonic() >= due or tally.done + tally.failed == tally.total:
                due = time.monotonic() + LOG_SECONDS
                with suppress(OSError):  # a closed log is no reason to stop the sweep
                    console.print(str(tally))

        with saying_when_compiling(console.print):
            yield log
