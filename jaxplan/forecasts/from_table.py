"""A table of forecasts as one curve an asset."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jaxplan.errors import InputError, some
from jaxplan.forecasts.ageing import elapsed_by_asset
from jaxplan.forecasts.chance_columns import curve_through, read_points
from jaxplan.forecasts.distributions import from_mean_std
from jaxplan.forecasts.life import RemainingLife
from jaxplan.forecasts.quantiles import from_quantiles
from jaxplan.forecasts.samples import from_samples
from jaxplan.forecasts.spec import ForecastsSpec
from jaxplan.model.checks import check_size
from jaxplan.tables.columns import Table
from jaxplan.tables.dates import Calendar
from jaxplan.tables.names import NameIndex, assets_named
from jaxplan.tables.sources import Sources
from jaxplan.tables.spec import validate

Builder = Callable[[str], RemainingLife]
"""Makes the curve of the asset with this name."""

Groups = dict[str, list[int]]
"""Each asset's rows."""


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
    spec: ForecastsSpec, sources: Sources, assets: Sequence[str] | None = None, calendar: Calendar | None = None
) -> dict[str, RemainingLife]:
    """The curves of those `assets` that the table has, or of every id in it, as they stand when `calendar` begins."""
    table = sources.table(spec, "forecasts", spec.columns())
    own_columns = _columns_by_asset(table, assets) if spec.id is None else {}
    if spec.id is None:
        every_row = list(range(len(table.rows)))
        groups = dict.fromkeys(own_columns, every_row)
    else:
        groups = _rows_by_asset(table, spec.id, assets)
    check_size(len(groups) or 1, 1, 0)
    groups = _one_forecast_each(spec, table, groups)
    elapsed = elapsed_by_asset(spec, table, groups, calendar)
    build = curve_builder(spec, table, groups, own_columns)
    curves = {}
    for name, rows in groups.items():
        try:
            curves[name] = build(name).aged(elapsed.get(name, 0))
        except InputError as error:
            place = table.source if own_columns else table.place(rows[0])
            raise InputError(f"{place}, asset {name!r}: {error}") from None
    table.notes += summarise_changes(curves)
    return curves


def summarise_changes(curves: Mapping[str, RemainingLife]) -> list[str]:
    """Each kind of change that was made to some of the curves, with their assets."""
    changed = defaultdict(list)
    for name, curve in curves.items():
        for change in curve.changes:
            changed[change].append(name)
    return [f"{change} for {assets_named(names)}" for change, names in changed.items()]


def _rows_by_asset(table: Table, column: str, assets: Sequence[str] | None) -> Groups:
    ids = table.names(column)
    owners = _owners(table, ids, assets, lambda spelling: table.place(ids.index(spelling), column))
    groups = defaultdict(list)
    for row, spelling in enumerate(ids):
        if spelling in owners:
            groups[owners[spelling]].append(row)
    return groups


def _columns_by_asset(table: Table, assets: Sequence[str] | None) -> dict[str, str]:
    if not (ids := table.spare_columns()):
        raise InputError(f"{table.source}: has no column for an asset")
    columns: dict[str, str] = {}
    for column, owner in _owners(table, ids, assets, lambda _: f"{table.source}, header").items():
        if columns.setdefault(owner, column) != column:
            raise InputError(f"{table.source}: the columns {columns[owner]!r} and {column!r} are both asset {owner!r}")
    return columns


def _owners(table: Table, ids: list[str], assets: Sequence[str] | None, place: Callable[[str], str]) -> dict[str, str]:
    """The asset that each id stands for. Ids that are not in the fleet are left out."""
    index = NameIndex(assets or ())
    owners: dict[str, str | None] = {}
    for spelling in dict.fromkeys(ids):
        try:
            owners[spelling] = index.find_or_add(spelling) if assets is None else index.find(spelling)
        except InputError as error:
            raise InputError(f"{place(spelling)}: {error}") from None
    if strangers := [spelling for spelling, owner in owners.items() if owner is None]:
        table.notes.append(f"ignored forecasts for ids that are not in the fleet ({some(strangers, 5)})")
    if respelled := [f"{spelling} as {owner}" for spelling, owner in owners.items() if owner not in (None, spelling)]:
        table.notes.append(f"matched ids that are written differently ({some(respelled, 3)})")
    return {spelling: owner for spelling, owner in owners.items() if owner is not None}


def _one_forecast_each(spec: ForecastsSpec, table: Table, groups: Groups) -> Groups:
    latest = spec.latest or (spec.made_on if spec.made_on and table.has(spec.made_on) else None)
    if latest:
        order = table.order(latest)
        groups = {name: _latest(rows, order) for name, rows in groups.items()}
    repeated = [name for name, rows in groups.items() if len(rows) > 1]
    if repeated and not spec.samples and spec.time is None:
        cure = (
            f"several rows share the largest {latest!r}"
            if latest
            else 'to take the newest row of each, name the column that orders them, as in latest = "cycle"'
        )
        first = some([table.row_numbers[row] for row in groups[repeated[0]]], 3)
        raise InputError(
            f"{table.source}: repeated ids: {some(repeated)} (the first in rows {first}); {cure}; "
            'to pick rows by a value, write where = { column = "value" }'
        )
    return groups


def _latest(rows: list[int], order: Sequence[Any]) -> list[int]:
    newest = max(order[row] for row in rows)
    return [row for row in rows if order[row] == newest]


def curve_builder(spec: ForecastsSpec, table: Table, groups: Groups, own_columns: Mapping[str, str]) -> Builder:
    """Reads the columns that `spec` names, for groups of rows that each hold one forecast."""
    if spec.samples:
        lists = [table.number_lists(column) for column in spec.samples]
        return lambda name: from_samples([x for c in lists for row in groups[name] for x in c[row]], step=spec.step)
    if spec.chances:
        points = read_points(spec, table, groups, own_columns)
        return lambda name: curve_through(points[name], spec)
    of_row = (
        _moments(spec, table, spec.mean, spec.std) if spec.mean and spec.std is not None else _quantiles(spec, table)
    )
    return lambda name: of_row(groups[name][0])


def _moments(spec: ForecastsSpec, table: Table, mean: str, std: str | float) -> Callable[[int], RemainingLife]:
    means, stds = table.numbers(mean), table.numbers_or_constant(std)
    if isinstance(std, str) and "%" in std and table.constant(std) is not None:
        stds = stds * np.abs(np.nan_to_num(means))

    def build(row: int) -> RemainingLife:
        if np.isnan(means[row]) or (np.isnan(stds[row]) and means[row] != np.inf):
            raise InputError(f"no forecast: {mean if np.isnan(means[row]) else std!r} is empty")
        return from_mean_std(float(means[row]), float(stds[row]), step=spec.step, family=spec.family)

    return build


def _quantiles(spec: ForecastsSpec, table: Table) -> Callable[[int], RemainingLife]:
    lives = {level: table.numbers(column) for column, level in spec.levels().items()}

    def build(row: int) -> RemainingLife:
        points = {level: float(cells[row]) for level, cells in lives.items() if not np.isnan(cells[row])}
        if not points:
            raise InputError(f"no forecast: its cells under {some([repr(c) for c in spec.levels()])} are empty")
        curve = from_quantiles(points, step=spec.step)
        return curve if len(points) == len(lives) else replace(curve, changes=(*curve.changes, "skipped empty cells"))

    return build
