"""JAX's process-wide settings, as the command line wants them. The library never calls this."""

import os
from contextlib import suppress


def cores() -> int:
    """The CPU cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def configure(cache: bool = True) -> None:
    """Give JAX one host device for each core, and a compilation cache. Call it before JAX runs anything."""
    import jax

    from jaxplan.search.cache import enable

    if "JAX_NUM_CPU_DEVICES" not in os.environ and "device_count" not in os.environ.get("XLA_FLAGS", ""):
        with suppress(RuntimeError):  # JAX is already running, inside someone's program
            jax.config.update("jax_num_cpu_devices", cores())
    if cache and os.environ.get("JAXPLAN_NO_CACHE", "") in ("", "0"):
        enable()
