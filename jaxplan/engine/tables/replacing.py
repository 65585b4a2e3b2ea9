"""`Tables.replace`: the tables that follow from curves and costs, made again in JAX so that those can be traced."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from jaxplan.engine.tables.missions import Missions
from jaxplan.engine.xla import bits
from jaxplan.errors import InputError, unknown
from jaxplan.model.actions import FIRST_MISSION, IDLE

if TYPE_CHECKING:
    from jaxplan.engine.tables.tables import Tables

CURVES = ("before_hazard", "after_hazard")
KEYS = (*CURVES, "failure_cost", "maintenance_cost", "miss_cost")

_ROUNDING = 1e-6  # of an age in float32
_ANEW = "change the problem, and tabulate it again"


def replacements(tables: "Tables", changes: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of `tables` that change with these arrays of its problem."""
    check_single(tables)
    given = {key: _checked(tables, key, value) for key, value in changes.items()}
    fields: dict[str, Any] = {key: value for key, value in given.items() if key not in CURVES}
    if "miss_cost" in given:
        fields["missions"] = _dearest_first(tables.missions, given["miss_cost"])
    if given.keys() & CURVES:
        fields |= _ageing(tables, given.get("before_hazard"), given.get("after_hazard"))
    return fields


def check_single(tables: "Tables") -> None:
    """Refuse the tables of several problems outside `vmap`."""
    if np.ndim(tables.horizon):
        raise InputError("tables: these are stacked, so call this under jax.vmap")


def unless(fault: Any, message: str, value: Array) -> Array:
    """`value`, unless there is a fault. That is an error; or NaN if it is traced, since nothing can then be raised."""
    if isinstance(fault, jax.core.Tracer):
        return jnp.where(fault, np.nan, value)
    if fault:
        raise InputError(message)
    return value


def _checked(tables: "Tables", key: str, given: Any) -> Array:
    """The array in the tables' own shape and type, with zeros in any padding."""
    if key not in KEYS:
        raise InputError(f"tables.replace: {unknown('key', key, KEYS)}")
    try:
        value = jnp.asarray(given).astype(tables.failure_cost.dtype)
    except (TypeError, ValueError):
        raise InputError(f"{key}: must be an array of numbers, not {given!r}") from None
    assets, periods, missions = tables.layout[:3]
    if key == "miss_cost":
        value = _spread(key, value, (missions, periods), "(mission types, periods)")
        return jnp.where(np.arange(periods, dtype=np.int32)[None] < tables.horizon, value, 0)
    if key != "maintenance_cost":
        cause = "components have failure costs of their own, by which their curves are weighted"
        value = unless(tables.weighted_curves, f"{key}: cannot be replaced, since {cause}; {_ANEW}", value)
    real = np.arange(assets, dtype=np.int32) >= tables.first_asset
    if key in CURVES:
        return jnp.where(real[:, None], _curves(tables, key, value), 0)
    return jnp.where(real, _spread(key, value, (assets,), "(assets,)"), 0)


def _spread(key: str, value: Array, shape: tuple[int, ...], axes: str) -> Array:
    """As in a problem, one number stands for a whole axis."""
    if value.shape != shape[: value.ndim]:
        raise InputError(f"{key}: has shape {value.shape}, but needs {axes} = {shape}")
    return jnp.broadcast_to(value.reshape(value.shape + (1,) * (len(shape) - value.ndim)), shape)


def _curves(tables: "Tables", key: str, value: Array) -> Array:
    layout = tables.layout
    if value.ndim != 2 or len(value) != layout.assets or not value.size:
        raise InputError(f"{key}: has shape {value.shape}, but needs (assets, ages), with {layout.assets} assets")
    short: Any = value.shape[1] < layout.ages
    if not layout.ages:
        with jax.ensure_compile_time_eval():  # so that tables which a jitted function closes over still raise
            oldest = jnp.asarray(tables.horizon, np.float32) * tables.action_wear[IDLE, 0] + tables.end_margin
            short = oldest * (1 - _ROUNDING) > value.shape[1] - 1
    value = unless(short, f"{key}: has {value.shape[1]} ages, which is fewer than the problem's own curves", value)
    cause = "the curves decide which plans keep the risk_limit"
    return unless(tables.limiting_curves, f"{key}: cannot be replaced, since {cause}; {_ANEW}", value)


def _dearest_first(missions: Missions, miss_cost: Float[Array, "missions periods"]) -> Missions:
    """The mission types in the order in which repair fills them at these costs, as `missions_of` has it."""
    code = jnp.asarray(missions.code)
    cost = jax.lax.stop_gradient(miss_cost).mean(axis=1)[code - FIRST_MISSION]
    order = jnp.lexsort((code, -cost, ~missions.demand.any(axis=(1, 2, 3))))
    return jax.tree.map(lambda table: jnp.asarray(table)[order] if table.ndim else table, missions)


def _ageing(tables: "Tables", before: Array | None, after: Array | None) -> dict[str, Array]:
    """`curves` or `by_length`, whichever the layout has. Both hold the first run, and then the later ones."""
    layout = tables.layout
    name, old = ("curves", tables.curves) if layout.ages else ("by_length", tables.by_length)
    away = bits.unpack(jnp.asarray(tables.under_way), layout.assets)[..., 0].astype(np.int32).sum(axis=0)
    table = jnp.asarray(old)
    first_run = (np.arange(table.shape[1]) == 0)[None, :, None]
    worn: Bool[Array, "assets runs 1"] = first_run & (away == 0)[:, None, None]  # a visit under way makes it new
    for curves, where in ((before, worn), (after, ~worn)):
        if curves is not None:
            new = curves[:, None, : layout.ages] if layout.ages else _by_length(tables, curves, away)
            table = jnp.where(where, new, table)
    return {name: table}


def _by_length(tables: "Tables", curves: Float[Array, "assets ages"], away: Array) -> Array:
    """`Tables.by_length`, if every run followed these curves. See `hazards_by_length` and `padded_by_length`."""
    assert tables.by_length is not None
    periods, horizon = tables.layout.periods, tables.horizon
    length = jnp.broadcast_to(np.arange(periods + 1, dtype=np.int32), (len(curves), periods + 1))
    real = jnp.minimum(length, horizon)
    worn = jnp.stack([real - away[:, None].astype(np.int32), real, length - (periods - horizon)], axis=1).clip(min=0)
    last = jnp.stack([real == horizon, jnp.zeros_like(real, bool), jnp.ones_like(real, bool)], axis=1)
    age = worn.astype(curves.dtype) * tables.action_wear[IDLE, 0] + jnp.where(last, tables.end_margin, 0)
    whole = jnp.floor(age)
    low, high = (
        jnp.take_along_axis(curves[:, None], (whole + step).astype(np.int32), axis=2, mode="clip") for step in (0, 1)
    )
    return jnp.pad(low + (age - whole) * (high - low), ((0, 0), (0, 1), (0, tables.by_length.shape[2] - periods - 1)))
