import gzip

import pytest

from jaxplan.tables.finding import read_table
from jaxplan.tables.text import read_bytes
from tests.support.inputs import refusal, written

ROWS = [["P1", "150"], ["P2", "210.5"]]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("P1,150\nP2,210.5", {"header": ["unit", "life"]}),
        ("  P1   150  \n\n  P2 210.5  \n", {"header": ["unit", "life"]}),
        ("# unit, life\nP1 150\nP2 210.5", {"header": ["unit", "life"]}),
        ("P1 \t 150\nP2 210.5", {"header": ["unit", "life"], "delimiter": " "}),
        ('"unit" "life"\n"P1" 150\n"P2" 210.5', {}),
        ("Results of the spring test\nunit  life\nP1  150\nP2  210.5", {}),
        (gzip.compress("unit;life\nP1;150\nP2;210.5".encode("utf-16"), mtime=0), {}),
    ],
)
def test_spaces_no_header_and_gzip(tmp_path, content, options):
    table = read_table(written(tmp_path, content), ["unit", "life"], **options)
    assert (table.header, table.rows) == (["unit", "life"], ROWS)


@pytest.mark.parametrize(
    ("text", "expected", "header", "rows"),
    [
        ("name\nPump A\nPump B", ["name"], None, [["Pump A"], ["Pump B"]]),
        ("1 200\n2 350", ["1", "2"], False, [["1", "200"], ["2", "350"]]),
        ("1 200\n2 350", ["life"], ["life"], [["1 200"], ["2 350"]]),
        ("150,5\n210", ["life"], ["life"], [["150,5"], ["210"]]),
        ("150\n210\n150", ["150"], True, [["210"], ["150"]]),
    ],
)
def test_the_columns_settle_what_divides_cells(tmp_path, text, expected, header, rows):
    assert read_table(written(tmp_path, text), expected, header=header).rows == rows


@pytest.mark.parametrize(
    ("content", "header", "cause"),
    [
        ("1 200\n2 350", False, "could be one number or several cells"),
        ("150,5\n210", False, "could be one number or several cells"),
        ("a 1 2\nb 3", False, "row 2: has 2 of 3 cells"),
        ("a,1,2", ["x", "y"], "has 3 columns, but `header` names 2"),
        ("1 0.5 7\n2 0.25 8", None, "row 1 holds only numbers"),
        (gzip.compress(b"a,b\n" * 50, mtime=0)[:-9], None, "cannot be unpacked"),
    ],
)
def test_what_cannot_be_settled_is_refused(tmp_path, content, header, cause):
    assert cause in refusal(read_table, written(tmp_path, content), ["1"], header=header)


def test_gzipped_records_and_the_size_once_unpacked(tmp_path):
    path = written(tmp_path, gzip.compress(b'{"life": 5}\n' * 100_000), "t.jsonl.gz")
    assert "unpacks to more than 1 MB" in refusal(read_bytes, path, 2**20)
    assert read_table(written(tmp_path, gzip.compress(b'{"life": 5}'), "t.jsonl.gz"), ["life"]).rows == [[5]]


@pytest.mark.parametrize(
    ("text", "expected", "note"),
    [
        ("P1,150\nP2,210", ["150"], "took row 1 as the header, although it looks like data"),
        ("150,failed\n210,failed", ["150", "failed"], "took row 1 as the header, although it looks like data"),
        ("P1,150\nunit,life\nP2,210", ["life"], "skipped row 1, above the header in row 2"),
    ],
)
def test_no_row_of_data_is_dropped_silently(tmp_path, text, expected, note):
    assert note in read_table(written(tmp_path, text), expected).notes[0]


@pytest.mark.parametrize(
    ("text", "expected", "advice"),
    [
        ("rul_low,rul_hi\n1,2", ["rul_lo", "rul_low"], "did you mean 'rul_hi'?"),
        ("rul_low,site\n1,2", ["rul_lo", "rul_low"], "the choices are site"),
        ("unit,150,site\nA,2,x", ["15", "unit"], "the choices are site"),
        ("pump-a,150\npump-b,210", ["pump"], "its first row (pump-a, 150) looks like data. If the file has no header"),
    ],
)
def test_a_hint_offers_no_column_in_use_and_no_value(tmp_path, text, expected, advice):
    table = read_table(written(tmp_path, text), expected)
    assert f"unknown column {expected[0]!r}; {advice}" in refusal(table.cells, expected[0])
