from datetime import date

import pytest

from jaxplan.tables.dates import is_day_first, parse_moment, period_dates
from tests.support.inputs import refusal


@pytest.mark.parametrize(
    ("length", "later"),
    [
        ("1 week", ["2030-02-07", "2030-02-14"]),
        ("10 Days", ["2030-02-10", "2030-02-20"]),
        ("month", ["2030-02-28", "2030-03-31"]),
        ("2 quarters", ["2030-07-31", "2031-01-31"]),
    ],
)
def test_periods_get_dates(length, later):
    assert [str(day) for day in period_dates(date(2030, 1, 31), length, 3)] == ["2030-01-31", *later]


@pytest.mark.parametrize("length", ["7", "0 days", "8 hours", "1.5 weeks", "9000 years"])
def test_a_bad_length_is_refused(length):
    assert refusal(period_dates, date(2030, 1, 1), length, 3).startswith("period_length: ")


@pytest.mark.parametrize(
    "text",
    [
        "2030-01-31",
        "2030/1/31 9:30",
        "2030-01-31T09:30:00Z",
        "31.01.2030",
        "31 Jan 2030",
        "January 31, 2030",
        "1/31/2030",
    ],
)
def test_forms_of_a_date(text):
    assert parse_moment(text, is_day_first([text])).date() == date(2030, 1, 31)


def test_day_and_month_are_never_guessed():
    assert "could be either" in refusal(parse_moment, "01/02/2030", is_day_first(["01/02/2030"]))
    assert parse_moment("01/02/2030", is_day_first(["01/02/2030", "13/02/2030"])).month == 2
