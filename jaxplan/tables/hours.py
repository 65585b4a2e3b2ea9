"""Lengths of time as logbooks and spreadsheets keep them, such as 640:30, as a number of hours."""

import re
from datetime import time, timedelta

from jaxplan.tables.names import tidy

_HOURS = r"(?P<hours>[0-9]{1,9}|[0-9]{1,3}(?:[.,'\s][0-9]{3}){1,2})"
_MINUTES, _SECONDS = r"(?P<minutes>[0-5][0-9])", r"(?P<seconds>[0-5]?[0-9](?:\.[0-9]{1,9})?)"
_UNIT = r"(?:h|hrs?|hours?)"
_FORMS = [
    re.compile(rf"(?P<minus>[-\u2212])?{form}", re.IGNORECASE)
    for form in (
        rf"(?:(?P<days>[0-9]{{1,6}}) days?,? )?{_HOURS}:{_MINUTES}(?::{_SECONDS})?(?: ?{_UNIT})?",  # 26 days 16:30:00
        rf"{_HOURS} ?{_UNIT} ?(?P<minutes>[0-5]?[0-9]) ?(?:m|mins?|minutes?)",  # 640 h 5 min
        rf"{_HOURS}[h+]{_MINUTES}",  # 640h30, 640+30
    )
]


def hours_of(value: object) -> float | None:
    """The hours in a length of time, or None if `value` is not one. A workbook gives less than a day as a `time`."""
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second + value.microsecond / 1e6)
    if isinstance(value, timedelta):
        return round(value.total_seconds(), 2) / 3600  # a workbook keeps a fraction of days, which is not exact
    if not isinstance(value, str):
        return None
    found = next(filter(None, (form.fullmatch(tidy(value)) for form in _FORMS)), None)
    if not found or (found["minus"] and found.groupdict().get("days")):  # in "-1 days 22:00" only the days are negative
        return None
    parts = found.groupdict("0")
    whole = 24 * int(parts.get("days", 0)) + int(re.sub("[^0-9]", "", parts["hours"]))
    hours = whole + int(parts["minutes"]) / 60 + float(parts.get("seconds", 0)) / 3600
    return -hours if found["minus"] else hours
