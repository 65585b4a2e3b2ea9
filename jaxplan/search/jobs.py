"""The programs that a trial needs, for the devices that it runs on."""

from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec, Sharding, make_single_device_sharding

from jaxplan.engine.islands import AXIS
from jaxplan.engine.lagrangian import ascent
from jaxplan.search import memory, pricing
from jaxplan.search.ledger import stop_at
from jaxplan.search.programs import Clock, Executable, Job, request
from jaxplan.search.trial import Trial


class Placement(NamedTuple):
    """Where arrays lie: the islands' state, what all islands share, and the ascent."""

    spread: Sharding
    shared: Sharding
    first: Sharding
    mesh: Mesh | None

    @classmethod
    def on(cls, devices: Sequence[Any]) -> "Placement":
        """The placement on these devices."""
        first = make_single_device_sharding(devices[0])
        if len(devices) == 1:
            return cls(first, first, first, None)
        mesh = Mesh(devices, (AXIS,))
        return cls(NamedSharding(mesh, PartitionSpec(AXIS)), NamedSharding(mesh, PartitionSpec()), first, mesh)


def jobs_of(trial: Trial, placement: Placement, width: int | None = None) -> dict[str, Job]:
    """The ascent's program if there is one, then the generations': for one trial, or for a batch of `width`."""

    def batched(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
        return jax.tree.map(lambda x: np.broadcast_to(x, (width, *x.shape)), arguments) if width else arguments

    jobs = {}
    if trial.bounded:
        arguments = batched((trial.begun(), trial.relaxation, ascent.pace()))
        jobs["ascent"] = Job(pricing.program(trial, bool(width)), arguments, (placement.first,) * 3)
    arguments = batched((trial.unborn(), trial.inputs, stop_at(0, trial)))
    program = trial.program(placement.mesh, bool(width))
    return jobs | {"generations": Job(program, arguments, (placement.spread, placement.shared, placement.shared))}


def request_all(
    trial: Trial, placement: Placement, clock: Clock, width: int | None = None
) -> dict[str, "Future[Executable]"]:
    """Start compiling a trial's programs, unless its state alone would not fit in memory."""
    jobs = jobs_of(trial, placement, width)
    memory.require(memory.held(jobs["generations"].arguments[0]) // placement.spread.num_devices, trial.population)
    # The longest to compile goes first, so that the other is traced meanwhile.
    return {name: request(job, clock) for name, job in reversed(jobs.items())}


def fitting(pending: "Future[Executable]", trial: Trial, clock: Clock) -> Executable:
    """A program once it is compiled, unless a call would not fit in memory."""
    executable = clock.wait(pending)
    memory.require(executable.peak_bytes, trial.population)
    return executable
