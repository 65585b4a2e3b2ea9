"""What the benchmarks ran on."""

import platform
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from importlib.metadata import version
from pathlib import Path

import psutil

import jaxplan
from bench.problems import ROOT
from bench.processes import usable_cores
from bench.solvers import start_jax

_PACKAGES = ("jax", "jaxlib", "numpy", "pymoo", "pygad", "evosax", "highspy")


def describe() -> Iterator[dict[str, str]]:
    """The device and the versions. It starts JAX, so run it in its own process."""
    start_jax()
    import jax

    devices = jax.devices()
    yield {
        "date": date.today().isoformat(),
        "processor": f"{_processor()}, {usable_cores()} cores, {psutil.virtual_memory().total / 2**30:.0f} GiB",
        "JAX devices": f"{len(devices)} x {devices[0].device_kind} ({devices[0].platform})",
        "system": f"{platform.system()} {platform.machine()}, Python {platform.python_version()}",
        "jaxplan": f"{jaxplan.__version__} {_commit()}".strip(),
        "packages": ", ".join(f"{name} {version(name)}" for name in _PACKAGES),
    }


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def _commit() -> str:
    with suppress(OSError):
        command = ["git", "describe", "--always", "--dirty"]
        return subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    return ""
