"""Exchanges, in which two assets trade their actions in some periods, and how to draw promising ones.

They are drawn in a window of up to 64 periods, so that a set of periods is one word, with the earliest in bit 0.
`x & -x` is then the first period of `x`, and `x & -bit` is the part of `x` from `bit` on.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxplan.model.actions import FIRST_MISSION, MAINTENANCE, Actions, Bools, Ints
from jaxplan.polish.tuning import DRAWING

Words = NDArray[np.uint64]

WINDOW = 64
ONE = np.uint64(1)


class Exchanges(NamedTuple):
    """A batch of exchanges."""

    pairs: Ints  # (2, exchanges): the assets
    starts: Ints  # (exchanges,): a period of the first span traded
    periods: Words  # (exchanges,): all periods traded


class Window:
    """Up to 64 periods of a plan, as sets of periods. It numbers afresh the `missions` that are flown in them."""

    def __init__(self, actions: Actions, free: Bools, missions: Ints) -> None:
        self.width, codes = actions.shape[1], np.arange(FIRST_MISSION + len(missions), dtype=actions.dtype)
        self.cells = np.full((len(actions), WINDOW), MAINTENANCE, dtype=actions.dtype)
        self.cells[:, : self.width] = actions
        if (missions != np.arange(len(missions))).any():
            renumbered = np.zeros(FIRST_MISSION + missions[-1] + 1, dtype=actions.dtype)
            renumbered[np.append(codes[:FIRST_MISSION], FIRST_MISSION + missions)] = codes
            self.cells = renumbered.take(self.cells)
        padded = np.zeros(self.cells.shape, dtype=bool)
        padded[:, : self.width] = free
        self.fixed = ~_packed(padded)
        self.doing = _packed(self.cells == codes[:, None, None])
        self.flights = self.doing[FIRST_MISSION:]
        marks = np.vstack([self.doing, self.fixed])
        self.edges = np.bitwise_or.reduce(marks ^ (marks << ONE), axis=0)

    def draw(self, rng: np.random.Generator, count: int, within_runs: bool) -> Exchanges:
        """Up to `count` exchanges of free cells. With `within_runs`, none reaches across a visit of either asset."""
        pairs, starts = self._pairs(rng, count)
        (a, b), (reach, snap) = pairs, rng.random((2, len(starts)))
        start = ONE << starts.astype(np.uint64)
        far = start << (1 + reach * reach * reach * self.width).astype(np.uint64)
        fixed = self.fixed[a] | self.fixed[b]
        ends = np.where(snap < DRAWING.at_an_edge, (self.edges[a] | self.edges[b]) & -far, far)
        stretch = _first(fixed & -start) - start
        periods: Words = np.bitwise_and(_first(ends) - start, stretch)
        some = slice(None, None, DRAWING.balanced)
        free = stretch[some] if within_runs else ~fixed[some]
        periods[some] |= self._returns(rng, Exchanges(pairs[:, some], starts[some], periods[some]), free)
        return Exchanges(pairs, starts, periods)

    def _pairs(self, rng: np.random.Generator, count: int) -> tuple[Ints, Ints]:
        """Two assets and a period in which the first changes action.

        In half of the pairs the second asset leaves the mission that the first takes up: only such a handover can be
        saved. In a quarter it changes action too, and in the rest it is any asset.
        """
        edges = unpacked(self.edges & ~self.fixed).ravel().nonzero()[0]
        if len(edges) == 0:
            return np.empty((2, 0), dtype=np.int64), edges
        cells, codes = self.cells.ravel(), len(self.doing)
        assets, periods = np.divmod(edges, WINDOW)
        entered = periods * codes + cells[edges]
        left = periods * codes + np.where(periods, cells[edges - 1], MAINTENANCE)
        leavers = assets[left.astype(np.uint16).argsort(kind="stable")]
        offsets = np.bincount(left + 1, minlength=WINDOW * codes + 1).cumsum()
        handovers = ((offsets[entered + 1] > offsets[entered]) & (cells[edges] >= FIRST_MISSION)).nonzero()[0]

        own, other = rng.random((2, count))
        half, most = count // 2 if len(handovers) else 0, 3 * count // 4
        chosen = np.append(handovers[_below(len(handovers), own[:half])], _below(len(edges), own[half:]))
        missions, same_period = entered[chosen[:half]], periods[chosen[half:most]] * codes
        low, high = offsets[np.append(missions, same_period)], offsets[np.append(missions + 1, same_period + codes)]
        partners = np.append(leavers[low + _below(high - low, other[:most])], _below(len(self.cells), other[most:]))
        return np.stack([assets[chosen], partners]), periods[chosen]

    def _returns(self, rng: np.random.Generator, exchanges: Exchanges, free: Words) -> Words:
        """Periods in which each pair can trade the same two actions back, which spares allowances and counters."""
        (a, b), starts, periods = exchanges
        mine, theirs = self.cells[a, starts], self.cells[b, starts]
        owed = np.bitwise_count(periods & self.doing[mine, a] & self.doing[theirs, b]).astype(np.uint64)
        reverse = self.doing[theirs, a] & self.doing[mine, b] & free & ~periods
        spans = reverse & ~(reverse << ONE)
        later = spans & -(ONE << _below(self.width, rng.random(len(a))).astype(np.uint64))
        start = _first(np.where(later, later, spans))
        return ((start << owed) - start) & reverse


def window_size(flown: Bools) -> tuple[int, float]:
    """A window's periods, and the mission types that it holds on average: not many more than one period does.

    `flown` says which are flown when: (mission types, periods).
    """
    most = max(DRAWING.types_in_view * flown.sum(axis=0).max(), DRAWING.few_types)
    so_far, widest = np.pad(flown, ((0, 0), (1, 0))).cumsum(axis=1), min(WINDOW, flown.shape[1])
    for width in range(widest, min(widest, DRAWING.narrowest) - 1, -1):
        if (types := float((so_far[:, width:] > so_far[:, :-width]).sum(axis=0).mean())) <= most:
            break
    return width, types


def disjoint(pairs: Ints, assets: int) -> list[int]:
    """The places of the pairs that share no asset with an earlier chosen pair."""
    chosen, taken = [], bytearray(assets)
    for place, (a, b) in enumerate(zip(*pairs.tolist(), strict=True)):
        if not (taken[a] or taken[b]):
            taken[a] = taken[b] = 1
            chosen.append(place)
    return chosen


def unpacked(words: Words) -> Bools:
    """Sets of periods as rows of 64 flags."""
    return np.unpackbits(words.astype("<u8").view(np.uint8), bitorder="little").view(bool).reshape(-1, WINDOW)


def _packed(flags: Bools) -> Words:
    return np.packbits(flags.ravel(), bitorder="little").view("<u8").reshape(flags.shape[:-1])


def _first(words: Words) -> Words:
    return words & -words


def _below(limit: int | Ints, uniform: NDArray[np.float64]) -> Ints:
    return (uniform * limit).astype(np.int64)
