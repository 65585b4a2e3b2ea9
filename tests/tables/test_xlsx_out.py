import io
from datetime import date

import openpyxl
import pytest
from python_calamine import CalamineWorkbook

from jaxplan.tables.xlsx_out import Choices, Sheet, Style, render_xlsx


def written(rows, style=lambda *_: Style(), **options):
    return io.BytesIO(render_xlsx([Sheet("A & B", rows, [9] * len(rows[0]), style, **options)]))


def read(file):
    return CalamineWorkbook.from_filelike(file).get_sheet_by_name("A & B").to_python()


def test_any_text_comes_back_as_it_was():
    texts = ["=1+1", "007", " a ", "<r>&</r>", "#1", "a\nb", "a\rb", "\x01", "_x0041_", "機体", '"']
    texts += ["{=1+1}", "https://example.org", "mailto:a@example.org"]
    file = written([texts, texts], head=Style(), choices=Choices("A1:A2", dict.fromkeys(texts, Style(fill="#FF0000"))))
    assert read(file) == [texts, texts]
    cells = [cell for row in openpyxl.load_workbook(file).active for cell in row]
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}


def test_lengths_count_in_utf_16_units_and_no_character_is_split():
    wide = "\N{HELICOPTER}"
    choices = Choices("A1:A2", dict.fromkeys([wide * 125, wide * 126], Style(fill="#FF0000")))
    file = written([[wide * 20_000, "a" * 40_000, "half \ud83d"]], choices=choices)
    assert read(file) == [[wide * 16_383, "a" * 32_767, "half \ufffd"]]
    [highlights] = openpyxl.load_workbook(file).active.conditional_formatting
    assert [rule.formula for rule in highlights.rules] == [[f'"{wide * 125}"']]


def test_values_keep_their_columns_past_z_and_past_an_empty_cell():
    row = [1e-20, "", 0.1, date(2027, 1, 4), *range(800)]
    day = Style(number_format="yyyy-mm-dd")
    assert read(written([row], lambda _, value: day if isinstance(value, date) else Style())) == [row]


def test_equal_values_of_two_types_each_get_their_style():
    sheet = openpyxl.load_workbook(written([[1], [1.0]], lambda _, v: Style(bold=isinstance(v, float)))).active
    assert [cell.font.b for cell in sheet["A"]] == [False, True]


def test_every_printed_page_has_the_header_and_the_labels():
    sheet = openpyxl.load_workbook(written([["h"] * 30] * 2, head=Style(), labels=1)).active
    assert (sheet.print_title_rows, sheet.print_title_cols) == ("$1:$1", "$A:$A")
    assert sheet.sheet_properties.pageSetUpPr.fitToPage
    assert (sheet.page_setup.fitToWidth, sheet.page_setup.fitToHeight) == (2, 0)


def test_a_heading_is_aligned_as_its_column_is():
    file = written([["name", "cost"], ["A", 1.5]], lambda _, v: Style(indent=int(v == "A")), head=Style())
    assert [cell.alignment.horizontal for cell in openpyxl.load_workbook(file).active[1]] == ["left", "right"]


def test_an_infinite_number_is_refused():
    with pytest.raises(ValueError, match="no number inf"):
        written([[float("inf")]])
