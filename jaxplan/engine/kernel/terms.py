"""A caller's own costs in the kernel."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from jaxplan.engine.tables.tables import Tables
from jaxplan.engine.xla.indexing import positions, take, total

ExtraCost = Callable[..., Float[Array, ""]]
"""A further cost of one plan, from its action codes (assets, periods)."""
AssetCost = Callable[..., Float[Array, ""]]
"""A further cost of one asset, from its action codes (periods,) and its number."""

HUGE = np.float32(1e30)
"""What a row costs whose `asset_cost` is infinite or NaN. It is finite, so that the other rows still compare."""


class Terms(NamedTuple):
    """A caller's functions. Each gets `tables.parameters` as its last argument, if there are any."""

    extra_cost: ExtraCost | None = None
    asset_cost: AssetCost | None = None

    @property
    def names(self) -> str:
        """Those that are given, for messages."""
        return " with ".join(key for key, term in self._asdict().items() if term is not None)

    def of_plan(self, parameters: Any, actions: Int[Array, "assets periods"]) -> Array:
        """`extra_cost`, or 0."""
        return jnp.zeros(()) if self.extra_cost is None else self.extra_cost(actions, *_given(parameters))

    def of_rows(self, parameters: Any, asset: Int[Array, " *lanes"], actions: Int[Array, "periods *lanes"]) -> Array:
        """`asset_cost` of each lane, or 0."""
        if (own := self.asset_cost) is None:
            return jnp.zeros(asset.shape)
        each = jax.vmap(lambda row, asset: own(row, asset, *_given(parameters)), (1, 0))
        return each(actions.reshape(len(actions), -1).astype(jnp.int32), asset.ravel()).reshape(asset.shape)


NO_TERMS = Terms()


def row_costs(
    tables: Tables, terms: Terms, asset: Int[Array, " *lanes"], actions: Int[Array, "periods *lanes"]
) -> Array:
    """What each lane's row costs by `action_cost` and `asset_cost`."""
    cost = jnp.zeros(asset.shape, tables.failure_cost.dtype)
    if (table := tables.action_cost) is not None:
        _, periods, assets = table.shape
        cost += total(
            take(table.ravel(), (actions.astype(jnp.int32) * periods + positions(actions.shape)) * assets + asset[None])
        )
    if terms.asset_cost is not None:
        own = terms.of_rows(tables.parameters, asset, actions).astype(cost.dtype)
        cost += jnp.where(jnp.isnan(own), HUGE, jnp.clip(own, -HUGE, HUGE))
    return cost


def _given(parameters: Any) -> tuple[Any, ...]:
    return () if parameters is None else (parameters,)
