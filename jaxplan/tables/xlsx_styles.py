"""The looks of a workbook's cells, and the part of an xlsx file that lists them."""

from collections.abc import Iterable
from dataclasses import dataclass
from html import escape
from typing import Literal

_BUILT_IN_FORMATS = {"General": 0, "#,##0.00": 4, "@": 49}
_FIRST_OWN_FORMAT = 164
_SIDES = ("left", "right", "top", "bottom")
_BORDERS = {
    "none": "<left/><right/><top/><bottom/>",
    "under": '<left/><right/><top/><bottom style="thin"><color auto="1"/></bottom>',
    "white": "".join(f'<{side} style="thin"><color rgb="FFFFFFFF"/></{side}>' for side in _SIDES),
}


@dataclass(frozen=True)
class Style:
    """A cell's look. Colours are written as `#RRGGBB`."""

    number_format: str = "General"
    bold: bool = False
    ink: str = "#000000"
    fill: str | None = None
    border: Literal["none", "under", "white"] = "none"  # a line under the cell, or a white one around it
    centred: bool = False
    indent: int = 0
    right: bool = False  # aligns text as numbers are


def style_sheet(styles: Iterable[Style], highlights: Iterable[Style]) -> str:
    """The content of styles.xml. Cells refer to `styles` by position, and conditional formats to `highlights`."""
    formats, fonts, cells = [], [], []
    fills = [f'<fill><patternFill patternType="{kind}"/></fill>' for kind in ("none", "gray125")]  # Excel's own two
    for place, style in enumerate(styles):
        number = _BUILT_IN_FORMATS.get(style.number_format, _FIRST_OWN_FORMAT + place)
        if number >= _FIRST_OWN_FORMAT:
            formats.append(f'<numFmt numFmtId="{number}" formatCode="{escape(style.number_format)}"/>')
        ink = _colour("color", style.ink)
        fonts.append(f'<font>{"<b/>" * style.bold}<sz val="11"/>{ink}<name val="Calibri"/><family val="2"/></font>')
        if style.fill:
            fills.append(
                f'<fill><patternFill patternType="solid">{_colour("fgColor", style.fill)}</patternFill></fill>'
            )
        side = "center" if style.centred else "right" if style.right else "left" if style.indent else "general"
        cells.append(
            f'<xf numFmtId="{number}" fontId="{place}" fillId="{len(fills) - 1 if style.fill else 0}" '
            f'borderId="{list(_BORDERS).index(style.border)}" xfId="0" applyNumberFormat="1" applyFont="1" '
            f'applyFill="1" applyBorder="1" applyAlignment="1">'
            f'<alignment horizontal="{side}" indent="{style.indent}"/></xf>'
        )
    lists = {
        "numFmts": formats,
        "fonts": fonts,
        "fills": fills,
        "borders": [f"<border>{sides}<diagonal/></border>" for sides in _BORDERS.values()],
        "cellStyleXfs": ['<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>'],
        "cellXfs": cells,
        "cellStyles": ['<cellStyle name="Normal" xfId="0" builtinId="0"/>'],
        "dxfs": [_highlight(style) for style in highlights],
    }
    return "".join(f'<{tag} count="{len(items)}">{"".join(items)}</{tag}>' for tag, items in lists.items() if items)


def _highlight(style: Style) -> str:
    fill = f"<fill><patternFill>{_colour('bgColor', style.fill)}</patternFill></fill>" if style.fill else ""
    return f"<dxf><font>{_colour('color', style.ink)}</font>{fill}</dxf>"


def _colour(tag: str, colour: str) -> str:
    return f'<{tag} rgb="FF{colour[1:].upper()}"/>'
