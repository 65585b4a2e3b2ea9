"""A search's progress: one live line on a terminal, and a line now and then in a log."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from rich.console import Console

from jaxplan.report.common.words import money, percent
from jaxplan.search.settings import Settings

if TYPE_CHECKING:
    from jaxplan.model.result import Progress

LOG_SECONDS = 5.0


def progress_line(progress: "Progress", settings: Settings) -> str:
    """The generation, the time, the cost, and the bound and gap if there are any."""
    parts = [
        f"generation {progress.generation:,}" + (f"/{settings.generations:,}" if settings.generations else ""),
        f"{progress.seconds:.1f}" + (f"/{settings.time_limit:g} s" if settings.time_limit else " s"),
        f"cost {money(progress.cost)}",
    ]
    if progress.bound is not None and progress.gap is not None:
        parts += [f"bound {money(progress.bound)}", f"gap {percent(progress.gap)}"]
    return "  ".join(parts)


@contextmanager
def saying_when_compiling(say: Callable[[str], object]) -> Iterator[None]:
    """Say that a program is being compiled, the first time that one is."""
    from jaxplan.search.programs import announcing

    said = threading.Lock()

    def listen(kept: bool) -> None:
        if said.acquire(blocking=False):
            with suppress(OSError):
                say("compiling for problems of this size; " + ("this happens once" if kept else "the cache is off"))

    with announcing(listen):
        yield


@contextmanager
def showing_progress(console: Console, settings: Settings) -> Iterator[Callable[["Progress"], None]]:
    """Give a `progress` callback for `solve` that writes to `console`."""
    if console.is_terminal and not console.is_dumb_terminal:
        from rich.text import Text

        spinner = "line" if console.options.ascii_only else "dots"
        starting = Text("starting (Ctrl-C during the search keeps the best plan so far)")
        with (
            console.status(starting, spinner=spinner, refresh_per_second=4) as status,
            saying_when_compiling(lambda line: status.update(Text(line))),
        ):
            yield lambda progress: status.update(Text(progress_line(progress, settings)))
        return

    due = time.monotonic()

    def log(progress: "Progress") -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + LOG_SECONDS
            with suppress(OSError):  # a closed log is no reason to lose the search
                console.print(progress_line(progress, settings), soft_wrap=True)

    with saying_when_compiling(console.print):
        yield log
