"""A table of units, with the forecasts that were made until they failed or their records end."""

import hashlib
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxplan.errors import InputError
from jaxplan.forecasts.from_table import curve_builder
from jaxplan.forecasts.life import RemainingLife
from jaxplan.io.history import doubts
from jaxplan.io.history.rows import RowsByAge, rows_by_unit
from jaxplan.io.history.spec import HistorySpec
from jaxplan.io.history.units import History, Units
from jaxplan.io.lifetime_columns import note_unnamed_status
from jaxplan.io.lifetimes import censored_rows
from jaxplan.model.curves import Floats
from jaxplan.tables.columns import Table
from jaxplan.tables.numbers import as_text, is_missing
from jaxplan.tables.sources import Sources


def read_history(spec: HistorySpec, sources: Sources) -> History:
    """Read and check the table. Rows may come in any order, and what was mended or is in doubt goes to the notes."""
    table = sources.table(spec, "history", spec.columns())
    units = rows_by_unit(spec, table)
    working = _still_working(spec, table, units)
    lives = _lives(spec, table, units, working)
    if len(working) == len(units):
        raise InputError(f"{table.source}: no unit has failed, so there is nothing to replay")
    made = [(name, age, rows) for name, own in units.items() for age, rows in own.items()]
    forecasts = _forecasts(spec, table, [(name, rows) for name, _, rows in made])

    def gathered(names: list[str]) -> Units:
        numbers = {name: number for number, name in enumerate(names)}
        places = [place for place in forecasts if made[place][0] in numbers]
        return Units(
            units=tuple(names),
            lives=np.array([lives[name] for name in names]),
            forecasts=tuple(forecasts[place] for place in places),
            unit=np.array([numbers[made[place][0]] for place in places], np.int64),
            age=np.array([made[place][1] for place in places]),
        )

    history = History(
        **vars(gathered([name for name in units if name not in working])),
        working=gathered([name for name in units if name in working]),
        source=table.source,
        levels=tuple(sorted(spec.levels().values())),
        step=spec.step,
        downtime=int(spec.downtime),
        digest=_digest(spec, table),
    )
    if not history.forecasts:
        raise InputError(f"{table.source}: no row of a failed unit holds a forecast")
    doubts.refuse_countdown(spec, history)
    if not (spec.life or spec.remaining or spec.failed or spec.censored) and (note := doubts.unforeseen_ends(history)):
        table.note(note)
    warnings = doubts.few_failures(history), doubts.telling_removals(history)
    sources.remarks += [f"{table.source}: {warning}" for warning in warnings if warning]
    return history


def _digest(spec: HistorySpec, table: Table) -> str:
    digest = hashlib.sha256(repr(sorted((spec.given() | {"file": table.header}).items())).encode())
    for row in table.rows:
        digest.update(repr(row).encode())
    return digest.hexdigest()


def _still_working(spec: HistorySpec, table: Table, units: dict[str, RowsByAge]) -> set[str]:
    """A unit's last row decides, so a column may mark every row of a unit or only the one in which it failed."""
    last = [own[max(own)][-1] for own in units.values()]
    if not (column := spec.censored or spec.failed):
        note_unnamed_status(table, last)
        return set()
    rows, numbers = [table.rows[row] for row in last], [table.row_numbers[row] for row in last]
    ends = Table(table.source, table.header, rows, numbers, has_header=table.has_header, expected=table.expected)
    return {name for name, working in zip(units, censored_rows(spec.status(), ends, column), strict=True) if working}


def _lives(spec: HistorySpec, table: Table, units: dict[str, RowsByAge], working: set[str]) -> dict[str, float]:
    """Each unit's age at failure, or the age that it has reached."""
    lives = {name: max(own) for name, own in units.items()}
    if spec.remaining:  # a unit that still works is known to have lasted only to its last row
        left = table.numbers(spec.remaining)
        lives |= {name: float(left[own[0.0][0]]) for name, own in units.items() if name not in working}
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
            hint = "" if spec.life or spec.remaining else "; it is the unit's last age, unless `life` names a column"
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
    if gaps := len(made) - len(curves):
        changed["took empty cells as a gap"] = gaps
    table.notes += [f"{change} in {count:,} of {len(made):,} forecasts" for change, count in changed.items()]
    return curves
