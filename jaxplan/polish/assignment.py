"""Give one period's missions to the assets that are free, in NumPy. Policies, replanning and steadying share this."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise

import numpy as np

from jaxplan.model.actions import FIRST_MISSION, IDLE, Actions, Bools, Ints, code_type
from jaxplan.model.curves import Floats

SPARE = -1
"""The choice of an asset that has no mission."""

_FEW = 400  # values that a stable sort orders as quickly
_SAMPLE = 37  # a prime, since fleets often list their types in turn


def choices(actions: Actions) -> Ints:
    """Each cell's mission type, or SPARE."""
    return np.maximum(actions.astype(np.int64) - FIRST_MISSION, SPARE)


def codes(choice: Ints) -> Ints:
    """The action codes of assets outside the depot."""
    return np.where(choice == SPARE, IDLE, FIRST_MISSION + choice)


def least(values: Floats, count: int) -> Ints:
    """Where the `count` least values are, in no order. Of equal values, the first are taken."""
    if len(values) <= max(count, _FEW):
        return values.argsort(kind="stable")[:count]
    # A sample's quantile is often the answer when values repeat, which is when a partition is slowest.
    edge = np.sort(values[::_SAMPLE])[(count - 1) // _SAMPLE]
    below, within = values < edge, values <= edge
    if np.count_nonzero(below) > count:
        edge = np.partition(values[below], count - 1)[count - 1]
    elif (more := count - np.count_nonzero(within)) > 0:
        edge = np.partition(values[~within], more - 1)[more - 1]
    (less,), (equal,) = (values < edge).nonzero(), (values == edge).nonzero()
    return np.concatenate([less, equal[: count - len(less)]])


class Roster:
    """A plan whose `free` cells are dealt again one period at a time, within the allowances."""

    def __init__(self, actions: Actions, free: Bools, allowance: Ints) -> None:
        """`allowance` is how often each asset may fly in its free cells: (mission types, assets)."""
        self.actions, self.free = actions.astype(code_type(len(allowance))), free
        self._missions = np.arange(len(allowance))[:, None]
        self.left = allowance.copy()
        assets, periods = np.nonzero(free & (actions >= FIRST_MISSION))
        np.subtract.at(self.left, (actions[assets, periods] - FIRST_MISSION, assets), 1)

    @contextmanager
    def reopened(self, period: int) -> Iterator[tuple[Ints, Bools]]:
        """Yield the period's choices, to be changed in place, and who is able to fly what given all other periods."""
        free = self.free[:, period]
        choice = np.where(free, choices(self.actions[:, period]), SPARE)
        self.left += choice == self._missions
        yield choice, free & (self.left > 0)
        self.left -= choice == self._missions
        self.actions[free, period] = codes(choice[free])


def assign(choice: Ints, able: Bools, wanted: Ints, worth: Floats, reluctance: Floats, order: Ints) -> None:
    """Add to `choice` (assets,) until the most valuable set of missions that can be flown is flown.

    `able` and `reluctance` are (mission types, assets); `wanted` and `worth` have an entry for each mission type.
    In `order`, each type takes its least reluctant spare assets. Then assets change places to serve the rest.
    """
    short = wanted - np.bincount(choice + 1, minlength=len(wanted) + 1)[1:]
    for mission in order:
        short[mission] -= _move(choice, able, reluctance, SPARE, mission, short[mission])
    if not short.any():
        return
    for mission in np.argsort(-worth, kind="stable"):
        while short[mission] > 0 and (found := _chain(choice, able, worth, mission)):
            chain, width = found
            count = min(width, short[mission])
            for taker, giver in pairwise(chain):
                _move(choice, able, reluctance, giver, taker, count)
            short[mission] -= count
            if chain[-1] != SPARE:
                short[chain[-1]] += count


def _move(choice: Ints, able: Bools, reluctance: Floats, giver: int, taker: int, most: int) -> int:
    """Move up to `most` assets from one mission to another, and count them."""
    if most <= 0:
        return 0
    (movers,) = (able[taker] & (choice == giver)).nonzero()
    if len(movers) > most:
        loss = reluctance[taker].take(movers)
        if giver != SPARE:
            loss = loss - reluctance[giver].take(movers)
        movers = movers.take(least(loss, most))
    choice[movers] = taker
    return len(movers)


def _chain(choice: Ints, able: Bools, worth: Floats, mission: int) -> tuple[list[int], int] | None:
    """Missions that can each take assets from the next, and how many. It ends at a spare, or at the cheapest loss."""
    chains = {mission: ([mission], len(choice))}
    queue = deque([mission])
    while queue:
        taker = queue.popleft()
        chain, width = chains[taker]
        for giver, offered in enumerate(np.bincount(choice[able[taker]] + 1).tolist(), SPARE):
            if offered and giver not in chains:
                chains[giver] = [*chain, giver], min(width, offered)
                if giver == SPARE:
                    return chains[giver]
                queue.append(giver)
    cheapest = min(chains, key=lambda other: worth[other])
    return chains[cheapest] if worth[cheapest] < worth[mission] else None
