import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxplan.tables.csv_out import guard, unguard, write_csv

SIGNS = "=+-@\uff1d\uff0b\uff0d\uff20"


@settings(derandomize=True, database=None, max_examples=500)
@given(st.text(SIGNS[:5] + "'\" \t\r\n;,x", max_size=7))
def test_guarded_text_is_no_formula_however_it_is_split_and_comes_back(text):
    for piece in re.split(r"[;\t\r\n]", guard(text)):
        assert not piece.lstrip(' "').startswith(tuple(SIGNS))
    assert unguard(guard(text)) == text


@pytest.mark.parametrize("sign", SIGNS)
def test_each_sign_is_guarded_at_the_start_and_after_a_semicolon(sign):
    assert guard(f"{sign}1;{sign}1+1;x{sign}") == f"'{sign}1;'{sign}1+1;x{sign}"


@pytest.mark.parametrize(
    ("row", "data"),
    [(["=1+1", -2, "007", "a,b"], b'\'=1+1,-2,007,"a,b"\r\n'), (["é"], "é\r\n".encode("utf-8-sig"))],
)
def test_numbers_stay_numbers_and_excel_is_told_of_utf8(tmp_path, row, data):
    write_csv(tmp_path / "t.csv", [row])
    assert (tmp_path / "t.csv").read_bytes() == data
