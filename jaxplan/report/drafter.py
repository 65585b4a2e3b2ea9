"""The report, drafted by a second process while the first one searches.

Loading matplotlib, running the policies and drawing are Python's work, as loading JAX and tracing are, so in a thread
they would only take turns. The drafter is a help and never a need: if it fails, the caller draws the report itself.
"""

import gc
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    from jaxplan.model.problem import Problem
    from jaxplan.model.result import Result

Draft = Callable[[], str | None]
"""Waits for a report's HTML. It gives None if there will be none."""


class Drafter:
    """A context in which the process runs. Tell it the problem with `expect`, and later the result with `draft`.

    No call waits for the process, and it ends with the context, or by itself if its parent dies.
    """

    def __init__(self, wanted: bool = True) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._courier = ThreadPoolExecutor(1, thread_name_prefix="jaxplan-report")  # a full pipe blocks its writer
        if wanted and sys.executable and not getattr(sys, "frozen", False):
            # It finds modules where this process does, and nowhere else. NumPy's idle threads would spin.
            variables = {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
            with suppress(OSError):
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    env=os.environ | variables,
                )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._process is not None:
            self._process.kill()
            self._courier.shutdown()
            with suppress(OSError), self._process:  # closes the pipes, and waits
                pass

    def expect(self, problem: "Problem") -> None:
        """Have the policies run, which need no plan."""
        self._send(problem)

    def draft(self, result: "Result") -> Draft:
        """Have the report drawn for a result of the expected problem."""
        self._send(result)
        page = self._courier.submit(self._receive)
        return lambda: None if page.exception() else page.result()

    def _send(self, value: object) -> None:
        if self._process is None or (pipe := self._process.stdin) is None:
            return
        try:
            self._courier.submit(pipe.write, pickle.dumps(value, pickle.HIGHEST_PROTOCOL))
            self._courier.submit(pipe.flush)
        except Exception:  # for lack of memory, say, which must not cost the plan
            self._process.kill()

    def _receive(self) -> Any:
        return self._process and self._process.stdout and pickle.load(self._process.stdout)


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C ends the search, and its best plan still gets a report
    gc.disable()
    from jaxplan.planning.compare import baselines
    from jaxplan.report.page import render_report, template

    template()
    policies = baselines(pickle.load(sys.stdin.buffer))
    pickle.dump(render_report(pickle.load(sys.stdin.buffer), policies), sys.stdout.buffer)
    sys.stdout.flush()


if __name__ == "__main__":
    _serve()
