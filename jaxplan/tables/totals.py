"""Rows that sum up other rows, such as `Fleet total`, and are no data themselves."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import Any

from jaxplan.errors import some
from jaxplan.tables.hours import hours_of
from jaxplan.tables.numbers import as_text, is_missing, readings

Row = Sequence[Any]


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W_])(?:{pattern})(?![^\W_])", re.IGNORECASE)


_TOTAL = _words(r"(grand|sub)?tota(ls?|le|al|lt|ux)|suma?|(gesamt|zwischen)?summe|(ins)?gesamt|[合小総总][計计]")
_AVERAGE = _words("averages?|avg|mean|median")
_WHOLE = _words("all|overall|fleet|whole")
_FILLER = _words(r"grand|sub|of|for|the|costs?|([0-9]+ )?(assets?|aircraft|units?|vehicles?)")
_ROUNDING = 0.005  # the share by which a total may differ from the sum of rounded figures


def speaks_of_total(label: str) -> bool:
    """Whether a row's label has a word such as `total` in it."""
    return bool(_TOTAL.search(label))


def find_totals(rows: Sequence[Row], indexed: bool = False) -> tuple[set[int], list[str]]:
    """The places of the rows that sum up others, and what to tell the user. `indexed` rows begin with their number.

    At the table's foot, a label that says nothing else settles it, as `Grand total` and `Average` do. But
    `Total Energies` may be a name, so any other row counts only if its figures are the sums of other rows'.
    """
    labels = [_label(row) or (_label(row[1:]) if indexed else "") for row in rows]
    counts = Counter(labels)
    suspects = {label for label in counts if speaks_of_total(label) or _is_bare(label)}
    places = [place for place, label in enumerate(labels) if label in suspects]
    data = [place for place, label in enumerate(labels) if label not in suspects]
    if not places or not data:
        return set(), []

    @cache
    def overall(column: int) -> float:
        return _sum(rows, data, column)

    def adds_up(place: int, group: range) -> bool:
        """Whether most of a row's figures are sums of the whole table, or of the `group` since the last total."""
        figures = {c: figure for c, cell in enumerate(rows[place]) if (figure := _figure(cell))}
        for size, total in ((len(group), lambda c: _sum(rows, group, c)), (len(data), overall)):
            fits = [math.isclose(figure, total(c), rel_tol=_ROUNDING) for c, figure in figures.items()]
            # One row's figures may just be repeated in the next, so they prove little.
            if 2 * sum(fits) > len(fits) if size > 1 else fits and all(fits) and _ends_in_total(labels[place]):
                return True
        return False

    totals, doubts = set(), []
    for previous, place in zip([-1, *places], places, strict=False):
        label = labels[place]
        is_at_foot = place > data[-1] and counts[label] == 1
        is_plain = is_at_foot and _is_bare(label)
        if _AVERAGE.search(label) and not speaks_of_total(label):
            is_total = is_plain and sum(map(_is_word, rows[place])) == 1
        else:
            is_total = (is_plain and speaks_of_total(label)) or adds_up(place, range(previous + 1, place))
        if is_total:
            totals.add(place)
        elif speaks_of_total(label) and counts[label] == 1 and (is_at_foot or _ends_in_total(label)):
            doubts.append(repr(label))
    notes = [f"skipped the total {some([repr(labels[place]) for place in sorted(totals)], 5)}"] if totals else []
    notes += [f"kept {some(doubts, 5)}, whose figures are no sums (delete the row if it is a total)"] if doubts else []
    return totals, notes


def _label(row: Row) -> str:
    """A row's first filled cell, if that is text."""
    first = next((cell for cell in row if cell is not None and (not isinstance(cell, str) or cell.strip())), "")
    return first.strip() if isinstance(first, str) and not first.strip().isdecimal() else ""


def _is_bare(label: str) -> bool:
    """Whether a label speaks of a total, an average or the whole, and of nothing else."""
    if not (speaks_of_total(label) or _AVERAGE.search(label) or _WHOLE.search(label)):
        return False
    for words in (_TOTAL, _AVERAGE, _WHOLE, _FILLER):
        label = words.sub(" ", label)
    return not re.sub(r"\([^()]*\)|[\W_]", "", label)


def _ends_in_total(label: str) -> bool:
    return speaks_of_total(label if _is_bare(label) else label.split()[-1])


def _is_word(cell: Any) -> bool:
    return isinstance(cell, str) and not is_missing(cell) and not readings(cell) and hours_of(cell) is None


def _figure(cell: Any) -> float:
    """A cell's number, or 0. It is read roughly: 1.200 and 1,200 both count as thousands."""
    if isinstance(cell, int | float):
        return float(cell) if abs(cell) < 1e300 else 0
    return max(readings(as_text(cell)).values(), key=abs, default=0) or hours_of(cell) or 0


def _sum(rows: Sequence[Row], places: Sequence[int], column: int) -> float:
    return sum(_figure(rows[place][column]) for place in places if column < len(rows[place]))
