"""Writing xlsx workbooks. A value's XML is made once for each column, so half a million cells take a moment."""

import io
import math
import re
import zipfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache, partial
from html import escape
from typing import Any

from jaxplan.tables.xlsx_styles import Style, style_sheet

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f"{_SCHEMAS}/spreadsheetml/2006/main"
_RELATION = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-"
_DAY_ZERO = date(1899, 12, 30).toordinal()
_LONGEST_TEXT = 32_767
_LONGEST_FORMULA_TEXT = 250
# What XML cannot hold, and text that looks like Excel's escape for that.
_UNSAFE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_PAGE_WIDTH = 220  # the most characters across a printed page, which is then at a little over half size
_ROW = "#"  # stands for the row's number in a cell's XML, which holds no text of its own


@dataclass(frozen=True)
class Choices:
    """What may be typed into a sheet's body, and the colours that a cell takes with each text."""

    source: str  # the range that lists the choices
    highlights: Mapping[str, Style]


@dataclass(frozen=True)
class Sheet:
    """Rows of text, numbers and dates. Text is never a formula, and empty text leaves its cell empty."""

    name: str
    rows: Sequence[Sequence[object]]
    widths: Sequence[int]  # of each column, in characters
    style: Callable[[int, Any], Style]  # from a cell's column and value
    head: Style | None = None  # makes the first row a header, which stays in view
    labels: int = 0  # columns that stay in view with the header
    choices: Choices | None = None


def render_xlsx(sheets: Sequence[Sheet]) -> bytes:
    """The file's content."""
    book = _Book()
    parts = [("worksheet", f"worksheets/sheet{n}.xml", "worksheet", book.sheet(s)) for n, s in enumerate(sheets, 1)]
    texts = "".join(f'<si><t xml:space="preserve">{_escaped(text)}</t></si>' for text in book.texts)
    parts.append(("sharedStrings", "sharedStrings.xml", "sst", texts))
    parts.append(("styles", "styles.xml", "styleSheet", style_sheet(book.styles, book.highlights)))
    tabs = "".join(
        f'<sheet name="{escape(sheet.name)}" sheetId="{n}" r:id="rId{n}"/>' for n, sheet in enumerate(sheets, 1)
    )
    workbook = f'<bookViews><workbookView/></bookViews><sheets xmlns:r="{_RELATION}">{tabs}</sheets>'
    if titles := "".join(_print_titles(place, sheet) for place, sheet in enumerate(sheets) if sheet.head):
        workbook += f"<definedNames>{titles}</definedNames>"
    whole = [("sheet.main", "workbook.xml", "workbook", workbook), *parts]
    types = f'<Default Extension="rels" ContentType="{_TYPE}package.relationships+xml"/>'
    types += '<Default Extension="xml" ContentType="application/xml"/>' + "".join(
        f'<Override PartName="/xl/{path}" ContentType="{_TYPE}officedocument.spreadsheetml.{kind}+xml"/>'
        for kind, path, *_ in whole
    )
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=2) as archive:
        archive.writestr("[Content_Types].xml", _xml("Types", types, f"{_SCHEMAS}/package/2006/content-types"))
        archive.writestr("_rels/.rels", _relations([("officeDocument", "xl/workbook.xml")]))
        archive.writestr("xl/_rels/workbook.xml.rels", _relations(part[:2] for part in parts))
        for _, path, root, content in whole:
            archive.writestr(f"xl/{path}", _xml(root, content, _MAIN))
    return buffer.getvalue()


class _Book:
    """The texts and styles that the sheets share, each with its number."""

    def __init__(self) -> None:
        self.texts: dict[str, int] = {}
        self.styles = {Style(): 0}
        self.highlights: dict[Style, int] = {}

    def sheet(self, sheet: Sheet) -> str:
        head, headers = sheet.head, int(sheet.head is not None)
        rows = [[self.cell(partial(_heading, sheet, head), *cell) for cell in enumerate(sheet.rows[0])]] if head else []
        columns = [
            map(lru_cache(None, typed=True)(partial(self.cell, sheet.style, c)), values)
            for c, values in enumerate(zip(*sheet.rows[headers:], strict=True))
        ]
        data = "".join(
            f'<row r="{r}">{"".join(cells).replace(_ROW, str(r))}</row>'
            for r, cells in enumerate([*rows, *zip(*columns, strict=True)], 1)
        )
        first, last = f"{_letters(sheet.labels)}{headers + 1}", f"{_letters(len(sheet.widths) - 1)}{len(sheet.rows)}"
        split, active = (f'xSplit="{sheet.labels}" ', "bottomRight") if sheet.labels else ("", "bottomLeft")
        pane = f'<pane {split}ySplit="1" topLeftCell="{first}" activePane="{active}" state="frozen"/>' * headers
        widths = "".join(  # with the cell's padding
            f'<col min="{c}" max="{c}" width="{width}.7109375" customWidth="1"/>'
            for c, width in enumerate(sheet.widths, 1)
        )
        return (
            '<sheetPr><pageSetUpPr fitToPage="1"/></sheetPr>'
            f'<dimension ref="A1:{last}"/><sheetViews><sheetView workbookViewId="0">{pane}</sheetView></sheetViews>'
            f'<sheetFormatPr defaultRowHeight="15"/><cols>{widths}</cols><sheetData>{data}</sheetData>'
            f"{self.rules(sheet.choices, f'{first}:{last}') if sheet.choices else ''}{_page_setup(sheet)}"
        )

    def cell(self, style: Callable[[int, Any], Style], column: int, value: Any) -> str:
        if value == "":
            return ""
        look = self.styles.setdefault(style(column, value), len(self.styles))
        if isinstance(value, str):
            kind, number = ' t="s"', self.texts.setdefault(value, len(self.texts))
        else:
            kind, number = "", value.toordinal() - _DAY_ZERO if isinstance(value, date) else value
        if not math.isfinite(number):
            raise ValueError(f"a spreadsheet has no number {number}")
        return f'<c r="{_letters(column)}{_ROW}" s="{look}"{kind}><v>{number:.16G}</v></c>'

    def rules(self, choices: Choices, cells: str) -> str:
        rules: list[str] = []
        for text, style in choices.highlights.items():
            quoted = text.replace('"', '""')
            if len(quoted) <= _LONGEST_FORMULA_TEXT and quoted.isprintable():
                look = self.highlights.setdefault(style, len(self.highlights))
                rules.append(
                    f'<cfRule type="cellIs" dxfId="{look}" priority="{len(rules) + 1}" operator="equal">'
                    f'<formula>"{_escaped(quoted)}"</formula></cfRule>'
                )
        colours = f'<conditionalFormatting sqref="{cells}">{"".join(rules)}</conditionalFormatting>' if rules else ""
        return (
            f'{colours}<dataValidations count="1">'
            f'<dataValidation type="list" allowBlank="1" showInputMessage="1" showErrorMessage="1" sqref="{cells}">'
            f"<formula1>{escape(choices.source)}</formula1></dataValidation></dataValidations>"
        )


def _heading(sheet: Sheet, head: Style, column: int, _: Any) -> Style:
    """A heading is aligned as the last value under it is."""
    if head.centred or len(sheet.rows) == 1:
        return head
    value = sheet.rows[-1][column]
    return replace(head, indent=sheet.style(column, value).indent, right=not isinstance(value, str))


def _page_setup(sheet: Sheet) -> str:
    """Landscape pages, shrunk as far as stays legible, with the sheet's name and the page's number at the foot."""
    across = math.ceil(sum(sheet.widths) / _PAGE_WIDTH)
    return (
        '<pageMargins left="0.4" right="0.4" top="0.5" bottom="0.7" header="0.3" footer="0.3"/>'
        f'<pageSetup fitToWidth="{across}" fitToHeight="0" orientation="landscape"/>'
        "<headerFooter><oddFooter>&amp;L&amp;A&amp;R&amp;P / &amp;N</oddFooter></headerFooter>"
    )


def _print_titles(place: int, sheet: Sheet) -> str:
    """What stays in view is also on every printed page."""
    name = "'{}'".format(escape(sheet.name.replace("'", "''")))
    labels = f"{name}!$A:${_letters(sheet.labels - 1)}," if sheet.labels else ""
    return f'<definedName name="_xlnm.Print_Titles" localSheetId="{place}">{labels}{name}!$1:$1</definedName>'


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _escaped(text: str) -> str:
    return escape(_UNSAFE.sub(lambda found: f"_x{ord(found[0]):04X}_", text[:_LONGEST_TEXT]), quote=False)


def _relations(targets: Iterable[tuple[str, str]]) -> str:
    links = "".join(
        f'<Relationship Id="rId{n}" Type="{_RELATION}/{kind}" Target="{path}"/>'
        for n, (kind, path) in enumerate(targets, 1)
    )
    return _xml("Relationships", links, f"{_SCHEMAS}/package/2006/relationships")


def _xml(root: str, content: str, namespace: str) -> str:
    return f'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n<{root} xmlns="{namespace}">{content}</{root}>'
