import json

import openpyxl
import pandas as pd
import pytest

from jaxplan.tables.finding import read_rows, read_table
from tests.support.inputs import refusal

COLUMNS = ["name", "failure_cost", "p_fail"]
ROWS = [["Zoë", 1200, 0.125], ["007", 1250000.5, 0.5]]
CLEAN = "name,failure_cost,p_fail\nZoë,1200,0.125\n007,1250000.5,0.5\n"

VARIANTS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "Windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'name,failure_cost,p_fail\nZoë,1200,"0,125"\n007,"1250000,5","0,5"',
    "declared delimiter": "sep=|\n" + CLEAN.replace(",", "|"),
    "title": "Fleet, spring; draft\n\n" + CLEAN,
    "padded title": "Fleet,,\nname,Harbour,\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,\n"),
    "blank columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "case and spaces": CLEAN.replace("name,failure_cost,p_fail", " Name ,FAILURE COST,P-Fail"),
    "spaces around cells": CLEAN.replace(",", " ,\xa0"),
    "thousands": 'name,failure_cost,p_fail\nZoë,"1,200",0.125\n007,"1,250,000.5",0.5',
    "thousands with points": "name;failure_cost;p_fail\nZoë;1.200;0,125\n007;1.250.000,5;0,5",
    "currency and percent": "name;failure_cost;p_fail\nZoë;1 200 €;12,5%\n007;1 250 000,50 €;50 %",
    "other order, extra column": "p_fail,note,name,failure_cost\n.125,a;b,Zoë,1.2e3\n.5,c;d,007,1250000.5",
    "repeated header": CLEAN.replace("007", "name,failure_cost,p_fail\n007"),
    "units": CLEAN.replace("Zoë", ",EUR,share\nZoë"),
    "total": CLEAN + "Total,1251200.5,\n",
    "remarks": "# made on Monday\n# " + CLEAN + "# end, of file\n",
}


def contents(table):
    return [list(row) for row in zip(table.names("name"), *map(table.numbers, COLUMNS[1:]), strict=True)]


def table_of(tmp_path, content, **options):
    (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table(tmp_path / "t.csv", COLUMNS, **options)


def workbook(tmp_path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    return tmp_path / "t.xlsx"


@pytest.mark.parametrize("kind", VARIANTS)
def test_a_file_as_people_save_it_reads_like_a_clean_one(tmp_path, kind):
    assert contents(table_of(tmp_path, VARIANTS[kind])) == ROWS


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("A,1,200,0.5", "row 2: has 4 cells, but the header in row 1 has 3"),
        ('A,1,0.5\n"B,2,0.5\nC,3,0.5', "row 3: a quote is opened and never closed"),
        ("A,1,0.5\n\nB,about 5,0.5", "row 4, column 'failure_cost': must be a number, not 'about 5'"),
        ("A,TRUE,0.5", "must be a number, not 'TRUE'"),
        (",1,0.5", "row 2, column 'name': is empty"),
    ],
)
def test_a_bad_row_is_named(tmp_path, rows, cause):
    assert cause in refusal(lambda: contents(table_of(tmp_path, f"name,failure_cost,p_fail\n{rows}")))


def test_an_oversized_table_is_refused(tmp_path):
    assert "the table is too large" in refusal(table_of, tmp_path, "name\n" * 5_000_001)


def test_a_repeated_column_is_refused_only_if_it_is_used(tmp_path):
    table = table_of(tmp_path, "name,x,x\nA,1,2")
    assert table.names("name") == ["A"]
    assert "columns 2 and 3 are both named 'x'" in refusal(table.numbers, "x")


@pytest.mark.parametrize(("cell", "thousands"), [("1.200", ","), ("1,200", ".")])
def test_an_ambiguous_number_needs_the_decimal_mark(tmp_path, cell, thousands):
    text = f"name;failure_cost\nA;{cell}"
    assert f"{cell!r} could be 1200 or 1.2" in refusal(table_of(tmp_path, text).numbers, "failure_cost")
    assert table_of(tmp_path, text, decimal=thousands).numbers("failure_cost") == [1200]
    assert table_of(tmp_path, text, decimal=cell[1]).numbers("failure_cost") == [1.2]


def test_a_separator_that_the_column_does_not_prove_gets_a_warning(tmp_path):
    table = table_of(tmp_path, 'name,failure_cost\nA,"1,200"')
    assert table.numbers("failure_cost") == [1200]
    assert "took '.' as the decimal mark in column 'failure_cost'" in table.notes[0]


def test_the_sheet_with_the_columns_is_found(tmp_path):
    path = workbook(tmp_path, About=[["Read me"]], Fleet=[["Fleet"], [], [None, *COLUMNS], *([None, *r] for r in ROWS)])
    table = read_table(path, COLUMNS)
    assert contents(table) == ROWS
    assert table.place(0).endswith("sheet 'Fleet', row 4")


def test_two_likely_sheets_need_a_choice(tmp_path):
    path = workbook(tmp_path, Old=[COLUMNS, ROWS[0]], New=[COLUMNS, *ROWS])
    assert "sheet 'Old' or 'New'" in refusal(read_table, path, COLUMNS)
    assert contents(read_table(path, COLUMNS, sheet="new")) == ROWS
    assert "did you mean 'New'" in refusal(read_table, path, COLUMNS, sheet="Neww")


@pytest.mark.parametrize(("cell", "cause"), [("=2*600", "has no saved value"), ("#DIV/0!", "not '#DIV/0!'")])
def test_a_cell_without_a_value_is_not_taken_as_empty(tmp_path, cell, cause):
    table = read_table(workbook(tmp_path, Fleet=[COLUMNS[:2], ["A", cell]]), COLUMNS)
    assert cause in refusal(table.numbers, "failure_cost")


def test_a_stray_far_cell_or_a_damaged_workbook_is_refused(tmp_path):
    path = workbook(tmp_path, Fleet=[COLUMNS, *ROWS])
    book = openpyxl.load_workbook(path)
    book.active["XFD5000"] = 1
    book.save(path)
    assert "reaches column XFD and row 5,000" in refusal(read_table, path, COLUMNS)
    path.write_bytes(path.read_bytes()[:500])
    assert "cannot be read as a workbook" in refusal(read_table, path, COLUMNS)


def test_records_and_frames(tmp_path):
    records = [dict(zip(COLUMNS, row, strict=True)) for row in ROWS]
    (tmp_path / "a.json").write_text(json.dumps(records))
    (tmp_path / "b.json").write_text(json.dumps({"model": "v2", "rows": records}))
    (tmp_path / "c.jsonl").write_text("\n".join(map(json.dumps, records)))
    frame = pd.DataFrame(records)
    for source in (*tmp_path.iterdir(), records, frame, frame.set_index("name"), frame.convert_dtypes()):
        assert contents(read_table(source, COLUMNS)) == ROWS


def test_raw_rows_are_text(tmp_path):
    (tmp_path / "t.csv").write_text("Plan\n\nasset;1\n007;idle\n")
    assert read_rows(tmp_path / "t.csv") == [["Plan"], [], ["asset", "1"], ["007", "idle"]]
    assert read_rows(workbook(tmp_path, Plan=[["asset", 1], [7, 2.5]])) == [["asset", "1"], ["7", "2.5"]]
