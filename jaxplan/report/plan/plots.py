"""The report's plots. Each draws a result on the matplotlib axes that it is given, or on new ones, and returns them."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter
from numpy.typing import NDArray

from jaxplan import palette
from jaxplan.errors import InputError, unknown
from jaxplan.explanation.diagnosis import worth_by_depot, worth_of_more
from jaxplan.explanation.standing import share_left
from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE, UNPINNED
from jaxplan.model.cost import hazard_over_time
from jaxplan.model.problem import Problem
from jaxplan.model.result import Result
from jaxplan.planning.policies.compare import Baseline
from jaxplan.report.common.axes import (
    MOST_NAMED,
    add_legend,
    amount_label,
    asset_axis,
    count_axis,
    name_label,
    period_axis,
    value_axis,
)
from jaxplan.report.common.words import about
from jaxplan.report.plan.rules import RuleFindings, places_in_all

_MOST_COLOURED = 150  # beyond this many rows, the colours of mission types are noise that hides the visits
_MOST_LABELLED = 14  # periods whose cells can hold a word
_FLYING = "#B5DCF4"


def plot_schedule(result: Result, ax: Axes | None = None) -> Axes:
    """Each asset's action in each period, and where it is grounded. A large fleet is sorted by first visit."""
    ax, problem, actions = _axes(ax), result.problem, result.actions
    fleet, periods = problem.shape
    colours, names = palette.action_colours(problem.missions), list(problem.actions)
    if problem.missions and (fleet > _MOST_COLOURED or len(set(colours)) < len(colours)):
        colours[FIRST_MISSION:], names[FIRST_MISSION:] = [_FLYING] * len(problem.missions), ["on a mission"]
    keys: list[tuple[Artist, str]] = [(Patch(color=c), name) for c, name in zip(colours, names, strict=False)]
    order, rules, labels = _by_first_visit(result), RuleFindings(problem, actions), [*problem.actions, "grounded"]
    if rules.grounded.any():
        actions = np.where(rules.grounded, len(colours), actions.astype(np.int16))
        colours.append(palette.grounded_colour(colours))
        keys.append((Patch(color=colours[-1]), labels[-1]))
    pixels = np.round(255 * to_rgba_array(colours)).astype(np.uint8)[actions[order]]
    ax.imshow(pixels, aspect="auto", interpolation="none", extent=(0.5, periods + 0.5, fleet + 0.5, 0.5))
    asset_axis(ax, problem, order, "by first visit")
    period_axis(ax, problem)

    if fleet <= MOST_NAMED:
        ax.hlines(np.arange(1, fleet) + 0.5, 0.5, periods + 0.5, color="white", linewidth=1.5)
        ax.vlines(np.arange(1, periods) + 0.5, 0.5, fleet + 0.5, color="white", linewidth=min(1.5, 40 / periods))
    if fleet <= MOST_NAMED and periods <= _MOST_LABELLED:
        for a, t in np.argwhere(actions != IDLE):
            code = actions[a, t]
            label, ink = name_label(labels[code], 160 // periods), palette.text_colour(colours[code])
            ax.text(t + 1, a + 1, label, ha="center", va="center", fontsize=8, color=ink, in_layout=False)
    if fleet <= _MOST_COLOURED:
        corner = 0.38 * (periods <= _MOST_LABELLED)  # clear of the cell's word
        fixed = (problem.pins != UNPINNED, "o", "pinned"), (problem.model.still_in_depot, ">", "visit under way")
        forced = np.zeros(problem.shape, dtype=bool)
        for (asset, first), cause in rules.causes.items():
            forced[problem.assets.index(asset), first - 1] = cause.limit is not None and fleet <= MOST_NAMED
        for cells, marker, name in (*fixed, (forced & (problem.pins == UNPINNED), "D", "forced by a limit")):
            rows, columns = np.nonzero(cells[order])
            if rows.size:
                (marks,) = ax.plot(columns + 1 - corner, rows + 1, marker, ms=5, mfc="white", mec="black", mew=0.7)
                keys.append((marks, name))
    add_legend(ax, keys)
    return ax


def plot_risk(result: Result, ax: Axes | None = None) -> Axes:
    """Each asset's chance of having failed by the end of each period: lines for a few assets, else a heat map."""
    ax, problem = _axes(ax), result.problem
    fleet, periods = problem.shape
    chance = -np.expm1(-hazard_over_time(problem.model, result.actions))
    starts, period = problem.model.starts(result.actions), np.arange(1, periods + 1)
    keys: list[tuple[Artist, str]] = []
    if fleet <= len(palette.LINE_COLOURS):
        for a, (name, colour) in enumerate(zip(problem.assets, palette.LINE_COLOURS, strict=False)):
            dashes = ("-", "--", "-.", ":")[a % 4]
            (line,) = ax.plot(period, chance[a], color=colour, ls=dashes, lw=2, marker="_" if periods == 1 else "")
            ax.plot(period[starts[a]], chance[a, starts[a]], "s", color=colour, ms=7, clip_on=False, in_layout=False)
            keys.append((line, name))
        if starts.any():
            keys.append((Line2D([], [], color=palette.GREY, marker="s", linestyle=""), "visit"))
        ax.set_ylim(bottom=0)
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        value_axis(ax, "chance of failure so far")
    else:
        order = np.argsort(-chance[:, -1], kind="stable") if fleet > MOST_NAMED else np.arange(fleet)
        skewed = chance.max() > 5 * np.median(chance[:, -1])  # a few doomed assets would wash out the rest
        scale = PowerNorm(0.5 if skewed else 1, 0, max(chance.max(), 1e-3))
        extent = (0.5, periods + 0.5, fleet + 0.5, 0.5)
        image = ax.imshow(chance[order], cmap="YlOrBr", norm=scale, aspect="auto", interpolation="none", extent=extent)
        ax.figure.colorbar(image, ax=ax, format=PercentFormatter(1), label="chance of failure so far", pad=0.015)
        asset_axis(ax, problem, order, "riskiest first")
        if fleet <= MOST_NAMED and starts.any():
            rows, columns = np.nonzero(starts)
            keys.append((ax.plot(columns + 1, rows + 1, "s", ms=6, mfc=palette.INK, mec="white")[0], "visit"))
    period_axis(ax, problem)
    add_legend(ax, keys)
    return ax


def plot_limits(result: Result, ax: Axes | None = None) -> Axes:
    """The share that each asset has left of its tightest limit at the end of each period. It is blank without one."""
    ax, problem, order = _axes(ax), result.problem, _by_first_visit(result)
    share = np.ma.masked_invalid(share_left(problem.model, result.actions)[order])
    extent = (0.5, problem.periods + 0.5, len(order) + 0.5, 0.5)
    image = ax.imshow(share, cmap="YlGnBu_r", vmin=0, vmax=1, aspect="auto", interpolation="none", extent=extent)
    ax.figure.colorbar(image, ax=ax, format=PercentFormatter(1), label="left of the tightest limit", pad=0.015)
    asset_axis(ax, problem, order, "by first visit")
    period_axis(ax, problem)
    return ax


def plot_depot(result: Result, ax: Axes | None = None, depot: str | None = None) -> Axes:
    """Assets in the depot in each period, against its capacity: one named `depot`, or all together."""
    ax, problem = _axes(ax), result.problem
    row = 0 if depot is None else _depot_row(problem, depot)
    edges, load = _edges(problem), problem.model.places.load(result.actions)[row]
    capacity = problem.model.places.capacity[row] if row else places_in_all(problem.model)
    filled = ax.stairs(load, edges, fill=True, color=palette.SKY)
    limit = ax.stairs(capacity, edges, baseline=None, color=palette.INK, linewidth=1.5)
    shown = min(capacity.max(), 3 * len(problem.assets) + 3)  # a boundless depot would flatten the load
    count_axis(ax, "assets", max(load.max(), shown))
    period_axis(ax, problem)
    add_legend(ax, [(filled, "in the depot"), (limit, "capacity")])
    return ax


def plot_demand(result: Result, ax: Axes | None = None, mission: str | None = None) -> Axes:
    """Missions flown in each period, against demand: one `mission` type, or all together."""
    ax, problem = _axes(ax), result.problem
    if mission is not None and mission not in problem.missions:
        raise InputError(unknown("mission", mission, problem.missions))
    rows = slice(None) if mission is None else [problem.missions.index(mission)]
    demand, done = problem.demand[rows].sum(axis=0), problem.model.demand.load(result.actions)[rows].sum(axis=0)
    edges = _edges(problem)
    keys: list[tuple[Artist, str]] = [(ax.stairs(done, edges, fill=True, color=palette.SKY), "flown")]
    if (demand > done).any():
        ax.stairs(np.maximum(demand, done), edges, baseline=done, fill=True, color=palette.VERMILION, lw=0)
        short = np.flatnonzero(demand > done)  # marked too, as a few flights in hundreds would not show
        (marks,) = ax.plot(short + 1, demand[short] + 0.05 * demand.max(), "v", color=palette.VERMILION, ms=5)
        keys.append((marks, "missed"))
    keys.append((ax.stairs(demand, edges, baseline=None, color=palette.INK, linewidth=1), "demand"))
    count_axis(ax, "flights", max(demand.max(), done.max()))
    period_axis(ax, problem)
    add_legend(ax, keys)
    return ax


def plot_worth(
    result: Result, ax: Axes | None = None, of: Literal["depot", "asset"] = "depot", depot: str | None = None
) -> Axes:
    """About how much one more depot place, or one more asset, would save in each period.

    With named depots, the place is at `depot`, or else one more of their joint capacity.
    """
    ax, problem = _axes(ax), result.problem
    if of not in ("depot", "asset"):
        raise InputError(f"of: {unknown('choice', of, ('depot', 'asset'))}")
    place, asset = worth_of_more(problem, result.actions, result.prices)
    if depot is not None:
        name = problem.model.places.names[_depot_row(problem, depot)]
        place = worth_by_depot(problem, result.actions, result.prices)[name]
    saving = np.zeros(problem.periods)
    for worth in place if of == "depot" else asset:
        saving[worth.period - 1] = worth.saving
    ax.stairs(saving, _edges(problem), fill=True, color=palette.GREEN)
    ax.set_ylim(bottom=0)
    ax.yaxis.set_major_formatter(FuncFormatter(amount_label))
    value_axis(ax, "saving")
    period_axis(ax, problem)
    return ax


def plot_convergence(result: Result, ax: Axes | None = None) -> Axes:
    """The best cost and the bound, generation by generation. A far costlier start runs off the top."""
    ax = _axes(ax)
    points = [(p.generation, p.cost, p.bound) for p in result.history]
    generation, cost, bound = np.array([*points, (result.generations, result.cost.total, result.bound)], float).T
    bound[bound <= 0] = np.nan  # says nothing
    keys: list[tuple[Artist, str]] = []
    for values, colour, dashes, name in (
        (cost, palette.BLUE, "-", "best cost"),
        (bound, palette.ORANGE, "--", "bound"),
    ):
        known = np.isfinite(values)
        if known.any():
            style = {"color": colour, "linestyle": dashes, "drawstyle": "steps-post", "marker": "o", "markevery": [-1]}
            keys.append((ax.plot(generation[known], values[known], **style)[0], name))  # type: ignore[arg-type]
    # The first plans can cost many times the last, and would flatten the rest of the search.
    low = np.nanmin([cost[-1], bound[-1]])
    span = 1.5 * (cost[np.argmax(generation >= 0.03 * generation[-1])] - low)
    if 0 < 2 * span < np.max(cost, where=np.isfinite(cost), initial=low) - low:
        ax.set_ylim(low - 0.1 * span, low + span)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(FuncFormatter(amount_label))
    last = max(generation.max(), 1)
    ax.set_xlim(-0.03 * last, 1.03 * last)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    ax.set_xlabel("generation")
    value_axis(ax, "cost")
    add_legend(ax, keys)
    return ax


def plot_costs(result: Result, ax: Axes | None = None, baselines: Sequence[Baseline] = ()) -> Axes:
    """The parts of the plan's cost, above those of any `baselines`."""
    ax = _axes(ax)
    costs, names = [result.cost, *(b.cost for b in baselines)], ["this plan", *(b.name for b in baselines)]
    rows, left = np.arange(len(costs)), np.zeros(len(costs))
    keys: list[tuple[Artist, str]] = []
    for part, colour in (("failure", palette.SKY), ("maintenance", palette.INK), ("missed", palette.VERMILION)):
        widths = np.array([getattr(cost, part) for cost in costs])
        bars = ax.barh(rows, widths, height=0.62, left=left, color=colour, edgecolor="white", linewidth=0.5)
        keys.append((bars[0], part))
        left = left + widths
    ax.bar_label(bars, [f"{total:,.0f}" if total >= 100 else about(total) for total in left], padding=4)
    ax.set_xlim(0, 1.15 * left.max() or 1)
    ax.set_ylim(len(costs) - 0.5, -0.5)
    ax.set_yticks(rows, [name_label(name) for name in names])
    ax.tick_params(axis="y", length=0)
    ax.xaxis.set_major_formatter(FuncFormatter(amount_label))
    ax.xaxis.set_major_locator(MaxNLocator(5))
    ax.spines[["top", "right"]].set_visible(False)
    add_legend(ax, keys)
    return ax


def _depot_row(problem: Problem, depot: str) -> int:
    if depot not in (named := problem.model.places.names[1:]):
        raise InputError(unknown("depot", depot, named))
    return 1 + named.index(depot)


def _by_first_visit(result: Result) -> NDArray[np.intp]:
    """The rows of a large fleet in order of their visits. A small one keeps its own order."""
    fleet, periods = result.problem.shape
    if fleet <= MOST_NAMED:
        return np.arange(fleet)
    inside = np.where(result.actions == MAINTENANCE, np.arange(periods), periods)
    return np.lexsort(np.sort(inside, axis=1)[:, 3::-1].T)


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(9, 4), layout="constrained")[1]


def _edges(problem: Problem) -> NDArray[np.float64]:
    return np.linspace(0.5, problem.periods + 0.5, problem.periods + 1)
