"""The plan as a coloured xlsx workbook that a planner can edit."""

import io
from datetime import date
from typing import Any

from jaxplan.io.plan_table import period_heads
from jaxplan.model.diagnosis import diagnose
from jaxplan.model.result import Result
from jaxplan.report.palette import action_colours, text_colour
from jaxplan.report.rows import Rows, missed_rows, visit_rows

_TEXT = {"num_format": "@"}  # keeps `007` and `=1+1` text when a cell is edited
_LONGEST_FORMULA_TEXT = 250
_SHEET_ROWS = 1_048_576  # Excel's limit; XlsxWriter drops later rows without a word


def render_workbook(result: Result) -> bytes:
    """A workbook with the sheets Plan, Visits, Missed, Summary and Actions."""
    from xlsxwriter import Workbook

    problem, cost = result.problem, result.cost
    found = diagnose(problem, result.actions)
    summary: Rows = [["item", "value"], ["problem", problem.name], ["total cost", cost.total]]
    summary += [["failure", cost.failure], ["maintenance", cost.maintenance], ["missed", cost.missed]]
    if result.extra_cost is not None:
        summary.append(["extra cost", result.extra_cost])
    if result.gap is not None:
        summary += [["bound", result.bound], ["gap, %", 100 * result.gap]]
    summary += [["warning", warning] for warning in (*problem.notes, *found.warnings)]

    buffer = io.BytesIO()
    with Workbook(buffer, {"in_memory": True}) as book:
        fills = [{"bg_color": c, "font_color": text_colour(c)} for c in action_colours(problem.missions)]
        _plan_sheet(book, result, fills)
        _list_sheets(book, "Visits", visit_rows(result))
        _list_sheets(book, "Missed", missed_rows(problem, found.missed))
        _list_sheets(book, "Summary", summary)
        legend = book.add_worksheet("Actions")
        legend.set_column(0, 0, 24)
        for row, (action, fill) in enumerate(zip(problem.actions, fills, strict=True)):
            _write_text(legend, row, 0, action, book.add_format(_TEXT | fill))
    return buffer.getvalue()


def _plan_sheet(book: Any, result: Result, fills: list[dict[str, str]]) -> None:
    problem, sheet = result.problem, book.add_worksheet("Plan")
    heads, actions = period_heads(problem), problem.actions
    bold = book.add_format(_TEXT | {"bold": True})
    head = book.add_format(_TEXT | {"bold": True, "align": "center", "bottom": 1})
    cell = _TEXT | {"align": "center", "border": 1, "border_color": "#FFFFFF"}
    styles = [book.add_format(cell | fill) for fill in fills]
    for column, text in enumerate(["asset", *heads]):
        sheet.write_string(0, column, text, head)
    for row, (name, codes) in enumerate(zip(problem.assets, result.actions.tolist(), strict=True), 1):
        _write_text(sheet, row, 0, name, bold)
        for column, code in enumerate(codes, 1):
            _write_text(sheet, row, column, actions[code], styles[code])

    sheet.set_column(0, 0, _width(["asset", *problem.assets]))
    sheet.set_column(1, problem.periods, _width([*heads, *actions], most=20))
    sheet.freeze_panes(1, 1)
    cells = (1, 1, *problem.shape)
    sheet.data_validation(*cells, {"validate": "list", "source": f"=Actions!$A$1:$A${len(actions)}"})
    for action, fill in [("", fills[0]), *zip(actions, fills, strict=True)]:  # an edited cell takes its new colour
        quoted = action.replace('"', '""')
        if len(quoted) <= _LONGEST_FORMULA_TEXT and quoted.isprintable():
            rule = {"type": "cell", "criteria": "==", "value": f'"{quoted}"', "format": book.add_format(fill)}
            sheet.conditional_format(*cells, rule)


def _list_sheets(book: Any, name: str, rows: Rows) -> None:
    """A list that is too long for one sheet goes on in `name 2` and so on, each under the header."""
    room = _SHEET_ROWS - 1
    for number, first in enumerate(range(1, max(len(rows), 2), room), 1):
        _list_sheet(book, name if number == 1 else f"{name} {number}", [rows[0], *rows[first : first + room]])


def _list_sheet(book: Any, name: str, rows: Rows) -> None:
    sheet = book.add_worksheet(name)
    head, text = book.add_format({"bold": True, "bottom": 1}), book.add_format(_TEXT | {"indent": 1})
    day, amount = book.add_format({"num_format": "yyyy-mm-dd"}), book.add_format({"num_format": "#,##0.00"})
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            if isinstance(value, date):
                sheet.write_datetime(r, c, value, day)
            elif not isinstance(value, str):
                sheet.write_number(r, c, value, amount if isinstance(value, float) else None)
            elif value:
                _write_text(sheet, r, c, value, text if r else head)
    for c, column in enumerate(zip(*rows, strict=True)):
        sheet.set_column(c, c, _width([f"{v:,.2f}" if isinstance(v, float) else str(v) for v in column]))
    sheet.freeze_panes(1, 0)


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take this for its own markup
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)


def _width(texts: list[str], most: int = 60) -> int:
    return min(max(map(len, texts)), most) + 3
