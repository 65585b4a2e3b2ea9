"""JAX's process-wide settings, as the command line wants them. The library never calls this."""

import os


def cores() -> int:
    """The CPU cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def configure(cache: bool = True) -> None:
    """Give JAX one host device for each core, and a compilation cache. Call it before JAX runs anything."""
    import jax

    chosen = "JAX_NUM_CPU_DEVICES" in os.environ or "device_count" in os.environ.get("XLA_FLAGS", "")
    if not chosen:
        try:
            jax.config.update("jax_num_cpu_devices", cores())
        except RuntimeError:  # JAX is already running, inside someone's program
            return
