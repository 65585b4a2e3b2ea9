"""Measurements in fresh processes, so that none inherits another's memory, threads or compiled code."""

import multiprocessing
import os
import resource
import subprocess
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from multiprocessing.connection import Connection
from pathlib import Path
from time import perf_counter
from typing import Any, TypeVar

from bench.problems import ROOT

T = TypeVar("T")


def isolated(
    work: Callable[..., Iterator[T]], *args: Any, cache: Path, patience: float = 600, cores: int | None = None
) -> Iterator[T]:
    """What `work(*args)` yields in a new process. Raises TimeoutError when an item takes over `patience` seconds.

    The process keeps compiled code in `cache`, and is held to that many `cores`.
    """
    context = multiprocessing.get_context("spawn")
    inbox, outbox = context.Pipe(duplex=False)
    process = context.Process(target=_serve, args=(outbox, work, args, _cache_variables(cache), cores))
    process.start()
    outbox.close()
    try:
        while inbox.poll(patience):
            try:
                kind, item = inbox.recv()
            except EOFError:
                process.join()
                raise RuntimeError(f"{work.__name__} died with status {process.exitcode}") from None
            if kind == "error":
                raise RuntimeError(f"{work.__name__} failed:\n{item}")
            if kind == "end":
                return
            yield item
        raise TimeoutError(f"{work.__name__} gave nothing for {patience:g} s")
    finally:
        process.kill()
        process.join()
        inbox.close()


def timed(*args: object, cache: Path, root: Path = ROOT) -> tuple[float, str]:
    """Run Python on the jaxplan in `root`, with these arguments: the whole process's seconds, and its output."""
    command = [sys.executable, *map(str, args)]
    began = perf_counter()
    done = subprocess.run(
        command,
        cwd=root,
        env=os.environ | _cache_variables(cache) | {"PYTHONPATH": str(root)},
        capture_output=True,
        text=True,
    )
    seconds = perf_counter() - began
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)} ended with status {done.returncode}:\n{done.stderr}")
    return seconds, done.stdout


def usable_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def peak_bytes() -> int:
    """The most memory that this process has held. On Linux, `getrusage` would count its parent's too."""
    status = Path("/proc/self/status")
    if status.exists():
        return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _cache_variables(cache: Path) -> dict[str, str]:
    """Whatever the user has chosen gives way, so that a first run is a first and a second a second."""
    return {"JAXPLAN_CACHE_DIR": str(cache), "JAXPLAN_NO_CACHE": "", "JAX_COMPILATION_CACHE_DIR": ""}


def _serve(
    outbox: Connection,
    work: Callable[..., Iterator[Any]],
    args: tuple[Any, ...],
    variables: Mapping[str, str],
    cores: int | None,
) -> None:
    try:
        os.environ.update(variables)
        if cores is not None:
            os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
        for item in work(*args):
            outbox.send(("item", item))
        outbox.send(("end", None))
    except KeyboardInterrupt:
        pass
    except Exception:
        outbox.send(("error", traceback.format_exc()))
