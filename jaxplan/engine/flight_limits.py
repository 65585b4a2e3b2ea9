"""Repair's step for the limits on how often an asset may fly a mission type."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxplan.engine import bits
from jaxplan.engine.bits import WORD
from jaxplan.engine.depots import Cells
from jaxplan.engine.encoding import Population, as_planes, cells_with
from jaxplan.engine.forms import apart, batch_max, by_platform, loop
from jaxplan.engine.indexing import set_window, window
from jaxplan.engine.missions import Flights, Shortfall, any_mission, flights_of
from jaxplan.engine.tables import Tables
from jaxplan.model.actions import IDLE, MAINTENANCE

_FREE = MAINTENANCE  # visits play no part here, so their code is spare


class Openings(NamedTuple):
    """What is left to fill once the flights that were asked for are granted."""

    free: Cells
    offers: Flights  # the cells that may take each mission, if they are free
    wanted: Shortfall


@apart
def within_limits(tables: Tables, genes: Population, outside: Cells, given: Openings) -> Openings:
    """Cut each asset's flights to its limits, and its offers to fly open missions to what the limits then leave.

    The cells `outside` the depot that are not free fly what their genes say. Counting along the periods needs the
    bits transposed, so the cells' states are transposed as codes, in place of a plane of flights and one of offers for
    each mission type.
    """
    types, periods, words, count = given.offers.shape
    missions, limits, spans = tables.missions, tables.missions.limits, bits.words_for(periods)
    assert limits is not None
    open_missions = bits.pack_wide(given.wanted[:, :, 0] > 0)[:, :, None]

    def cut(first: Array | int, width: int, done: Openings) -> Openings:
        own, usable, free, offers = apart(lambda at, *cells: [window(c, at, width, -2) for c in cells])(
            first, genes, outside, done.free, done.offers
        )
        flown = usable & ~free
        states = (own & flown[None]) | as_planes(free, _FREE, len(own))
        if tables.layout.ages or tables.layout.resting:
            states = jnp.concatenate([states, cells_with(own, IDLE)[None]])
        calendars = bits.flip_blocks(bits.in_whole_blocks(states)).reshape(len(states), spans, -1, count)
        flights = flights_of(calendars[: len(own)], missions.code)
        useful = cells_with(calendars[: len(own)], _FREE)[None] & open_missions
        if tables.layout.ages or tables.layout.resting:
            harmless = bits.pack(jnp.broadcast_to(missions.harmless, (types, periods))[..., None])
            useful &= ~calendars[-1][None] | harmless[:, :, None]

        # Flights stand before offers, so one count along this doubled horizon serves both.
        left = window(limits, first * WORD, width * WORD, 1)[..., None]
        quota = left.reshape(types, width, WORD).swapaxes(1, 2).reshape(types, -1, 1, 1)
        doubled = jnp.concatenate([flights.swapaxes(1, 2), useful.swapaxes(1, 2)], axis=2)
        within = bits.cutoff(doubled, quota)[0].swapaxes(1, 2)
        kept = (flights & within[:, :spans]) | (useful & within[:, spans:])
        granted = bits.flip_blocks(kept.reshape(types, -1, width, count))[:, :periods]
        unlimited = bits.pack(left == periods)[:, None]
        return Openings(
            set_window(done.free, first, free | (flown & ~any_mission(granted)), -2),
            set_window(done.offers, first, offers & (granted | unlimited), -2),
            done.wanted + bits.headcount(flights_of(own, missions.code) & flown[None] & ~granted),
        )

    def word_by_word() -> Openings:
        limited = batch_max(words - tables.first_limited // WORD)
        return loop(limited, lambda w, done: cut(words - 1 - w, 1, done), given)

    return by_platform(word_by_word, lambda: cut(0, words, given))
