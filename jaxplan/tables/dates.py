"""Dates as people write them, and the date on which each period begins."""

import calendar
import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta

from jaxplan.errors import InputError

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


def _parts(text: str) -> dict[str, str] | None:
    return next((found.groupdict() for form in _FORMS if (found := form.fullmatch(text.strip()))), None)


def period_dates(start: date, length: str, periods: int) -> list[date]:
    """Dates from `start`, a `length` such as "1 week" apart. A month that is too short gives its last day."""
    found = re.fullmatch(rf"([1-9][0-9]{{0,5}})? *({'|'.join(_DAYS | _MONTHS)})s?", length.strip().lower())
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
    return date(year, month + 1, min(start.day, calendar.monthrange(year, month + 1)[1]))
