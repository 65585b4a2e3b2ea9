"""The plan table, a row for each asset and a column for each period, read as a planner may have saved it."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from jaxplan.errors import InputError, some, unknown
from jaxplan.model.actions import RESERVED
from jaxplan.model.plan import Plan
from jaxplan.model.problem import Problem
from jaxplan.tables.csv_out import unguard
from jaxplan.tables.headings import Headings
from jaxplan.tables.hours import hours_of
from jaxplan.tables.names import NameIndex, header_key, tidy
from jaxplan.tables.numbers import as_text, is_missing, readings
from jaxplan.tables.text import FilePath, read_bytes
from jaxplan.tables.totals import speaks_of_total

_ASSET_HEADS = ("asset", "assets", "name", "assetname", "id")
_HEADER_WITHIN = 100


class _Header(NamedTuple):
    row: int
    names: int  # the column of the assets' names
    periods: dict[int, int]  # by column


class _Candidate(NamedTuple):
    """A row that may be the header."""

    rank: tuple[float, bool]  # how many periods it heads, and whether it has a heading such as `asset`
    row: int
    columns: list[int]  # those of the periods
    numbered: dict[int, int]  # each column's period, unless they go by date


def period_heads(problem: Problem) -> list[str]:
    """The heading of each period's column: `3`, or `3 (2027-01-18)`."""
    if problem.dates is None:
        return [str(t + 1) for t in range(problem.periods)]
    return [f"{t + 1} ({day:%Y-%m-%d})" for t, day in enumerate(problem.dates)]


def read_plan_table(path: FilePath, problem: Problem | None, notes: list[str]) -> Plan:
    """The plan in a table file. Blank cells are idle, and columns that are no period are ignored."""
    complete, guarded = problem is not None, Path(path).suffix.lower() != ".xlsx"
    assets = _Names("asset", problem.assets if problem else (), complete, guarded)
    actions = _Names("action", problem.actions if problem else RESERVED, complete, guarded)
    headings = Headings(problem.dates or () if problem else ())
    for rows in _sheets(path):
        if header := _find_header(rows, headings, assets, path, problem):
            break
    else:
        raise InputError(f"{path}: is not a plan table, which has a header such as `asset,1,2,3` over a row an asset")
    heads, columns = rows[header.row], _period_columns(header, path, problem)
    unheaded = [c for c in range(max(map(len, rows))) if c != header.names and not "".join(heads[c : c + 1]).strip()]

    plan: Plan = {}
    places: dict[str, int] = {}
    short, totals = [], []
    for number, row in enumerate(rows[header.row + 1 :], header.row + 2):
        place = f"{path}, row {number}"
        label, *cells = (row[c] if c < len(row) else "" for c in (header.names, *columns))
        is_asset = assets.match(label, place) if complete else label.strip()
        if row == heads or not (is_asset or any(map(str.strip, cells))):
            continue  # the header again, a remark, or a blank row
        if not (complete and is_asset):
            if not plan and len(headings.dated(cells)) == len(cells):
                continue  # each period's date, under its number
            if _counts(label, cells, actions):
                totals.append(number)
                continue
        if not label.strip():
            raise InputError(f"{place}: has actions, but no asset's name")
        name = assets.find(label, place)
        if places.setdefault(name, number) != number:
            raise InputError(f"{place}: asset {name!r} already has row {places[name]}")
        for c in unheaded:
            if c < len(row) and actions.match(row[c], place):
                raise InputError(f"{place}: {row[c]!r} stands under no period; has the row slipped?")
        if len(row) <= max(columns):
            short.append(number)
        plan[name] = [
            actions.found.get(cell) or (actions.find(cell, f"{place}, period {t + 1}") if tidy(cell) else "idle")
            for t, cell in enumerate(cells)
        ]

    if not plan:
        raise InputError(f"{path}: there is no row under the header")
    if problem and (missing := [name for name in problem.assets if name not in plan]):
        raise InputError(f"{path}: there is no row for {some(missing)}")
    dated = re.search(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", heads[columns[0]])
    if dated and problem and problem.dates and dated[0] != (first := f"{problem.dates[0]:%Y-%m-%d}"):
        notes.append(f"{path}: its period 1 begins on {dated[0]}, but the problem's on {first}; periods go by number")
    if totals:
        notes.append(f"{path}: skipped row {some(totals)}, which has figures in place of actions")
    if short:
        notes.append(f"{path}: too few cells in row {some(short)}; the last periods are taken as idle")
    return plan


def _sheets(path: FilePath) -> Iterator[list[list[str]]]:
    """The file's rows; then those of each later sheet, in case someone has put a cover before the plan."""
    from jaxplan.tables.finding import read_rows
    from jaxplan.tables.sheets import is_workbook, read_sheets

    yield read_rows(path)
    if Path(path).is_file() and is_workbook(data := read_bytes(path)):
        for _, rows in read_sheets(data, str(path)):
            yield [[as_text(cell) for cell in row] for row in rows]


def _find_header(
    rows: list[list[str]], headings: Headings, assets: "_Names", path: FilePath, problem: Problem | None
) -> _Header | None:
    """The row that heads the most periods, by number or else by date, and has a column of names below it."""
    found, periods = [], problem.periods if problem else math.inf
    for top, row in enumerate(rows[:_HEADER_WITHIN]):
        numbered, dated, is_headed = headings.numbered(row), headings.dated(row), bool(_headed_as_names(row))
        if numbered:
            count = len({period for period in numbered.values() if 1 <= period <= periods})
            found.append(_Candidate((count, is_headed), top, list(numbered), numbered))
        if dated:
            found.append(_Candidate((min(len(dated), periods), is_headed), top, dated, {}))
    for _, top, columns, numbered in sorted(found, key=lambda candidate: candidate.rank, reverse=True):
        row, place = rows[top], f"{path}, row {top + 1}"
        names = _name_column(row, rows[top + 1 : top + 1 + _HEADER_WITHIN], columns, assets, place)
        is_sequence = list(numbered.values())[:2] == [1, 2] if numbered else len(columns) > 1
        if names is None and is_sequence and columns[0] and not assets.knows(row[columns[0] - 1]):
            names = columns[0] - 1
        if names is not None:
            return _Header(top, names, numbered or _by_date(row, headings, place))
    return None


def _by_date(row: list[str], headings: Headings, place: str) -> dict[int, int]:
    """Each dated column's period. If the problem has no dates, they count in order."""
    try:
        days = headings.days(row)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    periods = {day: period for period, day in enumerate(sorted(headings.starts or set(days.values())), 1)}
    if strays := [day for day in days.values() if day not in periods]:
        raise InputError(f"{place}: no period begins on {some(strays)}")
    return {column: periods[day] for column, day in days.items()}


def _headed_as_names(row: list[str]) -> list[int]:
    keys = [header_key(cell) for cell in row]
    return [keys.index(head) for head in _ASSET_HEADS if head in keys]


def _name_column(
    heads: list[str], below: list[list[str]], periods: list[int], assets: "_Names", place: str
) -> int | None:
    """The column that holds the assets' names. Its heading decides only if several do, or none."""
    others = set(range(max(map(len, below), default=0))).difference(periods)
    cells = {c: [row[c] if c < len(row) else "" for row in below] for c in sorted(others)}
    known = {c: [cell if assets.knows(cell) else None for cell in column] for c, column in cells.items()}
    counts = {c: count for c, column in known.items() if (count := len(set(column) - {None}))}
    headed = _headed_as_names(heads)
    if not counts or counts.keys() & headed:
        return next((c for c in headed if c in counts or not counts), None)
    first, *rivals = (c for c, count in counts.items() if count == max(counts.values()))
    if first < len(heads) and assets.knows(heads[first]):
        return None  # the row is an asset's, and no header
    if rival := next((c for c in rivals if known[c] != known[first]), None):
        raise InputError(f"{place}: columns {first + 1} and {rival + 1} both hold assets' names; head one `asset`")
    return first


def _counts(label: str, cells: list[str], actions: "_Names") -> bool:
    """Whether a row that names no known asset has figures, such as how many fly, in place of actions."""
    filled = {cell for cell in cells if not is_missing(cell)}
    if not filled or not all(readings(cell) or hours_of(cell) is not None or cell[0] == "=" for cell in filled):
        return False
    return speaks_of_total(label) or (actions.complete and not all(map(actions.knows, filled)))


def _period_columns(header: _Header, path: FilePath, problem: Problem | None) -> list[int]:
    place, seen = f"{path}, row {header.row + 1}", Counter(header.periods.values())
    count = problem.periods if problem else max(seen)
    if repeated := [t for t, times in seen.items() if times > 1]:
        raise InputError(f"{place}: period {repeated[0]} has more than one column")
    if outside := [t for t in seen if not 1 <= t <= count]:
        raise InputError(f"{place}: there is a column for period {outside[0]}, but periods run from 1 to {count}")
    if missing := [t for t in range(1, count + 1) if t not in seen]:
        raise InputError(f"{place}: there is no column for period {some(missing)}")
    return sorted(header.periods, key=header.periods.__getitem__)


class _Names:
    """Finds the name that a cell means. If the `known` names are not `complete`, any other cell is a new one.

    Cells of CSV are `guarded` against formulas; those of a workbook are so only if it was made from the CSV.
    """

    def __init__(self, kind: str, known: Sequence[str], complete: bool, guarded: bool) -> None:
        self.kind, self.known, self.complete, self.guarded = kind, known, complete, guarded
        self.index = NameIndex(known)
        self.found: dict[str, str] = {}

    def match(self, cell: str, place: str) -> str | None:
        """The known name that fits, if any."""
        first, second = (unguard(cell), cell) if self.guarded else (cell, unguard(cell))
        try:
            return self.index.find(first) or self.index.find(second)
        except InputError as error:
            raise InputError(f"{place}: {self.kind} {error}") from None

    def knows(self, cell: str) -> bool:
        """Whether some known name fits, or several."""
        try:
            return self.match(cell, "") is not None
        except InputError:
            return True

    def find(self, cell: str, place: str) -> str:
        """The name that fits."""
        name, written = self.match(cell, place), tidy(unguard(cell) if self.guarded else cell)
        if name is None and self.complete:
            raise InputError(f"{place}: {unknown(self.kind, written, self.known)}")
        return self.found.setdefault(cell, name or written)
