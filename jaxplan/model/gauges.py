"""Gauges: how a counter reads to people. A rule picks one, and every report words the counter by it."""

from dataclasses import dataclass

import numpy as np

from jaxplan.model.actions import Bools
from jaxplan.model.curves import Floats, hazard_at


class Gauge:
    """A plain amount, under the counter's name: `2.5 wear`."""

    factor, unit = 1, ""  # of a limit in a sentence: `4 to 8 periods`
    cell_format: str | None = None  # in a spreadsheet, if not the usual one

    def limit(self, limit: Floats) -> Floats:
        """A counter's limits as shown: (assets, first and later runs)."""
        return limit

    def reading(self, readings: Floats, later: Bools) -> Floats:
        """Its readings as shown, given which are in later runs: (assets, periods)."""
        return readings

    def cell(self, value: float) -> float:
        """A shown value for a table."""
        return value

    def text(self, value: float, name: str) -> str:
        """A shown value in words."""
        return f"{round(value, 2):,.10g} {name}"


class Periods(Gauge):
    """A number of periods: `3 periods`."""

    unit = " periods"

    def cell(self, value: float) -> float:
        """A whole number."""
        return int(value)

    def text(self, value: float, name: str) -> str:
        """It needs no name."""
        return f"{int(value):,} period{'s' * (int(value) != 1)}"


@dataclass(frozen=True, eq=False)
class Chance(Gauge):
    """An age, shown as the chance of failure that the run's curve reads there: `1.2% risk`."""

    most: Floats  # (assets,): the chance that the limit stands for; infinite where there is none
    curves: tuple[Floats, Floats]  # hazard by age, in first and later runs

    factor, unit, cell_format = 100, "%", "0.00%"

    def limit(self, limit: Floats) -> Floats:
        """As stated, even where the curve never reaches it."""
        return np.column_stack([self.most, self.most])

    def reading(self, readings: Floats, later: Bools) -> Floats:
        """What the curve reads."""
        return -np.expm1(-np.where(later, hazard_at(self.curves[1], readings), hazard_at(self.curves[0], readings)))

    def text(self, value: float, name: str) -> str:
        """As a percentage."""
        return f"{round(100 * value, 2):g}% {name}"
