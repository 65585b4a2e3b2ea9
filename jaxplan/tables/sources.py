"""The tables that one file draws on, and what there is to say about them."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from jaxplan.errors import InputError
from jaxplan.tables.columns import Table
from jaxplan.tables.finding import read_table
from jaxplan.tables.picking import rows_where
from jaxplan.tables.spec import TableSpec
from jaxplan.tables.text import FilePath


class Origin(NamedTuple):
    """The row of a table that something was read from, and the column of each of its keys."""

    table: Table
    row: int
    columns: Mapping[str, str]


class Sources:
    """Opens tables relative to a folder, and remembers them."""

    def __init__(self, folder: FilePath) -> None:
        self.folder = Path(folder)
        self.tables: list[tuple[str, Table]] = []  # each with the key that it was read for
        self.remarks: list[str] = []  # notes that concern no one table
        self.origins: dict[str, Origin] = {}  # by the words that begin a message about it, such as `asset 'A'`

    def table(self, spec: TableSpec, key: str, expected: Sequence[str], may_be_empty: bool = False) -> Table:
        """Read the table that `spec` names for `key`."""
        source = self._path(spec.file) if isinstance(spec.file, str | os.PathLike) else spec.file
        options = {name: getattr(spec, name) for name in ("sheet", "encoding", "decimal", "header", "delimiter")}
        table = read_table(source, [*expected, *spec.where], label=f"the {key} table", **options)
        if not table.rows and not may_be_empty:
            raise InputError(f"{table.source}: the table has no rows")
        if table.rows and spec.where:
            table = rows_where(table, spec.where)
        self.tables.append((key, table))
        return table

    def notes(self) -> list[str]:
        """One warning for each table in which something was changed or assumed, after the other remarks."""
        by_source: dict[str, list[str]] = {}
        for _, table in self.tables:
            by_source.setdefault(table.source, []).extend(table.notes)
        summaries = [f"{source}: {'; '.join(dict.fromkeys(notes))}" for source, notes in by_source.items() if notes]
        return self.remarks + summaries

    def locate(self, message: str) -> str:
        """Put the file, row and column before a message about something that was read from a table."""
        for label, (table, row, columns) in self.origins.items():
            if message.startswith(label) and (rest := message[len(label) :])[:1] in ",: ":
                key = re.match(r"[^:]*, (\w+):", rest)
                column = columns.get(key[1]) if key else None
                return f"{table.place(row, column if column and table.texts(column)[row] else None)}: {message}"
        return message

    def _path(self, name: FilePath) -> Path:
        path = self.folder / os.path.expanduser(name)
        from_windows = self.folder / os.fspath(name).replace("\\", "/")
        return from_windows if not os.path.exists(path) and os.path.exists(from_windows) else path
