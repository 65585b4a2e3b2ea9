"""Picking a table's rows by the values in some of its columns."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from jaxplan.errors import InputError, some
from jaxplan.tables.columns import Table
from jaxplan.tables.dates import is_day_first, looks_like_date, parse_moment
from jaxplan.tables.names import NameIndex
from jaxplan.tables.numbers import readings


def rows_where(table: Table, where: Mapping[str, Sequence[str]]) -> Table:
    """The rows that have, in each column of `where`, one of its values. A value that no row has is refused."""
    kept = set(range(len(table.rows)))
    for column, values in where.items():
        texts = table.texts(column)
        wanted: set[str] = set()
        for value in values:
            if not (matches := _matches(table, column, texts, value)):
                held = some([repr(text) for text in dict.fromkeys(texts)])
                raise InputError(f"{table.source}, where: no row has {value!r} in column {column!r}, only {held}")
            wanted |= matches
        kept &= {row for row, text in enumerate(texts) if text in wanted}
    if not kept:
        raise InputError(f"{table.source}, where: no row has the given {' and '.join(map(repr, where))} together")
    rows = sorted(kept)
    return replace(table, rows=[table.rows[r] for r in rows], row_numbers=[table.row_numbers[r] for r in rows])


def _matches(table: Table, column: str, texts: list[str], value: str) -> set[str]:
    """The cells that say `value`: the same name, number or date, however it is written."""
    distinct = set(texts)
    if looks_like_date(value) and all(map(looks_like_date, distinct)):
        try:
            moment = parse_moment(value, is_day_first([value, *distinct]))
            return {text for text, other in zip(texts, table.moments(column), strict=True) if other == moment}
        except InputError:
            if value not in distinct:  # if it is, it matches as text, as the version 1.14.10 must
                raise
    name = NameIndex([value])
    alike = {text for text in distinct if name.find(text)}
    if (number := readings(value).get(".")) is not None:
        first_rows = {text: row for row, text in reversed(list(enumerate(texts)))}
        alike |= {
            text for text, row in first_rows.items() if readings(text) and table.number(text, row, column) == number
        }
    return alike
