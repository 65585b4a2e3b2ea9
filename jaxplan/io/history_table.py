"""A table of units that ran to failure, with the forecasts that were made on the way."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from jaxplan.errors import InputError, some
from jaxplan.forecasts.from_table import curve_builder
from jaxplan.forecasts.life import RemainingLife
from jaxplan.forecasts.spec import ForecastsSpec
from jaxplan.io.lifetimes import censored_rows
from jaxplan.io.schema import FitSpec
from jaxplan.model import checks
from jaxplan.model.curves import Floats
from jaxplan.model.problem import Ints
from jaxplan.tables.columns import Table
from jaxplan.tables.names import NameIndex
from jaxplan.tables.numbers import as_text, is_missing
from jaxplan.tables.sources import Sources
from jaxplan.tables.spec import Number, Text, Words

_STATUS = ("censored", "failed", "failed_words", "censored_words")

RowsByAge = dict[float, list[int]]
"""One unit's rows, by rising age."""


class HistorySpec(ForecastsSpec):
    """The keys of `[history]`: those of `[forecasts]`, and the columns that say when each was made."""

    id: Text
    age: Text
    life: Text | None = None
    downtime: Number = 1.0
    censored: Text | None = None
    failed: Text | None = None
    failed_words: Words = []  # noqa: RUF012 (pydantic copies it)
    censored_words: Words = []  # noqa: RUF012

    @model_validator(mode="after")
    def _dated_by_age(self) -> Self:
        for key in sorted({"latest", "made_on", "elapsed"} & self.model_fields_set):
            raise InputError(f"{key}: is not used in a history, where `age` says when each forecast was made")
        if self.component is not None:
            raise InputError("component: a backtest replays one unit in each asset; give the history of whole assets")
        checks.counts("downtime", self.downtime)
        self.status()
        return self

    def status(self) -> FitSpec:
        """How units that still work are marked, which is as in a table of lifetimes."""
        marks: dict[str, Any] = {key: getattr(self, key) for key in _STATUS if key in self.model_fields_set}
        return FitSpec(file=self.file, column=self.age, step=self.step, **marks)

    def columns(self) -> list[str]:
        """Every column that is named."""
        return [*super().columns(), *filter(None, (self.age, self.life, self.censored, self.failed))]


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """Units that failed, in order of name. Ages and lives are in the forecasts' units."""

    source: str
    units: tuple[str, ...]
    lives: Floats  # (units,)
    forecasts: tuple[RemainingLife, ...]  # by unit, then by age
    unit: Ints  # (forecasts,): whom each one is about
    age: Floats  # (forecasts,): when it was made
    levels: tuple[float, ...]  # the quantile levels that the table gave, if it gave any
    survivors: Floats  # the ages of the units that have not failed
    step: float  # forecast units in one period
    downtime: int

    def __repr__(self) -> str:
        return f"History({self.source!r}, {len(self.units):,} units, {len(self.forecasts):,} forecasts)"


def read_history(spec: HistorySpec, sources: Sources) -> History:
    """Read and check the table. Rows may come in any order, and what had to be mended goes to its notes."""
    table = sources.table(spec, "history", spec.columns())
    units = _rows_by_unit(spec, table)
    working = _still_working(spec, table, units)
    lives = _lives(spec, table, units, working)
    failed = [name for name in units if name not in working]
    if not failed:
        raise InputError(f"{table.source}: no unit has failed, so there is nothing to replay")
    made = [(number, age, rows) for number, name in enumerate(failed) for age, rows in units[name].items()]
    forecasts = _forecasts(spec, table, [(failed[number], rows) for number, _, rows in made])
    return History(
        source=table.source,
        units=tuple(failed),
        lives=np.array([lives[name] for name in failed]),
        forecasts=tuple(forecasts.values()),
        unit=np.array([made[place][0] for place in forecasts]),
        age=np.array([made[place][1] for place in forecasts]),
        levels=tuple(sorted(spec.levels().values())),
        survivors=np.array([lives[name] for name in units if name in working]),
        step=spec.step,
        downtime=int(spec.downtime),
    )


def _rows_by_unit(spec: HistorySpec, table: Table) -> dict[str, RowsByAge]:
    ids, ages, index = table.names(spec.id), table.numbers(spec.age), NameIndex(())
    for row in np.flatnonzero(~(np.isfinite(ages) & (ages >= 0))).tolist():
        found = "empty" if np.isnan(ages[row]) else f"{ages[row]:g}"
        raise InputError(f"{table.place(row, spec.age)}: an age must be finite and 0 or more, but is {found}")
    names = {spelling: index.find_or_add(spelling) for spelling in dict.fromkeys(ids)}
    if respelled := [f"{spelling} as {name}" for spelling, name in names.items() if spelling != name]:
        table.note(f"matched ids that are written differently ({some(respelled, 3)})")
    units: dict[str, RowsByAge] = {name: {} for name in sorted(names.values(), key=lambda name: (len(name), name))}
    for row in np.argsort(ages, kind="stable").tolist():
        units[names[ids[row]]].setdefault(float(ages[row]), []).append(row)
    if not spec.samples:  # where equal rows are equal samples
        _drop_repeats(spec, table, units)
    return units


def _drop_repeats(spec: HistorySpec, table: Table, units: dict[str, RowsByAge]) -> None:
    groups = [(name, age, rows) for name, own in units.items() for age, rows in own.items() if len(rows) > 1]
    if not groups:
        return
    named = table.header if spec.chances is True else spec.columns()
    columns = [table.texts(name) for name in named if name and name not in (spec.id, spec.age) and table.has(name)]
    dropped = 0
    for name, age, rows in groups:
        distinct = sorted({tuple(column[row] for column in columns): row for row in reversed(rows)}.values())
        if len(distinct) > 1 and spec.time is None:
            raise InputError(
                f"{table.place(distinct[1])}: unit {name!r} has another forecast at age {age:g}, in row "
                f'{table.row_numbers[distinct[0]]}; remove one, or pick rows with where = {{ column = "value" }}'
            )
        dropped += len(rows) - len(distinct)
        rows[:] = distinct
    if dropped:
        table.note(f"dropped {dropped:,} repeated row{'s' * (dropped > 1)}")


def _still_working(spec: HistorySpec, table: Table, units: dict[str, RowsByAge]) -> set[str]:
    """A unit's last row decides, so a column may mark every row of a unit or only the one in which it failed."""
    if not (column := spec.censored or spec.failed):
        return set()
    last = [own[max(own)][-1] for own in units.values()]
    rows, numbers = [table.rows[row] for row in last], [table.row_numbers[row] for row in last]
    ends = Table(table.source, table.header, rows, numbers, has_header=table.has_header, expected=table.expected)
    return {name for name, working in zip(units, censored_rows(spec.status(), ends, column), strict=True) if working}


def _lives(spec: HistorySpec, table: Table, units: dict[str, RowsByAge], working: set[str]) -> dict[str, float]:
    """Each unit's age at failure, or the age that it has reached."""
    lives = {name: max(own) for name, own in units.items()}
    given = table.numbers(spec.life) if spec.life else None
    for name, own in units.items():
        last = own[max(own)][-1]
        if given is not None:
            rows = np.concatenate(list(own.values()))
            if (filled := rows[~np.isnan(given[rows])]).size:
                lives[name] = _one_life(table, spec, name, given, filled, lives[name])
            elif name not in working:
                raise InputError(
                    f"{table.place(last, spec.life)}: unit {name!r} has no life; if it has not failed, "
                    'mark it in a column of its own, as in failed = "status"'
                )
        if lives[name] == 0 and name not in working:
            hint = "" if spec.life else "; it is the unit's last age, unless `life` names a column"
            raise InputError(f"{table.place(last)}: unit {name!r} has a life of 0{hint}")
    return lives


def _one_life(table: Table, spec: HistorySpec, name: str, given: Floats, rows: NDArray[Any], oldest: float) -> float:
    life = float(given[rows[0]])
    for row in rows[given[rows] != life]:
        raise InputError(
            f"{table.place(row, spec.life)}: unit {name!r} has a life of {given[row]:g} here and of {life:g} in row "
            f"{table.row_numbers[rows[0]]}; `life` is the age at failure, not the life that remains"
        )
    if not oldest <= life < np.inf:
        raise InputError(
            f"{table.place(rows[0], spec.life)}: the life of unit {name!r} must be finite and no less than its "
            f"last age of {oldest:g}, but is {life:g}"
        )
    return life


def _forecasts(spec: HistorySpec, table: Table, made: list[tuple[str, list[int]]]) -> dict[int, RemainingLife]:
    """The curve of each group of rows, by its place in `made`. A row with no forecast is a gap."""
    columns = [table.cells(column) for column in spec.samples]
    build = curve_builder(spec, table, {str(place): rows for place, (_, rows) in enumerate(made)}, {})
    curves, changed = {}, defaultdict[str, int](int)
    for place, (name, rows) in enumerate(made):
        if columns and all(is_missing(as_text(column[row])) for column in columns for row in rows):
            continue
        try:
            curves[place] = curve = build(str(place))
        except InputError as error:
            if str(error).startswith("no forecast"):
                continue
            raise InputError(f"{table.place(rows[0])}, unit {name!r}: {error}") from None
        for change in curve.changes:
            changed[change] += 1
    if not curves:
        raise InputError(f"{table.source}: no row of a failed unit holds a forecast")
    if gaps := len(made) - len(curves):
        changed["took empty cells as a gap"] = gaps
    table.notes += [f"{change} in {count:,} of {len(made):,} forecasts" for change, count in changed.items()]
    return curves
