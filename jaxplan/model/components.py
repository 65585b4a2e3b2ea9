"""Components: the parts of an asset that fail on their own. The asset fails when any does, and a visit renews all."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxplan.errors import InputError
from jaxplan.model import checks
from jaxplan.model.curves import Floats, continued, hazard_at, hazards


@dataclass(frozen=True)
class Component:
    """A part of an asset, with its own curves. Without a `failure_cost`, its failure costs what the asset's does."""

    name: str
    before: Any
    after: Any
    failure_cost: float | None = None


class Components(NamedTuple):
    """The components of a whole fleet, one row each."""

    asset: NDArray[np.int64]  # the row of the asset that it is part of
    names: tuple[str, ...]
    before_hazard: Floats  # (components, ages)
    after_hazard: Floats
    failure_cost: Floats  # NaN where it is the asset's

    def summed(self, table: Floats, own: Floats) -> Floats:
        """A table of (assets, ages) in which each asset that has components has the sum of their rows of `own`."""
        table = table.copy()
        table[self.asset] = 0
        np.add.at(table, self.asset, own)
        return checks.frozen(table)

    def hazards(self, age: Floats, renewed: NDArray[np.bool_]) -> Floats:
        """Each one's hazard in runs that end at `age` (assets, runs). The `renewed` assets are new in their first."""
        hazard, worn = hazard_at(self.after_hazard, age[self.asset]), ~renewed[self.asset]
        hazard[worn, 0] = hazard_at(self.before_hazard, age[self.asset, :1])[worn, 0]
        return hazard

    def costs(self, failure_cost: Floats) -> Floats:
        """What each one's failure costs, given the assets' failure costs."""
        return np.where(np.isnan(self.failure_cost), failure_cost[self.asset], self.failure_cost)


def component_table(
    listed: Sequence[Sequence[Component] | None],
    assets: Sequence[str],
    oldest_after: Sequence[int],
    ages: int,
    per_period: bool,
) -> Components | None:
    """Each asset's list of components as one table with curves of `ages` entries, or None if there are none."""
    if len(listed) != len(assets):
        raise InputError(f"components: has {len(listed)} entries for {len(assets)} assets")
    for asset, own in zip(assets, listed, strict=True):
        if own is not None and not (isinstance(own, Sequence) and all(isinstance(part, Component) for part in own)):
            raise InputError(f"asset {asset!r}, components: needs a list of `Component`s, or None")
    parts = [(row, part) for row, own in enumerate(listed) for part in own or ()]
    if not parts:
        return None
    if len(parts) * ages > checks.MOST_CURVE_ENTRIES:
        raise InputError(
            f"the problem is too large: components x reachable ages is {len(parts) * ages:,}, "
            f"and the limit is {checks.MOST_CURVE_ENTRIES:,}"
        )
    curves, costs = np.empty((2, len(parts), ages)), np.full(len(parts), np.nan)
    for place, (row, part) in enumerate(parts):
        where = f"asset {assets[row]!r}, component {part.name!r}"
        first = ("before", continued(part.before, part.after, per_period), ages - 1)
        for run, (key, curve, oldest) in enumerate((first, ("after", part.after, oldest_after[row]))):
            try:
                curves[run, place] = hazards(curve, oldest, ages, per_period)
            except InputError as error:
                raise InputError(f"{where}, {key}: {error}") from None
        if part.failure_cost is not None:
            costs[place] = checks.amounts(f"{where}, failure_cost", part.failure_cost)
    owners = np.array([row for row, _ in parts], dtype=np.int64)
    return Components(owners, tuple(str(part.name) for _, part in parts), curves[0], curves[1], costs)


def check_components(parts: Components, assets: Sequence[str], ages: int, risk: str) -> None:
    """Refuse components that do not fit the problem."""
    if parts.asset.max() >= len(assets) or {parts.before_hazard.shape[1], parts.after_hazard.shape[1]} != {ages}:
        raise InputError("components: they do not match the assets or the length of their curves; build anew")
    for (row, name), count in Counter(zip(parts.asset.tolist(), parts.names, strict=True)).items():
        if count > 1 or not name.strip():
            cause = f"the name {name!r} is repeated" if count > 1 else "a name must not be blank"
            raise InputError(f"asset {assets[row]!r}, components: {cause}")
    for place in np.flatnonzero(~np.isnan(parts.failure_cost) & (risk == "union")):
        raise InputError(
            f"asset {assets[parts.asset[place]]!r}, component {parts.names[place]!r}, failure_cost: a cost of its own "
            'needs risk = "expected", since "union" counts only whether the asset fails at all'
        )
