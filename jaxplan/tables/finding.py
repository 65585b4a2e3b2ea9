"""Finding the table in a CSV file, a workbook, a Parquet file, JSON records or a DataFrame."""

import os
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from jaxplan.errors import InputError
from jaxplan.tables.columns import Table, check_table_size
from jaxplan.tables.delimited import split
from jaxplan.tables.documents import describe, parse
from jaxplan.tables.headers import Grid, Header, best_score, from_grid, is_headerless
from jaxplan.tables.names import tidy
from jaxplan.tables.numbers import as_text, readings
from jaxplan.tables.parquet import is_parquet, read_parquet
from jaxplan.tables.sheets import is_workbook, read_sheets
from jaxplan.tables.text import FilePath, decode, format_suffix, read_bytes
from jaxplan.tables.totals import find_totals

_SAMPLE_LINES = 200


def read_rows(path: FilePath) -> list[list[str]]:
    """Every row of a CSV or Parquet file, or of a workbook's first sheet, as text. Titles and blank rows are kept."""
    data = read_bytes(path)
    if is_parquet(data):
        frame = read_parquet(data, str(path))
        header, cells = _frame_cells(frame, with_index=frame.index.name is None and frame.index.dtype.kind != "i")
        return [header, *([as_text(cell) for cell in row] for row in cells)]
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
    header: Header = None,
    delimiter: str | None = None,
) -> Table:
    """The table in a file, a DataFrame or a list of records; `label` names the last two in messages.

    Its header is the row, and its sheet the one, that has the most of the `expected` columns.
    """
    if isinstance(source, str | os.PathLike):
        table = _from_file(source, expected, sheet, encoding, header, delimiter)
    else:
        table = _from_frame(source, label, "" in expected) if is_frame(source) else _from_records(source, label)
    if is_headerless(header) and table.has_header:
        raise InputError(f"{table.source}: names its own columns, so leave out `header`")
    table.decimal, table.expected = decimal, expected
    return table


def is_frame(value: Any) -> bool:
    """Whether this is a pandas DataFrame or Series, without importing pandas."""
    return hasattr(value, "reset_index") and hasattr(value, "isna")


def _from_file(
    path: FilePath,
    expected: Sequence[str],
    sheet: str | None,
    encoding: str | None,
    header: Header,
    delimiter: str | None,
) -> Table:
    data, source = read_bytes(path), str(path)
    if is_workbook(data):
        return _from_workbook(data, source, expected, header, sheet)
    if sheet is not None:
        raise InputError(f"{source}: has no sheet {sheet!r}, since it is not a workbook")
    if is_parquet(data):
        return _from_frame(read_parquet(data, source), source, "" in expected)
    notes: list[str] = []
    text = decode(data, source, encoding, notes)
    suffix = format_suffix(path)
    if suffix in (".jsonl", ".ndjson") or (suffix == ".json" and re.match(r"\s*\{.*\}[ \t]*\n\s*\{", text)):
        lines = enumerate(text.split("\n"), 1)
        table = _from_records([parse(line, "JSON", f"{source}, line {n}") for n, line in lines if line.strip()], source)
    elif suffix == ".json":
        table = _from_records(parse(text, "JSON", source) or [], source)
    else:
        rows, delimiter = split(text, source, delimiter) if delimiter else _split(text, source, expected, header)
        table = from_grid(rows, source, expected, header, delimiter)
    table.notes[:0] = notes
    return table


def _split(text: str, source: str, expected: Sequence[str], header: Header) -> tuple[Grid, str]:
    """A file's rows and delimiter. White space divides cells only where nothing else does, and the columns fit."""
    rows, delimiter = split(text, source)
    head = "\n".join(text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES])
    lines = [line for line in head.split("\n") if line.strip() and not line.lstrip().startswith("# ")]
    is_divided = any(len(row) > 1 and not row[0].startswith("# ") for row in rows[:_SAMPLE_LINES])
    if is_headerless(header):
        if any(len(line.split()) > 1 for line in lines) and not is_divided:
            rows, delimiter = split(text, source, " ")
        elif not is_divided:
            return rows, delimiter
        if not all(map(readings, lines)):
            return rows, delimiter
        # Each line could also be one number, as 1 200 and 150,5 could.
        if isinstance(header, Sequence) and len(header) == 1:
            return split(text, source, ";")
        if header is False and set(expected) <= {"1"}:
            raise InputError(
                f"{source}: {max(lines, key=len).strip()!r} could be one number or several cells; "
                f'name the columns, as in header = ["life"] or header = ["unit", "life"]'
            )
    elif not is_divided:
        spaced = [[cell.strip('"') for cell in line.split()] for line in lines]
        fit, spaced_fit = best_score(rows, expected), best_score(spaced, expected)
        if spaced_fit > fit or (not fit and len(set(map(len, spaced))) == 1 and len(spaced[0]) > 1):
            return split(text, source, " ")
    return rows, delimiter


def _from_workbook(data: bytes, source: str, expected: Sequence[str], header: Header, wanted: str | None) -> Table:
    sheets = dict(read_sheets(data, source, wanted))
    if not sheets:
        raise InputError(f"{source}: the table has no rows")
    scores = {name: best_score(rows, expected) for name, rows in sheets.items()}
    best = [name for name in sheets if scores[name] == max(scores.values())]
    if len(best) > 1 and (scores[best[0]] or is_headerless(header)):
        raise InputError(
            f"{source}: the table could be on sheet {' or '.join(map(repr, best))}; "
            f'choose one with {{ file = "...", sheet = "{best[0]}" }}'
        )
    named = f"{source}, sheet {best[0]!r}" if wanted or len(sheets) > 1 else source
    return from_grid(sheets[best[0]], named, expected, header, None)


def _from_frame(frame: Any, label: str, with_index: bool) -> Table:
    if frame.ndim == 1:
        frame = frame.to_frame(label if frame.name is None else frame.name)
    header, rows = _frame_cells(frame, with_index)
    kept = [number for number, row in enumerate(rows, 1) if any(cell is not None for cell in row)]
    return _without_totals(label, header, [rows[n - 1] for n in kept], kept)


def _frame_cells(frame: Any, with_index: bool) -> tuple[list[str], Grid]:
    """A DataFrame's header and rows. An index is a column if it has a name, or `with_index`."""
    if with_index and frame.index.nlevels == 1 and "" not in frame.columns:
        frame = frame.rename_axis("")
    if named := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(named)
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return [tidy(as_text(name)) for name in frame.columns], [[_plain(cell) for cell in row] for row in cells]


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
    return _without_totals(source, [tidy(as_text(key)) for key in header], rows, range(1, len(rows) + 1))


def _without_totals(source: str, header: list[str], rows: Grid, numbers: Sequence[int]) -> Table:
    totals, notes = find_totals(rows)
    kept = [place for place in range(len(rows)) if place not in totals]
    return Table(source, header, [rows[place] for place in kept], [numbers[place] for place in kept], notes=notes)


def _plain(cell: Any) -> Any:
    """NumPy's numbers and arrays, and a database's decimals, as Python's."""
    if isinstance(cell, Decimal):
        return int(cell) if cell.is_finite() and cell == int(cell) else float(cell)
    return cell.tolist() if hasattr(cell, "tolist") else cell
