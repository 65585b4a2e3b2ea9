"""Plots of a sweep's table. Each function draws on the axes that it is given, or on new ones, and returns them."""

import io
import math
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator
from pandas import DataFrame

from jaxplan.errors import InputError, unknown
from jaxplan.palette import GREY, INK, LINE_COLOURS
from jaxplan.report.common.words import printable
from jaxplan.studies.records import DONE
from jaxplan.studies.results_table import case_keys, shown, varying
from jaxplan.studies.whatifs import is_what_if
from jaxplan.tables.atomic import write_bytes

COLOURS = (*LINE_COLOURS, GREY)
MOST_PANELS = 12

_SAMPLES = 200


def plot_convergence(results: DataFrame, ax: Axes | None = None) -> Axes:
    """The best cost by generation: for each case, the median over its seeds, in a band from best to worst.

    Cases that differ only in `generations` share a trajectory, so the longest is drawn.
    """
    results, ax = _finished(results), _axes(ax)
    if "result" not in results or not hasattr(results["result"].iloc[0], "history"):
        raise InputError("results: has no histories; take the table from `sweep` or `read_results`")
    keys = [key for key in varying(results) if key != "generations"]
    cases, title = _cheapest(_split(results, keys))
    lows, settled = [], []
    for colour, (label, runs) in zip(COLOURS, cases, strict=False):
        longest = runs.sort_values("generations_run").drop_duplicates("seed", keep="last")
        last = max(int(longest["generations_run"].max()), 1)
        at = np.unique(np.append(0, np.geomspace(1, last, _SAMPLES).round()))
        costs = np.array([_cost_by(at, run) for run in longest.itertuples()])
        seen = ~np.isnan(costs).any(axis=0)
        at, costs = at[seen], costs[:, seen]
        _band(ax, at, costs.min(axis=0), np.median(costs, axis=0), costs.max(axis=0), colour, label, markevery=[-1])
        lows.append(costs.min())
        settled.append(max(np.median(costs[:, np.searchsorted(at, last / 20)]), costs[:, -1].max()))
    low, high = min(lows), max(settled)
    if high > 0:  # the first generations can cost many times more, and would flatten the rest
        high = min(low + max(1.5 * (high - low), 0.02 * low), max(ax.get_ylim()[1], 1.001 * low))
        ax.set_ylim(low - 0.04 * (high - low), high)
    _draw_bound(ax, results)
    ax.set_xlim(left=0)
    ax.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    return _dress(ax, "generation", "best cost (median, best to worst)", title)


def plot_population(results: DataFrame, ax: Axes | None = None) -> Axes:
    """The mean cost for each population and generation budget, as a shaded table."""
    results, ax = _finished(results, "population", "generations"), _axes(ax)
    grouped = results.groupby(["population", "generations"], dropna=False)["total"]
    table = grouped.mean().unstack().sort_index().sort_index(axis=1)
    costs = table.to_numpy(dtype=float)
    # Shade by rank: one cell with a missed mission would leave all the others the same colour.
    levels = np.unique(costs[~np.isnan(costs)].round(2))
    shade = np.where(np.isnan(costs), np.nan, np.searchsorted(levels, costs.round(2)) / max(len(levels) - 1, 1))
    ax.imshow(shade, cmap="Blues", vmin=-0.05, vmax=1.15, origin="lower", aspect="auto")
    size = min(10.0, 52 / costs.shape[1], 130 / costs.shape[0])
    for row, column in np.argwhere(~np.isnan(costs)):
        cost, colour = costs[row, column], "white" if shade[row, column] > 0.65 else "black"
        text = f"{cost:,.0f}" if cost >= 1000 else f"{cost:.4g}"
        weight = "bold" if shade[row, column] == 0 else "normal"
        ax.text(column, row, text, ha="center", va="center", color=colour, size=size, weight=weight)
    ax.set_xticks(range(costs.shape[1]), [shown(value) for value in table.columns])
    ax.set_yticks(range(costs.shape[0]), [shown(value) for value in table.index])
    ax.set(xlabel="generations (cells: mean cost; lighter is cheaper)", ylabel="population")
    return ax


def plot_what_if(results: DataFrame, key: str, ax: Axes | None = None) -> Axes:
    """Cost against the grid's `key`: the mean over seeds in a band from best to worst, for each other case."""
    results, ax = _finished(results, key), _axes(ax)
    values = results[key].drop_duplicates()
    numeric = values.dtype.kind in "if" and values.notna().all()
    values = values.sort_values() if values.dtype.kind in "if" else values
    labels = [shown(value) for value in values]
    places = dict(zip(labels, values if numeric else range(len(values)), strict=True))
    cases, title = _cheapest(_split(results, [other for other in varying(results) if other != key]))
    for colour, (label, runs) in zip(COLOURS, cases, strict=False):
        grouped = runs.groupby(runs[key].map(shown).map(places))
        costs, bounds = grouped["total"], grouped["bound"].max()
        _band(ax, bounds.index, costs.min(), costs.mean(), costs.max(), colour, label or "cost")
        if bounds.notna().any():
            ax.plot(bounds.index, bounds, ":", color=colour, label=" lower bound" if len(cases) == 1 else None)
    if numeric and values.min() > 0 and values.max() >= 50 * values.min():
        ax.set_xscale("log")
        ax.xaxis.set_minor_locator(NullLocator())
    if results["total"].max() >= 50 * results["total"].min() > 0:
        ax.set_yscale("log")
    _dress(ax, _plain(key), "total cost (mean, best to worst)", title)
    if len(values) <= 12 or not numeric:
        ax.set_xticks(list(places.values()), [_plain(label) for label in labels])
    return ax


def save_plots(results: DataFrame, folder: str | Path) -> list[Path]:
    """Write each plot that this table can fill as a PNG file, with a panel for each problem."""
    written = []
    for name, picture in pictures(results):
        written.append(Path(folder) / name)
        write_bytes(written[-1], picture)
    return written


def pictures(results: DataFrame) -> Iterator[tuple[str, bytes]]:
    """The name and content of each file of `save_plots`."""
    results = results[results["status"] == DONE]
    if results.empty:
        return
    keys = varying(results)
    problems = [key for key in keys if key == "problem" or is_what_if(key)]
    plots: dict[str, tuple[Callable[..., Axes], list[str]]] = {"convergence": (plot_convergence, problems)}
    if {"population", "generations"} <= set(keys):
        plots["population"] = plot_population, [key for key in keys if key not in ("population", "generations")]
    for key in filter(is_what_if, keys):
        stem, dot, _ = key.partition(".")  # a mission's or depot's name may not suit a file
        name = f"cost-by-{stem}" + (f"-{keys.index(key) + 1}" if dot else "")
        plots[name] = partial(plot_what_if, key=key), [other for other in keys if other == "problem"]
    for name, (plot, by) in plots.items():
        picture = io.BytesIO()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # the picture shows a box, which says as much
            FigureCanvasAgg(_panels(results, plot, by)).print_png(picture)  # `savefig` would draw it twice
        yield f"{name}.png", picture.getvalue()


def _panels(results: DataFrame, plot: Callable[..., Axes], by: Sequence[str]) -> Figure:
    parts = _split(results, by)
    count = min(len(parts), MOST_PANELS)
    across = count if count <= 3 else 2 if count == 4 else 3
    down = math.ceil(count / across)
    figure = Figure(figsize=(8, 5) if count == 1 else (5.6 * across, 4 * down), dpi=110, layout="constrained")
    keys = [key for key in case_keys(results) if key not in varying(results)]
    heading = _label(keys, results[keys].iloc[0])
    if count < len(parts):
        heading += f" (the first {count} of {len(parts):,} panels)"
    figure.suptitle(textwrap.fill(heading, 80))
    for place, (label, runs) in enumerate(parts[:count], 1):
        plot(runs, ax=figure.add_subplot(down, across, place)).set_title(textwrap.fill(label, 55), size=11)
    return figure


def _finished(results: DataFrame, *needed: str) -> DataFrame:
    keys = case_keys(results)
    for key in needed:
        if key not in keys:
            raise InputError(f"results: {unknown('grid key', key, keys)}")
    done = results[results["status"] == DONE]
    if done.empty:
        raise InputError("results: has no finished run to plot")
    return done


def _axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(8, 5), layout="constrained")[1]
    return ax


def _split(results: DataFrame, keys: Sequence[str]) -> list[tuple[str, DataFrame]]:
    """The runs of each combination of `keys`, with a label."""
    if not keys:
        return [("", results)]
    return [(_label(keys, values), runs) for values, runs in results.groupby(list(keys), sort=False, dropna=False)]


def _cheapest(cases: list[tuple[str, DataFrame]]) -> tuple[list[tuple[str, DataFrame]], str | None]:
    """As many cases as there are colours, in their own order, and a note if some were left out."""
    if len(cases) <= len(COLOURS):
        return cases, None
    kept = sorted(np.argsort([runs["total"].mean() for _, runs in cases], kind="stable")[: len(COLOURS)])
    return [cases[place] for place in kept], f"the cheapest {len(kept)} of {len(cases):,} cases"


def _label(keys: Sequence[str], values: Any) -> str:
    parts = (shown(v) if key == "problem" else f"{key} {shown(v)}" for key, v in zip(keys, values, strict=True))
    return _plain(", ".join(part if len(part) <= 48 else f"{part[:45]}..." for part in parts))


def _plain(text: str) -> str:
    """Users' text, which matplotlib must not read as mathematics."""
    return printable(text).replace("$", r"\$")


def _cost_by(generations: np.ndarray, run: Any) -> np.ndarray:
    """A run's best cost by each of these generations; NaN before its first report."""
    points = [(point.generation, point.cost) for point in run.result.history if point.generation < run.generations_run]
    at, costs = np.array([(-1, np.nan), *points, (run.generations_run, run.total)]).T
    # The history is in float32, and may lie a little under the exact total.
    return np.maximum(costs[np.searchsorted(at, generations, side="right") - 1], run.total)


def _band(ax: Axes, x: Any, low: Any, middle: Any, high: Any, colour: str, label: str, **line: Any) -> None:
    ax.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0)
    # The space keeps a name that begins with an underscore in the legend.
    ax.plot(x, middle, color=colour, marker="o", markersize=4, label=f" {label}" if label else None, **line)


def _draw_bound(ax: Axes, results: DataFrame) -> None:
    """Mark the best bound, if all the runs are of one problem."""
    if results["bound"].notna().any() and not any(key == "problem" or is_what_if(key) for key in varying(results)):
        bound, (low, high) = results["bound"].max(), ax.get_ylim()
        ax.axhline(bound, linestyle=":", color=INK, label=" lower bound")
        ax.set_ylim(min(low, bound - 0.04 * (high - bound)), high)


def _dress(ax: Axes, x: str, y: str, legend_title: str | None) -> Axes:
    ax.set(xlabel=x, ylabel=y)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    ax.grid(alpha=0.25)
    ax.spines[["top", "right"]].set_visible(False)
    if ax.get_legend_handles_labels()[1]:
        ax.legend(title=legend_title, fontsize=8, title_fontsize=8, framealpha=0.8)
    return ax
