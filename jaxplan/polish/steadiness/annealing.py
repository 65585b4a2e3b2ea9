"""Simulated annealing over exchanges. A round costs many at once, and makes the best that share no asset.

Allowances are either kept, or relaxed as in an augmented Lagrangian: a multiplier on each flight of an asset on a
mission, and a penalty on each flight over the allowance.
"""

import numpy as np
from numpy.typing import NDArray

from jaxplan.model.actions import FIRST_MISSION, Actions, Bools
from jaxplan.model.lowered import Model
from jaxplan.polish.leeway import allowance_left, free_cells, leeway_at_no_cost
from jaxplan.polish.steadiness.exchanges import ONE, Window, Words, disjoint, unpacked, window_size
from jaxplan.polish.tuning import ANNEALING

_ROUNDING = 1e-12  # of a run's gains


class Annealer:
    """A plan that exchanges alter in place. Bans and pins hold, and no run gains more than its leeway."""

    def __init__(self, model: Model, actions: Actions, rng: np.random.Generator) -> None:
        self._model, self._rng = model, rng
        self._free = free_cells(model, actions)
        self._flown = model.demand.load(actions) > 0
        self.width, self.types_in_view = window_size(self._flown)
        self._banned = np.ascontiguousarray(model.allowance.T == 0)
        self._multipliers = np.zeros(self._banned.shape, dtype=np.float32)
        self._uneven = bool(model.extra_gains[:, FIRST_MISSION:].any())
        self._direction = 1
        self.resume(actions)

    def resume(self, actions: Actions) -> None:
        """Go on from a plan with the same visits, keeping the multipliers."""
        self.plan = actions.copy()
        self._room = allowance_left(self._model, actions)[FIRST_MISSION:].astype(np.float32)
        if self._uneven:
            self._gains, self._run, self._spare = leeway_at_no_cost(self._model, actions)

    def step(self, count: int, temperature: float, penalty: float | None = None) -> None:
        """One round of `count` exchanges. Without a `penalty`, the plan must be legal and stays so."""
        columns, free = self._next_window()
        view = self.plan[:, columns]
        missions = np.flatnonzero(self._flown[:, columns].any(axis=1))
        if not len(missions):
            return
        window, room = Window(view, free, missions), self._room[missions]
        pairs, starts, periods = window.draw(self._rng, count, within_runs=self._uneven)

        old = window.flights.take(pairs, axis=1)  # (missions, 2, exchanges)
        traded = (old[:, 0] ^ old[:, 1]) & periods
        barred = self._banned[missions].take(pairs, axis=1) & (traded != 0)[:, None]
        sound = (traded.any(axis=0) & ~barred.any(axis=(0, 1))).nonzero()[0]
        pairs, starts, periods, old, traded = (x.take(sound, axis=-1) for x in (pairs, starts, periods, old, traded))
        new = old ^ traded[:, None]
        gained = np.bitwise_count(new).view(np.int8) - np.bitwise_count(old).view(np.int8)

        rise = (_energy(new) - _energy(window.flights)[pairs]).sum(axis=0)
        left = room.take(pairs, axis=1)
        if penalty is None:
            rise[(gained > left).any(axis=(0, 1))] = np.inf
        else:
            excess = np.maximum(gained - left, 0) + np.minimum(left, 0)
            price = self._multipliers[missions].take(pairs, axis=1)
            rise += (np.float32(penalty) * excess + price * gained).sum(axis=(0, 1))
        rise -= temperature * self._rng.standard_exponential(len(rise), dtype=np.float32)
        if self._uneven:
            runs = self._run[:, columns][pairs, starts]
            added = np.einsum("km,mpe->kpe", self._gains[:, FIRST_MISSION + missions], gained)
            rise[(added > self._spare.take(runs, axis=1) + _ROUNDING).any(axis=(0, 1))] = np.inf
        accepted = (rise < 0).nonzero()[0]
        accepted = accepted[rise[accepted].argsort(kind="stable")]
        made = accepted[disjoint(pairs[:, accepted], len(view))]

        movers = pairs[:, made]
        rows = view[movers]
        view[movers] = np.where(unpacked(periods[made])[:, : window.width], rows[::-1], rows)
        room[:, movers] -= gained[..., made]
        self._room[missions] = room
        if self._uneven:
            self._spare[:, runs[:, made]] -= added[..., made]
        if penalty is not None:
            step = np.float32(ANNEALING.multiplier_step) * np.sign(room)
            self._multipliers[missions] = np.maximum(self._multipliers[missions] - step, 0)

    def _next_window(self) -> tuple[slice, Bools]:
        """The periods of a round, and their free cells. Spans grow one way only, so time turns round each round."""
        self._direction = -self._direction
        periods, width, first = self._model.periods, self.width, 0
        if periods > width:  # drawn past both ends, which would otherwise seldom be seen
            first = int(np.clip(self._rng.integers(-width // 2, periods - width // 2), 0, periods - width))
        last = min(first + width, periods) - 1
        free = self._free[:, first : last + 1].copy()
        free[:, 0] &= first == 0  # a cell whose neighbour is out of sight stays as it is
        free[:, -1] &= last == periods - 1
        if self._direction > 0:
            return slice(first, last + 1), free
        return slice(last, first - 1 if first else None, -1), free[:, ::-1]


def _energy(flights: Words) -> NDArray[np.float32]:
    """Stints plus weighted switches, from the periods flown on each mission (the first axis).

    The fleet's stints are its changes plus the flights of the first period, and read the same backward.
    """
    after, grounded = flights << ONE, ~np.bitwise_or.reduce(flights, axis=0)
    stints = np.bitwise_count(flights & ~after).sum(axis=0, dtype=np.uint8)
    # The addition carries each stint's end across the gap behind it, to the asset's next flight.
    switches = np.bitwise_count(np.bitwise_or.reduce((after + grounded) & ~flights, axis=0) & ~grounded)
    return stints + np.float32(ANNEALING.switch) * switches
