"""The compact encoding's decoding, repair and cost in vectorised NumPy, for the paper's model."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxplan.model.actions import FIRST_MISSION, MAINTENANCE
from jaxplan.model.curves import Floats
from jaxplan.model.problem import Problem

Bits = NDArray[np.bool_]
"""Chromosomes, one a row, ordered by asset, then bit of the code, then period."""

FLIPS = 2
"""The mean number of bits that the peers' mutation flips in a child."""


def code_bits(problem: Problem) -> int:
    """Bits for one asset in one period."""
    return (len(problem.actions) - 1).bit_length()


def first_population(problem: Problem, size: int, rng: np.random.Generator) -> Bits:
    """Idle fleets with visits that about fill the depot. Uniform bits would ask for far too many, and do worse."""
    assets, periods = problem.shape
    bits = np.zeros((size, assets, code_bits(problem), periods), dtype=bool)
    chance = np.minimum(0.8 * problem.capacity / assets, 0.2)
    bits[:, :, 0] = rng.random((size, assets, periods), dtype=np.float32) < chance
    return bits.reshape(size, -1)


class Fitness:
    """Costs a whole population in one call, with a loop over mission types only."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.length = len(problem.assets) * code_bits(problem) * problem.periods
        self._count = np.int16 if len(problem.assets) < 2**15 else np.int32
        self._capacity = np.minimum(problem.capacity, len(problem.assets)).astype(self._count)
        self._demand = np.minimum(problem.demand, len(problem.assets)).astype(self._count)
        self._allowed = problem.allowance.T > 0
        self._limited = [np.flatnonzero((room > 0) & (room < problem.periods)) for room in problem.allowance.T]
        self._allowance = problem.allowance
        self._order = np.lexsort([-problem.miss_cost.mean(axis=1), self._allowed.mean(axis=1).round(1)])

    def __call__(self, chromosomes: Bits) -> Floats:
        """The cost of each chromosome's repaired plan."""
        plans, flown = self._repair(self._decode(chromosomes))
        missed = ((self.problem.demand - flown) * self.problem.miss_cost).sum(axis=(1, 2))
        return self._upkeep(plans == MAINTENANCE) + missed

    def plans(self, chromosomes: Bits) -> NDArray[np.int8]:
        """Each chromosome's repaired plan: (population, assets, periods)."""
        return self._repair(self._decode(chromosomes))[0]

    def _decode(self, chromosomes: Bits) -> NDArray[np.int8]:
        assets, periods = self.problem.shape
        planes = chromosomes.view(np.int8).reshape(len(chromosomes), assets, -1, periods)
        codes = planes[:, :, 0].copy()
        for bit in range(1, planes.shape[2]):
            codes += planes[:, :, bit] * np.int8(1 << bit)
        return codes

    def _repair(self, codes: NDArray[np.int8]) -> tuple[NDArray[np.int8], NDArray[np.integer]]:
        """Keep the wishes that fit, in asset order, then give open missions to free assets.

        The missions that fewest assets may fly go first, and among those the dearest.
        """
        plans = self._first(codes == MAINTENANCE, self._capacity).astype(np.int8)
        flown = np.zeros((len(codes), *self._demand.shape), dtype=self._count)
        for filling in (False, True):
            for m in self._order:
                code, limited = np.int8(FIRST_MISSION + m), self._limited[m]
                wanted = (plans == 0 if filling else codes == code) & self._allowed[m, :, None]
                if limited.size:
                    left = self._allowance[limited, m] - (plans[:, limited] == code).sum(axis=2)
                    wanted[:, limited] &= wanted[:, limited].cumsum(axis=2, dtype=np.int16) <= left[:, :, None]
                taken = self._first(wanted, (self._demand[m] - flown[:, m])[:, None])
                plans += taken.view(np.int8) * code
                flown[:, m] += taken.sum(axis=1, dtype=self._count)
        return plans, flown

    def _first(self, wanted: Bits, room: NDArray[Any]) -> Bits:
        return wanted & (wanted.cumsum(axis=1, dtype=self._count) <= room)

    def _upkeep(self, visits: Bits) -> Floats:
        """Failure and maintenance cost, from the list of every run's end: a visit, or the end of the horizon."""
        problem, (size, assets, periods) = self.problem, visits.shape
        ends = np.concatenate([visits, np.ones((size, assets, 1), dtype=bool)], axis=2)
        row, end = np.divmod(np.flatnonzero(ends), periods + 1)
        asset, first = row % assets, np.diff(row, prepend=-1) > 0
        age = np.where(first, end, np.diff(end, prepend=0) - 1)
        hazard = np.where(first, problem.before_hazard[asset, age], problem.after_hazard[asset, age])
        total = np.bincount(row, hazard).reshape(size, assets)
        risk = -np.expm1(-total) if problem.risk == "union" else total
        return risk @ problem.failure_cost + (np.bincount(row).reshape(size, assets) - 1) @ problem.maintenance_cost
