"""Capacities, demand and costs from tables with a row for each period."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from jaxplan.errors import InputError, some, unknown
from jaxplan.io.schema import SeriesSpec
from jaxplan.model.curves import Floats
from jaxplan.model.rules import keys_per
from jaxplan.tables.columns import Table
from jaxplan.tables.dates import UNDATED, Calendar
from jaxplan.tables.headings import Headings
from jaxplan.tables.names import NameIndex, header_key
from jaxplan.tables.sources import Sources


class Owner(NamedTuple):
    """The mission or the depot that a series belongs to."""

    kind: str
    name: str


class SeriesReader:
    """Reads a problem's series. A table that many missions or depots share is read once."""

    def __init__(self, sources: Sources, periods: int, calendar: Calendar | None) -> None:
        self.sources, self.periods, self.calendar = sources, periods, calendar
        self._shared: dict[tuple[str, str], _SeriesTable] = {}

    def whole(self, value: Any, key: str, owner: Owner | None = None) -> Any:
        """A series over the horizon. Anything but a table is returned as it is."""
        return self.read(value, key, owner, range(1, self.periods + 1)) if isinstance(value, SeriesSpec) else value

    def read(self, spec: SeriesSpec, key: str, owner: Owner | None, needed: range) -> Floats:
        """One value of `key` for each `needed` period, from a column named as the owner or the key.

        With a `mission` or `depot` column, only the owner's rows count. A `period` or `date` column orders the rows.
        """
        names = [spec.column] if spec.column else [*([f"{owner.name} {key}", owner.name] if owner else []), key]
        opened = self._open(spec, key, owner, names)
        if not needed:
            return np.zeros(0)
        column = _column(opened.table, names, is_named=bool(spec.column), is_owned=owner is not None)
        whose = f"the {key}" + (f" of {owner.kind} {owner.name!r}" if owner else "")
        rows = np.array(self._rows_by_period(opened, opened.rows_of(owner), needed, whose))
        values = opened.numbers(column)
        for row in rows[~(values[rows] >= 0)]:
            cause = "is empty; write 0 if that is meant" if np.isnan(values[row]) else "must not be negative"
            raise InputError(f"{opened.table.place(row, column)}: {cause}")
        return values[rows]

    def check_missions(self, spec: SeriesSpec, missions: Sequence[str]) -> None:
        """Point out demand that a table, just read, gives for missions which the problem lacks."""
        opened = self._shared[spec.identity(), "demand"]
        table, is_checked, opened.is_checked = opened.table, opened.is_checked, True
        if is_checked:
            return
        if table.has("mission"):
            index = NameIndex(missions)
            for name, rows in opened.rows_by_owner.items():
                if index.find(name) is None:
                    raise InputError(f"{table.place(rows[0], 'mission')}: {unknown('mission', name, missions)}")
            return
        known = ("period", "date", "capacity", "demand", *missions, *(f"{mission} demand" for mission in missions))
        keys = set(map(header_key, (*known, *keys_per("period"))))
        if others := [repr(name) for name in table.spare_columns() if header_key(name) not in keys]:
            table.note(f"ignored columns that name no mission ({some(others)})")

    def _open(self, spec: SeriesSpec, key: str, owner: Owner | None, names: list[str]) -> "_SeriesTable":
        kind, opened = owner.kind if owner else "mission", self._shared.get((spec.identity(), key))
        # Another owner's name may lead to another sheet.
        if owner and opened and opened.kind == kind and any(map(opened.table.has, [kind, *names[:-1]])):
            return opened
        table = self.sources.table(spec, key, [*names, "period", "date", kind])
        if owner and not spec.column and table.has(kind) and not any(map(table.has, names)):
            table = _lengthened(table, kind, key, self.calendar)
        opened = self._shared[spec.identity(), key] = _SeriesTable(spec, table, kind, self.calendar)
        return opened

    def _rows_by_period(self, opened: "_SeriesTable", rows: list[int], needed: range, whose: str) -> list[int]:
        table, found = opened.table, opened.periods_of(rows)
        if found is None:
            if len(rows) not in (self.periods, len(needed)):
                span = f", {len(needed)} of them from its start to its end" * (len(needed) < self.periods)
                raise InputError(
                    f"{table.source}: {whose} has {len(rows):,} rows, but there are {self.periods} periods{span}"
                )
            return rows if len(rows) == len(needed) else rows[needed.start - 1 : needed.stop - 1]
        by_period: dict[int, int] = {}
        for row, period in zip(rows, found, strict=True):
            if by_period.setdefault(period, row) != row:
                first = table.row_numbers[by_period[period]]
                raise InputError(f"{table.place(row)}: repeats the period of row {first}")
        if missing := [period for period in needed if period not in by_period]:
            raise InputError(f"{table.source}: {whose} has no row for period {some(missing)}")
        if not all(1 <= period <= self.periods for period in by_period):
            table.note(f"ignored rows outside the {self.periods} periods")
        return [by_period[period] for period in needed]


class _SeriesTable:
    """A table of series, whose columns are each parsed once. Its `kind` column, if any, names each row's owner."""

    def __init__(self, spec: SeriesSpec, table: Table, kind: str, calendar: Calendar | None) -> None:
        self.spec = spec  # holding it keeps a DataFrame's id unique
        self.table, self.kind, self.dates = table, kind, calendar.starts if calendar else ()
        self.when = "period" if table.has("period") else "date" if calendar and table.has("date") else None
        self.is_checked = False
        self._numbers: dict[str, Floats] = {}

    def numbers(self, column: str) -> Floats:
        if column not in self._numbers:
            self._numbers[column] = self.table.numbers(column, hours=False)
        return self._numbers[column]

    @cached_property
    def rows_by_owner(self) -> dict[str, list[int]]:
        rows = defaultdict(list)
        for row, name in enumerate(self.table.names(self.kind)):
            rows[name].append(row)
        return dict(rows)

    def rows_of(self, owner: Owner | None) -> list[int]:
        if owner is None or not self.table.has(self.kind):
            return list(range(len(self.table.rows)))
        if owner.name in self.rows_by_owner:
            return self.rows_by_owner[owner.name]
        index = NameIndex([owner.name])
        return sorted(row for name, rows in self.rows_by_owner.items() if index.find(name) for row in rows)

    @cached_property
    def _whens(self) -> Sequence[float | date]:
        table = self.table
        return table.numbers_or_dates("period") if self.when == "period" else [m.date() for m in table.moments("date")]

    def periods_of(self, rows: list[int]) -> list[int] | None:
        """Each row's period, if the table says. Dates outside the horizon get numbers outside it."""
        if self.when is None:
            return None
        known = {day: period for period, day in enumerate(self.dates, 1)}
        periods = []
        for row in rows:
            when, place = self._whens[row], self.table.place(row, self.when)
            if not isinstance(when, date):
                if not (when >= 1 and when.is_integer()):
                    raise InputError(f"{place}: must be a whole number; periods count from 1")
            elif not self.dates:
                raise InputError(f"{place}: {when} {UNDATED}")
            elif when not in known and self.dates[0] < when < self.dates[-1]:
                raise InputError(f"{place}: no period begins on {when}")
            periods.append(known.get(when, -row - 1) if isinstance(when, date) else int(when))
        return periods


def _column(table: Table, names: list[str], is_named: bool, is_owned: bool) -> str:
    """The first of `names` that the table has. A table of one column may call it anything, unless it has an owner."""
    if len(table.header) == 1 and not is_named and not (table.has_header and re.match(r"[-0-9]", table.header[0])):
        names = names + [table.header[0]] * (not is_owned or not table.has_header)
    column = next((name for name in names if table.has(name)), None)
    if column is None:
        raise InputError(
            f"{table.source}: there is no column {' or '.join(map(repr, names[-2:]))}; {table.describe_columns()}; "
            'name the right one with { file = "...", column = "its header" }'
        )
    return column


def _lengthened(table: Table, kind: str, key: str, calendar: Calendar | None) -> Table:
    """A table with a row for each owner and a column for each period, as one with a row for each cell."""
    headings = Headings(calendar.starts if calendar else ())
    numbered = headings.numbered(table.header)
    try:
        periods = headings.days(["" if c in numbered else head for c, head in enumerate(table.header)]) | numbered
    except InputError as error:
        raise InputError(f"{table.source}, header: {error}") from None
    if not periods:
        return table
    rows = [
        [owner, period, cells[column]]
        for owner, cells in zip(table.cells(kind), table.rows, strict=True)
        for column, period in sorted(periods.items())
    ]
    numbers = [number for number in table.row_numbers for _ in periods]
    return replace(table, header=[kind, "period", key], rows=rows, row_numbers=numbers)
