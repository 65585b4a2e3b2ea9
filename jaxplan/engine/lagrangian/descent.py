"""Block coordinate descent on the augmented Lagrangian: the local search of the memetic method.

With multiplier `y`, penalty `rho`, and `room` units left by the other assets, one more unit of a row costs

    max(y + rho * (1/2 - room), lowest)

A small penalty lets an asset push into a full depot, and the price then pushes out whoever minds least, so swaps and
chains of visits arise by themselves. A large one makes the rules hard.

The fleet is cut into a few blocks, whatever its size. All assets of a block, in all members, solve their
subproblems at once. After each block the multipliers move, as in the method of multipliers:

    y <- y - drift / blocks * rho * room
"""

from functools import partial, reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float

from jaxplan.engine.kernel.terms import NO_TERMS, Terms, row_costs
from jaxplan.engine.lagrangian.allowances import within_allowances
from jaxplan.engine.lagrangian.lanes import Actions, Block, OptionCosts, Schedule, lanes_of
from jaxplan.engine.lagrangian.relaxation import Assets, Multipliers, Relaxation
from jaxplan.engine.lagrangian.subproblem import (
    Answer,
    answer,
    best_actions,
    by_row,
    choose,
    costed,
    option_costs,
    place_cost,
    with_action_costs,
)
from jaxplan.engine.lagrangian.tuning import DESCENT
from jaxplan.engine.tables.layout import Layout, round_up
from jaxplan.engine.xla import draws
from jaxplan.engine.xla.forms import apart, batch_max, by_platform, loop_at_most
from jaxplan.engine.xla.indexing import count_up, fold, positions, set_window, short_factor, total, window
from jaxplan.model.actions import IDLE, MAINTENANCE

_REHASH = np.uint32(2654435761)

ByMember = Float[Array, "rows periods members"]
ByLane = Float[Array, "rows periods lanes"]
Rationing = Float[Array, "missions lanes"]
"""The multipliers of the allowances."""


class Children(NamedTuple):
    """Plans that may break shared rules, each with multipliers of its own. The lanes are (assets, members)."""

    schedules: Schedule
    multipliers: Multipliers


class _Pass(NamedTuple):
    """What changes from block to block, with the lanes flattened."""

    schedules: Schedule
    rationing: Rationing
    rows: ByMember  # the multipliers
    room: ByMember


class _Market(NamedTuple):
    """The prices that a block meets, and a caller's costs, which its proposals are judged by but not made with."""

    level: ByMember  # of one more unit of each row
    penalty: ByMember
    rationing: Rationing
    terms: Terms


def descend(
    key: Array, relaxation: Relaxation, children: Children, penalty: ByMember, span: Array, terms: Terms = NO_TERMS
) -> Children:
    """One pass over the fleet. `span` is as in `Block`."""
    (schedules, multipliers), layout = children, relaxation.tables.layout
    assets, members = schedules.hazard.shape
    width = round_up(-(-assets // DESCENT.blocks), 2 if assets > DESCENT.blocks else 1, 4)  # odd ones vectorise badly
    blocks = lax.div(assets - relaxation.tables.first_asset + width - 1, np.int32(width))
    keys = draws.words(key, (2, 2))
    first_block = (keys[0, 0] >> np.uint32(2)).astype(jnp.int32)

    @apart  # a read that is fused into the update makes XLA copy the whole array
    def read(lanes: tuple[Schedule, Array], start: Array) -> tuple[Schedule, Array]:
        present, rationing = jax.tree.map(lambda x: window(x, start * members, width * members, -1), lanes)
        return present._replace(actions=present.actions.astype(jnp.int32)), rationing

    def take_turn(turn: Array, now: _Pass) -> _Pass:
        # Blocks are counted from the fleet's end. Past the last one that holds an asset, a turn changes nothing.
        start, active = jnp.maximum(assets - (lax.rem(first_block + turn, blocks) + 1) * width, 0), turn < blocks
        present, rationing = read(now[:2], start)
        words = draws.hashed(keys[1], turn * width * members + positions(present.hazard.shape))
        block = Block(lanes_of(relaxation.assets, start, width, members), present, words, span, members)
        market = _Market(now.rows + penalty * (0.5 - now.room), penalty, rationing, terms)
        improved = _improve(relaxation, block, market, active)
        usage = partial(_usage, layout, block.assets.places)
        room = now.room + _summed(usage(present.actions) - usage(improved[0].actions), members)
        rows = now.rows - jnp.where(active, DESCENT.drift / blocks.astype(jnp.float32), 0) * penalty * room
        lanes = jax.tree.map(
            lambda x, part: set_window(x, start * members, part.astype(x.dtype), -1), now[:2], improved
        )
        return _Pass(
            lanes[0], lanes[1], jnp.clip(rows, relaxation.lowest[..., None], relaxation.highest[..., None]), room
        )

    lanes = jax.tree.map(lambda x: x.reshape(*x.shape[:-2], assets * members), (schedules, multipliers.allowance))
    places = None if relaxation.assets.places is None else relaxation.assets.places[..., None]
    room = relaxation.capacity[..., None] - fold(count_up, _usage(layout, places, schedules.actions), 2)
    done = loop_at_most(blocks, -(-assets // width), take_turn, _Pass(lanes[0], lanes[1], multipliers.rows, room))
    schedules, rationing = jax.tree.map(lambda x: x.reshape(*x.shape[:-1], assets, members), done[:2])
    return Children(schedules, Multipliers(done.rows, rationing))


def _improve(
    relaxation: Relaxation, block: Block, market: _Market, active: Bool[Array, ""]
) -> tuple[Schedule, Rationing]:
    """A block's new schedules.

    Every asset proposes its best schedule at the same prices, so many may rush for one place. Each proposal is
    therefore priced again as if those before it had been taken. A change of option that no longer pays is undone in
    its own period, and what is left is kept if it beats the present schedule.
    """
    layout, assets, present, rationing = relaxation.tables.layout, block.assets, block.present, market.rationing
    usage, places = partial(_usage, layout, assets.places), layout.places
    width, lowest = len(block.words) // block.members, relaxation.lowest[..., None]
    level, penalty = apart(lambda *tables: [_in_every_lane(table, width) for table in tables])(*market[:2])
    used = usage(present.actions)
    price = jnp.maximum(level - penalty * used, lowest)

    # Without inertia, assets that gain next to nothing crowd out the few idle ones that could fill an open flight.
    crowd = DESCENT.crowd * max(width - DESCENT.no_crowd, 0) * draws.unit(block.words * _REHASH)
    inertia = (DESCENT.inertia + jnp.where(present.actions == IDLE, 0, crowd[None])) * penalty[-1]
    staying = jnp.where((present.actions == IDLE)[None], -1, used[places:])
    costs = option_costs(assets.options, price[places:] - inertia[None] * staying, rationing)
    depot = place_cost(assets, price[:places]) - jnp.where(present.actions > MAINTENANCE, inertia, 0)
    found = answer(relaxation, block, *with_action_costs(assets, depot, costs))
    actions = best_actions(found)
    if layout.limited:
        actions, rationing = _rationed(assets, found, actions, rationing, active)

    if width > 1:
        change = usage(actions) - used
        later = jnp.maximum(level - penalty * (used - _earlier(change, block.members).reshape(change.shape)), lowest)
        # A place that an earlier asset offers to leave is not counted on, since its proposal may be refused.
        later = jnp.where((positions(later.shape) < places) & (change * (later - price) < 0), price, later)
        lead = _cost_of(found.path.costs, present.actions) - _cost_of(found.path.costs, actions) + inertia
        switches = (present.actions != MAINTENANCE) & (actions != MAINTENANCE) & ~assets.rationed[None]
        actions = jnp.where(switches & (lead <= _by_period(change * (later - price))), present.actions, actions)
        price = later
    proposal = costed(relaxation, assets, found, actions)
    proposal = proposal._replace(
        cost=proposal.cost + row_costs(relaxation.tables, market.terms, assets.number, proposal.actions)
    )
    dearer = total(_by_period((usage(proposal.actions) - used) * price))
    return choose((present.cost - proposal.cost > dearer) & active, proposal, present), rationing


def _rationed(
    assets: Assets, found: Answer, actions: Actions, rationing: Rationing, active: Bool[Array, ""]
) -> tuple[Actions, Rationing]:
    """`within_allowances` for the assets that are rationed. A CPU skips a block that has none."""
    own = assets.rationed[None]

    def apply() -> tuple[Array, Array]:
        kept, updated = within_allowances(assets, found, rationing)
        return jnp.where(own, kept, actions), jnp.where(own & active, updated, rationing)

    return by_platform(lambda: lax.cond(batch_max(own.any()), apply, lambda: (actions, rationing)), apply)


def _usage(layout: Layout, places: Array | None, actions: Array) -> Array:
    """One for each unit of a shared row that a schedule takes: (rows, periods, ...)."""
    codes = MAINTENANCE + positions((1 + layout.missions, *[1] * actions.ndim))
    return by_row(places, (actions.astype(jnp.int32)[None] == codes).astype(jnp.float32))


def _cost_of(costs: OptionCosts, actions: Actions) -> Float[Array, "periods lanes"]:
    found = costs[0]
    for option, cost in enumerate(costs[1:], 1):
        found = jnp.where(actions == MAINTENANCE + option, cost, found)
    return found


def _by_period(values: ByLane) -> Float[Array, "periods lanes"]:
    return reduce(jnp.add, list(values))


def _in_every_lane(table: ByMember, width: int) -> ByLane:
    *outer, members = table.shape
    return jnp.broadcast_to(table[..., None, :], (*outer, width, members)).reshape(*outer, -1)


def _groups(values: ByLane, members: int) -> Float[Array, "rows periods groups rest"]:
    """The lanes in a few equal groups of whole assets."""
    return values.reshape(*values.shape[:2], short_factor(values.shape[2] // members), -1)


def _summed(values: ByLane, members: int) -> ByMember:
    """The sum over a block's assets."""
    while values.shape[-1] > members:
        values = apart(lambda values: _groups(values, members).sum(axis=2))(values)
    return values


def _earlier(values: ByLane, members: int) -> Float[Array, "rows periods groups rest"]:
    """For each asset, the sum over those before it: by place in its group first, and then by group."""

    @apart
    def in_groups(values: Array) -> Array:
        groups = _groups(values, members)
        count = groups.shape[2]
        after = np.tri(count, k=-1, dtype=np.float32).T[:, None, None, :, None]
        sums = reduce(jnp.add, (group * after[g] for g, group in enumerate(lax.split(groups, [1] * count, 2))))
        if groups.shape[3] > members:
            sums += _earlier(groups.sum(axis=2), members).reshape(*groups.shape[:2], 1, -1)
        return sums

    return in_groups(values)
