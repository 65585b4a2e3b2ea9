"""The date on which each period begins."""

import calendar
import re
from datetime import date, timedelta

from jaxplan.errors import InputError

_DAYS = {"day": 1, "week": 7}
_MONTHS = {"month": 1, "quarter": 3, "year": 12}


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
