"""Dates as people write them, and the date on which each period begins."""

import re
from bisect import bisect_right
from calendar import monthrange
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from jaxplan.errors import InputError

UNDATED = "is a date, but the periods have none; give start_date and period_length"

_DAYS = {"day": 1, "week": 7}
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_FORMS = [
    re.compile(rf"{form}(?P<time>[ T].*)?", re.IGNORECASE)
    for form in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})",
        r"(?P<day>\d\d?)[- ](?P<month>[a-z]{3})[a-z]*\.?[- ](?P<year>\d{4})",
        r"(?P<month>[a-z]{3})[a-z]*\.? (?P<day>\d\d?),? (?P<year>\d{4})",
        r"(?P<first>\d\d?)[-/](?P<second>\d\d?)[-/](?P<year>\d{4})",
    )
]


@dataclass(frozen=True)
class Calendar:
    """The day on which each period begins, and the day after the last one ends."""

    starts: tuple[date, ...]
    end: date

    @classmethod
    def of(cls, starts: Sequence[date]) -> "Calendar":
        """The calendar whose last period is as long as the one before, or else one day."""
        length = starts[-1] - starts[-2] if len(starts) > 1 else timedelta(days=1)
        return cls(tuple(starts), starts[-1] + min(length, date.max - starts[-1]))

    @property
    def period_days(self) -> float:
        """The mean length of a period."""
        return max((self.end - self.starts[0]).days / len(self.starts), 1)


def period_of(when: float | date, calendar: Calendar | None) -> float:
    """The period, from 1, in which a date lies. A number is the period itself."""
    if not isinstance(when, date):
        return when
    if calendar is None:
        raise InputError(f"{when} {UNDATED}")
    if not calendar.starts[0] <= when < calendar.end:
        last = calendar.end - timedelta(days=1)
        raise InputError(f"{when} is outside the periods, which run from {calendar.starts[0]} to {last}")
    return bisect_right(calendar.starts, when)


def looks_like_date(text: str) -> bool:
    """Whether `text` has the form of a date, valid or not."""
    return _parts(text) is not None


def is_day_first(texts: Sequence[str]) -> bool | None:
    """Whether dates such as 01/02/2030 begin with the day, if a number above 12 in one of `texts` settles it."""
    found = [parts for parts in map(_parts, texts) if parts and "first" in parts]
    day_first, month_first = (any(int(parts[key]) > 12 for parts in found) for key in ("first", "second"))
    return None if day_first == month_first else day_first


def parse_moment(text: str, day_first: bool | None) -> datetime:
    """A date, with or without a time of day. One without a time zone is taken as UTC."""
    parts = _parts(text) or {}
    if "first" in parts:
        if day_first is None and int(parts["first"]) != int(parts["second"]):
            raise InputError(f"in {text!r} the day could be either number; put the year first, as in 2030-01-31")
        parts["day"], parts["month"] = (parts["first"], parts["second"])[:: 1 if day_first else -1]
    try:
        month = _MONTH_NAMES.index(parts["month"].lower()) + 1 if parts["month"].isalpha() else int(parts["month"])
        day = date(int(parts["year"]), month, int(parts["day"]))
        clock = re.sub(r"^(?=\d:)", "0", (parts["time"] or "T00")[1:].strip())
        moment = datetime.fromisoformat(f"{day}T{clock}")
    except (KeyError, ValueError):
        raise InputError(f"must be a date such as 2030-01-31 or 2030-01-31 14:00, not {text[:60]!r}") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def lone_moment(text: str) -> datetime:
    """`parse_moment`, for a date that has no others beside it to settle the order of day and month."""
    return parse_moment(text, is_day_first([text]))


def _parts(text: str) -> dict[str, str] | None:
    return next((found.groupdict() for form in _FORMS if (found := form.fullmatch(text.strip()))), None)


def period_dates(start: date, length: str, periods: int) -> list[date]:
    """Dates from `start`, a `length` such as "1 week" apart. A month that is too short gives its last day."""
    found = re.fullmatch(rf"([1-9][0-9]{{0,5}})? *({'|'.join(_DAYS | _MONTHS)})s?", " ".join(length.lower().split()))
    if not found:
        raise InputError(
            "period_length: must be a whole number of days, weeks, months, quarters or years, "
            f'such as "1 week" or "10 days", not {length!r}'
        )
    count, unit = int(found[1] or 1), found[2]
    try:
        if unit in _DAYS:
            return [start + timedelta(days=period * count * _DAYS[unit]) for period in range(periods)]
        return [_months_on(start, period * count * _MONTHS[unit]) for period in range(periods)]
    except (OverflowError, ValueError):
        raise InputError(f"period_length: {periods} periods of {length} from {start} run past the year 9999") from None


def _months_on(start: date, months: int) -> date:
    year, month = divmod(start.year * 12 + start.month - 1 + months, 12)
    return date(year, month + 1, min(start.day, monthrange(year, month + 1)[1]))
