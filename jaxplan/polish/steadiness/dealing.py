"""A first steady plan, dealt period by period. Each cell keeps its wear."""

from collections import deque
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE, UNPINNED, Actions, Ints
from jaxplan.model.curves import Floats
from jaxplan.model.grounding import past_limits
from jaxplan.model.problem import Problem

Bools = NDArray[np.bool_]

_UNDEALT = MAINTENANCE  # no free cell has this code


def free_cells(problem: Problem, actions: Actions) -> Bools:
    """The cells whose action may change: (assets, periods). An asset that idles past a limit goes on idling."""
    free = (actions != MAINTENANCE) & (problem.pins == UNPINNED)
    if problem.can_be_grounded.any():
        free &= ~np.any(list(past_limits(problem, actions).values()), axis=0)
    return free


def room_left(problem: Problem, actions: Actions) -> Ints:
    """How many more periods each asset may spend on each action: (action codes, assets)."""
    room = np.zeros((len(problem.actions), len(actions)), dtype=np.int64)
    room[IDLE] = 2 * problem.periods
    room[FIRST_MISSION:] = (problem.allowance - problem.model.sorties(actions)).T
    return room


def dealt(problem: Problem, actions: Actions) -> Actions:
    """The same flights, each left with the asset that flew it last, or else given to the one that can keep it longest.

    Bans and pins hold. A limit is passed only where a period's flights cannot be flown otherwise.
    """
    free, wear = free_cells(problem, actions), problem.action_wear
    left = room_left(problem, np.where(free, IDLE, actions))
    allowed = left > 0
    period = np.arange(problem.periods)
    stretch = np.minimum.accumulate(np.where(free, problem.periods, period)[:, ::-1], axis=1)[:, ::-1] - period
    plan, last_flown = actions.copy(), np.full(len(actions), IDLE)
    for t in range(problem.periods):
        given, open_ = actions[:, t], free[:, t]
        short = np.bincount(given[open_], minlength=len(wear))
        used = np.append([IDLE, MAINTENANCE], FIRST_MISSION + np.flatnonzero(short[FIRST_MISSION:]))
        codes, short, room = used[:, None], short[used], left[used]  # below, an action is its place in `used`
        possible = allowed[used] & open_ & (wear[codes] == wear[given])
        able = possible & (room > 0)
        stays = (plan[:, t - 1] == codes) & (codes != IDLE) & (t > 0)
        merit = np.minimum(room, stretch[:, t]) + 0.5 * (last_flown == codes) + 2.0 * problem.periods * stays
        merit[IDLE] = 0
        choice = np.full(len(given), _UNDEALT)
        missions = FIRST_MISSION + np.argsort((able.sum(axis=1) / (short + 0.5))[FIRST_MISSION:], kind="stable")
        for among in (able & stays, able):
            for code in missions:
                short[code] -= _move(choice, among, merit, _UNDEALT, code, short[code])
        for among in (able, possible):
            for code in (*missions, IDLE):
                while short[code] and (found := _chain(choice, among, code, short[code])):
                    chain, width = found
                    for taker, giver in pairwise(chain):
                        _move(choice, among, merit, giver, taker, width)
                    short[code] -= width
        plan[:, t] = np.where(open_, used[choice], given)
        left[used] -= used[choice] == codes
        last_flown = np.where(plan[:, t] >= FIRST_MISSION, plan[:, t], last_flown)
    return plan


def _move(choice: Ints, able: Bools, merit: Floats, giver: int, taker: int, most: int) -> int:
    """Move up to `most` assets from one action to another, those that gain most first, and count them."""
    if most == 0:
        return 0
    movers = (able[taker] & (choice == giver)).nonzero()[0]
    if len(movers) > most:
        movers = movers[(merit[giver][movers] - merit[taker][movers]).argsort(kind="stable")[:most]]
    choice[movers] = taker
    return len(movers)


def _chain(choice: Ints, able: Bools, code: int, most: int) -> tuple[list[int], int] | None:
    """The shortest augmenting path: actions that each take assets from the next, up to undealt ones, and how many."""
    chains, queue = {code: ([code], most)}, deque([code])
    while queue:
        taker = queue.popleft()
        chain, width = chains[taker]
        for giver, offered in enumerate(np.bincount(choice[able[taker]]).tolist()):
            if offered and giver not in chains:
                chains[giver] = [*chain, giver], min(width, offered)
                if giver == _UNDEALT:
                    return chains[giver]
                queue.append(giver)
    return None
