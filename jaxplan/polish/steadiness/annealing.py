"""Simulated annealing over exchanges. A round costs many at once, and makes the best that share no asset.

Limits are either kept, or relaxed as in an augmented Lagrangian: a multiplier on each flight of an asset on a mission,
and a penalty on each flight over the limit.
"""

import numpy as np
from numpy.typing import NDArray

from jaxplan.model.actions import FIRST_MISSION, Actions, Ints
from jaxplan.model.problem import Problem
from jaxplan.polish.steadiness.dealing import Bools, free_cells, room_left
from jaxplan.polish.steadiness.exchanges import ONE, Window, Words, disjoint, unpacked, window_size
from jaxplan.polish.steadiness.spare_wear import spare_wear

_Singles = NDArray[np.float32]

_SWITCH = np.float32(0.1)  # the weight of a switch beside a change
_MULTIPLIER_STEP = np.float32(0.1)
_ROUNDING = 1e-12  # of an age


class Annealer:
    """A plan that exchanges alter in place. Bans and pins hold, and no run gains more than its spare wear."""

    def __init__(self, problem: Problem, actions: Actions, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        self._free = free_cells(problem, actions)
        self._flown = problem.model.demand.load(actions) > 0
        self.width, self.types_in_view = window_size(self._flown)
        self._banned = np.ascontiguousarray(problem.allowance.T == 0)
        self._multipliers = np.zeros(self._banned.shape, dtype=np.float32)
        self._extra_wear = problem.wear - problem.idle_wear
        self._wears = bool(self._extra_wear.any())
        self._direction = 1
        self.resume(actions)

    def resume(self, actions: Actions) -> None:
        """Go on from a plan with the same visits, keeping the multipliers."""
        self.plan = actions.copy()
        self._room = room_left(self._problem, actions)[FIRST_MISSION:].astype(np.float32)
        if self._wears:
            self._run, self._spare = spare_wear(self._problem, actions)

    def step(self, count: int, temperature: float, penalty: float | None = None) -> None:
        """One round of `count` exchanges. Without a `penalty`, the plan must be within its limits and stays so."""
        columns, free = self._next_window()
        view = self.plan[:, columns]
        missions = np.flatnonzero(self._flown[:, columns].any(axis=1))
        if not len(missions):
            return
        window, room = Window(view, free, missions), self._room[missions]
        pairs, starts, periods = window.draw(self._rng, count, within_runs=self._wears)

        old = window.flights.take(pairs, axis=1)  # (missions, 2, exchanges)
        traded = (old[:, 0] ^ old[:, 1]) & periods
        barred = self._banned[missions].take(pairs, axis=1) & (traded != 0)[:, None]
        sound = (traded.any(axis=0) & ~barred.any(axis=(0, 1))).nonzero()[0]
        pairs, starts, periods, old, traded = (x.take(sound, axis=-1) for x in (pairs, starts, periods, old, traded))
        new = old ^ traded[:, None]
        gained = np.bitwise_count(new).view(np.int8) - np.bitwise_count(old).view(np.int8)

        rise = (_energy(new) - _energy(window.flights)[pairs]).sum(axis=0)
        rise += _limit_cost(room, self._multipliers[missions], pairs, gained, penalty)
        rise -= temperature * self._rng.standard_exponential(len(rise), dtype=np.float32)
        if self._wears:
            runs = self._run[:, columns][pairs, starts]
            worn = np.einsum("m,mpe->pe", self._extra_wear[missions], gained)
            rise[(worn > self._spare[runs] + _ROUNDING).any(axis=0)] = np.inf
        accepted = (rise < 0).nonzero()[0]
        accepted = accepted[rise[accepted].argsort(kind="stable")]
        made = accepted[disjoint(pairs[:, accepted], len(view))]

        movers = pairs[:, made]
        rows = view[movers]
        view[movers] = np.where(unpacked(periods[made])[:, : window.width], rows[::-1], rows)
        room[:, movers] -= gained[..., made]
        self._room[missions] = room
        if self._wears:
            self._spare[runs[:, made]] -= worn[:, made]
        if penalty is not None:
            self._multipliers[missions] = np.maximum(self._multipliers[missions] - _MULTIPLIER_STEP * np.sign(room), 0)

    def _next_window(self) -> tuple[slice, Bools]:
        """The periods of a round, and their free cells. Spans grow one way only, so time turns round each round."""
        self._direction = -self._direction
        periods, width, first = self._problem.periods, self.width, 0
        if periods > width:  # drawn past both ends, which would otherwise seldom be seen
            first = int(np.clip(self._rng.integers(-width // 2, periods - width // 2), 0, periods - width))
        last = min(first + width, periods) - 1
        free = self._free[:, first : last + 1].copy()
        free[:, 0] &= first == 0  # a cell whose neighbour is out of sight stays as it is
        free[:, -1] &= last == periods - 1
        if self._direction > 0:
            return slice(first, last + 1), free
        return slice(last, first - 1 if first else None, -1), free[:, ::-1]


def _limit_cost(
    room: _Singles, multipliers: _Singles, pairs: Ints, gained: NDArray[np.int8], penalty: float | None
) -> _Singles:
    room = room.take(pairs, axis=1)
    if penalty is None:
        return np.where((gained > room).any(axis=(0, 1)), np.float32(np.inf), np.float32(0))
    excess = np.maximum(gained - room, 0) + np.minimum(room, 0)
    return (np.float32(penalty) * excess + multipliers.take(pairs, axis=1) * gained).sum(axis=(0, 1))


def _energy(flights: Words) -> _Singles:
    """Stints plus weighted switches, from the periods flown on each mission (the first axis).

    The fleet's stints are its changes plus the flights of the first period, and read the same backward.
    """
    after, grounded = flights << ONE, ~np.bitwise_or.reduce(flights, axis=0)
    stints = np.bitwise_count(flights & ~after).sum(axis=0, dtype=np.uint8)
    # The addition carries each stint's end across the gap behind it, to the asset's next flight.
    switches = np.bitwise_count(np.bitwise_or.reduce((after + grounded) & ~flights, axis=0) & ~grounded)
    return stints + _SWITCH * switches
