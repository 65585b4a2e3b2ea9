"""Counters in whole ticks, since float32 sums could pass a limit by rounding. Every check of one in JAX is made here.

All clocks are merged into one, which counts periods, and all counters that gain as age does into another.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from jaxplan.engine.tables.frame import Frame
from jaxplan.engine.xla.forms import prefix
from jaxplan.engine.xla.indexing import positions, single, take
from jaxplan.model.actions import MAINTENANCE
from jaxplan.model.curves import Floats

MOST_TICKS = 2**30
CLOCK, AGE = 0, 1
"""Rows of `Ceilings`. There is one for age only if actions wear unequally."""

Ceilings = Int[Array, "1+counters 2 *lanes"]
"""The most ticks at which a flight may end in a first run and in later ones: by the clock, and then by each gain."""

_FINEST_FRACTION = 10**6


class Ticks(NamedTuple):
    """What the actions add to the counters that are no clocks. Age is the first, if actions wear unequally."""

    gains: Int[Array, "counters 2+missions #periods"]
    size: Float[Array, " counters"]  # the reading that one tick is


def counters_of(frame: Frame) -> tuple[Ticks | None, Ceilings | None]:
    """A model's counters as the engine keeps them; None for what its layout does without."""
    model, layout = frame.model, frame.layout
    counted = [(model.ageing.wear, model.oldest_flight)] * bool(layout.ages)
    counted += [(counter.gain, counter.ceiling) for counter in model.other_counters]
    gains, sizes, ceilings = [], [], [frame.by_asset(model.flying_periods, model.periods)]
    for gain, ceiling in counted:
        ticks, size = _in_ticks(gain, layout.periods)
        gains.append(frame.by_action(ticks))
        sizes.append(size)
        ceilings.append(np.floor(np.clip(frame.by_asset(ceiling, np.inf) / size, -1, MOST_TICKS)).astype(np.int64))
    limits = single(np.stack(ceilings).swapaxes(1, 2)) if layout.grounding else None
    return Ticks(single(gains), single(sizes)) if counted else None, limits


def airworthy(ceilings: Ceilings, ticks: Ticks | None, actions: Int[Array, "periods *lanes"]) -> Bool[Array, "..."]:
    """The cells at whose end every counter is within its limit."""
    in_depot = actions == MAINTENANCE
    gained = [] if ticks is None else [by_action(gain, actions) for gain in ticks.gains]
    later, *readings = prefix(since_visit, [in_depot, (~in_depot).astype(jnp.int32), *gained])
    within = jnp.ones_like(in_depot)
    for reading, ceiling in zip(readings, ceilings, strict=True):
        within &= reading <= jnp.where(later, ceiling[1][None], ceiling[0][None])
    return within


def since_visit(earlier: list[Array], later: list[Array]) -> list[Array]:
    """Join two stretches of periods, each known by whether it holds a visit and by its sums since the last one."""
    sums = (jnp.where(later[0], new, old + new) for old, new in zip(earlier[1:], later[1:], strict=True))
    return [earlier[0] | later[0], *sums]


def by_action(table: Array, actions: Int[Array, "periods *lanes"]) -> Array:
    """Each cell's entry in a table of (action codes, periods or 1)."""
    index, periods = actions.astype(jnp.int32), table.shape[1]
    return take(table.ravel(), index if periods == 1 else index * periods + positions(actions.shape))


def _in_ticks(gain: Floats, periods: int) -> tuple[np.ndarray, float]:
    """Gains in ticks, and a tick's size.

    The tick divides every gain if one does that is not too fine. Otherwise they are rounded up, so limits still hold.
    """
    rates = np.unique(gain[gain > 0]) if gain.any() else np.ones(1)
    fractions = [Fraction(rate).limit_denominator(_FINEST_FRACTION) for rate in rates.tolist()]
    size = math.gcd(*(f.numerator for f in fractions)) / math.lcm(*(f.denominator for f in fractions))
    finest = rates[-1] * periods / (MOST_TICKS - periods)
    if size >= finest and np.allclose(np.rint(rates / size) * size, rates, rtol=1e-15, atol=0):
        return np.rint(gain / size).astype(np.int32), size
    return np.ceil(gain / finest).astype(np.int32), finest
