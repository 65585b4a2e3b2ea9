"""A table of forecasts as one curve for each asset, or for each of its components."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from jaxplan.errors import InputError, some
from jaxplan.forecasts.ageing import elapsed_by_unit
from jaxplan.forecasts.ceiling_signs import note_ceiling
from jaxplan.forecasts.chance_columns import Key, curve_through, read_points
from jaxplan.forecasts.distributions import from_mean_std
from jaxplan.forecasts.life import RemainingLife
from jaxplan.forecasts.quantiles import from_quantiles
from jaxplan.forecasts.samples import from_samples
from jaxplan.forecasts.spec import ForecastsSpec
from jaxplan.forecasts.units import Groups, Unit, units_named
from jaxplan.model.checks import check_size
from jaxplan.tables.columns import Table
from jaxplan.tables.dates import Calendar
from jaxplan.tables.names import NameIndex, header_key
from jaxplan.tables.numbers import is_missing
from jaxplan.tables.sources import Sources
from jaxplan.tables.spec import validate

_COMPONENT_HEADS = ("component", "components", "component_name", "component_id", "part", "module", "subsystem")


def read_forecasts(table: Any, **keys: Any) -> dict[Any, RemainingLife]:
    """A curve for each id in a file, a DataFrame or a list of records. `keys` are those of `[forecasts]`.

    With `component`, the curves are by `(id, component)`. Whatever had to be mended is summed up in one warning.
    """
    spec, sources = validate(ForecastsSpec, {"file": table, **keys}), Sources(".")
    curves = table_curves(spec, sources)
    for note in sources.notes():
        warnings.warn(note, stacklevel=2)
    return {unit if spec.component else unit.asset: curve for unit, curve in curves.items()}


def table_curves(
    spec: ForecastsSpec,
    sources: Sources,
    assets: Sequence[str] | None = None,
    calendar: Calendar | None = None,
    wears: Collection[float] = (),
) -> dict[Unit, RemainingLife]:
    """The curves of those `assets` that the table has, or of every id in it, as they stand when `calendar` begins.

    `wears` are the ages that a period can add in the problem.
    """
    table = sources.table(spec, "forecasts", spec.columns())
    own_columns = _columns_by_asset(table, assets) if spec.id is None else {}
    if spec.id is None:
        every_row = list(range(len(table.rows)))
        groups = dict.fromkeys(map(Unit, own_columns), every_row)
    else:
        groups = _rows_by_asset(table, spec.id, assets)
    check_size(len(groups) or 1, 1, 0)
    if spec.component:
        groups = _by_component(table, spec.component, groups, own_columns)
    groups = _one_forecast_each(spec, table, groups)
    elapsed = elapsed_by_unit(spec, table, groups, calendar, wears)
    build = curve_builder(spec, table, groups, {unit: own_columns[unit.asset] for unit in groups if own_columns})
    curves = {}
    for unit, rows in groups.items():
        try:
            curves[unit] = build(unit).aged(elapsed.get(unit, 0))
        except InputError as error:
            place = table.source if own_columns else table.place(rows[0])
            raise InputError(f"{place}, {unit.label}: {error}") from None
    table.notes += summarise_changes(curves)
    return curves


def summarise_changes(curves: Mapping[Unit, RemainingLife]) -> list[str]:
    """Each kind of change that was made to some of the curves, with their assets or components."""
    changed = defaultdict(list)
    for unit, curve in curves.items():
        for change in curve.changes:
            changed[change].append(unit)
    return [f"{change} for {units_named(units)}" for change, units in changed.items()]


def _rows_by_asset(table: Table, column: str, assets: Sequence[str] | None) -> Groups:
    ids = table.names(column)
    owners = _owners(table, ids, assets, lambda spelling: table.place(ids.index(spelling), column))
    groups = defaultdict(list)
    for row, spelling in enumerate(ids):
        if spelling in owners:
            groups[Unit(owners[spelling])].append(row)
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


def _by_component(table: Table, column: str, groups: Groups, own_columns: Mapping[str, str]) -> Groups:
    """Split each asset's rows by component. An empty cell stands for the whole asset."""
    texts, index = table.texts(column), NameIndex(())
    names = {text: None if is_missing(text) else index.find_or_add(text) for text in dict.fromkeys(texts)}
    split: Groups = {}
    for (asset, _), rows in groups.items():
        own: dict[str | None, list[int]] = {}
        for row in rows:
            own.setdefault(names[texts[row]], []).append(row)
        if asset in own_columns:  # its column is empty under the components that it lacks
            cells = table.texts(own_columns[asset])
            own = {name: rows for name, rows in own.items() if not all(is_missing(cells[row]) for row in rows)}
        if None in own and len(own) > 1:
            raise InputError(
                f"{table.place(own[None][0], column)}: is empty, but other rows of asset {asset!r} name a component; "
                "an asset has one forecast, or one for each component"
            )
        split |= {Unit(asset, component): rows for component, rows in own.items()}
    return split


def _component_hint(table: Table, groups: Groups) -> str | None:
    """Advice, if a column that no key names looks as if it tells an asset's components apart."""
    for column in table.spare_columns():
        if header_key(column) in map(header_key, _COMPONENT_HEADS):
            texts = table.texts(column)
            if any(len({texts[row] for row in rows}) > 1 for rows in groups.values()):
                return f'if each component has its own forecast, write component = "{column}"'
    return None


def _one_forecast_each(spec: ForecastsSpec, table: Table, groups: Groups) -> Groups:
    hint = None if spec.component else _component_hint(table, groups)
    latest = spec.latest or (spec.made_on if spec.made_on and table.has(spec.made_on) else None)
    if latest:
        order = table.order(latest)
        groups = {unit: _latest(rows, order) for unit, rows in groups.items()}
    repeated = [unit for unit, rows in groups.items() if len(rows) > 1]
    if repeated and not spec.samples and spec.time is None:
        cure = (
            f"several rows share the largest {latest!r}"
            if latest
            else 'to take the newest row of each, name the column that orders them, as in latest = "cycle"'
        )
        first = some([table.row_numbers[row] for row in groups[repeated[0]]], 3)
        raise InputError(
            f"{table.source}: repeated ids: {some(repeated)} (the first in rows {first}); {hint or cure}; "
            'to pick rows by a value, write where = { column = "value" }'
        )
    if hint:
        table.note(f"took all rows of an asset as forecasts of the whole asset ({hint})")
    return groups


def _latest(rows: list[int], order: Sequence[Any]) -> list[int]:
    newest = max(order[row] for row in rows)
    return [row for row in rows if order[row] == newest]


def curve_builder(
    spec: ForecastsSpec, table: Table, groups: Mapping[Key, list[int]], own_columns: Mapping[Key, str]
) -> Callable[[Key], RemainingLife]:
    """Reads the columns that `spec` names, for groups of rows that each hold one forecast."""
    used = [row for rows in groups.values() for row in rows]
    if spec.samples:
        samples = [list(chain(*cells)) for cells in zip(*map(table.number_lists, spec.samples), strict=True)]
        note_ceiling(spec, table, samples, used)
        return lambda unit: from_samples(
            [life for row in groups[unit] for life in samples[row]], step=spec.step, ceiling=spec.ceiling
        )
    if spec.chances:
        points = read_points(spec, table, groups, own_columns)
        return lambda unit: curve_through(points[unit], spec)
    of_row = (
        _moments(spec, table, spec.mean, spec.std) if spec.mean and spec.std is not None else _quantiles(spec, table)
    )
    lives = np.transpose([table.numbers(column) for column in ([spec.mean] if spec.mean else spec.levels())])
    note_ceiling(spec, table, lives.tolist(), used)
    return lambda unit: of_row(groups[unit][0])


def _moments(spec: ForecastsSpec, table: Table, mean: str, std: str | float) -> Callable[[int], RemainingLife]:
    means, stds = table.numbers(mean), table.numbers_or_constant(std)
    if isinstance(std, str) and "%" in std and table.constant(std) is not None:
        stds = stds * np.abs(np.nan_to_num(means))

    def build(row: int) -> RemainingLife:
        if np.isnan(means[row]) or (np.isnan(stds[row]) and means[row] != np.inf):
            raise InputError(f"no forecast: {mean if np.isnan(means[row]) else std!r} is empty")
        return from_mean_std(
            float(means[row]), float(stds[row]), step=spec.step, family=spec.family, ceiling=spec.ceiling
        )

    return build


def _quantiles(spec: ForecastsSpec, table: Table) -> Callable[[int], RemainingLife]:
    lives = {level: table.numbers(column) for column, level in spec.levels().items()}

    def build(row: int) -> RemainingLife:
        points = {level: float(cells[row]) for level, cells in lives.items() if not np.isnan(cells[row])}
        if not points:
            raise InputError(f"no forecast: its cells under {some([repr(c) for c in spec.levels()])} are empty")
        curve = from_quantiles(points, step=spec.step, ceiling=spec.ceiling)
        return curve if len(points) == len(lives) else replace(curve, changes=(*curve.changes, "skipped empty cells"))

    return build
