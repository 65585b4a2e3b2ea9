"""Compiled programs: each is built once for its shapes and devices, and the time that takes is kept apart."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax

_KEPT = 64
_programs: OrderedDict[Hashable, Any] = OrderedDict()
_lock = threading.Lock()


class Clock:
    """Seconds spent on a search, with compilation counted apart."""

    def __init__(self) -> None:
        self._began = time.perf_counter()
        self.compile = 0.0

    @property
    def search(self) -> float:
        """Seconds since the start, less compilation."""
        return time.perf_counter() - self._began - self.compile

    def carry_on(self, seconds: float) -> None:
        """Count the seconds of the search that this one resumes."""
        self._began -= seconds


@dataclass(frozen=True)
class Program:
    """`function(*static, *arrays)`. Equal programs share their compiled code."""

    function: Callable[..., Any]
    static: tuple[Hashable, ...] = ()


def compile_all(clock: Clock, jobs: Sequence[tuple[Program, tuple[Any, ...]]]) -> list[Callable[..., Any]]:
    """Each program's executable for arguments like its own, compiled side by side. It runs where they lie."""
    keys = [_key(*job) for job in jobs]
    with _lock:
        found = {key: _programs.pop(key) for key in keys if key in _programs}
        _programs.update(found)
    if missing := {key: job for key, job in zip(keys, jobs, strict=True) if key not in found}:
        began = time.perf_counter()
        # Tracing stays in this thread, whose JAX settings it must see; the compiler needs no interpreter lock.
        with ThreadPoolExecutor() as pool:
            futures = {key: pool.submit(_lower(*job).compile) for key, job in missing.items()}
        found |= {key: future.result() for key, future in futures.items()}
        clock.compile += time.perf_counter() - began
        with _lock:
            _programs.update(found)
            while len(_programs) > _KEPT:
                _programs.popitem(last=False)
    return [found[key] for key in keys]


def _key(program: Program, arrays: tuple[Any, ...]) -> Hashable:
    leaves, tree = jax.tree.flatten(arrays)
    return (
        program,
        tree,
        tuple((x.shape, x.dtype, getattr(x, "sharding", None)) for x in leaves),
        jax.config.jax_enable_x64,
    )


def _lower(program: Program, arrays: tuple[Any, ...]) -> Any:
    return jax.jit(partial(program.function, *program.static)).lower(*arrays)
