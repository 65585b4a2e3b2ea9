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

from jaxplan.engine import draws
from jaxplan.engine.forms import apart, batch_max, by_platform, loop
from jaxplan.engine.grounding import airworthy, by_action
from jaxplan.engine.indexing import count_up, fold, positions, set_window, take, total, window
from jaxplan.engine.lagrangian.relaxation import FORBIDDEN, Assets, Multipliers, Relaxation, block_of
from jaxplan.engine.lagrangian.subproblem import (
    OptionCosts,
    Schedule,
    best_actions,
    cheapest,
    choose,
    costed,
    depot_price,
    in_depots,
    option_costs,
    shortest_path,
)
from jaxplan.model.actions import IDLE, MAINTENANCE

_NOISE = 5.0  # the width of the noise, in temperatures
_NEAR = 0.05  # of an asset's cost: the age grid must hold schedules this close to the best, or it shrinks past them
_GIVEN_UP = 5.0  # under the union rule, an asset of this hazard is lost at any age, and needs no grid
_GRAIN = 1024  # shares of a flight are whole numbers of this many parts, so their sums do not depend on the order
_TILES = {False: (64, 128), True: (32, 32)}  # the assets that a CPU takes at a time, in small and in large fleets
_LARGE_FLEET = 512


class Answer(NamedTuple):
    """The fleet's answer to some multipliers."""

    schedules: Schedule  # each asset's best known
    value: Float[Array, ""]  # the Lagrangian's, less the assets' forced costs
    excess: Multipliers  # how much more is wanted than there is: the subgradient
    oldest: Float[Array, ""]  # the greatest age of the good new schedules, as in `Path`


class _Tally(NamedTuple):
    schedules: Schedule
    values: Float[Array, " assets"]
    load: Int[Array, "resources periods"]
    flown: Int[Array, "missions assets"]
    oldest: Float[Array, ""]


def subgradient(
    relaxation: Relaxation,
    multipliers: Multipliers,
    schedules: Schedule,
    temperature: Array,
    iteration: Array,
    span: Array,
) -> Answer:
    """Solve every subproblem. `span` is the share of the ages that a grid must hold."""
    tables, (resource, limit) = relaxation.tables, multipliers
    count, places = tables.layout.assets, tables.layout.places
    keys = draws.words(jnp.stack([iteration] * 2).astype(jnp.uint32), (2, 2))

    def solve(tile: Array | int, width: int, so_far: _Tally) -> _Tally:
        end = count - tile * width
        start = jnp.maximum(end - width, 0)
        assets = block_of(relaxation.assets, start, width)
        read = apart(lambda arrays, start: jax.tree.map(lambda x: window(x, start, width, -1), arrays))
        present, values, flown, own_limit = read((so_far.schedules, so_far.values, so_far.flown, limit), start)
        cell = assets.number[None] * len(present.actions) + positions(present.actions.shape)
        depot = depot_price(assets, resource[:places, :, None])
        depot += _NOISE * temperature * (draws.unit(draws.hashed(keys[0], cell)) - 0.5)
        costs = option_costs(assets.options, resource[places:, :, None], own_limit)
        path = shortest_path(relaxation, assets, depot, costs, present, draws.hashed(keys[1], assets.number), span)
        proposal = costed(relaxation, assets, path, best_actions(path))

        def value(schedule: Schedule) -> Array:
            outside = cheapest(_alike(relaxation, assets, costs, schedule))
            return schedule.cost + total(jnp.where(schedule.actions == MAINTENANCE, depot, outside))

        # A tile may overlap the one before it, and a batch may take more tiles than one of its fleets needs.
        fresh = (assets.number < end) & (assets.number >= tables.first_asset)
        new, old = value(proposal), value(present)
        better = (new <= old) & fresh
        on_grid = fresh & (new <= old + _NEAR * present.cost) & ~(tables.union & (proposal.hazard > _GIVEN_UP))
        schedule = choose(better, proposal, present)
        options = _alike(relaxation, assets, costs, schedule)
        shares = _shares(_odds(options, cheapest(options), 1 / temperature), schedule.actions == MAINTENANCE, fresh)

        return _Tally(
            jax.tree.map(lambda whole, part: set_window(whole, start, part, -1), so_far.schedules, schedule),
            set_window(so_far.values, start, jnp.where(fresh, jnp.minimum(new, old), values)),
            so_far.load + count_up(in_depots(assets.depot, places, shares), 2),
            set_window(so_far.flown, start, flown + fold(count_up, shares[1:], 1), -1),
            so_far.oldest
            if path.oldest is None
            else jnp.maximum(so_far.oldest, jnp.where(on_grid, path.oldest, 0).max()),
        )

    load, flown = (jnp.zeros(x.shape, jnp.int32) for x in multipliers)
    nothing = _Tally(schedules, jnp.zeros(count, jnp.float32), load, flown, jnp.zeros((), jnp.float32))
    width = min(count, _TILES[tables.layout.ages > 0][count >= _LARGE_FLEET])

    def in_tiles() -> _Tally:
        tiles = batch_max((count - tables.first_asset + width - 1) // width)
        return loop(tiles, lambda tile, so_far: solve(tile, width, so_far), nothing)

    schedules, values, *wanted, oldest = by_platform(in_tiles, lambda: solve(0, count, nothing))
    supplies = relaxation.supply, relaxation.assets.limits
    owed = [(-multiplier * supply).ravel() for multiplier, supply in zip(multipliers, supplies, strict=True)]
    excess = (use.astype(jnp.float32) / _GRAIN - supply for use, supply in zip(wanted, supplies, strict=True))
    return Answer(schedules, total(jnp.concatenate([values - tables.forced_own, *owed])), Multipliers(*excess), oldest)


def _alike(relaxation: Relaxation, assets: Assets, costs: OptionCosts, schedule: Schedule) -> OptionCosts:
    """The costs of the options that wear as the schedule's do, and that its runs allow."""
    actions, ticks = schedule.actions, relaxation.tables.ticks
    if assets.run_limits is not None:
        grounded = (actions == IDLE) & ~airworthy(assets.run_limits, ticks, actions)
        costs = jnp.where(grounded[None] & (positions(costs.shape) > 0), FORBIDDEN, costs)
    if ticks is not None:
        wear = jnp.delete(ticks.wear, MAINTENANCE, axis=0)[..., None]
        taken = by_action(ticks.wear, jnp.where(actions == MAINTENANCE, IDLE, actions))
    elif relaxation.wear is not None:
        wear, taken = relaxation.wear.level[:, None, None], take(relaxation.wear.level, jnp.maximum(actions - 1, 0))
    else:
        return costs
    return jnp.where(wear == taken[None], costs, FORBIDDEN)


@apart
def _odds(costs: OptionCosts, best: Float[Array, "periods lanes"], coldness: Array) -> OptionCosts:
    return jnp.exp((best[None] - costs) * coldness)


@apart
def _shares(
    odds: OptionCosts, in_depot: Bool[Array, "periods lanes"], counted: Bool[Array, " lanes"]
) -> Int[Array, "resources periods lanes"]:
    flights = odds * jnp.where(in_depot, 0, _GRAIN / reduce(jnp.add, list(odds)))[None] + 0.5
    shares = jnp.where(positions(odds.shape) == 0, (in_depot.astype(jnp.float32) * _GRAIN)[None], flights)
    return jnp.where(counted[None, None], shares, 0).astype(jnp.int32)
