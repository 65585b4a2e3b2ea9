"""The mission types in the order in which repair fills them, and the cells in which they are flown."""

from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Int, UInt32

from jaxplan.engine.depots import Cells
from jaxplan.engine.encoding import Population, cells_with

Flights = UInt32[Array, "missions periods words members"]
Shortfall = Int[Array, "missions periods 1 members"]


class Missions(NamedTuple):
    """The tables of the mission types: dearest first, and those without demand last."""

    code: Int[Array, " missions"]
    eligible: UInt32[Array, "missions #periods words 1"]  # who may fly it
    demand: Int[Array, "missions periods 1 1"]
    harmless: Bool[Array, "missions #periods"]  # it wears no more than idling
    limits: Int[Array, "missions whole_words"] | None  # by asset


def flights_of(genes: Population, codes: Int[Array, " missions"]) -> Flights:
    """The cells that hold each code."""
    return cells_with(genes[:, None], codes[:, None, None, None])


def any_mission(flights: Flights) -> Cells:
    """The cells of all mission types together."""
    return reduce(jnp.bitwise_or, list(flights))
