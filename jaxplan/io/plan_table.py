"""The plan table, a row for each asset and a column for each period, read as a planner may have saved it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from jaxplan.errors import InputError, some, unknown
from jaxplan.io.csv_out import unguard
from jaxplan.io.text import FilePath
from jaxplan.model.actions import RESERVED
from jaxplan.model.plan import Plan
from jaxplan.model.problem import Problem

_ASSET_HEADS = ("asset", "assets", "name", "asset name", "id")
_PERIOD_HEAD = re.compile(r"(?:period|week|month|day|p|t)?[ _]?([0-9]{1,6})(?:[.,]0+)?(?: ?\(.*\))?")
_NUMBER = re.compile(r"([0-9]{1,40})(?:[.,]([0-9]*))?")


def period_heads(problem: Problem) -> list[str]:
    """The heading of each period's column: `3`, or `3 (2027-01-18)`."""
    if problem.dates is None:
        return [str(t + 1) for t in range(problem.periods)]
    return [f"{t + 1} ({day:%Y-%m-%d})" for t, day in enumerate(problem.dates)]


def read_plan_table(path: FilePath, problem: Problem | None, notes: list[str]) -> Plan:
    """The plan in a CSV or xlsx file. Blank cells are idle, and columns that are no period are ignored."""
    from jaxplan.io.tables import read_rows

    rows = read_rows(path)
    top, name_column, columns = _header(rows, path, problem)
    complete, guarded = problem is not None, Path(path).suffix.lower() != ".xlsx"
    assets = _Names("asset", problem.assets if problem else (), complete, guarded)
    actions = _Names("action", problem.actions if problem else RESERVED, complete, guarded)
    unheaded = [c for c in range(max(map(len, rows))) if c >= len(rows[top]) or not rows[top][c].strip()]
    plan: Plan = {}
    places: dict[str, int] = {}
    short = []
    for number, row in enumerate(rows[top + 1 :], top + 2):
        label, *cells = (row[c] if c < len(row) else "" for c in (name_column, *columns))
        if row == rows[top] or not (any(map(str.strip, cells)) or assets.is_row(label)):
            continue  # a blank row, a remark, or the header again
        place = f"{path}, row {number}"
        if not label.strip():
            raise InputError(f"{place}: has actions, but no asset's name")
        name = assets.find(label, place)
        if places.setdefault(name, number) != number:
            raise InputError(f"{place}: asset {name!r} already has row {places[name]}")
        for c in unheaded:
            if c != name_column and c < len(row) and actions.matches(row[c]):
                raise InputError(f"{place}: {row[c]!r} stands under no period; has the row slipped?")
        if len(row) <= max(columns):
            short.append(number)
        plan[name] = [
            actions.found.get(cell) or (actions.find(cell, f"{place}, period {t + 1}") if cell.strip() else "idle")
            for t, cell in enumerate(cells)
        ]
    if not plan:
        raise InputError(f"{path}: there is no row under the header")
    if problem and (missing := [name for name in problem.assets if name not in plan]):
        raise InputError(f"{path}: there is no row for {some(missing)}")
    dated = re.search(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", rows[top][columns[0]])
    if dated and problem and problem.dates and dated[0] != (first := f"{problem.dates[0]:%Y-%m-%d}"):
        notes.append(f"{path}: its period 1 begins on {dated[0]}, but the problem's on {first}; periods go by number")
    if short:
        notes.append(f"{path}: too few cells in row {some(short)}; the last periods are taken as idle")
    return plan


def _header(rows: list[list[str]], path: FilePath, problem: Problem | None) -> tuple[int, int, list[int]]:
    """The header's row, the column of names, and each period's column."""
    for top, row in enumerate(rows[:100]):
        heads = [_loose(cell) for cell in row]
        periods = {c: int(found[1]) for c, head in enumerate(heads) if (found := _PERIOD_HEAD.fullmatch(head))}
        named = [heads.index(head) for head in _ASSET_HEADS if head in heads]
        if not periods or not (named or (min(periods) > 0 and list(periods.values())[:2] == [1, 2])):
            continue
        place = f"{path}, row {top + 1}"
        seen = Counter(periods.values())
        count = problem.periods if problem else max(seen)
        if repeated := [t for t, times in seen.items() if times > 1]:
            raise InputError(f"{place}: period {repeated[0]} has more than one column")
        if outside := [t for t in seen if not 1 <= t <= count]:
            raise InputError(f"{place}: there is a column for period {outside[0]}, but periods run from 1 to {count}")
        if missing := [t for t in range(1, count + 1) if t not in seen]:
            raise InputError(f"{place}: there is no column for period {some(missing)}")
        return top, named[0] if named else min(periods) - 1, sorted(periods, key=periods.__getitem__)
    raise InputError(f"{path}: is not a plan table, which has a header such as `asset,1,2,3` and a row for each asset")


class _Names:
    """Finds the name that a cell means: as written, else but for case and spacing, else as a number (`7` for `007`).

    If the `known` names are not `complete`, any other cell is a name of its own. Cells of CSV are `guarded`
    against formulas; those of a workbook are so only if it was made from the CSV.
    """

    def __init__(self, kind: str, known: Sequence[str], complete: bool, guarded: bool) -> None:
        self.kind, self.known, self.complete, self.guarded = kind, known, complete, guarded
        self.found: dict[str, str] = {}
        self._indexes: list[dict[str, list[str]]] = [{} for _ in _SPELLINGS]
        for spell, index in zip(_SPELLINGS, self._indexes, strict=True):
            for name in known:
                index.setdefault(spell(name), []).append(name)

    def matches(self, cell: str) -> list[str]:
        """The known names that fit best."""
        for spell, index in zip(_SPELLINGS, self._indexes, strict=True):
            for text in (unguard(cell), cell) if self.guarded else (cell, unguard(cell)):
                if spell(text) in index:
                    return index[spell(text)]
        return []

    def is_row(self, label: str) -> bool:
        """Whether a row with this label and no actions is an asset's rather than a remark."""
        return bool(self.matches(label) if self.complete else label.strip())

    def find(self, cell: str, place: str) -> str:
        """The one name that fits."""
        names = self.matches(cell)
        if len(names) > 1:
            raise InputError(f"{place}: {cell!r} could be {self.kind} {names[0]!r} or {names[1]!r}; write it exactly")
        if not names and self.complete:
            raise InputError(f"{place}: {unknown(self.kind, unguard(cell).strip(), self.known)}")
        self.found[cell] = names[0] if names else (unguard(cell) if self.guarded else cell).strip()
        return self.found[cell]


def _loose(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).replace("\u200b", "").casefold().split())


def _as_number(text: str) -> str:
    found = _NUMBER.fullmatch(text.strip())
    return f"{int(found[1])}.{(found[2] or '').rstrip('0')}" if found else _loose(text)


_SPELLINGS: tuple[Callable[[str], str], ...] = (str, str.strip, _loose, _as_number)
