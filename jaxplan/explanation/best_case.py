"""What the model's counters and rows allow each asset at best, whatever the plan."""

import numpy as np

from jaxplan.errors import some
from jaxplan.explanation.standing import lightest_gains
from jaxplan.model.actions import FIRST_MISSION, IDLE, Bools, Ints
from jaxplan.model.curves import Floats
from jaxplan.model.gauges import Periods
from jaxplan.model.lowered import Model


class BestCase:
    """Each asset at its youngest: its counters gain the least in every period, and it takes any visit that it may."""

    def __init__(self, model: Model) -> None:
        starts, self.model, self.lightest = model.possible_starts, model, lightest_gains(model)
        self.back = np.where(starts.any(axis=1), starts.argmax(axis=1) + model.task.duration, model.periods)
        """The first period, from 0, in which it can be back from a visit."""

    def fit(self, period: int, missions: Ints | None = None) -> Bools:
        """Who could fly each of `missions` in this period, (missions, assets), or else its lightest: (assets,)."""
        gone = np.maximum(period - self.model.task.under_way, 0)
        unvisited, renewed = np.ones(len(gone), bool), period >= self.back
        for counter, lightest in zip(self.model.counters, self.lightest, strict=True):
            gain: Floats = lightest if missions is None else counter.gain[FIRST_MISSION + missions, None]
            unvisited = unvisited & counter.allows(gone * np.minimum(lightest, counter.gain[IDLE]) + gain, later=False)
            renewed = renewed & counter.allows(gain, later=True)
        return unvisited | renewed

    def most_flights(self, mission: int, cells: Bools) -> Ints:
        """How many flights of this mission type each asset could make in these cells, by what flying uses up."""
        early = affordable = (cells & (np.arange(self.model.periods) < self.back[:, None])).sum(axis=1)
        for counter in self.model.counters:
            if (gain := counter.gain[FIRST_MISSION + mission]) and not isinstance(counter.gauge, Periods):
                affordable = np.minimum(affordable, counter.ceiling[:, 0].clip(min=0) / gain).astype(np.int64)
        return cells.sum(axis=1) - early + affordable


def rule_warnings(model: Model) -> list[str]:
    """What in the operating rules is likely to be a mistake, or to surprise."""
    shut = ~model.places.capacity[1:].any(axis=1) @ model.places.members[1:]
    found = [(shut, "can make no visit: the depot has no place in any period")]
    inside = np.arange(model.periods) + model.task.duration[:, None] <= model.periods
    for bar in model.task.bars:
        too_late = (bar.cells.sum(axis=1) > 0) & ((inside & ~bar.cells).sum(axis=1) == 0)
        found.append((too_late, f"can make no visit: none that begins at {bar.name} ends inside the horizon"))
    if model.can_be_grounded.any():
        best = BestCase(model)
        flies = np.isfinite(best.lightest[0])
        at_once, at_end = flies & ~best.fit(0) & (model.task.under_way == 0), flies & ~best.fit(model.periods - 1)
        found += [
            (at_once & ~at_end, "grounded from the start, until a visit"),
            (at_once & at_end, "grounded from the start, and no visit can change that inside the horizon"),
            (~at_once & at_end, "will be grounded, and no visit can change that inside the horizon"),
        ]
    return [f"{some([model.assets[a] for a in np.flatnonzero(who)])}: {what}" for who, what in found if who.any()]
