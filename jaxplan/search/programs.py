"""Compiled programs: each is built once for its shapes and devices, in the background, and then kept."""

import os
import pickle
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jaxlib
from jax.experimental import serialize_executable
from jax.sharding import Sharding
from jax.stages import Compiled, Lowered

from jaxplan.search import cache, compiler
from jaxplan.search.compiler import Program

_KEPT = 64
_programs: OrderedDict[Hashable, "Future[Executable]"] = OrderedDict()
_lock = threading.Lock()
_compilers = ThreadPoolExecutor(thread_name_prefix="jaxplan-compile")
_listeners: list[Callable[[bool], object]] = []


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

    @contextmanager
    def compiling(self) -> Iterator[None]:
        """Count the time of a block as compilation."""
        began = time.perf_counter()
        try:
            yield
        finally:
            self.compile += time.perf_counter() - began

    def wait(self, pending: "Future[Executable]") -> "Executable":
        """A program, once it is compiled."""
        if pending.done():
            return pending.result()
        with self.compiling():
            return pending.result()


class Executable(NamedTuple):
    """A compiled program, and the bytes that a call holds."""

    compiled: Compiled
    peak_bytes: int

    def __call__(self, state: Any, *arrays: Any) -> tuple[Any, list[jax.Array]]:
        """The new state, and the leaves of whatever else the program returns."""
        old, tree = jax.tree.flatten(state)
        leaves = self.compiled(*old, *jax.tree.leaves(arrays))
        return jax.tree.unflatten(tree, leaves[: len(old)]), leaves[len(old) :]


class Job(NamedTuple):
    """A program with example arguments, and where each argument will lie."""

    program: Program
    arguments: tuple[Any, ...]
    shardings: tuple[Sharding, ...]

    def shapes(self) -> tuple[list[jax.ShapeDtypeStruct], Any]:
        """The leaves of the arguments without their values, and their tree."""
        pairs = zip(self.arguments, self.shardings, strict=True)
        leaves = [(leaf, place) for argument, place in pairs for leaf in jax.tree.leaves(argument)]
        shapes = [jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, sharding=place) for leaf, place in leaves]
        return shapes, jax.tree.structure(self.arguments)


@contextmanager
def announcing(listener: Callable[[bool], object]) -> Iterator[None]:
    """Call `listener` whenever a program has to be compiled, with whether it will be kept on disk."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def request(job: Job, clock: Clock) -> "Future[Executable]":
    """Start on a program, unless some thread has. It is traced here, and compiled or loaded in the background."""
    shapes, tree = job.shapes()
    key = job.program, tree, tuple(shapes), jax.enable_x64.value
    with _lock:
        known = key in _programs
        pending = _programs.setdefault(key, Future())
        _programs.move_to_end(key)
        while len(_programs) > _KEPT:
            _programs.popitem(last=False)
    if known:
        return pending

    def fail(error: BaseException) -> None:
        with _lock:
            _programs.pop(key, None)
        pending.set_exception(error)

    def finish(make: Callable[[], Executable]) -> None:
        try:
            pending.set_result(make())
        except BaseException as error:
            fail(error)

    def trace() -> Lowered:
        for listener in list(_listeners):
            listener(entry is not None)
        return compiler.lower(job.program, tree, shapes, devices[0].platform)

    def build(lowered: Lowered) -> Executable:
        compiled = compiler.build(lowered, compiler.options_for(job.program, devices[0].platform))
        _store(entry, executable := Executable(compiled, compiler.peak_bytes(compiled)))
        return executable

    try:
        with clock.compiling():
            devices: list[Any] = sorted(job.shardings[0].device_set, key=attrgetter("id"))
            entry = cache.entry(_identity(job, devices)) if job.program.signature else None
            if content := entry and cache.read(entry):
                _compilers.submit(finish, lambda: _loaded(content, devices) or build(trace()))
            else:
                _compilers.submit(finish, partial(build, trace()))
    except BaseException as error:
        fail(error)
        raise
    return pending


def _identity(job: Job, devices: list[Any]) -> str:
    shapes, tree = job.shapes()
    software = jax.__version__, jaxlib.__version__, devices[0].client.platform_version, os.environ.get("XLA_FLAGS")
    hardware = [(device.platform, device.device_kind, device.id) for device in devices]
    return repr((job.program.signature, str(tree), shapes, software, hardware, jax.enable_x64.value))


def _loaded(content: bytes, devices: list[Any]) -> Executable | None:
    try:
        code, takes, gives, peak = pickle.loads(content)
        return Executable(
            serialize_executable.deserialize_and_load(code, takes, gives, devices[0].client, devices), peak
        )
    except Exception:  # whatever JAX makes of it, compiling anew replaces it
        return None


def _store(entry: Path | None, executable: Executable) -> None:
    # An executable that came from JAX's own cache serialises without its code, and nothing tells which ones did.
    theirs = jax.config.values["jax_compilation_cache_dir"] and jax.config.values["jax_enable_compilation_cache"]
    if entry is not None and not theirs:
        with suppress(ValueError, NotImplementedError, jax.errors.JaxRuntimeError):  # not every backend can
            cache.write(entry, pickle.dumps((*serialize_executable.serialize(executable.compiled), executable[1])))
