"""The programs that a run needs, for the devices that it runs on."""

from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec, Sharding, make_single_device_sharding

from jaxplan.engine.islands import AXIS
from jaxplan.engine.lagrangian import ascent
from jaxplan.search import memory, pricing
from jaxplan.search.programs import Clock, Executable, Job, request
from jaxplan.search.run import Run


class Places(NamedTuple):
    """Where arrays lie: the islands' state, what all islands share, and the ascent."""

    spread: Sharding
    shared: Sharding
    first: Sharding
    mesh: Mesh | None

    @classmethod
    def on(cls, devices: Sequence[Any]) -> "Places":
        """The places on these devices."""
        first = make_single_device_sharding(devices[0])
        if len(devices) == 1:
            return cls(first, first, first, None)
        mesh = Mesh(devices, (AXIS,))
        return cls(NamedSharding(mesh, PartitionSpec(AXIS)), NamedSharding(mesh, PartitionSpec()), first, mesh)


def jobs_of(run: Run, places: Places, width: int | None = None) -> dict[str, Job]:
    """The ascent's program if there is one, then the generations': for one run, or for a batch of `width`."""

    def batched(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
        return jax.tree.map(lambda x: np.broadcast_to(x, (width, *x.shape)), arguments) if width else arguments

    jobs = {}
    if run.priced:
        arguments = batched((ascent.begin(run.layout), run.inputs.problem, ascent.pace()))
        jobs["ascent"] = Job(pricing.program(run.layout, bool(width)), arguments, (places.first,) * 3)
    arguments = batched((run.unborn(), run.inputs, run.stop(0)))
    program = run.program(places.mesh, bool(width))
    return jobs | {"generations": Job(program, arguments, (places.spread, places.shared, places.shared))}


def request_all(run: Run, places: Places, clock: Clock, width: int | None = None) -> dict[str, "Future[Executable]"]:
    """Start compiling a run's programs, unless its state alone would not fit in memory."""
    jobs = jobs_of(run, places, width)
    memory.require(memory.held(jobs["generations"].arguments[0]) // places.spread.num_devices, run.population)
    # The longest to compile goes first, so that the other is traced meanwhile.
    return {name: request(job, clock) for name, job in reversed(jobs.items())}


def fitting(pending: "Future[Executable]", run: Run, clock: Clock) -> Executable:
    """A program once it is compiled, unless a call would not fit in memory."""
    executable = clock.wait(pending)
    memory.require(executable.peak_bytes, run.population)
    return executable
