"""Finding a grid's header, and the rows under it."""

import re
from collections.abc import Sequence
from typing import Any

from jaxplan.errors import InputError, some
from jaxplan.tables.columns import NO_HEADER, Table, check_table_size
from jaxplan.tables.hours import hours_of
from jaxplan.tables.names import header_key, tidy
from jaxplan.tables.numbers import as_text, readings
from jaxplan.tables.totals import find_totals

Header = bool | Sequence[str] | None
"""What the user says of a header: there is one, there is none, or there is none and these are the columns' names."""

Grid = list[list[Any]]
_Numbered = list[tuple[int, list[Any]]]

_HEADER_WITHIN = 50
_REMARK = re.compile(r"# +[^\d\s]|```")


def is_headerless(header: Header) -> bool:
    """Whether the user said that the first row is data."""
    return header is not None and header is not True


def best_score(grid: Grid, expected: Sequence[str]) -> int:
    """The most `expected` columns that one of the first rows names."""
    return max(_scores(grid[:_HEADER_WITHIN], expected), default=0)


def from_grid(grid: Grid, source: str, expected: Sequence[str], header: Header, delimiter: str | None) -> Table:
    """The table in rows of cells. Its header is the row that has the most of the `expected` columns."""
    filled = [(number, row) for number, row in enumerate(grid, 1) if any(map(_is_filled, row))]
    if not filled:
        raise InputError(f"{source}: the file is empty")
    if is_headerless(header):
        width = max((_reach(row) for _, row in filled if not _is_remark(row, 2)), default=1)
        names = list(header) if isinstance(header, Sequence) else [str(n + 1) for n in range(width)]
        if len(names) != width:
            raise InputError(f"{source}: has {width} columns, but `header` names {len(names)}")
        return _table(source, names, None, filled, delimiter)

    first_rows = [row for _, row in filled[:_HEADER_WITHIN]]
    # The first cell does not count towards a row's width: the heading of an index is often blank.
    ranks = list(zip(_scores(first_rows, expected), (sum(map(_is_filled, row[1:])) for row in first_rows), strict=True))
    top = ranks.index(max(ranks))
    number, names = filled[top][0], [tidy(as_text(cell)) for cell in filled[top][1]]
    counted = names == [str(n) for n in range(len(names))]  # as pandas names columns
    if header is None and not counted and names[0] and all(readings(name) for name in names if name):
        raise InputError(f"{source}: row {number} holds only numbers. {NO_HEADER}; if that row is one, header = true")
    table = _table(source, names, number, filled[top + 1 :], delimiter)
    table.expected = expected
    if header is None and table.may_lack_header():
        table.note(f"took row {number} as the header, although it looks like data (set `header` to true or false)")
    if above := [n for n, row in filled[:top] if _looks_like_data(row, names)]:
        table.note(f"skipped row {some(above, 5)}, above the header in row {number}")
    return table


def _table(source: str, header: list[str], header_row: int | None, body: _Numbered, delimiter: str | None) -> Table:
    width = len(header)
    check_table_size(source, len(body), width * len(body))
    has_words = header_row is not None and not all(readings(name) for name in header if name)
    rows: Grid = []
    numbers, skipped, short = [], [], []
    totals, notes = find_totals([[] if _is_remark(row, width) else row for _, row in body], indexed=not header[0])
    for place, (number, row) in enumerate(body, 1):
        if place - 1 in totals:
            continue
        first = tidy(as_text(row[0]))
        if has_words and first == header[0] and [tidy(as_text(cell)) for cell in row] == header:
            continue  # files joined end to end repeat it
        is_units = not rows and place < len(body) and _are_units(row, body[place][1])
        if is_units or _is_remark(row, width):
            skipped.append(number)
            continue
        if any(map(_is_filled, row[width:])):
            raise InputError(
                f"{source}, row {number}: has {len(row)} cells, but the header in row {header_row} has {width}; "
                f"put quotes around a value that contains {delimiter!r}"
            )
        if len(row) < width and any(header[len(row) :]):
            if delimiter == " ":
                raise InputError(
                    f"{source}, row {number}: has {len(row)} of {width} cells, and spaces do not show which are "
                    "empty; write NA in those"
                )
            short.append(number)
        rows.append(row if len(row) == width else (row + [""] * width)[:width])
        numbers.append(number)
    notes += [f"skipped units or a remark in row {some(skipped, 5)}"] if skipped else []
    notes += [f"took the cells missing from the end of row {some(short, 5)} as empty"] if short else []
    return Table(source, header, rows, numbers, delimiter, notes=notes, has_header=header_row is not None)


def _scores(rows: Grid, expected: Sequence[str]) -> list[int]:
    """How many `expected` columns each row names. The name "" stands for a blank cell before the last filled one."""
    keys = {header_key(column) for column in expected}
    return [len(keys & {header_key(cell) for cell in row[: _reach(row)] if isinstance(cell, str)}) for row in rows]


def _looks_like_data(row: list[Any], header: list[str]) -> bool:
    cells = [as_text(cell) for cell in row if _is_filled(cell)]
    return len(cells) >= sum(map(bool, header)) and any(map(readings, cells)) and not _is_remark(row, len(header))


def _is_remark(row: list[Any], width: int) -> bool:
    first = tidy(as_text(row[0]))
    return bool(_REMARK.match(first)) or (first.startswith("#") and len(row) == 1 < width)


def _are_units(row: list[Any], below: list[Any]) -> bool:
    """Whether the row under a header has only words, where the next row has numbers."""
    words = [(as_text(cell), as_text(under)) for cell, under in zip(row, below, strict=False) if _is_filled(cell)]
    if _is_filled(row[0]) or any(re.search(r"\d", word) for word, _ in words):
        return False
    return any(under for _, under in words) and all(_is_figure(under) for _, under in words if under)


def _is_figure(text: str) -> bool:
    return bool(readings(text)) or hours_of(text) is not None


def _reach(row: list[Any]) -> int:
    """The number of cells up to the last one that is filled."""
    return next((n for n in range(len(row), 0, -1) if _is_filled(row[n - 1])), 0)


def _is_filled(cell: Any) -> bool:
    return not isinstance(cell, str) or bool(tidy(cell))
