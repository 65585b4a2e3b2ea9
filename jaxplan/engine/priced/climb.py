"""One step of Adam on the prices.

Stepping each price by itself is slow, because the dual has long, flat ridges along which many prices must move
together, and the noise in each price's own slope hides them. The noise cancels in sums of slopes, so each kind of
ridge gets an Adam step of its own, and the steps are added.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplan.engine.priced.market import NEVER, Market, Prices

_THRIFT = 0.01  # of the prices that are equally good, the lowest say best what one more unit would save


class Directions(NamedTuple):
    """A slope or a step for each way in which prices move."""

    own: Prices
    trade: Array  # (T,): a visit pays for its place and forgoes a flight, so assets see only the sum of the two prices
    swell: Array  # (2, T): a dearer period pushes visits next door, so neighbouring depot prices rise together
    ties: Array  # (M, T): missions that compete for the same assets keep the same price
    rent: Array  # (M,): assets that are at their limit see only a mission's price less the limit's


def at_rest(zero: Prices) -> tuple[Directions, Directions]:
    """Adam's two moments before the first step, as NumPy arrays."""
    swell: Any = np.stack([zero.depot] * 2)
    return (Directions(zero, zero.depot, swell, zero.mission, zero.mission[:, 0]),) * 2


def climb(
    market: Market, prices: Prices, excess: Prices, moments: Any, count: Array, rate: Array
) -> tuple[Prices, Any]:
    """New prices and moments. `excess` is how much more of each thing is wanted than there is."""
    import optax

    low: Any = 0, market.floor, 0
    high: Any = NEVER, market.miss_cost, NEVER
    excess = Prices(*map(_projected, prices, excess, low, high))
    tied = jnp.abs(prices.mission[None] - prices.mission[:, None]) < 1.5 * rate
    # A period with room to spare hovers near a price of 0, and its slope would drag its neighbours down.
    dear = prices.depot > rate / 2
    slopes = Directions(
        own=excess,
        trade=excess.mission.sum(axis=0) - excess.depot,
        swell=(_blurs(market.layout.periods) * jnp.where(dear, excess.depot, 0)[None, None]).sum(axis=2),
        ties=jnp.where(tied, excess.mission[None], 0).sum(axis=1),
        rent=excess.mission.sum(axis=1) + excess.limit.sum(axis=0),
    )
    adam = optax.scale_by_adam(b1=0.83, b2=0.83, eps=0.01)
    steps, adam_state = adam.update(slopes, optax.ScaleByAdamState(count, *moments))
    steps = jax.tree.map(lambda step: rate * step, steps)
    headroom = market.miss_cost - prices.mission
    most_up = jnp.minimum(prices.depot, headroom.max(axis=0, initial=0))
    trade = jnp.clip(steps.trade, -prices.mission.max(axis=0, initial=0), most_up)
    rent = jnp.where(prices.limit.max(axis=0) > 0, jnp.minimum(0.2 * steps.rent, headroom.max(axis=1)), 0)
    joint = Prices(
        jnp.where(prices.depot > 0, 0.7 * steps.swell.sum(axis=0), 0) - trade,
        jnp.where(prices.mission > 0, rent[:, None], 0) + trade[None] + steps.ties,
        jnp.where(prices.limit > 0, rent[None], 0),
    )
    moved = (price + own + shared for price, own, shared in zip(prices, steps.own, joint, strict=True))
    return Prices(*map(jnp.clip, moved, low, high)), (adam_state.mu, adam_state.nu)


def _projected(price: Array, slope: Array, low: Any, high: Any) -> Array:
    slope -= jnp.where(price > 0, np.float32(_THRIFT), 0)
    return jnp.where(jnp.where(slope < 0, price <= low, price >= high), 0, slope)


def _blurs(periods: int) -> Any:
    """Weights that blur a row of periods, a little and a lot: (2, periods, periods)."""
    distance = np.arange(periods)[:, None] - np.arange(periods)
    return np.exp(-((distance / np.array([3, periods / 3])[:, None, None]) ** 2)).astype(np.float32)
