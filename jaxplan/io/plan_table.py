"""The plan table, a row for each asset and a column for each period, read as a planner may have saved it."""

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
from jaxplan.tables.dates import is_day_first, looks_like_date, parse_moment
from jaxplan.tables.names import NameIndex, header_key, tidy
from jaxplan.tables.text import FilePath, read_bytes

_ASSET_HEADS = ("asset", "assets", "name", "assetname", "id")
_PERIOD_HEAD = re.compile(r"(?:period|week|month|day|p|t)?[ _]?([0-9]{1,6})(?:[.,]0+)?(?:\s*\(.*\))?", re.IGNORECASE)
_HEADER_WITHIN = 100


class _Header(NamedTuple):
    row: int
    names: int  # the column of the assets' names
    periods: dict[int, int]  # by column


def period_heads(problem: Problem) -> list[str]:
    """The heading of each period's column: `3`, or `3 (2027-01-18)`."""
    if problem.dates is None:
        return [str(t + 1) for t in range(problem.periods)]
    return [f"{t + 1} ({day:%Y-%m-%d})" for t, day in enumerate(problem.dates)]


def read_plan_table(path: FilePath, problem: Problem | None, notes: list[str]) -> Plan:
    """The plan in a CSV or xlsx file. Blank cells are idle, and columns that are no period are ignored."""
    for rows in _sheets(path):
        if header := _find_header(rows) or _find_dated_header(rows, path, problem):
            break
    else:
        raise InputError(f"{path}: is not a plan table, which has a header such as `asset,1,2,3` over a row an asset")
    heads, columns = rows[header.row], _period_columns(header, path, problem)
    unheaded = [c for c in range(max(map(len, rows))) if c != header.names and not "".join(heads[c : c + 1]).strip()]
    complete, guarded = problem is not None, Path(path).suffix.lower() != ".xlsx"
    assets = _Names("asset", problem.assets if problem else (), complete, guarded)
    actions = _Names("action", problem.actions if problem else RESERVED, complete, guarded)

    plan: Plan = {}
    places: dict[str, int] = {}
    short = []
    for number, row in enumerate(rows[header.row + 1 :], header.row + 2):
        place = f"{path}, row {number}"
        label, *cells = (row[c] if c < len(row) else "" for c in (header.names, *columns))
        is_asset = assets.match(label, place) if complete else label.strip()
        if row == heads or not (is_asset or any(map(str.strip, cells))):
            continue  # the header again, a remark, or a blank row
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
    if short:
        notes.append(f"{path}: too few cells in row {some(short)}; the last periods are taken as idle")
    return plan


def _sheets(path: FilePath) -> Iterator[list[list[str]]]:
    """The file's rows; then those of each later sheet, in case someone has put a cover before the plan."""
    from jaxplan.tables.finding import read_rows
    from jaxplan.tables.numbers import as_text
    from jaxplan.tables.sheets import is_workbook, read_sheets

    yield read_rows(path)
    if Path(path).is_file() and is_workbook(data := read_bytes(path)):
        for _, rows in read_sheets(data, str(path)):
            yield [[as_text(cell) for cell in row] for row in rows]


def _find_header(rows: list[list[str]]) -> _Header | None:
    for top, row in enumerate(rows[:_HEADER_WITHIN]):
        periods = {c: int(found[1]) for c, cell in enumerate(row) if (found := _PERIOD_HEAD.fullmatch(tidy(cell)))}
        if periods and (named := _name_columns(row)):
            return _Header(top, named[0], periods)
        if list(periods.values())[:2] == [1, 2] and min(periods) > 0:
            return _Header(top, min(periods) - 1, periods)
    return None


def _find_dated_header(rows: list[list[str]], path: FilePath, problem: Problem | None) -> _Header | None:
    """A header that gives each period by its first day alone."""
    for top, row in enumerate(rows[:_HEADER_WITHIN]):
        heads = {c: cell for c, cell in enumerate(row) if looks_like_date(cell)}
        if not heads or not (named := _name_columns(row)):
            continue
        day_first = is_day_first(list(heads.values()))
        try:
            days = {c: parse_moment(cell, day_first).date() for c, cell in heads.items()}
        except InputError as error:
            raise InputError(f"{path}, row {top + 1}: {error}") from None
        starts = problem.dates if problem and problem.dates else sorted(set(days.values()))
        periods = {f"{day:%Y-%m-%d}": period for period, day in enumerate(starts, 1)}
        if strays := [day for day in days.values() if str(day) not in periods]:
            raise InputError(f"{path}, row {top + 1}: no period begins on {some(strays)}")
        return _Header(top, named[0], {c: periods[str(day)] for c, day in days.items()})
    return None


def _name_columns(row: list[str]) -> list[int]:
    keys = [header_key(cell) for cell in row]
    return [keys.index(head) for head in _ASSET_HEADS if head in keys]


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

    def find(self, cell: str, place: str) -> str:
        """The name that fits."""
        name, written = self.match(cell, place), tidy(unguard(cell) if self.guarded else cell)
        if name is None and self.complete:
            raise InputError(f"{place}: {unknown(self.kind, written, self.known)}")
        return self.found.setdefault(cell, name or written)
