from datetime import time, timedelta

import pytest

from jaxplan.tables.hours import hours_of


@pytest.mark.parametrize(
    "value",
    [
        *("1250:15", " 1250:15:00 ", "1,250:15", "1 250:15", "1250:15 h", "1250h15", "1250+15", "1250 h 15 min"),
        *("52 days 02:15:00", "52 days, 2:15:00", timedelta(hours=1250.25, milliseconds=-1)),
    ],
)
def test_forms_of_hours_and_minutes(value):
    assert hours_of(value) == 1250.25


def test_seconds_signs_and_less_than_a_day():
    assert [hours_of(value) for value in ("0:00:36", "-2:30", time(0, 45))] == [0.01, -2.5, 0.75]


@pytest.mark.parametrize("value", ["1:5", "1:75", "12.5:30", "1:30 pm", "-1 days 22:00:00", "3 days", "12", "", 12.5])
def test_what_is_no_length_of_time(value):
    assert hours_of(value) is None
