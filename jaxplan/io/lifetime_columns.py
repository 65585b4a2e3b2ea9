"""Columns that change what a table of lifetimes means, and warnings where no key names them."""

import re
from collections.abc import Sequence

import numpy as np

from jaxplan.errors import InputError, some
from jaxplan.forecasts.fitting import is_count
from jaxplan.model.curves import Floats
from jaxplan.tables.columns import Table
from jaxplan.tables.names import header_key
from jaxplan.tables.numbers import is_missing

_FAILED = ("f", "failed", "failure", "fail", "broken", "dead", "died", "event")
_CENSORED = (
    *("s", "suspended", "suspension", "c", "censored", "rightcensored"),
    *("running", "working", "operating", "inservice", "alive", "survived"),
)
IS_CENSORED = dict.fromkeys(_FAILED, False) | dict.fromkeys(_CENSORED, True)
"""What each known status word says, by its `header_key`."""

_HEADS_CENSORED = re.compile(r"\b(cens\w*|susp\w*|running|working|operating|in ?service|alive|surviv\w*|active)\b")
_HEADS_FAILED = re.compile(r"\b(fail(ed|ure)?|event|observed|broke|broken|dead|died|death|delta)\b")
_HEADS_STATUS = re.compile(r"\b(status|outcome)\b")
_HEADS_STATE = re.compile(r"\b(state|condition|result)\b")
_MOST_STATUSES = 6

_THINGS = r"(units?|items?|parts?|assets?|group|state|failures?|failed|cases?|records?|obs|observations?)"
_HEADS_COUNT = re.compile(
    rf"({_THINGS} ?)?(counts?|quantity|qty)|freq|frequency|weights|multiplicity|group ?size|how ?many"
    rf"|(counts?|quantity|qty|number|num|no|n) ?(of|in)? ?{_THINGS}"
)
_HEADS_COUNT_OR_ID = re.compile(r"n|num|number|units|items|pieces|pcs")
_HEADS_ENTRY = re.compile(r"\b(entry|enter\w*|trunc\w*|t0|tstart)\b")
_HEADS_BEGINNING = re.compile(r"\b(start(ed)?|begin|from|first|initial|install\w*|purchase\w*|bought|acqui\w*)\b")
_AGE_WORDS = {"age", "time", "hours", "cycles", "days", "months", "years", "km", "miles", "mileage"}


def note_unnamed_status(table: Table, rows: Sequence[int] | None = None) -> None:
    """Warn of a spare column that seems to say that some units still work. Call it if no key names a status.

    `rows` are those that decide, such as each unit's last in a history; by default, all.
    """
    for column in _spare_columns(table):
        cells = list(zip(table.texts(column), table.flags(column), strict=True))
        found = dict(cells if rows is None else (cells[row] for row in rows))
        if keys := _status_keys(column, {text: flag for text, flag in found.items() if not is_missing(text)}):
            table.note(
                f"took every unit as failed, though column {column!r} ({some([text for text in found if text], 3)}) "
                f"seems to say that some still work (to use it, write {keys})"
            )


def note_unnamed_count(table: Table) -> None:
    """Warn of a spare column that seems to hold the number of units in each row."""
    for column in _spare_columns(table):
        may_be_id = _HEADS_COUNT_OR_ID.fullmatch(_words(column))
        if not (may_be_id or _HEADS_COUNT.fullmatch(_words(column))):
            continue
        counts = _numbers(table, column)
        counts = counts[~np.isnan(counts)]
        is_id = may_be_id and np.array_equal(np.sort(counts), counts.min(initial=np.inf) + np.arange(len(counts)))
        if is_count(counts).all() and (counts != 1).any() and not is_id:
            table.note(
                f"took each row as one unit, though column {column!r} seems to count {counts.sum():,.0f} of them "
                f'(to use it, write count = "{column}")'
            )


def note_unnamed_entry(table: Table, lifetime: str, lives: Floats) -> None:
    """Warn of a spare column that seems to hold the age from which each unit was watched, given those of `lifetime`."""
    for column in _spare_columns(table):
        head = _words(column)
        is_an_age = " " not in head or set(head.split()) & {*_AGE_WORDS, *_words(lifetime).split()}
        if _HEADS_ENTRY.search(head) or (_HEADS_BEGINNING.search(head) and is_an_age):
            ages = np.nan_to_num(_numbers(table, column))
            is_row_number = np.array_equal(ages, np.arange(1, len(ages) + 1))
            if ages.any() and ((ages >= 0) & (ages <= lives)).all() and not is_row_number:
                table.note(
                    f"took every unit as watched from new, though column {column!r} seems to hold the age at which "
                    f'its record began (to use it, write entry = "{column}")'
                )


def _numbers(table: Table, column: str) -> Floats:
    """A column's numbers, or all NaN if it holds anything else. Looking adds no warning about how they are written."""
    notes = list(table.notes)
    try:
        return table.numbers(column)
    except InputError:
        return np.full(len(table.rows), np.nan)
    finally:
        table.notes[:] = notes


def _status_keys(column: str, flags: dict[str, bool | None]) -> str | None:
    """The keys that would read a column with these cells as a status, if that would make some unit censored."""
    head, failed = _words(column), f'failed = "{column}"'
    says_censored, says_failed, says_status = (p.search(head) for p in (_HEADS_CENSORED, _HEADS_FAILED, _HEADS_STATUS))
    is_headed = says_censored or says_failed or says_status or _HEADS_STATE.search(head)
    values = set(flags.values())
    if values and None not in values:
        if says_censored:
            return f'censored = "{column}"' if True in values else None
        if says_failed:
            return failed if False in values else None
        return f'{failed}, or censored = "{column}" if it marks those' if is_headed and len(values) > 1 else None
    meanings = {text: IS_CENSORED.get(header_key(text)) for text in flags}
    known = set(meanings.values())
    # A lone S or C may be a site or a class, unless the header or an F says otherwise.
    if any(meanings[text] and (is_headed or len(text) > 1 or known == {True, False}) for text in flags):
        return failed + " and list its other words in failed_words and censored_words" * (None in known)
    is_coded = (says_status or head.startswith("cens")) and known != {False} and 1 < len(flags) <= _MOST_STATUSES
    return f"{failed} and list its values in failed_words and censored_words" if is_coded else None


def _spare_columns(table: Table) -> list[str]:
    """Those that could be named: a heading that stands twice cannot."""
    return [column for column in table.spare_columns() if table.header.count(column) == 1]


def _words(column: str) -> str:
    """A heading as words in lower case, such as `is censored` for `isCensored`."""
    return " ".join(re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column).lower()))
