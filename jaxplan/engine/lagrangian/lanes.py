"""What goes into the assets' shortest paths, and what comes out. Every lane is solved at once."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float, Int, UInt32

from jaxplan.engine.lagrangian.relaxation import Assets
from jaxplan.engine.xla.forms import apart
from jaxplan.engine.xla.indexing import window

OptionCosts = Float[Array, "options periods lanes"]
Actions = Int[Array, "periods lanes"]


class Schedule(NamedTuple):
    """What an asset does, and what that costs it."""

    actions: Int[Array, "periods *lanes"]
    hazard: Float[Array, " *lanes"]
    cost: Float[Array, " *lanes"]  # failure and maintenance


class Block(NamedTuple):
    """Some assets as lanes, as they stand."""

    assets: Assets
    present: Schedule
    words: UInt32[Array, " lanes"]  # random
    span: Float[Array, ""]  # the share of all reachable ages that a grid must hold
    members: int = 1  # so many lanes of one asset lie side by side


class Offer(NamedTuple):
    """What each choice costs each lane."""

    weight: Float[Array, " lanes"]  # of hazard
    visit: Float[Array, "periods lanes"]  # by its start, beyond the best options that it forgoes
    options: OptionCosts
    best: Float[Array, "periods lanes"]  # the cheapest option


class Path(NamedTuple):
    """Each lane's shortest path."""

    latest: Int[Array, "periods lanes"]  # the start of the latest visit by each period, or -1
    costs: OptionCosts  # what each option would cost along it, with the wear that it adds
    hazard: Float[Array, " lanes"] | None  # known already, if it does not depend on the options
    oldest: Float[Array, " lanes"] | None  # otherwise its greatest age, as a share of all reachable ages


def lanes_of(assets: Assets, start: Array, width: int, members: int = 1) -> Assets:
    """The assets from `start` on, each one repeated for every member."""

    @apart
    def lanes(assets: Assets, start: Array) -> Assets:
        return jax.tree.map(lambda x: repeated(window(x, start, width, -1), members), assets)

    return lanes(assets, start)


def repeated(values: Array, members: int) -> Array:
    """(..., assets) to (..., lanes)."""
    return jnp.broadcast_to(values[..., None], (*values.shape, members)).reshape(*values.shape[:-1], -1)
