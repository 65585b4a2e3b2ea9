"""Selection: `select(key, costs, count)` returns the indices of `count` parents."""

import jax.numpy as jnp
from jax import Array, lax

from jaxplan.engine.xla import draws
from jaxplan.engine.xla.indexing import take


def tournament(key: Array, costs: Array, count: int, size: int = 3) -> Array:
    """Each parent is the cheapest of `size` members drawn at random."""
    winner, *rivals = draws.indices(key, (len(costs),) * size, count)
    for rival in rivals:
        winner = jnp.where(take(costs, rival) < take(costs, winner), rival, winner)
    return winner


def rank(key: Array, costs: Array, count: int) -> Array:
    """Linear ranking: the chance of being a parent falls evenly from the cheapest member to the dearest."""
    place = draws.indices(key, (len(costs),) * 2, count).min(axis=0)
    return take(jnp.argsort(costs).astype(jnp.int32), place)


def elite(costs: Array, count: int) -> Array:
    """The indices of the `count` cheapest members."""
    return lax.argmin(costs, 0, jnp.int32)[None] if count == 1 else lax.top_k(-costs, count)[1]
