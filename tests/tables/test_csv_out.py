import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxplan.tables.csv_out import guard, unguard, write_csv


@settings(derandomize=True, database=None)
@given(st.text("'=+-@ \t\rx1", max_size=5))
def test_guarded_text_is_no_formula_and_comes_back(text):
    assert not guard(text).lstrip().startswith(("=", "+", "-", "@"))
    assert unguard(guard(text)) == text


@pytest.mark.parametrize(
    ("row", "data"),
    [(["=1+1", -2, "007", "a,b"], b'\'=1+1,-2,007,"a,b"\r\n'), (["é"], "é\r\n".encode("utf-8-sig"))],
)
def test_numbers_stay_numbers_and_excel_is_told_of_utf8(tmp_path, row, data):
    write_csv(tmp_path / "t.csv", [row])
    assert (tmp_path / "t.csv").read_bytes() == data
