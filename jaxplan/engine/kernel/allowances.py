"""Repair's step for the allowances: how often an asset may fly each mission type."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxplan.engine.encoding import Population, as_planes, cells_with
from jaxplan.engine.tables.missions import Flights, Shortfall, any_mission, flights_of
from jaxplan.engine.tables.places import Cells
from jaxplan.engine.tables.tables import Tables
from jaxplan.engine.xla import bits
from jaxplan.engine.xla.bits import WORD
from jaxplan.engine.xla.forms import apart, batch_max, by_platform, loop
from jaxplan.engine.xla.indexing import set_window, window
from jaxplan.model.actions import IDLE, MAINTENANCE

_FREE = MAINTENANCE  # visits play no part here, so their code is spare


class Openings(NamedTuple):
    """What is left to fill once the flights that were asked for are granted."""

    free: Cells
    offers: Flights  # the cells that may take each mission, if they are free
    wanted: Shortfall


@apart
def within_allowances(tables: Tables, genes: Population, outside: Cells, given: Openings) -> Openings:
    """Cut each asset's flights to its allowances, and its offers to fly open missions to what those then leave.

    The cells `outside` the depot that are not free fly what their genes say. Counting along the periods needs the
    bits transposed, so the cells' states are transposed as codes, in place of a plane of flights and one of offers for
    each mission type.
    """
    types, periods, words, count = given.offers.shape
    missions, allowance, spans = tables.missions, tables.missions.allowance, bits.words_for(periods)
    assert allowance is not None and missions.rationed is not None
    rationed = missions.rationed
    open_missions = bits.pack_wide(given.wanted[:, :, 0] > 0)[:, :, None]

    def cut(first: Array | int, width: int, done: Openings) -> Openings:
        own, usable, free, offers = apart(lambda at, *cells: [window(c, at, width, -2) for c in cells])(
            first, genes, outside, done.free, done.offers
        )
        flown = usable & ~free
        states = (own & flown[None]) | as_planes(free, _FREE, len(own))
        if tables.may_rest:
            states = jnp.concatenate([states, cells_with(own, IDLE)[None]])
        by_asset = bits.flip_blocks(bits.in_whole_blocks(states)).reshape(len(states), spans, -1, count)
        flights = flights_of(by_asset[: len(own)], missions.code)
        useful = cells_with(by_asset[: len(own)], _FREE)[None] & open_missions
        if tables.may_rest:
            harmless = bits.pack(jnp.broadcast_to(missions.harmless, (types, periods))[..., None])
            useful &= ~by_asset[-1][None] | harmless[:, :, None]

        # Flights stand before offers, so one count along this doubled horizon serves both.
        left = window(allowance, first * WORD, width * WORD, 1)[..., None]
        quota = left.reshape(types, width, WORD).swapaxes(1, 2).reshape(types, -1, 1, 1)
        doubled = jnp.concatenate([flights.swapaxes(1, 2), useful.swapaxes(1, 2)], axis=2)
        within = bits.cutoff(doubled, quota)[0].swapaxes(1, 2)
        kept = (flights & within[:, :spans]) | (useful & within[:, spans:])
        granted = bits.flip_blocks(kept.reshape(types, -1, width, count))[:, :periods]
        ample = ~window(rationed, first, width, 1)[:, None]
        return Openings(
            set_window(done.free, first, free | (flown & ~any_mission(granted)), -2),
            set_window(done.offers, first, offers & (granted | ample), -2),
            done.wanted + bits.headcount(flights_of(own, missions.code) & flown[None] & ~granted),
        )

    def word_by_word() -> Openings:
        count = batch_max(words - tables.first_rationed // WORD)
        return loop(count, lambda w, done: cut(words - 1 - w, 1, done), given)

    return by_platform(word_by_word, lambda: cut(0, words, given))
