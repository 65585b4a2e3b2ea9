"""Block coordinate descent on the augmented Lagrangian: the local search of the memetic method.

With multiplier `y`, penalty `rho`, and `room` units left by the other assets, one more unit of a resource costs

    max(y + rho * (1/2 - room), floor)

A small penalty lets an asset push into a full depot, and the price then pushes out whoever minds least, so swaps and
chains of visits arise by themselves. A large one makes the rules hard.

The fleet is cut into at most `BLOCKS` blocks, whatever its size. All assets of a block, in all members, solve their
subproblems at once. After each block the multipliers move, as in the method of multipliers:

    y <- y - DRIFT / blocks * rho * room
"""

from functools import partial, reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float, UInt32

from jaxplan.engine import draws
from jaxplan.engine.forms import apart, batch_max, by_platform, loop_at_most
from jaxplan.engine.indexing import count_up, fold, positions, set_window, short_factor, total, window
from jaxplan.engine.lagrangian.limits import within_limits
from jaxplan.engine.lagrangian.relaxation import Assets, Multipliers, Relaxation, block_of
from jaxplan.engine.lagrangian.subproblem import (
    Actions,
    OptionCosts,
    Path,
    Schedule,
    best_actions,
    choose,
    costed,
    depot_price,
    in_depots,
    option_costs,
    shortest_path,
)
from jaxplan.engine.layout import Layout, round_up
from jaxplan.model.actions import IDLE, MAINTENANCE

BLOCKS = 16
DRIFT = 0.65  # from about 1 up, the multipliers oscillate
_INERTIA = 0.3  # of a flight's penalty: the least gain for which an asset changes its option
_CROWD, _NO_CROWD = 0.05, 8  # and up to this much more, at random, for each asset of a block past the first few
_REHASH = np.uint32(2654435761)

ByMember = Float[Array, "resources periods members"]
ByLane = Float[Array, "resources periods lanes"]
LimitMultipliers = Float[Array, "missions lanes"]


class _Pass(NamedTuple):
    """What changes from block to block. The lanes are (assets, members), flattened."""

    schedules: Schedule
    limit: LimitMultipliers
    resource: ByMember
    room: ByMember


def descend(
    key: Array, relaxation: Relaxation, schedules: Schedule, multipliers: Multipliers, penalty: ByMember, span: Array
) -> tuple[Schedule, Multipliers]:
    """One pass over the fleet. The lanes of `schedules` are (assets, members)."""
    (assets, members), layout = schedules.hazard.shape, relaxation.tables.layout
    width = round_up(-(-assets // BLOCKS), 2 if assets > BLOCKS else 1, 4)  # odd widths vectorise badly
    blocks = lax.div(assets - relaxation.tables.first_asset + width - 1, np.int32(width))
    keys = draws.words(key, (2, 2))
    first_block = (keys[0, 0] >> np.uint32(2)).astype(jnp.int32)

    @apart  # a read that is fused into the update makes XLA copy the whole array
    def read(schedules: Schedule, limit: Array, start: Array) -> tuple[Schedule, Array]:
        present, limit = jax.tree.map(lambda x: window(x, start * members, width * members, -1), (schedules, limit))
        return present._replace(actions=present.actions.astype(jnp.int32)), limit

    def block(turn: Array, now: _Pass) -> _Pass:
        # Blocks are counted from the fleet's end. Past the last one that holds an asset, a turn changes nothing.
        start, active = jnp.maximum(assets - (lax.rem(first_block + turn, blocks) + 1) * width, 0), turn < blocks
        present, limit = read(now.schedules, now.limit, start)
        words = draws.hashed(keys[1], turn * width * members + positions(present.hazard.shape))
        own = block_of(relaxation.assets, start, width, members)
        level = now.resource + penalty * (0.5 - now.room)
        schedule, limit = _improve(relaxation, own, present, limit, level, penalty, span, words, active)
        freed = _usage(layout, own.depot, present.actions) - _usage(layout, own.depot, schedule.actions)
        room = now.room + _summed(freed, members)
        resource = now.resource - jnp.where(active, DRIFT / blocks.astype(jnp.float32), 0) * penalty * room
        schedules, limit = jax.tree.map(
            lambda x, part: set_window(x, start * members, part.astype(x.dtype), -1), now[:2], (schedule, limit)
        )
        resource = jnp.clip(resource, relaxation.floor[..., None], relaxation.ceiling[..., None])
        return _Pass(schedules, limit, resource, room)

    lanes = jax.tree.map(lambda x: x.reshape(*x.shape[:-2], assets * members), (schedules, multipliers.limit))
    depot = None if relaxation.assets.depot is None else relaxation.assets.depot[:, None]
    room = relaxation.supply[..., None] - fold(count_up, _usage(layout, depot, schedules.actions), 2)
    done = loop_at_most(blocks, -(-assets // width), block, _Pass(lanes[0], lanes[1], multipliers.resource, room))
    schedules, limit = jax.tree.map(lambda x: x.reshape(*x.shape[:-1], assets, members), done[:2])
    return schedules, Multipliers(done.resource, limit)


def _improve(
    relaxation: Relaxation,
    assets: Assets,
    present: Schedule,
    limit: LimitMultipliers,
    level: ByMember,
    penalty: ByMember,
    span: Float[Array, ""],
    words: UInt32[Array, " lanes"],
    active: Bool[Array, ""],
) -> tuple[Schedule, LimitMultipliers]:
    """A block's new schedules.

    Every asset proposes its best schedule at the same prices, so many may rush for one place. Each proposal is
    therefore priced again as if those before it had been taken. A change of option that no longer pays is undone in
    its own period, and what is left is kept if it beats the present schedule.
    """
    layout, members = relaxation.tables.layout, penalty.shape[-1]
    usage, places = partial(_usage, layout, assets.depot), layout.places
    width, floor = len(words) // members, relaxation.floor[..., None]
    level, penalty = apart(lambda *tables: [_in_every_lane(table, width) for table in tables])(level, penalty)
    used = usage(present.actions)
    price = jnp.maximum(level - penalty * used, floor)

    # Without inertia, assets that gain next to nothing crowd out the few idle ones that could fill an open flight.
    crowd = _CROWD * max(width - _NO_CROWD, 0) * draws.unit(words * _REHASH)
    inertia = (_INERTIA + jnp.where(present.actions == IDLE, 0, crowd[None])) * penalty[-1]
    staying = jnp.where((present.actions == IDLE)[None], -1, used[places:])
    costs = option_costs(assets.options, price[places:] - inertia[None] * staying, limit)
    depot = depot_price(assets, price[:places]) - jnp.where(present.actions > MAINTENANCE, inertia, 0)
    path = shortest_path(relaxation, assets, depot, costs, present, words, span, members)
    actions = best_actions(path)
    if layout.limited:
        actions, limit = _limited(assets, path, actions, limit, active)

    if width > 1:
        change = usage(actions) - used
        later = jnp.maximum(level - penalty * (used - _earlier(change, members).reshape(change.shape)), floor)
        # A place that an earlier asset offers to leave is not counted on, since its proposal may be refused.
        later = jnp.where((positions(later.shape) < places) & (change * (later - price) < 0), price, later)
        lead = _cost_of(path.costs, present.actions) - _cost_of(path.costs, actions) + inertia
        switches = (present.actions != MAINTENANCE) & (actions != MAINTENANCE) & ~assets.limited[None]
        actions = jnp.where(switches & (lead <= _by_period(change * (later - price))), present.actions, actions)
        price = later
    proposal = costed(relaxation, assets, path, actions)
    dearer = total(_by_period((usage(proposal.actions) - used) * price))
    return choose((present.cost - proposal.cost > dearer) & active, proposal, present), limit


def _limited(
    assets: Assets, path: Path, actions: Actions, limit: LimitMultipliers, active: Bool[Array, ""]
) -> tuple[Actions, LimitMultipliers]:
    """`within_limits` for the assets that have any. A CPU skips a block that has none."""

    def apply() -> tuple[Array, Array]:
        kept, updated = within_limits(assets, path, limit)
        return jnp.where(assets.limited[None], kept, actions), jnp.where(assets.limited[None] & active, updated, limit)

    return by_platform(lambda: lax.cond(batch_max(assets.limited.any()), apply, lambda: (actions, limit)), apply)


def _usage(layout: Layout, depot: Array | None, actions: Array) -> Array:
    """One for each resource that a schedule uses: (resources, periods, ...)."""
    codes = MAINTENANCE + positions((1 + layout.missions, *[1] * actions.ndim))
    return in_depots(depot, layout.places, (actions.astype(jnp.int32)[None] == codes).astype(jnp.float32))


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


def _groups(values: ByLane, members: int) -> Float[Array, "resources periods groups rest"]:
    """The lanes in a few equal groups of whole assets."""
    return values.reshape(*values.shape[:2], short_factor(values.shape[2] // members), -1)


def _summed(values: ByLane, members: int) -> ByMember:
    """The sum over a block's assets."""
    while values.shape[-1] > members:
        values = apart(lambda values: _groups(values, members).sum(axis=2))(values)
    return values


def _earlier(values: ByLane, members: int) -> Float[Array, "resources periods groups rest"]:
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
