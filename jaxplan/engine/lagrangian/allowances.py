"""Keeping a schedule within its asset's allowances, and pricing them."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxplan.engine.lagrangian.lanes import Actions
from jaxplan.engine.lagrangian.relaxation import FORBIDDEN, Assets
from jaxplan.engine.lagrangian.subproblem import Answer
from jaxplan.engine.xla.forms import apart, loop
from jaxplan.engine.xla.indexing import count_up, fold, positions, row, set_row
from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE


def within_allowances(
    assets: Assets, found: Answer, multiplier: Float[Array, "missions lanes"]
) -> tuple[Actions, Float[Array, "missions lanes"]]:
    """Actions along a path that keep the allowances, and their new multipliers.

    Each slot in turn takes the periods in which it beats idling and the later slots by most, up to its allowance.
    Its multiplier becomes the midpoint between the last lead that it took and the first that it left.
    """
    edge = np.array([True, False])[None, :, None]
    sign = np.where(edge, 1, -1).astype(np.float32)
    costs = found.path.costs
    option = positions((len(costs), 1, 1))

    def choose(m: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        actions, updated = carry
        rival = jnp.where((option == 0) | (option > m + 1), costs, FORBIDDEN).min(axis=0)
        own = row(costs, m + 1)
        lead = jnp.where((actions == IDLE) & (own < FORBIDDEN / 2), rival - own + row(multiplier, m)[None], -FORBIDDEN)
        within = _rank(lead) < row(assets.allowance, m)[None]
        last_in, first_out = (
            fold(jnp.min, jnp.where(within[:, None] == edge, lead[:, None] * sign, FORBIDDEN)) * sign[0]
        )
        level = jnp.where(last_in < FORBIDDEN / 2, (first_out + last_in) / 2, first_out)
        actions = jnp.where(within & (lead > 0), FIRST_MISSION + m, actions)
        return actions, set_row(updated, m, jnp.where(first_out > 0, level, 0))

    return loop(len(multiplier), choose, (found.in_depot.astype(jnp.int32) * MAINTENANCE, multiplier))


@apart
def _rank(lead: Float[Array, "periods lanes"]) -> Array:
    """Each period's place when the largest lead comes first. Counting beats sorting at this length."""
    earlier = positions((len(lead), len(lead), 1)) < positions((len(lead), len(lead), 1), 1)
    ahead = jnp.where(earlier, lead[:, None] >= lead[None], lead[:, None] > lead[None])
    return fold(count_up, ahead.astype(jnp.float32))
