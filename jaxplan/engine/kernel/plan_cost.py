"""`cost`: one plan as it stands, in a form that JAX can differentiate; and from it, the gradient of `assess`."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike
from jaxtyping import Bool, Float, Int

from jaxplan.engine.encoding import Population, decode
from jaxplan.engine.kernel.hazards import at_age
from jaxplan.engine.tables.counters import by_action, since_visit
from jaxplan.engine.tables.replacing import check_single, unless
from jaxplan.engine.tables.tables import FIRST_RUN, LAST_RUN, MIDDLE_RUN, Tables
from jaxplan.engine.xla import bits
from jaxplan.engine.xla.forms import prefix
from jaxplan.engine.xla.indexing import positions
from jaxplan.errors import InputError
from jaxplan.model.actions import FIRST_MISSION, MAINTENANCE

Codes = Int[Array, "periods assets"]
Flags = Bool[Array, "periods assets"]


class CostParts(NamedTuple):
    """A plan's expected cost, and its three parts."""

    total: Float[Array, ""]
    failure: Float[Array, ""]
    maintenance: Float[Array, ""]
    missed: Float[Array, ""]


def cost(tables: Tables, actions: ArrayLike) -> CostParts:
    """What `jaxplan.evaluate` gives for a plan of action codes (assets, periods), in float32.

    The plan is neither repaired nor checked against the rules. Its cost can be differentiated in all that
    `Tables.replace` takes.
    """
    check_single(tables)
    assets, periods, missions = tables.layout[:3]
    with jax.ensure_compile_time_eval():  # so that a plan which a jitted function closes over still raises
        try:
            plan = jnp.asarray(actions)
        except (TypeError, ValueError):
            raise InputError("actions: needs an array of action codes, such as `result.actions`") from None
        if plan.shape != (assets, periods) or not jnp.issubdtype(plan.dtype, jnp.integer):
            raise InputError(
                f"actions: needs whole numbers shaped (assets, periods) = {assets, periods}, not {plan.dtype} shaped "
                f"{plan.shape}; for several plans, use jax.vmap"
            )
        plan = plan.astype(jnp.int32)
        unused = ((plan < 0) | (plan >= FIRST_MISSION + missions)).any()
    message = f"actions: this problem's action codes run from 0 to {FIRST_MISSION + missions - 1}"
    return CostParts._make(unless(unused, message, part) for part in _parts(tables, plan.T))


@jax.custom_jvp
def with_gradient(costs: Float[Array, " members"], tables: Tables, population: Population) -> Array:
    """The costs of a repaired population, unchanged. Their gradient in `tables` is that of each member's `cost`."""
    return costs


@with_gradient.defjvp
def _tangent(primals: tuple[Array, Tables, Array], tangents: tuple[Array, Tables, Any]) -> tuple[Array, Array]:
    _, tables, population = primals
    plans = decode(population, tables.layout.assets).swapaxes(0, 1).astype(jnp.int32)

    def totals(tables: Tables) -> Array:
        return jax.vmap(_parts, (None, 2))(tables, plans).total

    return with_gradient(*primals), tangents[0] + jax.jvp(totals, (tables,), (tangents[1],))[1]


@jax.jit
def _parts(tables: Tables, actions: Codes) -> CostParts:
    under_way = bits.unpack(tables.under_way, tables.layout.assets)[..., 0] == 1
    starts = _starts(tables, (actions == MAINTENANCE) & ~under_way)
    hazard = _hazard(tables, actions, starts, renewed=under_way[0])
    failure = (tables.failure_cost * jnp.where(tables.union, -jnp.expm1(-hazard), hazard)).sum()
    price = tables.maintenance_cost[None] * (1 if tables.factor is None else tables.factor[:, None])
    maintenance = jnp.where(starts, price, 0).sum()
    missed = (tables.miss_cost * _shortfall(tables, actions).astype(tables.miss_cost.dtype)).sum()
    forfeited = 0 if tables.forfeit is None else jnp.where(starts, 0, tables.forfeit).sum()
    return CostParts(failure + maintenance + missed + forfeited, failure, maintenance, missed)


def _starts(tables: Tables, in_depot: Flags) -> Flags:
    """Cut each unbroken stretch in the depot into visits, from its beginning."""
    if not tables.layout.long:
        return in_depot
    period = positions(in_depot.shape)
    return in_depot & ((period - lax.cummax(jnp.where(in_depot, 0, period + 1))) % tables.duration[None] == 0)


def _hazard(tables: Tables, actions: Codes, starts: Flags, renewed: Bool[Array, " assets"]) -> Float[Array, " assets"]:
    """Each visit closes a run, and so does the horizon's end. Unlike the kernel, this allows for a visit cut short."""
    closes = jnp.pad(starts, ((0, 1), (0, 0)), constant_values=True)
    now, asset = positions(closes.shape), positions(closes.shape, 1)
    last = now == len(starts)
    if tables.by_length is None:
        gain = jnp.where(now[:-1] < tables.horizon, by_action(tables.action_wear, actions), 0)
    else:
        gain = (actions != MAINTENANCE).astype(jnp.int32)
    visited, gained = (jnp.pad(x, ((1, 0), (0, 0))) for x in prefix(since_visit, [starts, gain]))
    if tables.by_length is None:
        runs = at_age(tables, asset, visited, gained + jnp.where(last, tables.end_margin, 0))
    else:
        kind = jnp.where(visited | renewed[None], jnp.where(last, LAST_RUN, MIDDLE_RUN), FIRST_RUN)
        runs = tables.by_length[asset, kind.astype(jnp.int32), gained]
    return jnp.where(closes, runs, 0).sum(axis=0)


def _shortfall(tables: Tables, actions: Codes) -> Int[Array, "missions periods"]:
    """The flights that are missed. The tables' demand is net of pins, which this plan need not keep."""
    codes = FIRST_MISSION + np.arange(tables.layout.missions, dtype=np.int32)[:, None, None]
    pins = decode(tables.pinned, tables.layout.assets)[..., 0].T.astype(jnp.int32)
    pinned, flown = ((plan[None] == codes).sum(axis=2, dtype=jnp.int32) for plan in (pins, actions))
    return jnp.maximum(tables.demand[..., 0, 0] + pinned - flown, 0)
