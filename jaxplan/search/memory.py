"""Refusing a search that would not fit in memory, before it allocates."""

import os
from contextlib import suppress
from pathlib import Path

import jax

from jaxplan.errors import InputError


def available() -> int | None:
    """The bytes that the default device can hold, if that is known."""
    device = jax.local_devices()[0]
    if device.platform != "cpu":
        return (device.memory_stats() or {}).get("bytes_limit")
    limits = []
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for container in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limits.append(int(Path(container).read_text()))
    return min(limits, default=None)


def held(arrays: object) -> int:
    """The bytes of a tree of arrays."""
    return sum(leaf.nbytes for leaf in jax.tree.leaves(arrays))


def require(needed: int, population: int) -> None:
    """Refuse a search that needs more bytes than there are."""
    if (limit := available()) is not None and needed > limit:
        raise InputError(
            f"population: {population:,} plans of this size need at least {needed / 2**30:,.1f} GiB, "
            f"and there are {limit / 2**30:,.1f} GiB; lower the population"
        )
