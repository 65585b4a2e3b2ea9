"""Dates as people write them, and the date on which each period begins."""

import re
from bisect import bisect_right
from calendar import monthrange
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from jaxplan.errors import InputError
from jaxplan.tables.numbers import readings

UNDATED = "is a date, but the periods have none; give start_date and period_length"

MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)

_DAYS = {"day": 1, "week": 7}
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_DAY_ZERO = datetime(1899, 12, 30, tzinfo=UTC)  # from which spreadsheets count days
_SERIALS = (36526, 73051)  # those counts in the years 2000 to 2099
_LAST_SHORT_YEAR = 68  # 68 is 2068, and 69 is 1969

_WEEKDAY = rf"(?:(?P<weekday>{'|'.join(_WEEKDAYS)})[a-z]{{0,6}}\.?,? )?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_NAMED = rf"(?P<month>{'|'.join(month[:3] for month in MONTHS)})[a-z]{{0,6}}\.?"
_YEAR = r"'?(?P<year>\d{4}|\d\d)"
_TIME = r"(?:(?:,? |T|:)(?P<time>\d\d?(?:[:.]?\d\d|Z|$| ?[ap]\.?m).*))?"
_FORMS = [
    re.compile(_WEEKDAY + form + _TIME, re.IGNORECASE)
    for form in (
        r"(?P<year>\d{4})[-/.\u5e74] ?(?P<month>\d\d?)[-/.\u6708] ?(?P<day>\d\d?)[.\u65e5]?",
        rf"(?P<year>\d{{4}})[-/ ]{_NAMED}[-/ ]{_DAY}",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?=T)",
        rf"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?{_YEAR}",
        rf"{_DAY}(?: of |\.? |[-/.])?{_NAMED}(?:,? |[-/])?{_YEAR}",
        rf"{_NAMED}[-/ ]{_DAY}(?:, ?|[-/ ]){_YEAR}",
        rf"(?P<first>\d\d?)[-/](?P<second>\d\d?)[-/]{_YEAR}",
    )
]


@dataclass(frozen=True)
class Calendar:
    """The day on which each period begins, and the day after the last one ends."""

    starts: tuple[date, ...]
    end: date
    months: int = 0  # in a period, if periods are counted in months

    @classmethod
    def every(cls, start: date, length: str, periods: int) -> "Calendar":
        """The calendar whose periods each have a `length` such as "1 week"."""
        *starts, end = period_dates(start, length, periods + 1)
        count, unit = _length(length)
        return cls(tuple(starts), end, count * _MONTHS.get(unit, 0))

    @classmethod
    def of(cls, starts: Sequence[date]) -> "Calendar":
        """The calendar whose last period is as long as the one before, or else one day."""
        length = starts[-1] - starts[-2] if len(starts) > 1 else timedelta(days=1)
        return cls(tuple(starts), starts[-1] + min(length, date.max - starts[-1]))

    @property
    def period_days(self) -> float:
        """The mean length of a period."""
        return max((self.end - self.starts[0]).days / len(self.starts), 1)

    def periods_by(self, day: date) -> int:
        """How many periods end on or before `day`. Past the horizon, periods are taken to go on as they are."""
        first, after = self.starts[0], min(day, date.max - timedelta(days=1)) + timedelta(days=1)
        if after < self.end:
            return max(bisect_right(self.starts, after) - 1, 0)
        if not self.months:
            return len(self.starts) + int((after - self.end).days / self.period_days)
        months = 12 * (after.year - first.year) + after.month - first.month
        return (months - (_months_on(first, months) > after)) // self.months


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
    """Whether `text` has the form of a date, valid or not. A plain number has not: see `date_of_number`."""
    return _parts(text) is not None


def date_of_number(number: float) -> datetime | None:
    """The date that a number stands for where one is expected: a spreadsheet's count of days, or digits as 20300131."""
    if _SERIALS[0] <= number < _SERIALS[1]:
        return _DAY_ZERO + timedelta(seconds=round(number * 86_400))
    if 19_000_000 < number < 22_000_000 and number == int(number):
        with suppress(ValueError):
            return datetime.strptime(str(int(number)), "%Y%m%d").replace(tzinfo=UTC)
    return None


def is_open_to_doubt(text: str) -> bool:
    """Whether a date that can be read may yet mean something else: 47514, or 18/01/30 if the year were first."""
    if (parts := _parts(text)) is None:
        return _SERIALS[0] <= _number(text) < _SERIALS[1]
    middle = parts.get("second") or parts["month"]
    return len(parts["year"]) == 2 and int(parts["year"]) <= 31 and middle.isdecimal() and int(middle) <= 12


def is_day_first(texts: Sequence[str]) -> bool | None:
    """Whether dates such as 01/02/2030 begin with the day, if a number above 12 in one of `texts` settles it."""
    found = [parts for parts in map(_parts, texts) if parts and "first" in parts]
    day_first, month_first = (any(int(parts[key]) > 12 for parts in found) for key in ("first", "second"))
    return None if day_first == month_first else day_first


def parse_moment(text: str, day_first: bool | None) -> datetime:
    """A date, with or without a time of day. One without a time zone is taken as UTC."""
    parts = _parts(text) or {}
    if not parts and (counted := date_of_number(_number(text))):
        return counted
    if "first" in parts:
        if day_first is None and int(parts["first"]) != int(parts["second"]):
            raise InputError(f"in {text!r} the day could be either number; put the year first, as in 2030-01-31")
        parts["day"], parts["month"] = (parts["first"], parts["second"])[:: 1 if day_first else -1]
    try:
        moment = datetime.fromisoformat(f"{_day(parts)}T{_clock(parts['time'] or '00')}")
    except (KeyError, ValueError):
        raise InputError(f"must be a date such as 2030-01-31 or 2030-01-31 14:00, not {text[:60]!r}") from None
    if parts["weekday"] and parts["weekday"].lower() != _WEEKDAYS[moment.weekday()]:
        raise InputError(f"{text!r} names the wrong day of the week: {moment.date()} is a {moment:%A}")
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def lone_moment(text: str) -> datetime:
    """`parse_moment`, for a date that has no others beside it to settle the order of day and month."""
    return parse_moment(text, is_day_first([text]))


def _parts(text: str) -> dict[str, str] | None:
    text = " ".join(text.split())
    return next((found.groupdict() for form in _FORMS if (found := form.fullmatch(text))), None)


def _number(text: str) -> float:
    return max(readings(text).values(), default=0)  # 47,514 is no date as 47.514


def _day(parts: dict[str, str]) -> date:
    year, month = int(parts["year"]), parts["month"].lower()
    if len(parts["year"]) == 2:
        year += 2000 if year <= _LAST_SHORT_YEAR else 1900
    number = [name[:3] for name in MONTHS].index(month) + 1 if month.isalpha() else int(month)
    return date(year, number, int(parts["day"]))


def _clock(time: str) -> str:
    """A time of day as ISO 8601 writes it."""
    time = re.sub(r" ?(?:UTC|GMT)$| (?=[-+])", "", time, flags=re.IGNORECASE)
    if found := re.fullmatch(r"(0?[1-9]|1[0-2])(:[0-9:.]+)? ?([ap])\.?m\.?(.*)", time, re.IGNORECASE):
        return f"{int(found[1]) % 12 + 12 * (found[3].lower() == 'p'):02}{found[2] or ''}{found[4]}"
    return re.sub(r"^(?=\d:)", "0", time)


def _length(length: str) -> tuple[int, str]:
    found = re.fullmatch(rf"([1-9][0-9]{{0,5}})? *({'|'.join(_DAYS | _MONTHS)})s?", " ".join(length.lower().split()))
    if not found:
        raise InputError(
            "period_length: must be a whole number of days, weeks, months, quarters or years, "
            f'such as "1 week" or "10 days", not {length!r}'
        )
    return int(found[1] or 1), found[2]


def period_dates(start: date, length: str, periods: int) -> list[date]:
    """Dates from `start`, a `length` such as "1 week" apart. A month that is too short gives its last day."""
    count, unit = _length(length)
    try:
        if unit in _DAYS:
            return [start + timedelta(days=period * count * _DAYS[unit]) for period in range(periods)]
        return [_months_on(start, period * count * _MONTHS[unit]) for period in range(periods)]
    except (OverflowError, ValueError):
        raise InputError(f"period_length: {periods} periods of {length} from {start} run past the year 9999") from None


def _months_on(start: date, months: int) -> date:
    year, month = divmod(start.year * 12 + start.month - 1 + months, 12)
    return date(year, month + 1, min(start.day, monthrange(year, month + 1)[1]))
