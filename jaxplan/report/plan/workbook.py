"""The plan as a coloured xlsx workbook that a planner can edit."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from jaxplan.explanation.diagnosis import diagnose
from jaxplan.io.plan_table import period_heads
from jaxplan.model.actions import FIRST_MISSION, IDLE
from jaxplan.model.result import Result
from jaxplan.palette import action_colours, text_colour
from jaxplan.report.plan.rows import Rows, depot_rows, limit_rows, missed_rows, plan_rows, visit_rows
from jaxplan.report.plan.rules import RuleFindings
from jaxplan.tables.xlsx_out import Choices, Sheet, Style, render_xlsx

_TEXT = Style(number_format="@")  # keeps `007` and `=1+1` text when a cell is edited
_LIST_STYLES = {
    str: replace(_TEXT, indent=1),
    float: Style(number_format="#,##0.00"),
    date: Style(number_format="yyyy-mm-dd"),
}
_PLAIN = Style()
_SHEET_ROWS = 1_048_576  # Excel's limit
_MOST_HIGHLIGHTS = 64  # a spreadsheet tries each on every cell
_GROUNDED = " (grounded)"


class _Grounded(str):
    """The `idle` of a grounded cell. Only its format says so, which leaves the sheet a plan that can be read back."""


def render_workbook(result: Result) -> bytes:
    """A workbook with the sheets Plan, Visits, Missed, Summary and Actions; and Limits and Depots, if it has any."""
    problem, cost = result.problem, result.cost
    found, rules = diagnose(problem, result.actions), RuleFindings(problem, result.actions)
    summary: Rows = [["item", "value"], ["problem", problem.name], ["total cost", cost.total]]
    summary += [["failure", cost.failure], ["maintenance", cost.maintenance], ["missed", cost.missed]]
    if result.extra_cost is not None:
        summary.append(["extra cost", result.extra_cost])
    if result.gap is not None:
        summary += [["bound", result.bound], ["gap, %", 100 * result.gap]]
    summary += [["warning", warning] for warning in (*problem.notes, *found.warnings)]
    summary += [["limits", text] for text in rules.on_limits()]
    summary += [["components", text] for text in rules.on_components()]

    fills = {
        action: replace(_TEXT, fill=colour, ink=text_colour(colour))
        for action, colour in zip(problem.actions, action_colours(problem.missions), strict=True)
    }
    formats = {
        f"{name}_{column}": Style(number_format=gauge.cell_format)
        for name, gauge in rules.gauges.items()
        for column in ("left", "left_at_end")
        if gauge.cell_format
    }
    return render_xlsx(
        [
            _plan_sheet(result, fills, rules),
            *_list_sheets("Visits", visit_rows(result), formats),
            *_list_sheets("Missed", missed_rows(problem, found.missed)),
            *(_list_sheets("Limits", limit_rows(rules), formats) if rules.gauges else ()),
            *(_list_sheets("Depots", depot_rows(result)) if found.depots_worth else ()),
            *_list_sheets("Summary", summary),
            Sheet("Actions", [[action] for action in fills], [24], lambda _, action: fills[action]),
        ]
    )


def _plan_sheet(result: Result, fills: dict[str, Style], rules: RuleFindings) -> Sheet:
    problem, bold = result.problem, replace(_TEXT, bold=True)
    cells = {action: replace(fill, align="center", border="white") for action, fill in fills.items()}
    width = _width([*period_heads(problem), *fills], most=20)
    rows, idle = plan_rows(result), _Grounded(problem.actions[IDLE])
    for a, t in np.argwhere(rules.grounded).tolist():
        rows[1 + a][1 + t] = idle
    grounded = replace(cells[idle], number_format=f'@"{_GROUNDED}"', bold=True)
    widths = [max(width, _width([idle + _GROUNDED]) * bool(count)) for count in rules.grounded.sum(axis=0)]
    highlighted = problem.actions if len(fills) <= _MOST_HIGHLIGHTS else problem.actions[:FIRST_MISSION]
    return Sheet(
        "Plan",
        rows,
        [_width(["asset", *problem.assets]), *widths],
        lambda column, text: grounded if text is idle else cells[text] if column else bold,
        head=replace(bold, align="center", border="under"),
        labels=1,
        choices=Choices(
            f"Actions!$A$1:$A${len(fills)}", {"": fills[idle]} | {name: fills[name] for name in highlighted}
        ),
    )


def _list_sheets(name: str, rows: Rows, formats: Mapping[str, Style] | None = None) -> list[Sheet]:
    """A list that is too long for one sheet goes on in `name 2` and so on, each under the header.

    `formats` has the style of some columns, by their heads.
    """
    room, styles = _SHEET_ROWS - 1, [(formats or {}).get(str(head)) for head in rows[0]]
    return [
        _list_sheet(name if number == 1 else f"{name} {number}", [rows[0], *rows[first : first + room]], styles)
        for number, first in enumerate(range(1, max(len(rows), 2), room), 1)
    ]


def _list_sheet(name: str, rows: Rows, styles: list[Style | None]) -> Sheet:
    columns = map(set, zip(*rows, strict=True))
    widths = [_width([f"{v:,.2f}" if isinstance(v, float) else str(v) for v in column]) for column in columns]

    def style(column: int, value: object) -> Style:
        return styles[column] or next(
            (style for kind, style in _LIST_STYLES.items() if isinstance(value, kind)), _PLAIN
        )

    return Sheet(name, rows, widths, style, head=Style(bold=True, border="under"))


def _width(texts: list[str], most: int = 60) -> int:
    return min(max(map(len, texts)), most) + 3
