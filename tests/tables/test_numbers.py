import pytest

from jaxplan.tables.numbers import parse_number, readings
from tests.support.inputs import refusal


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1\u202f234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("1,200,000", 1.2e6),
        ("12,00,000", 1.2e6),
        ("0,125", 0.125),
        ("12,5 %", 0.125),
        ("7%", 0.07),
        ("$1,200.00", 1200),
        ("950 €", 950),
        ("\u22123", -3),
        ("1,5E+03", 1500),
        ("\uff11\uff12", 12),
    ],
)
def test_a_number_that_can_be_read_one_way(text, value):
    assert set(readings(text).values()) == {value}


@pytest.mark.parametrize("text", ["", "about 5", "5k", "1,2,3", "1.2.2030", "1 2", "--1", "10²", "nan"])
def test_what_is_no_number(text):
    assert readings(text) == {}


def test_three_digits_after_a_comma_are_ambiguous():
    assert readings("1,200") == {".": 1200, ",": 1.2}
    assert "could be 1200 or 1.2" in refusal(parse_number, "1,200")
