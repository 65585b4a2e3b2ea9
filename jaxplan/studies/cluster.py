"""Batches on a Ray cluster. Problems travel with each task and records travel back, so no disk is shared."""

import logging
import socket
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

from jaxplan.errors import InputError
from jaxplan.studies.records import Record
from jaxplan.studies.task import Task, perform

RETRIES = 3
"""How often Ray runs a batch again after its worker died."""

_CONNECT_SECONDS = 5


def needs(resources: Mapping[str, float]) -> dict[str, int]:
    """What one batch asks of a cluster with these resources."""
    return {"num_cpus": 1, "num_gpus": int(resources.get("GPU", 0) >= 1)}


def places(resources: Mapping[str, float]) -> int:
    """How many batches such a cluster runs at once. An empty one may yet scale up."""
    cpus, gpus = int(resources.get("CPU", 0)), int(resources.get("GPU", 0))
    return max(min(cpus, gpus) if gpus else cpus, 1)


class RayWorkers:
    """The cluster at `address`. A connection that the caller has already made is used, and left open."""

    def __init__(self, address: str) -> None:
        try:
            import ray
        except ImportError:
            raise InputError("ray: Ray is not installed; install jaxplan with its `ray` extra") from None
        self._ray, self._address = ray, address
        self._ours = not ray.is_initialized()
        if self._ours:
            _check_address(address)
            try:
                ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)
            except (OSError, RuntimeError, ValueError, ray.exceptions.RayError) as error:
                raise InputError(f"ray: cannot join the cluster at {address}: {error}") from None
        # Without max_calls=0, Ray ends a GPU worker after each task, and its compiled programs with it.
        self._remote = ray.remote(max_retries=RETRIES, max_calls=0)(_perform_here)
        self._resources = ray.cluster_resources()
        self._running: dict[Future[list[Record]], Any] = {}

    def count(self) -> int:
        """How many batches the cluster runs at once; it may grow or shrink."""
        try:
            self._resources = self._ray.cluster_resources()
        except (OSError, self._ray.exceptions.RayError) as error:
            raise self._lost(error) from None
        return places(self._resources)

    def submit(self, task: Task) -> Future[list[Record]]:
        """Send a batch to the cluster."""
        self._running = {future: ref for future, ref in self._running.items() if not future.done()}
        ref = self._remote.options(name="jaxplan batch", **needs(self._resources)).remote(task)
        future = ref.future()
        self._running[future] = ref
        return future

    def cause(self, error: BaseException) -> BaseException:
        """The worker's own error, without Ray's wrapping."""
        if isinstance(error, self._ray.exceptions.RayTaskError):
            if "No module named 'jaxplan" in str(error):
                raise InputError(f"ray: a worker at {self._address} cannot import jaxplan; install it on every node")
            return error.cause
        if isinstance(error, ConnectionError | self._ray.exceptions.LocalRayletDiedError):
            raise self._lost(error)
        return error

    def close(self) -> None:
        """Cancel what still runs, and disconnect if the connection is ours."""
        for future, ref in self._running.items():
            if not future.done():
                with suppress(OSError, self._ray.exceptions.RayError):
                    self._ray.cancel(ref, force=True)
        if self._ours:
            self._ray.shutdown()

    def _lost(self, error: BaseException) -> InputError:
        return InputError(f"ray: lost the cluster at {self._address}: {error}")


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
