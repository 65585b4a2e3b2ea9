"""Limits on runs: the cells in which an asset may fly, by calendar time and by wear or risk.

A limit on risk is one on age. Float32 sums could pass a limit by rounding, so wear is counted in whole ticks.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from jaxplan.engine.forms import prefix
from jaxplan.engine.indexing import positions, take
from jaxplan.model.actions import MAINTENANCE
from jaxplan.model.curves import Floats

MOST_TICKS = 2**30
_FINEST_FRACTION = 10**6


class RunLimits(NamedTuple):
    """How far into its first run (row 0) and its later ones an asset may fly."""

    periods: Int[Array, "2 *lanes"]  # when all actions wear alike, the limits on age are here too
    ticks: Int[Array, "2 *lanes"] | None


class Ticks(NamedTuple):
    """Wear in whole numbers."""

    wear: Int[Array, "2+missions #periods"]  # by action code
    size: Float[Array, ""]  # the age that one tick is


def airworthy(limits: RunLimits, ticks: Ticks | None, actions: Int[Array, "periods *lanes"]) -> Bool[Array, "..."]:
    """The cells at whose end the run is within its limits."""
    in_depot = actions == MAINTENANCE
    used, ceilings = [(~in_depot).astype(jnp.int32)], [limits.periods]
    if ticks is not None and limits.ticks is not None:
        used, ceilings = [*used, by_action(ticks.wear, actions)], [*ceilings, limits.ticks]
    later, *used = prefix(since_visit, [in_depot, *used])
    within = jnp.ones_like(in_depot)
    for spent, most in zip(used, ceilings, strict=True):
        within &= spent <= jnp.where(later, most[1][None], most[0][None])
    return within


def since_visit(earlier: list[Array], later: list[Array]) -> list[Array]:
    """Join two stretches of periods, each known by whether it holds a visit and by its sums since the last one."""
    sums = (jnp.where(later[0], new, old + new) for old, new in zip(earlier[1:], later[1:], strict=True))
    return [earlier[0] | later[0], *sums]


def by_action(table: Array, actions: Int[Array, "periods *lanes"]) -> Array:
    """Each cell's entry in a table of (action codes, periods or 1)."""
    index, periods = actions.astype(jnp.int32), table.shape[1]
    return take(table.ravel(), index if periods == 1 else index * periods + positions(actions.shape))


def in_ticks(wear: Floats, ages: Floats, periods: int) -> tuple[np.ndarray, np.ndarray, float]:
    """Rates of wear and limits on age in ticks, and a tick's size.

    The tick divides every rate if one does that is not too fine. Otherwise wear is rounded up, so limits still hold.
    """
    rates = np.unique(wear[wear > 0])
    fractions = [Fraction(rate).limit_denominator(_FINEST_FRACTION) for rate in rates.tolist()]
    size = math.gcd(*(f.numerator for f in fractions)) / math.lcm(*(f.denominator for f in fractions))
    finest = rates[-1] * periods / (MOST_TICKS - periods)
    if size >= finest and np.allclose(np.rint(rates / size) * size, rates, rtol=1e-15, atol=0):
        steps = np.rint(wear / size)
    else:
        size, steps = finest, np.ceil(wear / finest)
    return steps.astype(np.int32), np.floor(np.clip(ages / size, -1, MOST_TICKS)).astype(np.int32), size
