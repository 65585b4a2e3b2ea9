"""Capacity, demand and miss costs from tables with a row for each period."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from jaxplan.errors import InputError, some, unknown
from jaxplan.io.schema import SeriesSpec
from jaxplan.model.curves import Floats
from jaxplan.tables.columns import Table
from jaxplan.tables.dates import UNDATED, looks_like_date
from jaxplan.tables.names import NameIndex, header_key
from jaxplan.tables.sources import Sources


def read_series(
    spec: SeriesSpec, sources: Sources, key: str, mission: str | None, periods: int, dates: Sequence[date] | None
) -> Floats:
    """One value of `key` for each period, from a column named as the mission or the key.

    With a `mission` column, only that mission's rows count. A `period` or `date` column puts the rows in order.
    """
    names = [spec.column] if spec.column else [*([f"{mission} {key}", mission] if mission else []), key]
    table = sources.table(spec, key, [*names, "period", "date", "mission"])
    if mission and not spec.column and table.has("mission") and _period_heads(table) and not any(map(table.has, names)):
        table = _lengthened(table, key)
    if len(table.header) == 1 and not spec.column and not (table.has_header and re.match(r"[-0-9]", table.header[0])):
        names += [table.header[0]] * (mission is None or not table.has_header)
    column = next((name for name in names if table.has(name)), None)
    if column is None:
        raise InputError(
            f"{table.source}: there is no column {' or '.join(map(repr, names[-2:]))}; {table.describe_columns()}; "
            'name the right one with { file = "...", column = "its header" }'
        )
    rows = _rows_of(table, mission)
    values = table.numbers(column)
    found = _periods_of(table, rows, dates)
    by_period: dict[int, int] = {}
    for row, period in zip(rows, found or range(1, len(rows) + 1), strict=True):
        if by_period.setdefault(period, row) != row:
            raise InputError(f"{table.place(row)}: repeats the period of row {table.row_numbers[by_period[period]]}")
    whose = f" of mission {mission!r}" if mission else ""
    if found is None and len(rows) != periods:
        raise InputError(f"{table.source}: the {key}{whose} has {len(rows):,} rows, but there are {periods} periods")
    if missing := [period for period in range(1, periods + 1) if period not in by_period]:
        raise InputError(f"{table.source}: the {key}{whose} has no row for period {some(missing)}")
    if len(rows) > periods:
        table.notes.append(f"ignored rows outside the {periods} periods")
    kept = np.array([by_period[period] for period in range(1, periods + 1)])
    for row in kept[~(values[kept] >= 0)]:
        cause = "is empty; write 0 if that is meant" if np.isnan(values[row]) else "must not be negative"
        raise InputError(f"{table.place(row, column)}: {cause}")
    return values[kept]


def check_missions(table: Table, missions: Sequence[str]) -> None:
    """Point out demand that a table gives for missions which the problem lacks."""
    if table.has("mission"):
        index, named = NameIndex(missions), table.names("mission")
        for row, name in enumerate(named):
            if index.find(name) is None:
                raise InputError(f"{table.place(row, 'mission')}: {unknown('mission', name, missions)}")
        return
    known = ("period", "date", "capacity", "demand", *missions, *(f"{mission} demand" for mission in missions))
    if others := [repr(name) for name in table.spare_columns() if header_key(name) not in map(header_key, known)]:
        table.notes.append(f"ignored columns that name no mission ({some(others)})")


def _period_heads(table: Table) -> list[str]:
    return [name for name in table.header if name.isdecimal() or looks_like_date(name)]


def _lengthened(table: Table, key: str) -> Table:
    """A table with a row for each mission and a column for each period, as one with a row for each cell."""
    periods = _period_heads(table)
    columns = [table.cells(period) for period in periods]
    rows = [
        [mission, period, cells[row]]
        for row, mission in enumerate(table.cells("mission"))
        for period, cells in zip(periods, columns, strict=True)
    ]
    numbers = [number for number in table.row_numbers for _ in periods]
    return replace(table, header=["mission", "period", key], rows=rows, row_numbers=numbers)


def _rows_of(table: Table, mission: str | None) -> list[int]:
    if mission is None or not table.has("mission"):
        return list(range(len(table.rows)))
    named = table.names("mission")
    spellings = {name for name in set(named) if NameIndex([mission]).find(name)}
    return [
        row for row, name in enumerate(named) if name == mission or (mission not in spellings and name in spellings)
    ]


def _periods_of(table: Table, rows: list[int], dates: Sequence[date] | None) -> list[int] | None:
    """Each row's period, if the table says. Dates outside the horizon get numbers outside it."""
    column = "period" if table.has("period") else "date" if dates and table.has("date") else None
    if column is None:
        return None
    whens = table.numbers_or_dates(column) if column == "period" else [m.date() for m in table.moments(column)]
    known = {day: period for period, day in enumerate(dates or (), 1)}
    periods = []
    for row in rows:
        when, place = whens[row], table.place(row, column)
        if not isinstance(when, date):
            if not (when >= 1 and when.is_integer()):
                raise InputError(f"{place}: must be a whole number; periods count from 1")
        elif not dates:
            raise InputError(f"{place}: {when} {UNDATED}")
        elif when not in known and dates[0] < when < dates[-1]:
            raise InputError(f"{place}: no period begins on {when}")
        periods.append(known.get(when, -row - 1) if isinstance(when, date) else int(when))
    return periods
