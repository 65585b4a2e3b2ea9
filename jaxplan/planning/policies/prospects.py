"""How a policy sees limits coming. Below, C counts counters, N assets and T periods."""

import numpy as np

from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE, Bools, Ints
from jaxplan.model.curves import Floats
from jaxplan.model.lowered import Model
from jaxplan.planning.policies.depot import Bookings
from jaxplan.planning.policies.watch import Watch, may_fly_when_new


def average_gain(model: Model, gain: Floats) -> float:
    """What an average asset gains in a period, if all the demand that can be is flown."""
    if (gain[FIRST_MISSION:] == gain[IDLE]).all():
        return float(gain[IDLE])
    flights = model.demand.capacity.sum(axis=1)
    busy = flights / max(flights.sum(), model.pins.size)
    return float(busy @ gain[FIRST_MISSION:] + max(1 - busy.sum(), 0) * gain[IDLE])


class Prospects:
    """What lies ahead of each asset whatever the policy does."""

    def __init__(self, model: Model, bookings: Bookings) -> None:
        self._model, (assets, periods) = model, model.shape
        gain, cells = np.array([counter.gain for counter in model.counters]), bookings.cells
        self._pace = np.array([[average_gain(model, own)] for own in gain])
        self._clocks = np.array([[counter.is_clock and counter.gain[IDLE] > 0] for counter in model.counters])
        self.lightest = gain[:, FIRST_MISSION:].min(axis=1, initial=np.inf, keepdims=True)
        """The least that a flight gains: (C, 1)."""
        self.reserved = np.zeros((periods, len(gain), assets))
        """What pinned flights later in the run still need, if the asset idles in between."""
        self._heaviest = np.zeros((periods + 1, len(gain), assets))
        """The most that a renewed asset could gain by a flight from this period on."""
        self._earnings = np.zeros((periods + 1, assets))
        """The most in miss costs that it could save from this period on."""
        next_visit, needed = np.full((periods + 1, assets), periods), np.full((len(gain), assets), -np.inf)
        able = (model.open_allowance.T > 0) & may_fly_when_new(model)
        for t in reversed(range(periods)):
            self.reserved[t] = np.maximum(needed, 0)
            needed = np.where(cells[:, t] >= FIRST_MISSION, self.reserved[t], needed)
            needed += gain[:, np.maximum(cells[:, t], IDLE)]
            needed[:, cells[:, t] == MAINTENANCE] = -np.inf
            next_visit[t] = np.where(bookings.starts[:, t], t, next_visit[t + 1])
            (open_,) = bookings.wanted[:, t].nonzero()
            gains, worth = gain[:, FIRST_MISSION + open_, None], model.demand.shortfall_cost[open_, t, None]
            self._heaviest[t] = np.maximum((gains * able[open_]).max(axis=1, initial=0), self._heaviest[t + 1])
            self._earnings[t] = (worth * able[open_]).max(axis=0, initial=0) + self._earnings[t + 1]
        ends = np.minimum(np.arange(periods)[:, None] + model.task.duration, periods)
        self.may_renew: Bools = np.take_along_axis(next_visit <= model.visit_due.T[:-1], ends, axis=0)
        """Whether pinned flights hold after a visit that begins here, (T, N). Later runs may have tighter limits."""

    def time_left(self, period: int, watch: Watch) -> Floats:
        """For how many periods, from this one on, each asset can be expected to be fit for any of its missions."""
        lasting = self._lasting(watch.left + watch.slack - self._heaviest[period])
        return np.maximum(lasting.min(axis=0) + 1, 0)

    def worth_renewing(self, period: int, assets: Ints, time_left: Floats) -> Bools:
        """Whether the flights that these assets would lose without a visit could repay one that begins now."""
        task = self._model.task
        back = np.minimum(period + np.maximum(time_left, task.duration[assets]), self._model.periods).astype(np.intp)
        return self._earnings[back, assets] > task.cost[assets] * task.factor[period]

    def strain(self, period: int, watch: Watch, gain: Floats) -> Floats:
        """From -1 to 1: how hard each column of `gain` (C, K), beside idling, presses on each asset's limits: (K, N).

        A limit counts by how scarce it is, for the time until a clock ends the run.
        """
        left = watch.left + watch.slack
        periods = self._lasting(left).min(axis=0, where=self._clocks, initial=self._model.periods - period)
        needed = self._pace * np.maximum(periods, 1)
        scarce = needed / (needed + np.maximum(left, 1e-9))
        presses = np.sign(gain - watch.gain[:, IDLE, None])[..., None] * scarce[:, None]
        return presses.max(axis=0, initial=0) + presses.min(axis=0, initial=0)

    def _lasting(self, left: Floats) -> Floats:
        """The whole periods for which each amount lasts at its counter's pace: (C, N)."""
        if self._pace.all():
            return np.floor(left / self._pace)
        return np.floor(np.divide(left, self._pace, out=np.copysign(np.inf, left), where=self._pace > 0))
