"""The dual function and a smoothed subgradient of it, from every asset's subproblem.

Like assets tie at the right multipliers, which puts the optimum on sharp ridges. Two things round them off, and both
fade with the temperature: flights of equal wear are shared by a softmax, and each asset sees the depot's multipliers
with noise of its own, so that like assets do not all move their visits at once.
"""

from functools import reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float, Int

from jaxplan.engine.lagrangian.lanes import Block, OptionCosts, Schedule, lanes_of
from jaxplan.engine.lagrangian.relaxation import FORBIDDEN, Assets, Multipliers, Relaxation
from jaxplan.engine.lagrangian.subproblem import (
    answer,
    best_actions,
    by_row,
    cheapest,
    choose,
    costed,
    option_costs,
    place_cost,
    with_action_costs,
)
from jaxplan.engine.lagrangian.tuning import ASCENT, PATH
from jaxplan.engine.tables.counters import Ticks, airworthy, by_action
from jaxplan.engine.xla import draws
from jaxplan.engine.xla.forms import apart, batch_max, by_platform, loop
from jaxplan.engine.xla.indexing import count_up, fold, positions, set_window, total, window
from jaxplan.model.actions import IDLE, MAINTENANCE

_GRAIN = 1024  # shares of a flight are whole numbers of this many parts, so their sums do not depend on the order
_TILES = {False: (64, 128), True: (32, 32)}  # the assets that a CPU takes at a time, in small and in large fleets
_LARGE_FLEET = 512


class Smoothing(NamedTuple):
    """How exactly the subproblems are solved."""

    temperature: Float[Array, ""]
    seed: Int[Array, ""]  # of the noise, the tangents and the deadlines
    span: Float[Array, ""]  # as in `Block`


class Reply(NamedTuple):
    """The fleet's reply to some multipliers."""

    schedules: Schedule  # each asset's best known
    value: Float[Array, ""]  # the Lagrangian's, less the assets' forced costs
    excess: Multipliers  # how much more is wanted than there is: the subgradient
    oldest: Float[Array, ""]  # the greatest age of the good new schedules, as in `Path`


class _Tally(NamedTuple):
    schedules: Schedule
    values: Float[Array, " assets"]
    load: Int[Array, "rows periods"]
    flown: Int[Array, "missions assets"]
    oldest: Float[Array, ""]


def subgradient(relaxation: Relaxation, multipliers: Multipliers, schedules: Schedule, smoothing: Smoothing) -> Reply:
    """Solve every subproblem. An asset keeps its schedule if it finds no better one."""
    tables, temperature = relaxation.tables, smoothing.temperature
    count, places = tables.layout.assets, tables.layout.places
    keys = draws.words(jnp.stack([smoothing.seed] * 2).astype(jnp.uint32), (2, 2))

    def solve(tile: Array | int, width: int, so_far: _Tally) -> _Tally:
        end = count - tile * width
        start = jnp.maximum(end - width, 0)
        assets = lanes_of(relaxation.assets, start, width)
        read = apart(lambda arrays, start: jax.tree.map(lambda x: window(x, start, width, -1), arrays))
        present, values, flown, allowance = read((so_far.schedules, so_far.values, so_far.flown, multipliers[1]), start)
        cell = assets.number[None] * len(present.actions) + positions(present.actions.shape)
        depot = place_cost(assets, multipliers.rows[:places, :, None])
        depot += ASCENT.noise * temperature * (draws.unit(draws.hashed(keys[0], cell)) - 0.5)
        costs = option_costs(assets.options, multipliers.rows[places:, :, None], allowance)
        depot, costs = with_action_costs(assets, depot, costs)  # so a schedule's own cost here is without them
        block = Block(assets, present, draws.hashed(keys[1], assets.number), smoothing.span)
        found = answer(relaxation, block, depot, costs)
        proposal = costed(relaxation, assets, found, best_actions(found))

        def value(schedule: Schedule) -> Array:
            outside = cheapest(_alike(tables.ticks, assets, costs, schedule))
            return schedule.cost + total(jnp.where(schedule.actions == MAINTENANCE, depot, outside))

        # A tile may overlap the one before it, and a batch may take more tiles than one of its fleets needs.
        fresh = (assets.number < end) & (assets.number >= tables.first_asset)
        new, old, oldest = value(proposal), value(present), so_far.oldest
        if found.path.oldest is not None:
            good = fresh & (new <= old + PATH.near * present.cost) & ~(tables.union & (proposal.hazard > PATH.given_up))
            oldest = jnp.maximum(oldest, jnp.where(good, found.path.oldest, 0).max())
        schedule = choose((new <= old) & fresh, proposal, present)
        options = _alike(tables.ticks, assets, costs, schedule)
        shares = _shares(_odds(options, cheapest(options), 1 / temperature), schedule.actions == MAINTENANCE, fresh)
        return _Tally(
            jax.tree.map(lambda whole, part: set_window(whole, start, part, -1), so_far.schedules, schedule),
            set_window(so_far.values, start, jnp.where(fresh, jnp.minimum(new, old), values)),
            so_far.load + count_up(by_row(assets.places, shares), 2),
            set_window(so_far.flown, start, flown + fold(count_up, shares[1:], 1), -1),
            oldest,
        )

    load, flown = (jnp.zeros(x.shape, jnp.int32) for x in multipliers)
    nothing = _Tally(schedules, jnp.zeros(count, jnp.float32), load, flown, jnp.zeros((), jnp.float32))
    width = min(count, _TILES[tables.layout.ages > 0][count >= _LARGE_FLEET])

    def in_tiles() -> _Tally:
        tiles = batch_max((count - tables.first_asset + width - 1) // width)
        return loop(tiles, lambda tile, so_far: solve(tile, width, so_far), nothing)

    schedules, values, *wanted, oldest = by_platform(in_tiles, lambda: solve(0, count, nothing))
    supplies = relaxation.capacity, relaxation.assets.allowance
    owed = [(-multiplier * supply).ravel() for multiplier, supply in zip(multipliers, supplies, strict=True)]
    excess = (use.astype(jnp.float32) / _GRAIN - supply for use, supply in zip(wanted, supplies, strict=True))
    return Reply(schedules, total(jnp.concatenate([values - tables.forced_own, *owed])), Multipliers(*excess), oldest)


def _alike(ticks: Ticks | None, assets: Assets, costs: OptionCosts, schedule: Schedule) -> OptionCosts:
    """The costs of the options that add to every counter as the schedule's do, and that its runs allow."""
    actions = schedule.actions
    if assets.ceilings is not None:
        grounded = (actions == IDLE) & ~airworthy(assets.ceilings, ticks, actions)
        costs = jnp.where(grounded[None] & (positions(costs.shape) > 0), FORBIDDEN, costs)
    for gain in () if ticks is None else ticks.gains:
        taken = by_action(gain, jnp.where(actions == MAINTENANCE, IDLE, actions))
        costs = jnp.where(jnp.delete(gain, MAINTENANCE, axis=0)[..., None] == taken[None], costs, FORBIDDEN)
    return costs


@apart
def _odds(costs: OptionCosts, best: Float[Array, "periods lanes"], coldness: Array) -> OptionCosts:
    return jnp.exp((best[None] - costs) * coldness)


@apart
def _shares(
    odds: OptionCosts, in_depot: Bool[Array, "periods lanes"], counted: Bool[Array, " lanes"]
) -> Int[Array, "1+missions periods lanes"]:
    flights = odds * jnp.where(in_depot, 0, _GRAIN / reduce(jnp.add, list(odds)))[None] + 0.5
    shares = jnp.where(positions(odds.shape) == 0, (in_depot.astype(jnp.float32) * _GRAIN)[None], flights)
    return jnp.where(counted[None, None], shares, 0).astype(jnp.int32)
