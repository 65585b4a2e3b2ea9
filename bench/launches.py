"""Compile for an A100 that is not there, and count what a program would ask of it."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

_DEVICE = {
    "threads_per_block_limit": 1024,
    "threads_per_warp": 32,
    "threads_per_core_limit": 2048,
    "core_count": 108,
    "fpus_per_core": 64,
    "clock_rate_ghz": 1.41,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
    "registers_per_core_limit": 2**16,
    "registers_per_block_limit": 2**16,
    "shared_memory_per_block": 48 * 2**10,
    "shared_memory_per_block_optin": 163 * 2**10,
    "shared_memory_per_core": 164 * 2**10,
    "l2_cache_size": 40 * 2**20,
    "device_memory_size": 40 * 2**30,
    "memory_bandwidth": 1_555_200_000_000,
}
_KERNELS = {"fusion", "custom-call", "copy", "sort", "scatter", "reduce", "dot"}
_INSTRUCTION = re.compile(r"\s+(?:ROOT )?%\S+ = .*? ([a-z][a-z-]*)\((?:%|\)|/\*)")
_BRANCHES = re.compile(r"_computations?=(\{[^}]*\}|%[\w.-]+)")


class Count(NamedTuple):
    """Kernels in sequence, and the times that the host waits to read a flag."""

    launches: int
    waits: int


def absent_a100() -> Any:
    """A device to compile for. It needs JAX's CUDA plugin, and no GPU."""
    import jax
    from jax.experimental.topologies import get_topology_desc

    jax.devices()
    facts = " ".join(f"{key}: {value}" for key, value in _DEVICE.items())
    target = (
        f'platform_name: "CUDA" device_description_str: "A100" '
        f"gpu_device_info {{ {facts} cuda_compute_capability {{ major: 8 }} }} "
        "dnn_version_info { major: 9 minor: 10 } runtime_version { major: 12 minor: 9 }"
    )
    return get_topology_desc("a100", "cuda", target_config=target, topology="1x1x1").devices[0]


def count(module: str) -> Count:
    """The cost of an optimised HLO module. A loop of unknown length counts one turn, and a branch its dearer side."""
    computations = {}
    for text in re.split(r"\n(?=(?:ENTRY )?%)", module)[1:]:
        head, _, body = text.partition("\n")
        computations["ENTRY" if head.startswith("ENTRY") else head.split()[0]] = body.splitlines()

    def parts(name: str) -> Iterator[Count]:
        for line in computations[name]:
            kind = found[1] if (found := _INSTRUCTION.match(line)) else None
            if kind == "while":
                body = whole(re.findall(r"body=(%[\w.-]+)", line)[0])
                turns = re.findall(r'known_trip_count":\{"n":"(\d+)', line)
                yield Count(*(int(turns[0]) * n for n in body)) if turns else Count(body.launches + 1, body.waits + 1)
            elif kind == "conditional":
                dearest = max(map(whole, re.findall(r"%[\w.-]+", " ".join(_BRANCHES.findall(line)))))
                yield Count(dearest.launches, dearest.waits + 1)
            elif kind == "call":
                yield whole(re.findall(r"to_apply=(%[\w.-]+)", line)[0])
            else:
                yield Count(int(kind in _KERNELS), 0)

    def whole(name: str) -> Count:
        return Count(*map(sum, zip(Count(0, 0), *parts(name), strict=True)))

    return whole("ENTRY")
