"""Finding the table in a CSV file, a workbook, JSON records or a DataFrame."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from jaxplan.errors import InputError, some
from jaxplan.tables.columns import Table, check_table_size
from jaxplan.tables.delimited import split
from jaxplan.tables.documents import describe, parse
from jaxplan.tables.names import header_key, tidy
from jaxplan.tables.numbers import as_text, readings
from jaxplan.tables.sheets import is_workbook, read_sheets
from jaxplan.tables.text import FilePath, decode, read_bytes

_HEADER_WITHIN = 50
_REMARK = re.compile(r"# +[^\d\s]|```")
_TOTALS = {"total", "totals", "grandtotal", "sum"}


def read_rows(path: FilePath) -> list[list[str]]:
    """Every row of a CSV file, or of a workbook's first sheet, as text. Titles and blank rows are kept."""
    data = read_bytes(path)
    if not is_workbook(data):
        return split(decode(data, str(path)), str(path))[0]
    _, rows = next(read_sheets(data, str(path)), ("", []))
    return [[as_text(cell) for cell in row] for row in rows]


def read_table(
    source: Any,
    expected: Sequence[str],
    *,
    label: str = "table",
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Table:
    """The table in a file, a DataFrame or a list of records; `label` names the last two in messages.

    Its header is the row, and its sheet the one, that has the most of the `expected` columns.
    """
    keys = {header_key(column) for column in expected}

    def score(row: Sequence[Any]) -> int:
        return len(keys.intersection(header_key(cell) for cell in row if isinstance(cell, str)))

    if isinstance(source, str | os.PathLike):
        table = _from_file(source, score, sheet, encoding)
    else:
        table = _from_frame(source, label) if is_frame(source) else _from_records(source, label)
    table.decimal = decimal
    return table


def is_frame(value: Any) -> bool:
    """Whether this is a pandas DataFrame or Series, without importing pandas."""
    return hasattr(value, "reset_index") and hasattr(value, "isna")


def _from_file(path: FilePath, score: Callable[[Sequence[Any]], int], sheet: str | None, encoding: str | None) -> Table:
    data, source = read_bytes(path), str(path)
    if is_workbook(data):
        return _from_workbook(data, source, score, sheet)
    if sheet is not None:
        raise InputError(f"{source}: has no sheet {sheet!r}, since it is not a workbook")
    notes: list[str] = []
    text = decode(data, source, encoding, notes)
    suffix = Path(path).suffix.lower()
    if suffix in (".jsonl", ".ndjson") or (suffix == ".json" and re.match(r"\s*\{.*\}[ \t]*\n\s*\{", text)):
        lines = enumerate(text.split("\n"), 1)
        table = _from_records([parse(line, "JSON", f"{source}, line {n}") for n, line in lines if line.strip()], source)
    elif suffix == ".json":
        table = _from_records(parse(text, "JSON", source) or [], source)
    else:
        rows, delimiter = split(text, source)
        table = _from_grid(rows, source, score, delimiter)
    table.notes[:0] = notes
    return table


def _from_workbook(data: bytes, source: str, score: Callable[[Sequence[Any]], int], wanted: str | None) -> Table:
    sheets = dict(read_sheets(data, source, wanted))
    if not sheets:
        raise InputError(f"{source}: the table has no rows")
    scores = {name: max(map(score, rows[:_HEADER_WITHIN])) for name, rows in sheets.items()}
    best = [name for name in sheets if scores[name] == max(scores.values())]
    if len(best) > 1 and scores[best[0]]:
        raise InputError(
            f"{source}: the table could be on sheet {' or '.join(map(repr, best))}; "
            f'choose one with {{ file = "...", sheet = "{best[0]}" }}'
        )
    named = f"{source}, sheet {best[0]!r}" if wanted or len(sheets) > 1 else source
    return _from_grid(sheets[best[0]], named, score, None)


def _from_grid(
    grid: list[list[Any]], source: str, score: Callable[[Sequence[Any]], int], delimiter: str | None
) -> Table:
    filled = [(number, row) for number, row in enumerate(grid, 1) if any(map(_is_filled, row))]
    if not filled:
        raise InputError(f"{source}: the file is empty")
    ranks = [(score(row), sum(map(_is_filled, row))) for _, row in filled[:_HEADER_WITHIN]]
    top = ranks.index(max(ranks))
    header = [tidy(as_text(cell)) for cell in filled[top][1]]
    width = len(header)
    check_table_size(source, len(filled), width * len(filled))
    rows: list[list[Any]] = []
    numbers, skipped, short = [], [], []
    for number, row in filled[top + 1 :]:
        first = tidy(as_text(row[0]))
        if first == header[0] and [tidy(as_text(cell)) for cell in row] == header:
            continue  # files joined end to end repeat it
        is_total = number == filled[-1][0] and header_key(first).rstrip(":") in _TOTALS
        is_units = not rows and number < filled[-1][0] and _are_units(row, filled[top + 2][1])
        if is_total or is_units or _REMARK.match(first) or (first.startswith("#") and len(row) == 1 < width):
            skipped.append(number)
            continue
        if any(map(_is_filled, row[width:])):
            raise InputError(
                f"{source}, row {number}: has {len(row)} cells, but the header in row {filled[top][0]} has {width}; "
                f"put quotes around a value that contains {delimiter!r}"
            )
        if len(row) < width and any(header[len(row) :]):
            short.append(number)
        rows.append(row if len(row) == width else (row + [""] * width)[:width])
        numbers.append(number)
    notes = [f"skipped units, a remark or a total in row {some(skipped, 5)}"] if skipped else []
    notes += [f"took the cells missing from the end of row {some(short, 5)} as empty"] if short else []
    return Table(source, header, rows, numbers, delimiter, notes=notes)


def _are_units(row: list[Any], below: list[Any]) -> bool:
    """Whether the row under a header has only words, where the next row has numbers."""
    words = [(as_text(cell), as_text(under)) for cell, under in zip(row, below, strict=False) if _is_filled(cell)]
    return not _is_filled(row[0]) and all(not re.search(r"\d", word) and readings(under) for word, under in words)


def _is_filled(cell: Any) -> bool:
    return not isinstance(cell, str) or bool(tidy(cell))


def _from_frame(frame: Any, label: str) -> Table:
    if frame.ndim == 1:
        frame = frame.to_frame(label if frame.name is None else frame.name)
    if named := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(named)
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = [[_plain(cell) for cell in row] for row in cells]
    kept = [number for number, row in enumerate(rows, 1) if any(cell is not None for cell in row)]
    return Table(label, [tidy(as_text(name)) for name in frame.columns], [rows[n - 1] for n in kept], kept)


def _from_records(records: Any, source: str) -> Table:
    if isinstance(records, Mapping):  # records are often wrapped, as in {"model": "v2", "predictions": [...]}
        inside = [value for value in records.values() if isinstance(value, list) and value]
        inside = [value for value in inside if isinstance(value[0], Mapping)]
        records = inside[0] if len(inside) == 1 else records
    if not isinstance(records, list | tuple) or not all(isinstance(record, Mapping) for record in records):
        raise InputError(f'{source}: must be a list of records, as in [{{"id": 1, ...}}, ...], not {describe(records)}')
    header = list(dict.fromkeys(key for record in records for key in record))
    check_table_size(source, len(records), len(header) * len(records))
    rows = [[_plain(record.get(key)) for key in header] for record in records]
    return Table(source, [tidy(as_text(key)) for key in header], rows, range(1, len(rows) + 1))


def _plain(cell: Any) -> Any:
    """NumPy's numbers and arrays as Python's."""
    return cell.tolist() if hasattr(cell, "tolist") else cell
