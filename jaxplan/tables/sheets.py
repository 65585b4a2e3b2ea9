"""The sheets of a workbook, as cells."""

import html
import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from jaxplan.errors import InputError, unknown
from jaxplan.tables.columns import MOST_CELLS
from jaxplan.tables.text import MEGABYTE, MOST_BYTES

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]{1,3})([0-9]{1,9})"[^<>]*+(?<!/)>')
_FAILED = re.compile(rb'<c r="([A-Z]+)([0-9]+)"[^<>]*? t="e"[^<>]*>(?:<f[^<>]*>(?:[^<]*</f>)?)?<v>([^<]*)')
_UNCALCULATED = re.compile(rb'<c r="([A-Z]+)([0-9]+)"(?![^<>]*t="str")[^<>]*><f[^<>]*>([^<]*)</f>(?!<v>[^<])')


def is_workbook(data: bytes) -> bool:
    """Whether these bytes are a spreadsheet, whatever the file is called."""
    return data.startswith((_ZIP, _OLD_EXCEL))


def read_sheets(data: bytes, source: str, wanted: str | None = None) -> Iterator[tuple[str, list[list[Any]]]]:
    """The name and rows of each visible sheet that has any cells, or of the `wanted` one."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        parts = _parts(data, source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if wanted is None:
            names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        elif not (names := [sheet.name for sheet in sheets if sheet.name.strip().lower() == wanted.strip().lower()]):
            raise InputError(f"{source}: {unknown('sheet', wanted, book.sheet_names)}")
        for name in names:
            xml = zipfile.ZipFile(io.BytesIO(data)).read(parts[name]) if name in parts else b""
            _check_extent(xml, f"{source}, sheet {name!r}")
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            _show_missing_values(xml, rows)
            if rows:
                yield name, rows
    except (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, KeyError, RuntimeError) as error:
        raise InputError(f"{source}: cannot be read as a workbook; is it damaged or locked? ({error})") from None


def _parts(data: bytes, source: str) -> dict[str, str]:
    """Where an xlsx archive keeps each sheet. Refuses an archive that unpacks to too much."""
    if not data.startswith(_ZIP):
        return {}
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
        raise InputError(f"{source}: the workbook is too large: it unpacks to more than {MOST_BYTES // MEGABYTE} MB")
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: posixpath.join("/xl", link.attrib["Target"]).lstrip("/") for link in links}
    return {
        sheet.attrib["name"]: targets[value]
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id")
    }


def _check_extent(xml: bytes, source: str) -> None:
    """A sheet is read as a full rectangle, so one stray cell far away could take all memory."""
    columns, last = set(), 0
    for cell in _FILLED.finditer(xml):
        columns.add(cell[1])
        last = max(last, int(cell[2]))
    widest = max(columns, key=_column, default=b"A")
    if last * (_column(widest) + 1) > MOST_CELLS:
        raise InputError(
            f"{source}: the sheet is too large: it reaches column {widest.decode()} and row {last:,}, "
            f"and the limit is {MOST_CELLS:,} cells"
        )


def _show_missing_values(xml: bytes, rows: list[list[Any]]) -> None:
    """Errors and formulas that were never calculated read as blank. Put their text back, so no default fills in."""
    for sign, pattern, prefix in ((b't="e"', _FAILED, ""), (b"</f>", _UNCALCULATED, "=")):
        for letters, number, text in pattern.findall(xml) if sign in xml else ():
            row, column = int(number) - 1, _column(letters)
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            rows[row][column] = prefix + html.unescape(text.decode(errors="replace"))


def _column(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters))) - 1
