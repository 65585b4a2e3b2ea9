"""Chances of failure or of survival by time, in the three layouts that tables give them."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from jaxplan.errors import InputError, some
from jaxplan.forecasts.life import RemainingLife
from jaxplan.forecasts.probabilities import run_backwards, through_chances
from jaxplan.forecasts.spec import ForecastsSpec
from jaxplan.model.curves import Floats
from jaxplan.tables.columns import Table
from jaxplan.tables.numbers import readings

_SOUNDS_LIKE_SURVIVAL = re.compile(r"surv|reliab|^s[_( ]?[0-9]", re.IGNORECASE)

Key = TypeVar("Key")
"""Whatever a group of rows is the forecast of."""

Points = tuple[Floats, Floats]
"""One unit's times in order, and its chance of failure by each, with NaN for an empty cell."""


def read_points(
    spec: ForecastsSpec, table: Table, groups: Mapping[Key, list[int]], own_columns: Mapping[Key, str]
) -> dict[Key, Points]:
    """Each unit's points, from its rows. Without `id`, each asset's chances are in one of `own_columns`."""
    if spec.time is None:
        horizons = spec.horizons() or _horizons_in_header(table)
        columns = sorted(horizons, key=horizons.__getitem__)
        times = np.array([horizons[column] for column in columns])
        chances = np.transpose([_failure_chances(spec, table, column) for column in columns])
        points = {unit: (times, chances[rows[0]]) for unit, rows in groups.items()}
    else:
        column_of = dict.fromkeys(groups, spec.chances) if isinstance(spec.chances, str) else own_columns
        columns = list(dict.fromkeys(column_of.values()))
        by_column = {column: _failure_chances(spec, table, column) for column in columns}
        times, points = table.numbers(spec.time), {}
        for unit, rows in groups.items():
            ordered = _in_order_of_time(table, spec.time, times, np.array(rows))
            points[unit] = times[ordered], by_column[column_of[unit]][ordered]
    _check_direction(spec, table, columns, [chances[~np.isnan(chances)] for _, chances in points.values()])
    return points


def curve_through(points: Points, spec: ForecastsSpec) -> RemainingLife:
    """The curve through those points whose cells are filled."""
    times, chances = points
    filled = ~np.isnan(chances)
    if not filled.any():
        raise InputError("no forecast: its probabilities are all empty")
    curve = through_chances(times[filled], chances[filled], spec.step, spec.tail_shape, spec.ceiling)
    return curve if filled.all() else replace(curve, changes=(*curve.changes, "skipped empty cells"))


def _horizons_in_header(table: Table) -> dict[str, float]:
    spare = table.spare_columns()
    horizons = {column: table.number(column, 0, column) for column in spare if readings(column)}
    if not horizons:
        raise InputError(
            f"{table.source}: no column is headed by a time; give each column's time, as in {{ S20 = 20, S40 = 40 }}"
        )
    if min(horizons.values()) < 0 or len(set(horizons.values())) < len(horizons):
        raise InputError(f"{table.source}: the times in the header must be distinct and 0 or more")
    if others := [repr(column) for column in spare if column not in horizons]:
        table.note(f"ignored columns that are not headed by a time ({some(others, 5)})")
    return horizons


def _in_order_of_time(table: Table, column: str, times: Floats, rows: np.ndarray) -> np.ndarray:
    for row in rows[~(np.isfinite(times[rows]) & (times[rows] >= 0))]:
        found = "empty" if np.isnan(times[row]) else f"{times[row]:g}"
        raise InputError(f"{table.place(row, column)}: a time must be finite and 0 or more, but is {found}")
    rows = rows[np.argsort(times[rows], kind="stable")]
    for place in np.flatnonzero(np.diff(times[rows]) == 0):
        raise InputError(
            f"{table.place(rows[place + 1], column)}: repeats the time of row {table.row_numbers[rows[place]]} for "
            "one asset; choose among forecasts with `latest` or `where`, or tell components apart with `component`"
        )
    return rows


def _failure_chances(spec: ForecastsSpec, table: Table, column: str) -> Floats:
    chances = table.numbers(column)
    if spec.percent:  # a cell such as 12% has been divided already
        chances = np.where(["%" in text for text in table.texts(column)], chances, chances / 100)
    for row in np.flatnonzero((chances < 0) | (chances > 1 + 1e-6)).tolist():
        hint = "; if these are percentages, set percent = true" if 1 < chances[row] <= 100 and not spec.percent else ""
        raise InputError(f"{table.place(row, column)}: a probability lies between 0 and 1, not {chances[row]:g}{hint}")
    return 1 - np.minimum(chances, 1) if spec.survival else np.minimum(chances, 1)


def _check_direction(spec: ForecastsSpec, table: Table, columns: list[str], curves: list[Floats]) -> None:
    """Survival taken for failure, or the reverse, would turn the healthiest assets into the worst."""
    if run_backwards(curves):
        moves, kind, key = ("rise", "failure", "probabilities") if spec.survival else ("fall", "survival", "survival")
        raise InputError(
            f"{table.source}: the values under {some([repr(column) for column in columns], 3)} {moves} with time, "
            f"as chances of {kind} do; if that is what they are, name them with the `{key}` key"
        )
    rises = any(len(curve) and curve[-1] > curve[0] for curve in curves)
    if not spec.survival and not rises and any(map(_SOUNDS_LIKE_SURVIVAL.search, columns)):
        table.note(f"took {columns[0]!r} as the chance of failure (for survival, use the `survival` key)")
