"""JAX's process-wide settings, as the command line wants them. The library never calls this."""

import os
from contextlib import suppress


def cores() -> int:
    """The CPU cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def configure(cache: bool = True) -> None:
    """Give JAX one host device for each core; without `cache`, turn every cache off. Call it before JAX runs."""
    import jax

    from jaxplan.search.cache import OFF, is_off

    if "JAX_NUM_CPU_DEVICES" not in os.environ and "device_count" not in os.environ.get("XLA_FLAGS", ""):
        with suppress(RuntimeError):  # JAX is already running, inside someone's program
            jax.config.update("jax_num_cpu_devices", cores())
    if not cache:
        os.environ[OFF] = "1"
    if is_off():
        jax.config.update("jax_enable_compilation_cache", False)
