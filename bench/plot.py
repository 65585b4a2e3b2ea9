"""Cost against time, one panel for each problem."""

import math
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from bench.solvers import COLUMNS, DEFAULT, EVOSAX, GA, MILP, PYGAD, PYMOO

Trace = list[tuple[float, float]]
"""One run's (seconds, excess over the best known), to its end."""

_COLOURS = {  # Okabe and Ito's, which colour-blind readers can tell apart
    DEFAULT: "#0072B2",
    GA: "#56B4E9",
    PYMOO: "#E69F00",
    PYGAD: "#CC79A7",
    EVOSAX: "#009E73",
    COLUMNS: "#000000",
    MILP: "#D55E00",
}
_FLOOR = 1e-5


def cost_against_time(panels: dict[str, dict[str, list[Trace]]], path: Path) -> None:
    """Draw every run of every solver on every problem."""
    across = min(len(panels), 4)
    down = math.ceil(len(panels) / across)
    figure = Figure(figsize=(max(3.6 * across, 7), 3 * down + 1), layout="constrained")
    lines = {}
    for place, (name, solvers) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(down, across, place)
        axes.set_title(name, parse_math=False)
        for solver, traces in solvers.items():
            for trace in filter(None, traces):
                at, excess = [t for t, _ in trace], [max(e, _FLOOR) for _, e in trace]
                colour, width = _COLOURS[solver], 1.8 if solver == DEFAULT else 1.1
                (lines[solver],) = axes.step(
                    at, excess, where="post", marker="o", markevery=[-1], ms=4, c=colour, lw=width
                )
        _dress(axes)
    shown = [solver for solver in _COLOURS if solver in lines]
    figure.legend([lines[s] for s in shown], shown, loc="outside upper center", ncols=max(2 * across, 4), frameon=False)
    figure.supxlabel("Seconds, compilation apart. One line for each seed; dotted at 1% and 0.25%.", fontsize="medium")
    figure.supylabel("Cost above the best known", fontsize="medium")
    figure.savefig(path, dpi=110)


def _dress(axes: Axes) -> None:
    axes.set(xscale="log", yscale="log", ylim=(_FLOOR / 2, 20))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    left, right = axes.get_xlim()
    axes.set_xlim(left, max(right, 10 * left))  # less than a decade would have no labelled tick
    axes.yaxis.set_major_formatter(FuncFormatter(lambda v, _: f"{'≤' if v < 2 * _FLOOR else ''}{100 * v:g}%"))
    axes.tick_params(which="minor", labelbottom=False, left=False)
    axes.spines[["top", "right"]].set_visible(False)
    for level in (0.01, 0.0025):
        axes.axhline(level, color="grey", linewidth=0.7, linestyle=":")
