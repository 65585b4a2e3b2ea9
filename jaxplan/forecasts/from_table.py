"""A table of forecasts as one curve an asset."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from jaxplan.errors import InputError, some
from jaxplan.forecasts.distributions import from_mean_std
from jaxplan.forecasts.life import RemainingLife
from jaxplan.forecasts.probabilities import from_probabilities
from jaxplan.forecasts.quantiles import from_quantiles
from jaxplan.forecasts.samples import from_samples
from jaxplan.forecasts.spec import ForecastsSpec
from jaxplan.model.checks import check_size
from jaxplan.tables.columns import Table
from jaxplan.tables.names import NameIndex, assets_named
from jaxplan.tables.sources import Sources
from jaxplan.tables.spec import validate

Builder = Callable[[list[int]], RemainingLife]
"""Makes one asset's curve from its rows."""


def read_forecasts(table: Any, **keys: Any) -> dict[str, RemainingLife]:
    """A curve for each id in a file, a DataFrame or a list of records. `keys` are those of `[forecasts]`.

    Whatever had to be mended is summed up in one warning.
    """
    sources = Sources(".")
    curves = table_curves(validate(ForecastsSpec, {"file": table, **keys}), sources)
    for note in sources.notes():
        warnings.warn(note, stacklevel=2)
    return curves


def table_curves(
    spec: ForecastsSpec, sources: Sources, assets: Sequence[str] | None = None
) -> dict[str, RemainingLife]:
    """The curves of those `assets` that the table has, or of every id in it."""
    table = sources.table(spec, "forecasts", spec.columns())
    groups = _rows_by_asset(table, spec.id, assets)
    check_size(len(groups) or 1, 1, 0)
    if spec.latest:
        order = table.order(spec.latest)
        groups = {name: _latest(rows, order) for name, rows in groups.items()}
    repeated = [name for name, rows in groups.items() if len(rows) > 1]
    if repeated and not spec.samples:
        cure = (
            f"several rows share the largest {spec.latest!r}"
            if spec.latest
            else 'to take the newest row of each, name the column that orders them, as in latest = "cycle"'
        )
        first = some([table.row_numbers[row] for row in groups[repeated[0]]], 3)
        raise InputError(f"{table.source}: repeated ids: {some(repeated)} (the first in rows {first}); {cure}")

    build = _builder(spec, table)
    curves = {}
    for name, rows in groups.items():
        try:
            curves[name] = build(rows)
        except InputError as error:
            raise InputError(f"{table.place(rows[0])}, asset {name!r}: {error}") from None
    table.notes += summarise_changes(curves)
    return curves


def summarise_changes(curves: Mapping[str, RemainingLife]) -> list[str]:
    """Each kind of change that was made to some of the curves, with their assets."""
    changed = defaultdict(list)
    for name, curve in curves.items():
        for change in curve.changes:
            changed[change].append(name)
    return [f"{change} for {assets_named(names)}" for change, names in changed.items()]


def _rows_by_asset(table: Table, column: str, assets: Sequence[str] | None) -> dict[str, list[int]]:
    ids = table.names(column)
    spellings = list(dict.fromkeys(ids))
    index = NameIndex(assets or ())
    owners: dict[str, str | None] = {}
    for spelling in spellings:
        try:
            owners[spelling] = index.find_or_add(spelling) if assets is None else index.find(spelling)
        except InputError as error:
            raise InputError(f"{table.place(ids.index(spelling), column)}: {error}") from None
    if strangers := [spelling for spelling, owner in owners.items() if owner is None]:
        table.notes.append(f"ignored forecasts for ids that are not in the fleet ({some(strangers, 5)})")
    if respelled := [f"{spelling} as {owner}" for spelling, owner in owners.items() if owner not in (None, spelling)]:
        table.notes.append(f"matched ids that are written differently ({some(respelled, 3)})")
    groups = defaultdict(list)
    for row, spelling in enumerate(ids):
        if (owner := owners[spelling]) is not None:
            groups[owner].append(row)
    return groups


def _latest(rows: list[int], order: Sequence[Any]) -> list[int]:
    newest = max(order[row] for row in rows)
    return [row for row in rows if order[row] == newest]


def _builder(spec: ForecastsSpec, table: Table) -> Builder:
    if spec.samples:
        lists = [table.number_lists(column) for column in spec.samples]
        return lambda rows: from_samples([x for cells in lists for row in rows for x in cells[row]], step=spec.step)
    if spec.mean and spec.std:
        means, stds = table.numbers(spec.mean), table.numbers(spec.std)

        def from_moments(rows: list[int]) -> RemainingLife:
            mean, std = float(means[rows[0]]), float(stds[rows[0]])
            if np.isnan(mean) or np.isnan(std):
                raise InputError(f"no forecast: {spec.mean if np.isnan(mean) else spec.std!r} is empty")
            return from_mean_std(mean, std, step=spec.step, family=spec.family)

        return from_moments
    if spec.probabilities:
        chances = {horizon: _chances(table, column, spec.percent) for column, horizon in spec.probabilities.items()}
        return _through_points(from_probabilities, chances, spec.probabilities, spec.step)
    lives = {level: table.numbers(column) for column, level in spec.levels().items()}
    return _through_points(from_quantiles, lives, spec.levels(), spec.step)


def _chances(table: Table, column: str, percent: bool) -> np.ndarray:
    chances = table.numbers(column)
    if percent:  # a cell such as 12% has been divided already
        chances = np.where(["%" in text for text in table.texts(column)], chances, chances / 100)
    for row in np.flatnonzero((chances < 0) | (chances > 1 + 1e-6)).tolist():
        hint = "; if these are percentages, set percent = true" if 1 < chances[row] <= 100 and not percent else ""
        raise InputError(f"{table.place(row, column)}: a probability lies between 0 and 1, not {chances[row]:g}{hint}")
    return np.minimum(chances, 1)


def _through_points(
    make: Callable[..., RemainingLife], values: Mapping[float, np.ndarray], columns: Iterable[str], step: float
) -> Builder:
    def build(rows: list[int]) -> RemainingLife:
        points = {key: float(cells[rows[0]]) for key, cells in values.items() if not np.isnan(cells[rows[0]])}
        if not points:
            raise InputError(f"no forecast: its cells under {some([repr(column) for column in columns])} are empty")
        curve = make(points, step=step)
        return RemainingLife(curve.cdf, step, curve.changes + ("skipped empty cells",) * (len(points) < len(values)))

    return build
