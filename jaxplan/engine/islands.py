"""Many generations in one compiled call, on one island or on several with migration."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.sharding import Mesh, PartitionSpec
from jaxtyping import Float, Int

from jaxplan.engine.ga.algorithm import AnyState, adopt
from jaxplan.engine.xla.forms import loop
from jaxplan.engine.xla.indexing import row

AXIS = "islands"

Inputs = TypeVar("Inputs")
Step = Callable[[AnyState, Inputs], AnyState]
"""`step(state, inputs)` returns the state one generation later."""


class Stop(NamedTuple):
    """When a chunk ends. All of it is traced."""

    until: Int[Array, ""]  # the last generation to run
    stall: Int[Array, ""]  # generations without a better plan
    target: Float[Array, ""]  # a cost that is good enough
    migration: Int[Array, ""]  # generations between migrations; islands look at `stall` and `target` only then


class Status(NamedTuple):
    """The search as a whole, over all its islands."""

    generation: Array
    best: Array
    best_cost: Array
    stalled: Array
    on_target: Array


def advance(step: Step[AnyState, Inputs], state: AnyState, inputs: Inputs, stop: Stop) -> tuple[AnyState, Status]:
    """Run one population until `stop`. Where the chunks end has no effect on the search."""

    def status(state: AnyState) -> Status:
        stalled = (state.generation >= 0) & (state.generation - state.improved >= stop.stall)
        return Status(state.generation, state.best, state.best_cost, stalled, state.best_cost <= stop.target)

    state = lax.while_loop(lambda state: _running(status(state), stop), lambda state: step(state, inputs), state)
    return state, status(state)


def advance_islands(
    step: Step[AnyState, Inputs], mesh: Mesh | None, state: AnyState, inputs: Inputs, stop: Stop
) -> tuple[AnyState, Status]:
    """The same for islands along the first axis of `state`: lanes of one step, shared among the devices of `mesh`.

    At each migration an island takes in the best plan of the one before it. The result does not depend on the mesh.
    """

    def everyone(local: Array) -> Array:
        return local if mesh is None else lax.all_gather(local, AXIS, tiled=True)

    def survey(state: AnyState, stop: Stop) -> tuple[Status, Array, Array]:
        best, costs, improved = (everyone(local) for local in (state.best, state.best_cost, state.improved))
        generation, leader = state.generation[0], lax.argmin(costs, 0, jnp.int32)
        due = (generation >= 0) & (generation % stop.migration == 0)
        found = jnp.where(costs == costs.min(), improved, generation).min()
        stalled, on_target = due & (generation - found >= stop.stall), due & (costs.min() <= stop.target)
        return Status(generation, row(best, leader), costs.min(), stalled, on_target), best, costs

    def run(state: AnyState, inputs: Inputs, stop: Stop) -> tuple[AnyState, Status]:
        def epoch(carry: tuple[AnyState, Status]) -> tuple[AnyState, Status]:
            state, now = carry
            count = jnp.minimum(stop.migration - now.generation % stop.migration, stop.until - now.generation)
            state = loop(count, lambda _, state: jax.vmap(step, (0, None))(state, inputs), state)
            now, best, costs = survey(state, stop)
            local = len(state.generation)
            source = jnp.arange(local) + (0 if mesh is None else lax.axis_index(AXIS) * local) - 1
            due = (now.generation > 0) & (now.generation % stop.migration == 0)
            return lax.cond(due, lambda: jax.vmap(adopt)(state, best[source], costs[source]), lambda: state), now

        return lax.while_loop(lambda carry: _running(carry[1], stop), epoch, (state, survey(state, stop)[0]))

    if mesh is None:
        return run(state, inputs, stop)
    shared, spread = PartitionSpec(), PartitionSpec(AXIS)
    spread_out = jax.shard_map(
        run, mesh=mesh, in_specs=(spread, shared, shared), out_specs=(spread, shared), check_vma=False
    )
    return spread_out(state, inputs, stop)


def _running(status: Status, stop: Stop) -> Array:
    return (status.generation < stop.until) & ~status.stalled & ~status.on_target
