"""A mutation that changes every asset's row at once."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Int, UInt32

from jaxplan.engine.coevolution.tuning import BREEDING
from jaxplan.engine.encoding import Population, as_planes, cells_with
from jaxplan.engine.ga.mutation import Rates
from jaxplan.engine.tables.tables import Tables
from jaxplan.engine.xla import bits, draws
from jaxplan.engine.xla.forms import apart
from jaxplan.engine.xla.indexing import count_up, fold, positions
from jaxplan.model.actions import IDLE, MAINTENANCE

_SHIFT, _RELOCATE, _RESPACE, _RECODE, _SWAP = range(5)
_FURTHEST = 3  # periods by which visits are shifted

ByWord = Int[Array, "1 words members"]
Cells = UInt32[Array, "periods words members"]


class _Moves(NamedTuple):
    """One move for each word of each member."""

    window: Cells  # where visits are dropped,
    shift: ByWord  # and by how much they then come back later, if at all
    added: Cells
    recoded: Cells
    code: ByWord
    one: Cells  # the two periods that trade their actions
    other: Cells


def every_row(key: Array, genes: Population, tables: Tables, rates: Rates) -> Population:
    """Make one move in each row. The 32 assets of a word make the same one, which makes it a few operations on words.

    With chance `rates.move`, the visits in a window of periods are shifted a little, replaced by one or none, or
    replaced by an evenly spaced chain. Otherwise two periods trade their actions, or a stretch is recoded: its cells
    outside the depot all get one action. A move on visits may recode a stretch too.
    """
    return _moved(
        genes, _moves(draws.uniform(key, (9, 1, *genes.shape[2:])), tables, jnp.asarray(rates.move, jnp.float32))
    )


@apart
def _moves(dice: Array, tables: Tables, on_visits: Array) -> _Moves:
    (die, middle, width, place, other, size, coin, centre, length), period = (
        dice,
        positions((tables.layout.periods, 1, 1)),
    )
    horizon, time = tables.horizon.astype(jnp.float32), period.astype(jnp.float32) + 0.5
    edges = (
        on_visits * BREEDING.shift,
        on_visits * (1 - BREEDING.respace),
        on_visits,
        1 - (1 - on_visits) * BREEDING.swap,
    )
    kind = sum((die >= edge).astype(jnp.int32) for edge in edges)

    reach = horizon * jnp.where(kind == _RESPACE, BREEDING.widest * width, width**2)
    window = (kind <= _RESPACE) & (jnp.abs(time - middle * horizon) < 0.5 + reach)
    spacing = 2 * (horizon / 2) ** jnp.sqrt(size)
    chain = window & (jnp.floor(time / spacing + place) > jnp.floor((time - 1) / spacing + place))
    shift = jnp.sign(other - 0.5) * jnp.floor(1 + _FURTHEST * size**2)

    recodes = (kind == _RECODE) | ((kind <= _RESPACE) & (coin < BREEDING.with_flights))
    stretch = jnp.where((kind == _RECODE) & (coin > BREEDING.long), BREEDING.short * length**4, horizon / 2 * length**2)
    here, code = (place * horizon).astype(jnp.int32), (other * (tables.layout.missions + 2)).astype(jnp.int32)
    near = jnp.clip(here + ((2 * other - 1) * BREEDING.near).astype(jnp.int32), 0, tables.horizon - 1)
    there = jnp.where(size < 0.5, near, (other * horizon).astype(jnp.int32))
    return _Moves(
        window=bits.spread(window),
        shift=jnp.where(kind == _SHIFT, shift, 0).astype(jnp.int32),
        added=bits.spread(
            jnp.where(kind == _RESPACE, chain, (kind == _RELOCATE) & (period == here) & (size > BREEDING.drop))
        ),
        recoded=bits.spread(recodes & (jnp.abs(time - centre * horizon) < 0.5 + stretch)),
        code=jnp.where(code == MAINTENANCE, IDLE, code),
        one=bits.spread((kind == _SWAP) & (period == here)),
        other=bits.spread((kind == _SWAP) & (period == there)),
    )


@apart
def _moved(genes: Population, moves: _Moves) -> Population:
    """A visit is added as its first cell alone, since repair gives it its whole length."""
    in_depot, (planes, periods) = cells_with(genes, MAINTENANCE), genes.shape[:2]
    dropped, added, recoded = in_depot & moves.window, moves.added, moves.recoded & ~in_depot
    padded = jnp.pad(dropped, ((_FURTHEST, _FURTHEST), (0, 0), (0, 0)))
    for by in (*range(-_FURTHEST, 0), *range(1, _FURTHEST + 1)):
        added |= padded[_FURTHEST - by : _FURTHEST - by + periods] & bits.spread(moves.shift == by)
    differ = fold(count_up, genes & moves.one[None], 1) ^ fold(count_up, genes & moves.other[None], 1)
    code = bits.spread((moves.code[None] >> np.arange(planes, dtype=np.int32)[:, None, None, None]) & 1 == 1)
    genes = (
        (genes & ~(dropped | added | recoded)[None]) | as_planes(added, MAINTENANCE, planes) | (recoded[None] & code)
    )
    return genes ^ (differ[:, None] & (moves.one | moves.other)[None])
