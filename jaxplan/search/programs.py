"""Compiled programs: each is built once for its shapes and devices, and the time that takes is kept apart."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import jax

from jaxplan.search import cache

Executable = Callable[..., tuple[Any, list[Any]]]
"""Returns the new state, and the leaves of whatever else its program returns."""

# These steps are too small to share among threads: waking one costs more than the step. Cores are used through
# islands and batches instead. Without YNNPACK's threads, sums are also rounded alike on any number of cores.
_CPU_OPTIONS = {
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_cpu_prefer_vector_width": 512,
}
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
    """`function(*static, state, *arrays)`, whose result begins with a new state. Equal ones compile once."""

    function: Callable[..., Any]
    static: tuple[Hashable, ...] = ()
    signature: str = field(default="", compare=False)  # names it across processes; empty if it holds a caller's code


def compile_all(clock: Clock, jobs: Sequence[tuple[Program, tuple[Any, ...]]]) -> list[Executable]:
    """Each program's executable for arguments like its own, compiled side by side. It runs where they lie."""
    keys = [_key(*job) for job in jobs]
    with _lock:
        found = {key: _programs.pop(key) for key in keys if key in _programs}
        _programs.update(found)
    if missing := {key: job for key, job in zip(keys, jobs, strict=True) if key not in found}:
        began = time.perf_counter()
        # Tracing stays in this thread, whose JAX settings it must see; the compiler needs no interpreter lock.
        with ThreadPoolExecutor() as pool:
            futures = {key: pool.submit(_compile, _lower(*job)) for key, job in missing.items()}
        found |= {key: _structured(future.result()) for key, future in futures.items()}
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
        jax.enable_x64.value,
    )


def _lower(program: Program, arrays: tuple[Any, ...]) -> Any:
    def flat(*arrays: Any) -> list[Any]:
        return jax.tree.leaves(program.function(*program.static, *arrays))

    cached = program.signature and cache.enabled()
    return jax.jit(cache.traced_once(flat, program.signature, arrays) if cached else flat).lower(*arrays)


def _compile(lowered: Any) -> Any:
    if jax.default_backend() == "cpu":
        with suppress(jax.errors.JaxRuntimeError):  # a later XLA may drop an option; a true fault recurs below
            return lowered.compile(_CPU_OPTIONS)
    return lowered.compile()


def _structured(executable: Callable[..., list[Any]]) -> Executable:
    def call(state: Any, *arrays: Any) -> tuple[Any, list[Any]]:
        leaves, (old, tree) = executable(state, *arrays), jax.tree.flatten(state)
        return jax.tree.unflatten(tree, leaves[: len(old)]), leaves[len(old) :]

    return call
