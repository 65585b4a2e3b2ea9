import pytest

from jaxplan.report.common import words


@pytest.mark.parametrize(
    ("word", "value", "text"),
    [
        (words.money, 1234567.891, "1,234,567.89"),
        (words.money, 0.00123, "0.00123"),
        (words.money, -1e-11, "0.00"),
        (words.about, 12345.6, "12,300"),
        (words.about, 1.2345, "1.23"),
        (words.percent, 0.0123, "1.23%"),
        (words.percent, 0.00004, "0.004%"),
        (words.percent, 1e-9, "<0.001%"),
        (words.chance, 0.99996, ">99.9%"),
        (words.chance, 1e-6, "<0.1%"),
        (words.spans, [1, 2, 3, 7, 9, 10], "1-3, 7, 9-10"),
        (words.spans, range(1, 20, 2), "1, 3, 5, 7, 9, 11, 13, 15 and 2 more"),
        (words.printable, "é\x1b[2J\n", r"é\x1b[2J\n"),
    ],
)
def test_wording(word, value, text):
    assert word(value) == text
