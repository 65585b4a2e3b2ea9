"""Headings that stand for periods: `3`, `Week 3`, `2030-01-21`, `Week commencing 21 Jan 2030`."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from functools import cache

from jaxplan.errors import InputError
from jaxplan.tables.dates import MONTHS, date_of_number, is_day_first, looks_like_date, parse_moment
from jaxplan.tables.names import header_key, tidy

_NUMBERED = re.compile(r"(?:period|week|wk|month|day|[ptw])?[ _]?([0-9]{1,8})(?:[.,]0+)?(?:\s*\(.*\))?", re.IGNORECASE)
_LONGEST = 100  # characters in a heading
_MOST_WORDS = 7  # in a date, with its weekday and time


class Headings:
    """Reads headings, given the day on which each period `starts`, if periods have dates."""

    def __init__(self, starts: Sequence[date] = ()) -> None:
        self.starts = {date(day.year, day.month, day.day) for day in starts}  # without any time of day
        self._short = _short_spellings(starts)
        self._date_in = cache(self._find_date)

    def numbered(self, row: Sequence[str]) -> dict[int, int]:
        """The period's number in each column that is headed by one."""
        found = {column: _NUMBERED.fullmatch(tidy(cell)) for column, cell in enumerate(row)}
        return {column: int(match[1]) for column, match in found.items() if match and not date_of_number(int(match[1]))}

    def dated(self, row: Sequence[str]) -> list[int]:
        """The columns whose headings have a date in them."""
        return [column for column, cell in enumerate(row) if self._date_in(cell)]

    def days(self, row: Sequence[str]) -> dict[int, date]:
        """The day in each `dated` column, but for a remark such as `As of 2 Jan 2030`, worded like no other."""
        found = {column: parts for column, cell in enumerate(row) if (parts := self._date_in(cell))}
        wordings = [wording for _, wording in found.values()]
        usual = max(wordings, key=wordings.count, default="")
        days = self._parsed({column: text for column, (text, wording) in found.items() if wording in (usual, "")})
        for column in found.keys() - days.keys():
            with suppress(InputError):
                if (day := self._parsed({column: found[column][0]})[column]) in self.starts - set(days.values()):
                    days[column] = day
        return dict(sorted(days.items()))

    def _parsed(self, texts: dict[int, str]) -> dict[int, date]:
        """The order of day and month is settled by a day above 12, or by only one order giving periods' first days."""

        def parse(day_first: bool | None) -> dict[int, date]:
            return {column: parse_moment(text, day_first).date() for column, text in texts.items()}

        fitting = []
        for day_first in (True, False):
            with suppress(InputError):
                fitting += [days] if self.starts.issuperset((days := parse(day_first)).values()) else []
        return fitting[0] if len(fitting) == 1 else parse(is_day_first(list(texts.values())))

    def _find_date(self, heading: str) -> tuple[str, str] | None:
        """The first date in a heading, and the letters that come before it."""
        if len(heading) > _LONGEST or not re.search("[0-9]", heading):
            return None
        if (bare := _NUMBERED.fullmatch(tidy(heading))) and date_of_number(int(bare[1])):
            return bare[1], ""
        words = re.findall(r"[^\s()\[\]_\u2013\u2014]+", tidy(heading))
        for first in range(len(words)):
            for last in range(min(first + _MOST_WORDS, len(words)), first, -1):
                text = " ".join(words[first:last]).rstrip(",:;")
                if day := text if looks_like_date(text) else self._short.get(header_key(text)):
                    return day, re.sub(r"[\W\d]", "", "".join(words[:first]).casefold())
        return None


def _short_spellings(starts: Sequence[date]) -> dict[str, str]:
    """Spellings such as `21-Jan` and `Jan 2030` that fit one period's first day alone, each with that day in full."""
    days = defaultdict(set)
    for day in starts:
        for month in (MONTHS[day.month - 1], MONTHS[day.month - 1][:3]):
            spellings = [text for n in (f"{day.day}", f"{day:%d}") for text in (n + month, month + n)]
            for spelling in spellings + [f"{month}{day:%Y}", f"{month}{day:%y}", f"{day:%Y%m}"] * (day.day == 1):
                days[spelling].add(day.isoformat())
    return {spelling: min(fits) for spelling, fits in days.items() if len(fits) == 1}
