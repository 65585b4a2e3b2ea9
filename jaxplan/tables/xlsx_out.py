"""Writing xlsx workbooks with XlsxWriter."""

import io
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, lru_cache, partial
from typing import Any, Literal

from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

_LONGEST_FORMULA_TEXT = 250  # in UTF-16 units, as Excel counts
_PAGE_WIDTH = 220  # the most characters across a printed page, which is then at a little over half size
_HALF_CHARACTER = re.compile(r"[\ud800-\udfff]")  # JSON can spell one, but XML cannot hold it
_BORDERS: dict[str, dict[str, Any]] = {
    "none": {},
    "under": {"bottom": 1},
    "white": {"border": 1, "border_color": "#FFFFFF"},
}


@dataclass(frozen=True)
class Style:
    """A cell's look. Colours are written as `#RRGGBB`."""

    number_format: str = "General"
    bold: bool = False
    ink: str = "#000000"
    fill: str | None = None
    border: Literal["none", "under", "white"] = "none"  # a line under the cell, or a white one around it
    align: Literal["left", "center", "right"] | None = None
    indent: int = 0


@dataclass(frozen=True)
class Choices:
    """What may be typed into a sheet's body, and the colours that a cell takes with each text."""

    source: str  # the range that lists the choices
    highlights: Mapping[str, Style]


@dataclass(frozen=True)
class Sheet:
    """Rows of text, numbers and dates. Text is never a formula or a link, and empty text leaves its cell empty.

    A text is cut to the 32,767 UTF-16 units that a cell holds.
    """

    name: str
    rows: Sequence[Sequence[object]]
    widths: Sequence[int]  # of each column, in characters
    style: Callable[[int, Any], Style]  # from a cell's column and value
    head: Style | None = None  # makes the first row a header, which stays in view
    labels: int = 0  # columns that stay in view with the header
    choices: Choices | None = None


def render_xlsx(sheets: Sequence[Sheet]) -> bytes:
    """The file's content."""
    file = io.BytesIO()
    with Workbook(file, {"constant_memory": True}) as book:  # a plan may have millions of cells
        formats = cache(partial(_format, book))
        for sheet in sheets:
            page = book.add_worksheet(sheet.name)
            _lay_out(page, sheet)
            _write_cells(page, sheet, formats)
            if sheet.choices:
                _offer(book, page, sheet, sheet.choices)
    return file.getvalue()


def _format(book: Workbook, style: Style) -> Format:
    look = {"num_format": style.number_format, "bold": style.bold, "font_color": style.ink, "bg_color": style.fill}
    look |= {"align": style.align, "indent": style.indent, **_BORDERS[style.border]}
    return book.add_format({key: value for key, value in look.items() if value})


def _lay_out(page: Worksheet, sheet: Sheet) -> None:
    """Landscape pages, shrunk as far as stays legible. What stays in view is also on every printed page."""
    for column, width in enumerate(sheet.widths):
        page.set_column(column, column, width)
    page.set_landscape()
    page.fit_to_pages(math.ceil(sum(sheet.widths) / _PAGE_WIDTH), 0)
    page.set_margins(left=0.4, right=0.4, top=0.5, bottom=0.7)
    page.set_footer("&L&A&R&P / &N")  # the sheet's name, and the page's number
    if sheet.head:
        page.freeze_panes(1, sheet.labels)
        page.repeat_rows(0)
        if sheet.labels:
            page.repeat_columns(0, sheet.labels - 1)


def _write_cells(page: Worksheet, sheet: Sheet, formats: Callable[[Style], Format]) -> None:
    @lru_cache(None, typed=True)
    def look(column: int, value: object) -> Format:
        return formats(sheet.style(column, value))

    for row, values in enumerate(sheet.rows):
        for column, value in enumerate(values):
            if value != "":
                own = formats(_heading(sheet, sheet.head, column)) if sheet.head and not row else look(column, value)
                _write(page, row, column, value, own)


def _write(page: Worksheet, row: int, column: int, value: Any, look: Format) -> None:
    """Each kind of value by its own call: `Worksheet.write` would make formulas and links of some texts."""
    if isinstance(value, str):
        page.write_string(row, column, _HALF_CHARACTER.sub("\ufffd", value), look)
    elif isinstance(value, date):
        page.write_datetime(row, column, value, look)
    elif math.isfinite(value):
        page.write_number(row, column, value, look)
    else:
        raise ValueError(f"a spreadsheet has no number {value}")


def _heading(sheet: Sheet, head: Style, column: int) -> Style:
    """A heading is aligned as the last value under it is."""
    if head.align or len(sheet.rows) == 1:
        return head
    value = sheet.rows[-1][column]
    return replace(head, indent=sheet.style(column, value).indent, align=None if isinstance(value, str) else "right")


def _offer(book: Workbook, page: Worksheet, sheet: Sheet, choices: Choices) -> None:
    body = int(sheet.head is not None), sheet.labels, len(sheet.rows) - 1, len(sheet.widths) - 1
    page.data_validation(*body, {"validate": "list", "source": f"={choices.source}"})
    for text, style in choices.highlights.items():
        quoted = text.replace('"', '""')
        if quoted.isprintable() and len(quoted.encode("utf-16-le")) // 2 <= _LONGEST_FORMULA_TEXT:
            colours = _format(book, Style(ink=style.ink, fill=style.fill))
            page.conditional_format(
                *body, {"type": "cell", "criteria": "==", "value": f'"{quoted}"', "format": colours}
            )
