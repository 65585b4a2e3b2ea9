"""Batches on this machine's devices, with a thread for each."""

import ctypes
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from queue import SimpleQueue
from typing import Any

from jaxplan.errors import InputError
from jaxplan.studies.records import Record
from jaxplan.studies.task import Task, perform, prepare


class LocalWorkers:
    """The first `devices` of JAX's local devices, or all of them."""

    def __init__(self, devices: int | None = None) -> None:
        import jax

        present = jax.local_devices()
        if devices is not None and devices > len(present):
            raise InputError(f"devices: {devices} asked for, but JAX has {len(present)}")
        self._devices = present[:devices]
        self._free: SimpleQueue[Any] = SimpleQueue()
        for device in self._devices:
            self._free.put(device)
        self._pool = ThreadPoolExecutor(len(self._devices), thread_name_prefix="jaxplan-sweep")
        self._ahead = ThreadPoolExecutor(1, thread_name_prefix="jaxplan-ahead")
        self._lock = threading.Lock()
        self._busy: set[int] = set()
        self._closed = False

    def count(self) -> int:
        """The number of devices."""
        return len(self._devices)

    def submit(self, task: Task) -> Future[list[Record]]:
        """Queue a batch for the next free device, and start compiling the one that it names as ahead."""
        if task.ahead:
            self._ahead.submit(prepare, task.ahead, self._devices[0])  # if that fails, so will the batch itself
        return self._pool.submit(self._perform, task)

    def cause(self, error: BaseException) -> BaseException:
        """The error itself, unless it asks the program to end."""
        if not isinstance(error, Exception):
            raise error
        return error

    def close(self) -> None:
        """Drop the queue, and stop each running batch at the end of its chunk of generations."""
        self._pool.shutdown(wait=False, cancel_futures=True)
        self._ahead.shutdown(wait=False, cancel_futures=True)
        with self._lock:
            self._closed = True
            for thread in self._busy:  # Ctrl-C reaches only the main thread, so pass it on
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(KeyboardInterrupt))
        self._pool.shutdown()

    def _perform(self, task: Task) -> list[Record]:
        device = self._free.get()
        try:
            with self._lock:
                if self._closed:
                    return []
                self._busy.add(threading.get_ident())
            return perform(task, device)
        finally:
            self._free.put(device)
            with self._lock:
                self._busy.discard(threading.get_ident())
