"""Compiled programs: each is built once for its shapes and devices, and the time that takes is kept apart."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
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

    def compile(self, clock: Clock, *arrays: Any) -> Callable[..., Any]:
        """The executable for arguments like these. They run where those that are on a device already lie."""
        leaves, tree = jax.tree.flatten(arrays)
        key = (
            self,
            tree,
            tuple((x.shape, x.dtype, getattr(x, "sharding", None)) for x in leaves),
            jax.config.jax_enable_x64,
        )
        with _lock:
            if key in _programs:
                _programs.move_to_end(key)
                return _programs[key]
        began = time.perf_counter()
        executable = jax.jit(lambda *arrays: self.function(*self.static, *arrays)).lower(*arrays).compile()
        clock.compile += time.perf_counter() - began
        with _lock:
            _programs[key] = executable
            while len(_programs) > _KEPT:
                _programs.popitem(last=False)
        return executable
