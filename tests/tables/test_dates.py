from datetime import date, timedelta

import pytest

from jaxplan.tables.dates import Calendar, is_day_first, looks_like_date, parse_moment, period_dates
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
        *("47514", "47,514", "47514.5", "20300131", "20300131T093000", "2030-Jan-31", "2030年1月31日"),
        *("31-Jan-30", "31/01/30", "1/31/30", "31.1.30", "31. 1. 2030", "31JAN2030", "31JAN30:09:30:00", "31 Jan '30"),
        *("Thu 31 Jan 2030", "Thursday, January 31st, 2030", "31st of January 2030", "Jan-31-2030"),
        *("1/31/2030 12:00:00 AM", "2030-01-31 09:30:00 UTC", "Thu, 31 Jan 2030 09:30:00 +0100"),
    ],
)
def test_forms_of_a_date(text):
    assert parse_moment(text, is_day_first([text])).date() == date(2030, 1, 31)


def test_day_and_month_are_never_guessed():
    assert "could be either" in refusal(parse_moment, "01/02/2030", is_day_first(["01/02/2030"]))
    assert parse_moment("01/02/2030", is_day_first(["01/02/2030", "13/02/2030"])).month == 2


@pytest.mark.parametrize("text", ["01/02/30", "1-2-30", "Fri 01/02/30", "1/2/2030 9:00 AM"])
def test_no_spelling_hides_that_day_and_month_could_be_either(text):
    assert "could be either" in refusal(parse_moment, text, is_day_first([text]))


@pytest.mark.parametrize("text", ["2030", "20301301", "30 Feb 30", "Mon 31 Jan 2030", "1/31/2030 13:00 PM"])
def test_what_is_no_date_is_refused(text):
    assert repr(text) in refusal(parse_moment, text, False)


@pytest.mark.parametrize("text", ["47514", "20300131", "Jan 2030", "1.200.000", "12-ABC-34", "1.5"])
def test_numbers_and_names_do_not_look_like_dates(text):
    assert not looks_like_date(text)


def test_a_twelve_hour_clock():
    hours = [
        parse_moment(f"2030-01-31 {clock}", None).hour for clock in ("12:05 AM", "9 am", "12:05 PM", "1:05:00 p.m.")
    ]
    assert hours == [0, 9, 12, 13]


@pytest.mark.parametrize("length", ["1 day", "2 weeks", "1 month", "1 quarter"])
def test_the_periods_that_end_by_a_day_do_not_depend_on_the_horizon(length):
    start = date(2030, 1, 31)
    ends = [day - timedelta(days=1) for day in period_dates(start, length, 900)[1:]]
    for day in (start + timedelta(days=days) for days in range(-3, 800)):
        assert Calendar.every(start, length, 2).periods_by(day) == sum(end <= day for end in ends)
