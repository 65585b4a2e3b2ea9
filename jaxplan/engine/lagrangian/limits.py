"""Keeping a schedule within its asset's limits, and pricing them."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxplan.engine.forms import apart, loop
from jaxplan.engine.indexing import count_up, fold, positions, row, set_row
from jaxplan.engine.lagrangian.relaxation import FORBIDDEN, Assets
from jaxplan.engine.lagrangian.subproblem import Actions, Path
from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE


def within_limits(
    assets: Assets, path: Path, multiplier: Float[Array, "missions lanes"]
) -> tuple[Actions, Float[Array, "missions lanes"]]:
    """Actions along a path that keep the limits, and the limits' new multipliers.

    Each mission type in turn takes the periods in which it beats idling and the later types by most, up to its limit.
    Its multiplier becomes the midpoint between the last lead that it took and the first that it left.
    """
    edge = np.array([True, False])[None, :, None]
    sign = np.where(edge, 1, -1).astype(np.float32)
    option = positions((len(path.costs), 1, 1))

    def choose(m: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        actions, updated = carry
        rival = jnp.where((option == 0) | (option > m + 1), path.costs, FORBIDDEN).min(axis=0)
        own = row(path.costs, m + 1)
        lead = jnp.where((actions == IDLE) & (own < FORBIDDEN / 2), rival - own + row(multiplier, m)[None], -FORBIDDEN)
        within = _rank(lead) < row(assets.limits, m)[None]
        last_in, first_out = (
            fold(jnp.min, jnp.where(within[:, None] == edge, lead[:, None] * sign, FORBIDDEN)) * sign[0]
        )
        level = jnp.where(last_in < FORBIDDEN / 2, (first_out + last_in) / 2, first_out)
        actions = jnp.where(within & (lead > 0), FIRST_MISSION + m, actions)
        return actions, set_row(updated, m, jnp.where(first_out > 0, level, 0))

    return loop(len(multiplier), choose, (path.in_depot.astype(jnp.int32) * MAINTENANCE, multiplier))


@apart
def _rank(lead: Float[Array, "periods lanes"]) -> Array:
    """Each period's place when the largest lead comes first. Counting beats sorting at this length."""
    earlier = positions((len(lead), len(lead), 1)) < positions((len(lead), len(lead), 1), 1)
    ahead = jnp.where(earlier, lead[:, None] >= lead[None], lead[:, None] > lead[None])
    return fold(count_up, ahead.astype(jnp.float32))
