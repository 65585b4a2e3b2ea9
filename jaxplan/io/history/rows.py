"""Which rows of a history belong to which unit, and at which ages. With `order`, one id may have several lives."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby, pairwise

import numpy as np

from jaxplan.errors import InputError, some
from jaxplan.io.history.spec import HistorySpec
from jaxplan.io.history.units import name_order
from jaxplan.model.curves import Floats
from jaxplan.tables.columns import Table
from jaxplan.tables.dates import looks_like_date
from jaxplan.tables.names import NameIndex, header_key

RowsByAge = dict[float, list[int]]
"""One unit's rows, by rising age."""

_TIMES = re.compile(r"date|time|timestamp|datetime|day|week|month|period|order|seq|sequence")
_LEAST_SCORE = 4.0  # standard deviations by which a file must be more orderly than a shuffled one


def rows_by_unit(spec: HistorySpec, table: Table) -> dict[str, RowsByAge]:
    """Each unit's rows, in order of name."""
    cells = table.numbers(spec.clock)
    for row in np.flatnonzero(~(np.isfinite(cells) & (cells >= 0))).tolist():
        what, found = (
            "an age" if spec.age else "a remaining life",
            "empty" if np.isnan(cells[row]) else f"{cells[row]:g}",
        )
        raise InputError(f"{table.place(row, spec.clock)}: {what} must be finite and 0 or more, but is {found}")
    rising, groups = cells if spec.age else -cells, _rows_by_id(spec, table)
    if spec.order:
        groups = _split(groups, rising, table.order(spec.order))
    else:
        _note_restarts(spec, table, groups, rising)
    units: dict[str, RowsByAge] = {}
    for name in sorted(groups, key=name_order):
        start = 0.0 if spec.age else rising[groups[name]].min()
        for row in sorted(groups[name], key=lambda row: (rising[row], row)):
            units.setdefault(name, {}).setdefault(float(rising[row] - start), []).append(row)
    if not spec.samples:  # where equal rows are equal samples
        _drop_repeats(spec, table, units)
    return units


def _rows_by_id(spec: HistorySpec, table: Table) -> dict[str, list[int]]:
    ids, index = table.names(spec.id), NameIndex(())
    names = {spelling: index.find_or_add(spelling) for spelling in dict.fromkeys(ids)}
    if respelled := [f"{spelling} as {name}" for spelling, name in names.items() if spelling != name]:
        table.note(f"matched ids that are written differently ({some(respelled, 3)})")
    groups: dict[str, list[int]] = {}
    for row, spelling in enumerate(ids):
        groups.setdefault(names[spelling], []).append(row)
    return groups


def _split(groups: dict[str, list[int]], ages: Floats, order: Sequence[float]) -> dict[str, list[int]]:
    """An id with several lives becomes `id #1`, `id #2` and so on."""
    split = {}
    for name, rows in groups.items():
        lives = _lives(rows, ages, order)
        for number, life in enumerate(lives, 1):
            label = name if len(lives) == 1 else f"{name} #{number}"
            while label != name and (label in groups or label in split):
                label += "'"
            split[label] = life
    return split


def _lives(rows: list[int], ages: Floats, order: Sequence[float]) -> list[list[int]]:
    """A fall in age begins a new life. Of rows at one time, those that can go on with the old life come first."""
    lives: list[list[int]] = []
    for _, together in groupby(sorted(rows, key=order.__getitem__), key=order.__getitem__):
        reached = ages[lives[-1][-1]] if lives else -np.inf
        for _, age, row in sorted((ages[row] < reached, ages[row], row) for row in together):
            if not lives or age < ages[lives[-1][-1]]:
                lives.append([])
            lives[-1].append(row)
    return lives


def _note_restarts(spec: HistorySpec, table: Table, groups: dict[str, list[int]], ages: Floats) -> None:
    """Warn if some id's age starts again, by a column of times that no key names or by the order of the file."""
    for column, sequences in _orderings(table, groups, ages):
        if names := [name for name in sorted(sequences, key=name_order) if _restarts(sequences[name])]:
            cure = f'write order = "{column}"' if column else "name a column of dates or row numbers under `order`"
            table.note(
                f"took each id as one life, but {spec.clock!r} starts again for {some(names, 5)} "
                f"(if a new life begins there, {cure})"
            )
            return


def _orderings(table: Table, groups: dict[str, list[int]], ages: Floats) -> Iterator[tuple[str, dict[str, Floats]]]:
    """Each id's ages in turn, under every order in which they mostly rise. The file's own order has no column."""
    for column in table.spare_columns():
        with suppress(InputError):  # then it is no column of times
            if _TIMES.fullmatch(header_key(column)) or looks_like_date(table.texts(column)[0]):
                order = table.order(column)
                found = {
                    name: ages[[row for life in _lives(rows, ages, order) for row in life]]
                    for name, rows in groups.items()
                }
                rises, falls = _steps(found)
                if falls <= rises / 2:
                    yield column, found
    for way in (1, -1):  # an age that comes twice may be another sample, so only its first row counts
        found = {name: np.array(list(dict.fromkeys(ages[rows[::way]]))) for name, rows in groups.items()}
        rises, falls = _steps(found)
        if falls <= rises / 2 and (rises - falls) / 2 > _LEAST_SCORE * np.sqrt((rises + falls + 2 * len(found)) / 12):
            yield "", found


def _steps(sequences: dict[str, Floats]) -> tuple[int, int]:
    steps = np.concatenate([np.diff(sequence) for sequence in sequences.values()])
    return int((steps > 0).sum()), int((steps < 0).sum())


def _restarts(ages: Floats) -> bool:
    """Whether the age falls more than half way back, and then rises again through ages that it had passed."""
    runs = np.split(ages, np.flatnonzero(np.diff(ages) < 0) + 1)
    return any(
        new[0] < (ages.min() + old[-1]) / 2 and new[-1] > max(new[0], old[0]) and old[-1] > old[0]
        for old, new in pairwise(runs)
    )


def _drop_repeats(spec: HistorySpec, table: Table, units: dict[str, RowsByAge]) -> None:
    groups = [(name, age, rows) for name, own in units.items() for age, rows in own.items() if len(rows) > 1]
    if not groups:
        return
    named, keys = table.header if spec.chances is True else spec.columns(), (spec.id, spec.clock, spec.order)
    columns = [table.texts(name) for name in named if name and name not in keys and table.has(name)]
    dropped = 0
    for name, age, rows in groups:
        distinct = sorted({tuple(column[row] for column in columns): row for row in reversed(rows)}.values())
        if len(distinct) > 1 and spec.time is None:
            raise InputError(
                f"{table.place(distinct[1])}: unit {name!r} has another forecast at age {age:g}, in row "
                f'{table.row_numbers[distinct[0]]}; remove one, or pick rows with where = {{ column = "value" }}'
                + '; if an id has several lives, name the column of dates, as in order = "date"'
                * (not spec.order)
            )
        dropped += len(rows) - len(distinct)
        rows[:] = distinct
    if dropped:
        table.note(f"dropped {dropped:,} repeated row{'s' * (dropped > 1)}")
