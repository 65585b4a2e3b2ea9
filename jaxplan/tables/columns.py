"""A table with a header, whose columns are read as text, names, numbers or flags."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxplan.errors import InputError, nearest, some
from jaxplan.tables.dates import date_of_number, is_day_first, is_open_to_doubt, looks_like_date, parse_moment
from jaxplan.tables.documents import describe
from jaxplan.tables.hours import hours_of
from jaxplan.tables.names import header_key, tidy
from jaxplan.tables.numbers import as_text, named_number, parse_number, readings

MOST_ROWS = 5_000_000
MOST_CELLS = 25_000_000

NO_HEADER = (
    'If the file has no header, write { file = "...", header = false }, which names its columns "1", "2" and so on'
)

_FLAGS = dict.fromkeys(("1", "true", "yes", "y", "t"), True) | dict.fromkeys(("0", "false", "no", "n", "f"), False)
_PLAIN = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")


@dataclass(eq=False)
class Table:
    """Rows under a header. Cells are text, or the values that a workbook, JSON or a DataFrame held."""

    source: str
    header: list[str]
    rows: list[list[Any]]  # each as long as the header
    row_numbers: Sequence[int]  # as the file counts them
    delimiter: str | None = None
    decimal: str | None = None  # the decimal mark, if the user gave it
    notes: list[str] = field(default_factory=list)
    has_header: bool = True  # false if the names in `header` are not the file's own
    expected: Sequence[str] = ()  # the columns that the reader has a use for
    _found: dict[str, int] = field(default_factory=dict, init=False)

    def place(self, row: int, column: str | None = None) -> str:
        """Where a row or a cell is, for a message."""
        cell = "" if column is None else f", column {self.header[self._index(column)]!r}"
        return f"{self.source}, row {self.row_numbers[row]}{cell}"

    def note(self, note: str) -> None:
        """Add to the table's warning, once."""
        if note not in self.notes:
            self.notes.append(note)

    def has(self, column: str) -> bool:
        """Whether there is such a column, letter case and spaces aside."""
        return header_key(column) in self._places

    def spare_columns(self) -> list[str]:
        """The named columns that the reader does not expect."""
        in_use = set(map(header_key, self.expected))
        return [name for name in self.header if name and header_key(name) not in in_use]

    def may_lack_header(self) -> bool:
        """Whether the header looks like a row of data: it has values, and no expected name that is not one."""
        values, in_use = self._values_in_header, set(map(header_key, self.expected))
        if not values or not self.header[0]:
            return False
        return not any(header_key(name) in in_use for name in self.header if name not in values)

    def describe_columns(self) -> str:
        """The columns that are free to be named, for a message."""
        if self.may_lack_header():
            return f"its first row ({some(self.header, 4)}) looks like data. {NO_HEADER}"
        if not self.has_header:
            return f"the file has {len(self.header)} column{'s' * (len(self.header) > 1)}: {some(self.header)}"
        free = self._free_columns() + ['"" (the first, which has no name)'] * (self.header[:1] == [""])
        return f"the choices are {some(free)}" if free else "no other named column is free"

    def cells(self, column: str) -> list[Any]:
        """A column as it was read."""
        index = self._index(column)
        return [row[index] for row in self.rows]

    def texts(self, column: str) -> list[str]:
        """A column as trimmed text."""
        return [tidy(as_text(cell)) for cell in self.cells(column)]

    def names(self, column: str) -> list[str]:
        """A column of names, none of them empty. `7.0`, as a column of floats saves it, is `7`."""
        names = self.texts(column)
        if "" in names:
            raise InputError(f"{self.place(names.index(''), column)}: is empty, but every row needs a name")
        distinct = set(names)
        if all(re.fullmatch(r"[0-9]+([.,]0)?", name) for name in distinct):
            whole = {name: re.sub(r"[.,]0$", "", name) for name in distinct}
            return [whole[name] for name in names]
        return names

    def numbers(self, column: str, hours: bool = True) -> NDArray[np.float64]:
        """A column of numbers, with NaN where a cell is empty."""
        return np.array([self.number(cell, row, column, hours) for row, cell in enumerate(self.cells(column))])

    def constant(self, given: str | float) -> float | None:
        """The number that a key gives in place of a column's name, if it does."""
        if not isinstance(given, str):  # a column headed 12 may be named without quotes
            return None if self.has_header and self.has(as_text(given)) else given
        return parse_number(given) if readings(given) and not self.has(given) else None

    def numbers_or_constant(self, given: str | float) -> NDArray[np.float64]:
        """A column of numbers, or one number for every row."""
        constant = self.constant(given)
        return self.numbers(as_text(given)) if constant is None else np.full(len(self.rows), constant)

    def number_lists(self, column: str) -> list[list[float]]:
        """A column whose cells each hold one number or a list of them."""
        return [
            [self.number(item, row, column) for item in _items(cell)] for row, cell in enumerate(self.cells(column))
        ]

    def flags(self, column: str) -> list[bool | None]:
        """A column of true or false, 1 or 0, yes or no, with None where a cell holds anything else."""
        return [_FLAGS.get(re.sub(r"[.,]0+$", "", text.lower())) for text in self.texts(column)]

    def order(self, column: str) -> list[float]:
        """A column of numbers or dates, as numbers that sort the same way."""
        if looks_like_date(self.texts(column)[0]):
            return [moment.timestamp() for moment in self.moments(column)]
        order = self.numbers(column)
        for row in np.flatnonzero(np.isnan(order)).tolist():
            raise InputError(f"{self.place(row, column)}: is empty, so the row cannot be put in order")
        return order.tolist()

    def moments(self, column: str, rows: Sequence[int] | None = None) -> list[datetime]:
        """A column of dates or times, or some `rows` of it."""
        whole = self.texts(column)
        texts = whole if rows is None else [whole[row] for row in rows]
        distinct = list(dict.fromkeys(texts))
        day_first, moments = is_day_first(distinct), {}
        for text in distinct:
            try:
                moments[text] = parse_moment(text, day_first)
            except InputError as error:
                raise InputError(f"{self.place(whole.index(text), column)}: {error}") from None
        if doubtful := next(filter(is_open_to_doubt, distinct), None):
            self.note(f"read the dates in column {column!r} so that {doubtful!r} is {moments[doubtful].date()}")
        return [moments[text] for text in texts]

    def numbers_or_dates(self, column: str, serials: bool = True) -> list[float | date]:
        """A column whose cells are each a count of periods or a date, with NaN where a cell is empty.

        With `serials`, a number that can stand for a date does, since no horizon has so many periods.
        """
        cells, texts = self.cells(column), self.texts(column)
        numbers = {
            row: self.number(cells[row], row, column, hours=False)
            for row, text in enumerate(texts)
            if not looks_like_date(text)
        }
        dated = [row for row in range(len(cells)) if row not in numbers or (serials and date_of_number(numbers[row]))]
        days = dict(zip(dated, self.moments(column, dated), strict=True))
        return [days[row].date() if row in days else numbers[row] for row in range(len(cells))]

    def number(self, cell: Any, row: int, column: str, hours: bool = True) -> float:
        """One cell's number, or NaN if it is empty. If it may be `hours`, a length of time such as 640:30 is one."""
        if isinstance(cell, str):
            text = tidy(cell)
            may_be_thousands = text[-4:-3] == "." and self._marks_by_column[self._index(column)] != {"."}
            if self.decimal != "," and not may_be_thousands and _PLAIN.fullmatch(text):
                return float(text)
            if (named := named_number(text)) is not None:
                return named
            if values := readings(text):
                return self._choose(values, text, row, column)
            if text.startswith("=") and self.delimiter is None:
                raise InputError(
                    f"{self.place(row, column)}: the formula {text!r} has no saved value; "
                    "open the workbook in a spreadsheet program and save it"
                )
        elif cell is None:
            return math.nan
        elif isinstance(cell, int | float) and not isinstance(cell, bool) and not 1e308 < abs(cell) < math.inf:
            return float(cell)
        if (length := hours_of(cell)) is not None and hours:
            self.note(f"read column {column!r} as hours and minutes")
            return length
        shown = f"the date {cell}" if isinstance(cell, date) else describe(cell)
        shown = shown if length is None else f"the length of time {cell}"
        raise InputError(f"{self.place(row, column)}: must be a number, not {shown}")

    def _choose(self, values: dict[str, float], text: str, row: int, column: str) -> float:
        """Settle whether a number such as 1,200 has a decimal mark or a thousands separator."""
        low, high = min(values.values()), max(values.values())
        if low == high and (self.decimal is None or self.decimal in values):
            return low
        if self.decimal:
            if self.decimal not in values:
                raise InputError(f"{self.place(row, column)}: {text!r} is no number with decimal = {self.decimal!r}")
            return values[self.decimal]
        own = self._marks_by_column[self._index(column)]
        if len(own) == 1:
            return values[min(own)]
        marks = own or self._marks
        if not marks and (self.delimiter == "," or ("," not in text and self.delimiter != ";")):
            marks = {"."}
        if len(marks) == 1:
            mark = min(marks)
            if mark not in text or (self.delimiter == "\t" and not self._marks):
                self.note(f"took {mark!r} as the decimal mark in column {column!r} (set `decimal` if it is not)")
            return values[mark]
        raise InputError(
            f"{self.place(row, column)}: {text!r} could be {high:.15g} or {low:.15g}; write it without the separator, "
            f'or give the decimal mark beside the file\'s name: {{ file = "...", decimal = "," }} or decimal = "."'
        )

    @cached_property
    def _marks(self) -> set[str]:
        return set().union(*self._marks_by_column)

    @cached_property
    def _marks_by_column(self) -> list[set[str]]:
        """The decimal marks that each column proves, by numbers that can be read only one way."""
        marks: list[set[str]] = [set() for _ in self.header]
        for row in self.rows[:: max(1, len(self.rows) * len(self.header) // 100_000)]:
            for proven, cell in zip(marks, row, strict=True):
                if isinstance(cell, str) and len(values := readings(cell)) == 1:
                    proven.update(values)
        return marks

    @cached_property
    def _places(self) -> dict[str, list[int]]:
        places = defaultdict(list)
        for place, name in enumerate(self.header):
            places[header_key(name)].append(place)
        return dict(places)

    @cached_property
    def _values_in_header(self) -> set[str]:
        """The headings that could be cells: numbers, dates, and text such as P1 above P2."""

        def form(cell: Any) -> str:
            return re.sub(r"[0-9]+", "0", tidy(as_text(cell)))

        values = {name for name in self.header if readings(name) or looks_like_date(name)}
        if not self.has_header or not values:
            return set()
        words = ((place, name) for place, name in enumerate(self.header) if name and name not in values)
        return values | {
            name for place, name in words if any(form(row[place]) == form(name) for row in self.rows[:100])
        }

    def _free_columns(self) -> list[str]:
        return [name for name in self.spare_columns() if name not in self._values_in_header]

    def _index(self, column: str) -> int:
        if (index := self._found.get(column)) is not None:
            return index
        alike = self._places.get(header_key(column), [])
        places = [i for i in alike if self.header[i] == column] or alike
        if not places:
            near = nearest(column, self._free_columns()) if self.has_header and not self.may_lack_header() else None
            advice = self.describe_columns() if near is None else f"did you mean {near!r}?"
            raise InputError(f"{self.source}: unknown column {column!r}; {advice}")
        if not column:
            return places[0]
        if len(places) > 1:
            raise InputError(f"{self.source}: columns {places[0] + 1} and {places[1] + 1} are both named {column!r}")
        self._found[column] = places[0]
        return places[0]


def check_table_size(source: str, rows: int, cells: int) -> None:
    """Refuse a table that is past the size limits, before its cells are made."""
    if rows > MOST_ROWS or cells > MOST_CELLS:
        raise InputError(
            f"{source}: the table is too large: the limits are {MOST_ROWS:,} rows and {MOST_CELLS:,} cells"
        )


def _items(cell: Any) -> Sequence[Any]:
    if isinstance(cell, list | tuple):
        return cell
    if isinstance(cell, str) and cell.strip().startswith("[") and cell.strip().endswith("]"):
        inside = re.sub(r"np\.\w+\(([^()]*)\)", r"\1", cell.strip()[1:-1])  # NumPy prints np.float64(2.5) in a list
        return inside.split(";" if ";" in inside else "," if "," in inside else None)
    return [cell]
