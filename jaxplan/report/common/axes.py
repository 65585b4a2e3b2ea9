"""The axes, labels and legends that all plots share."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from jaxplan import palette
from jaxplan.model.problem import Problem
from jaxplan.report.common.words import printable

MOST_NAMED = 40
"""Up to this many assets, each row has its name. Larger fleets are sorted instead."""


def name_label(name: str, most: int = 28) -> str:
    """A user's name, shortened in the middle, and never read as mathtext."""
    name = printable(name)
    if len(name) > most:
        name = f"{name[: most // 2]}\N{HORIZONTAL ELLIPSIS}{name[-((most - 1) // 2) :]}"
    return name.replace("$", r"\$")


def amount_label(value: float, _: object = None) -> str:
    return f"{value:,.10g}" if abs(value) < 1e10 else f"{value:,.0f}"


def period_axis(ax: Axes, problem: Problem) -> None:
    dates, periods = problem.dates, problem.periods
    inches = ax.bbox.width / ax.figure.dpi
    apart = 0.33 if len(problem.assets) <= MOST_NAMED else 0.5  # ticks are most of the time that a plot takes
    room = max(inches / (0.9 if dates else apart), 2)
    step = next((step for step in (1, 2, 5, 10, 20, 50, 100, 200) if periods / step <= room), 500)
    ticks = sorted({1, *range(step, periods + 1, step)} if step > 2 and not dates else range(1, periods + 1, step))
    ax.set_xticks(ticks, [f"{t}\n{dates[t - 1].day} {dates[t - 1]:%b %y}" if dates else str(t) for t in ticks])
    ax.set_xlim(0.5, periods + 0.5)
    ax.set_xlabel("period")


def asset_axis(ax: Axes, problem: Problem, order: NDArray[np.intp], sorted_by: str) -> None:
    if len(order) <= MOST_NAMED:
        ax.set_yticks(np.arange(len(order)) + 1, [name_label(problem.assets[a]) for a in order])
        ax.tick_params(axis="y", length=0)
    else:
        ax.yaxis.set_major_formatter(FuncFormatter(amount_label))
        ax.set_ylabel(f"assets, {sorted_by}")
    ax.set_ylim(len(order) + 0.5, 0.5)
    ax.spines[:].set_visible(False)


def value_axis(ax: Axes, label: str) -> None:
    ax.set_ylabel(label)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color=palette.PALE)
    ax.set_axisbelow(True)


def count_axis(ax: Axes, label: str, most: float) -> None:
    ax.set_ylim(0, 1.1 * max(most, 1))
    ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(FuncFormatter(amount_label))
    value_axis(ax, label)


def add_legend(ax: Axes, keys: list[tuple[Artist, str]]) -> None:
    """A legend above the plot, in as many columns as fit."""
    if not keys:
        return
    labels = [name_label(name) for _, name in keys]
    columns = max(int(ax.bbox.width / ax.figure.dpi / (0.45 + 0.07 * max(map(len, labels)))), 1)
    legend = ax.legend(
        [handle for handle, _ in keys],
        ["?"] * len(keys),  # matplotlib drops a label that begins with an underscore, so the text is set below
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=columns,
        frameon=False,
        borderaxespad=0.1,
        columnspacing=1.2,
        handlelength=1.8,
        handletextpad=0.5,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
