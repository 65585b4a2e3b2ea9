"""What every policy on one problem starts from. Below, N counts assets, M mission types and T periods."""

import numpy as np

from jaxplan.model.actions import FIRST_MISSION, IDLE, UNPINNED, Ints
from jaxplan.model.curves import Floats, hazard_at
from jaxplan.model.lowered import Model
from jaxplan.model.problem import Problem
from jaxplan.planning.policies.cover import mission_sets, serving
from jaxplan.planning.policies.depot import Bookings
from jaxplan.planning.policies.prospects import Prospects, average_gain


def stakes(model: Model) -> Floats:
    """Each asset's failure cost over the cost of a visit in each period, against the median: (T, N)."""
    visit = model.task.cost_by_start.T.copy()
    ratios = model.ageing.failure_cost / np.maximum(visit, 1e-9 * visit.max() or 1)
    return ratios / (np.median(ratios) or 1)


class Groundwork:
    """The cells that are settled, what they leave, and what a visit is worth."""

    def __init__(self, problem: Problem) -> None:
        self.model = model = problem.model
        self.bookings = bookings = Bookings(problem)
        ageing, duration, periods = model.ageing, model.task.duration, np.arange(model.periods)
        self.fixed, self.wanted = bookings.cells[:, : model.periods], model.open_demand
        self.prospects = Prospects(model, bookings) if model.can_be_grounded.any() else None
        self.fits = bookings.may_start & (periods[:, None] + duration <= model.periods)
        if self.prospects:
            self.fits &= self.prospects.may_renew
        self.equal_visits = bool((duration == duration[0]).all())

        self.sets = mission_sets(model)
        self.serves = serving(self.sets, model.open_allowance.T > 0)
        self.spare = self.serves.astype(np.int64) @ (bookings.cells == UNPINNED) - self.sets @ bookings.wanted
        """The assets that can fly each set of missions, less its flights: (sets, periods). The first set has all."""
        self.chances = np.maximum(np.cumsum(self.wanted[:, ::-1] > 0, axis=1)[:, ::-1], 1)
        self.open_missions = [slice(None) if wanted.all() else wanted.nonzero()[0] for wanted in self.wanted.T]
        every_code = np.arange(FIRST_MISSION, len(model.actions))
        self.open_codes = [np.append(every_code[rows], IDLE).astype(self.fixed.dtype) for rows in self.open_missions]
        """The action code of each choice among a period's open missions; the last entry serves SPARE."""
        self.by_use = ageing.by_use
        self.limits_by_use = bool(self.prospects) and not all(counter.is_clock for counter in model.counters)

        self.pace = average_gain(model, ageing.wear)
        self._whole_ages = not self.by_use and self.pace.is_integer() and ageing.end_margin.is_integer()
        self.ages = ageing.curves.first.shape[1]
        self.curves, self.whole_curves = (
            np.pad(np.stack(curves), ((0, 0), (0, 0), (0, 1)), "edge")
            for curves in (ageing.curves, ageing.whole_curves)
        )
        self.stakes = stakes(model)
        chance = -np.expm1(-hazard_at(ageing.curves.first, self.pace * np.arange(model.periods + 1)[None]))
        self.exposure = ageing.failure_cost[:, None] * np.cumsum(chance - chance[:, :1], axis=1)
        """What leaving each asset alone puts at stake, summed up to each period: early risk counts most."""
        self.rest = self.pace * (model.periods - periods) + ageing.end_margin
        """The age that an average asset gains from each period on."""
        renewed = hazard_at(ageing.curves.later, self.rest - self.pace * duration[:, None])
        visit = model.task.cost_by_start
        self.hurdle = (visit + np.minimum(ageing.failure_cost[:, None] * renewed, visit)).T.copy()
        """What a visit in each period must save. After it, the asset either lasts to the end or pays for another."""
        self.floors: dict[bytes, float] = {}
        """What the plans with some visits are known to cost at least, by the digest of those."""

    def hazard(self, curve: Ints, ages: Floats, whole: bool = False) -> Floats:
        """The hazard at `ages`, whose last axis follows the curves that begin at `curve` in the flattened table."""
        curves, ages = self.whole_curves if whole else self.curves, np.minimum(ages, self.ages - 1)
        below = ages.astype(np.intp)
        at = curve + below
        low = curves.take(at)
        return low if self._whole_ages else low + (ages - below) * (curves.take(at + 1) - low)
