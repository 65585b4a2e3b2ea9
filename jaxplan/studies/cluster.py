"""Batches on a Ray cluster. Problems travel with each task and records travel back, so no disk is shared."""

import logging
import socket
from collections.abc import Callable, Hashable, Mapping, Sequence
from concurrent.futures import Future
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

from jaxplan.errors import InputError
from jaxplan.model.problem import Problem
from jaxplan.search.settings import Settings
from jaxplan.studies.dispatch import RETRIES, WorkerDied
from jaxplan.studies.records import Record
from jaxplan.studies.task import Examples, Task, measure, perform

_CONNECT_SECONDS = 5
_PROCESS_BYTES = 512 * 2**20
"""Allowed for Python, JAX and the compiler, beside a batch's arrays."""


def memory_request(wanted: int, nodes: Sequence[Mapping[str, float]], gpu: bool) -> int:
    """At most the memory of the largest node that can take a batch: Ray would wait for ever for more."""
    able = [node.get("memory", 0) for node in nodes if node.get("GPU", 0) >= gpu and node.get("CPU", 0) >= 1]
    return int(min(wanted, max(able, default=_PROCESS_BYTES)))


def places(resources: Mapping[str, float], gpu: bool) -> int:
    """How many batches such a cluster runs at once, with or without a `gpu` each. An empty one may yet scale up."""
    cpus, gpus = int(resources.get("CPU", 0)), int(resources.get("GPU", 0))
    return max(min(cpus, gpus) if gpu else cpus, 1)


class RayWorkers:
    """The cluster at `address`. A connection that the caller has already made is used, and left open.

    `gpu` says whether each batch takes a GPU. With None, it does whenever the cluster has one up.
    """

    def __init__(self, address: str, gpu: bool | None = None) -> None:
        try:
            import ray
        except ImportError:
            raise InputError("ray: Ray is not installed; install jaxplan with its `ray` extra") from None
        self._ray, self._address, self._gpu = ray, address, gpu
        self._ours = not ray.is_initialized()
        if self._ours:
            _check_address(address)
            try:
                ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)
            except (OSError, RuntimeError, ValueError, ray.exceptions.RayError) as error:
                raise InputError(f"ray: cannot join the cluster at {address}: {error}") from None
        # With any max_retries but 0, Ray retries a task that its memory monitor kills without end. `dispatch` retries.
        self._on_cpu = ray.remote(max_retries=0)(_on_cpu)
        # JAX keeps the first GPU that it sees, and its memory, while Ray may give a reused worker another.
        self._on_gpu = ray.remote(max_retries=0, max_calls=1)(_on_gpu)
        self._resources = ray.cluster_resources()
        self._run_bytes: dict[Hashable, int] = {}
        self._running: dict[Future[Any], Any] = {}

    def count(self) -> int:
        """How many batches the cluster runs at once; it may grow or shrink."""
        try:
            self._resources = self._ray.cluster_resources()
        except (OSError, self._ray.exceptions.RayError) as error:
            raise self._lost(error) from None
        return places(self._resources, self._takes_gpu())

    def batch_sizes(self, examples: Examples) -> list[int]:
        """How many runs like each example fit a batch, by the word of a worker; 1 if none can say."""
        for _ in range(RETRIES + 1):
            future = self._start("jaxplan sizing", _PROCESS_BYTES, measure, examples)
            if (error := future.exception()) is None:
                measured = future.result()
                self._run_bytes = {_key(example): held for example, (_, held) in zip(examples, measured, strict=True)}
                return [size for size, _ in measured]
            if not isinstance(self.cause(error), WorkerDied):
                break
        return [1] * len(examples)

    def submit(self, task: Task) -> Future[list[Record]]:
        """Send a batch to the cluster. Each death doubles its request for memory, so that it has fewer neighbours."""
        wanted = _PROCESS_BYTES
        with suppress(InputError):  # settings that are refused: the worker says so, and that is recorded
            wanted += task.width * self._run_bytes.get(_key(task.example), 0)
        return self._start("jaxplan batch", wanted * 2**task.deaths, _perform_here, task)

    def cause(self, error: BaseException) -> BaseException:
        """The worker's own error, without Ray's wrapping."""
        kinds = self._ray.exceptions
        if isinstance(error, kinds.RayTaskError):
            if "No module named 'jaxplan" in str(error):
                raise InputError(f"ray: a worker at {self._address} cannot import jaxplan; install it on every node")
            error = error.cause
        elif isinstance(error, ConnectionError | kinds.LocalRayletDiedError):
            raise self._lost(error)
        if isinstance(error, kinds.OutOfMemoryError):
            return WorkerDied("its node ran out of memory; lower the population, or use larger nodes")
        if isinstance(error, kinds.WorkerCrashedError | kinds.NodeDiedError | kinds.ObjectLostError):
            return WorkerDied(f"its worker or node was lost, perhaps for lack of memory ({type(error).__name__})")
        return error

    def close(self) -> None:
        """Cancel what still runs, and disconnect if the connection is ours."""
        for future, ref in self._running.items():
            if not future.done():
                with suppress(OSError, self._ray.exceptions.RayError):
                    self._ray.cancel(ref, force=True)
        if self._ours:
            self._ray.shutdown()

    def _start(self, name: str, memory: int, function: Callable[[Any], Any], argument: Any) -> Future[Any]:
        try:
            nodes = [node["Resources"] for node in self._ray.nodes() if node["Alive"]]
        except (OSError, self._ray.exceptions.RayError) as error:
            raise self._lost(error) from None
        gpu = self._takes_gpu()
        asked = {"num_cpus": 1, "num_gpus": int(gpu), "memory": memory_request(memory, nodes, gpu)}
        ref = (self._on_gpu if gpu else self._on_cpu).options(name=name, **asked).remote(function, argument)
        self._running = {future: ref for future, ref in self._running.items() if not future.done()}
        future = ref.future()
        self._running[future] = ref
        return future

    def _takes_gpu(self) -> bool:
        return self._resources.get("GPU", 0) >= 1 if self._gpu is None else self._gpu

    def _lost(self, error: BaseException) -> InputError:
        return InputError(f"ray: lost the cluster at {self._address}: {error}")


def _key(example: tuple[Problem, Settings]) -> Hashable:
    from jaxplan.search.batch import batch_key

    return batch_key(*example)


def _on_cpu(function: Callable[[Any], Any], argument: Any) -> Any:
    return function(argument)


def _on_gpu(function: Callable[[Any], Any], argument: Any) -> Any:
    """A function of its own, because Ray keeps one `max_calls` for each."""
    return function(argument)


def _perform_here(task: Task) -> list[Record]:
    import jax

    return perform(task, jax.local_devices()[0])  # Ray shows a worker only the GPU that it was given


def _check_address(address: str) -> None:
    """Ray would try a wrong address for minutes, and would take some words as an order to start a cluster."""
    if address == "auto":
        return
    host = port = None
    with suppress(ValueError):
        parts = urlsplit(address if "://" in address else f"//{address}")
        host, port = parts.hostname, parts.port or (10001 if parts.scheme == "ray" else None)
    if not host or not port:
        raise InputError(f"ray: must be HOST:PORT, ray://HOST:PORT or auto, not {address!r}; leave it out to run here")
    try:
        socket.create_connection((host, port), timeout=_CONNECT_SECONDS).close()
    except (OSError, UnicodeError) as error:
        raise InputError(f"ray: no cluster answers at {address}: {error}") from None
