"""What a forecast is of: a whole asset, or one of its components."""

from collections.abc import Sequence
from typing import NamedTuple

from jaxplan.errors import some
from jaxplan.tables.names import assets_named


class Unit(NamedTuple):
    """An asset, or one of its components."""

    asset: str
    component: str | None = None

    @property
    def label(self) -> str:
        """Its place, for a message."""
        return f"asset {self.asset!r}" + ("" if self.component is None else f", component {self.component!r}")

    def __str__(self) -> str:
        return self.asset if self.component is None else f"{self.asset}/{self.component}"


Groups = dict[Unit, list[int]]
"""Each unit's rows of a table."""


def units_named(units: Sequence[Unit]) -> str:
    """A count of assets or components, with the first few."""
    if not any(unit.component for unit in units):
        return assets_named([str(unit) for unit in units])
    return f"component {units[0]}" if len(units) == 1 else f"{len(units):,} components ({some(units, 5)})"
