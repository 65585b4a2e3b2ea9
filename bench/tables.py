"""Result tables, as Markdown for people and as JSON for programs."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

Style = Callable[[Any], str]


def text(value: Any) -> str:
    return " ".join(str(value).split()).replace("|", r"\|").replace("<", r"\<")


def count(value: float) -> str:
    return f"{value:,.0f}"


def money(value: float) -> str:
    return f"{value:,.2f}"


def seconds(value: float) -> str:
    scale, unit = (1, "s") if value >= 0.1 or value == 0 else (1e3, "ms") if value >= 1e-4 else (1e6, "µs")
    return f"{_figures(value * scale)} {unit}"


def times(value: float) -> str:
    return f"{_figures(value)}x"


def percent(value: float) -> str:
    return f"{round(value, 5) + 0:.3%}" if abs(value) < 0.01 else f"{_figures(100 * value)}%"


def megabytes(value: float) -> str:
    return f"{value / 1e6:,.0f} MB"


def _figures(value: float) -> str:
    """Three significant figures, without an exponent."""
    return f"{value:,.{max(2 - math.floor(math.log10(abs(value))), 0) if value else 0}f}"


@dataclass
class Table:
    """Rows of raw values under styled columns. None is not measured, and infinity is never reached."""

    title: str
    note: str
    columns: dict[str, Style]
    rows: list[tuple[Any, ...]] = field(default_factory=list)

    def add(self, *values: Any) -> None:
        """Add a row, with one value for each column."""
        self.rows.append(tuple(value for value, _ in zip(values, self.columns, strict=True)))

    def markdown(self) -> str:
        styles = list(self.columns.values())
        lines = [
            list(self.columns),
            ["---" if style is text else "---:" for style in styles],
            *([_cell(value, style) for value, style in zip(row, styles, strict=True)] for row in self.rows),
        ]
        return f"### {self.title}\n\n{self.note}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)

    def to_dict(self) -> dict[str, Any]:
        """Times are in seconds, memory in bytes, and percentages are shares."""
        rows = [
            {key: "never" if value == math.inf else value for key, value in zip(self.columns, row, strict=True)}
            for row in self.rows
        ]
        return {"title": self.title, "note": self.note, "rows": rows}


def _cell(value: Any, style: Style) -> str:
    return "-" if value is None else "never" if value == math.inf else style(value)
