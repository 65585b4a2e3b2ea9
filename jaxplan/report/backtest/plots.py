"""A backtest's plots. Each draws on the matplotlib axes that it is given, and returns them."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from jaxplan import palette
from jaxplan.model.actions import FIRST_MISSION
from jaxplan.planning.backtest.fleet import DOWN
from jaxplan.planning.backtest.outcome import PLAN, Backtest
from jaxplan.report.common.axes import MOST_NAMED, add_legend, asset_axis, count_axis, period_axis, value_axis

_DASHES = ("-", ":", "-.", "--", (0, (1, 1)))
_MOST_LEVELS = len(palette.LINE_COLOURS)
_STATES = {"down": "#F3B38A", "idle": palette.PALE, "maintenance": palette.INK, "flying": "#B5DCF4"}
_HEADROOM = 1.6  # the cost axis ends at this many times the second dearest policy


def plot_running_cost(result: Backtest, ax: Axes) -> Axes:
    """Each policy's cost so far: the mean over the seeds, inside their range. One far dearer policy leaves the plot."""
    keys: list[tuple[Artist, str]] = []
    periods = np.arange(result.periods + 1) + 0.5
    for (name, outcome), colour, dashes in zip(result.policies.items(), palette.LINE_COLOURS, _DASHES, strict=False):
        costs = np.pad(outcome.log.costs.sum(axis=1).cumsum(axis=1), ((0, 0), (1, 0)))
        ax.fill_between(periods, costs.min(axis=0), costs.max(axis=0), color=colour, alpha=0.12, linewidth=0)
        keys.append((ax.plot(periods, costs.mean(axis=0), color=colour, ls=dashes, lw=2)[0], name))
    *_, second, dearest = sorted(outcome.total for outcome in result.policies.values())
    count_axis(ax, "cost so far", min(dearest, _HEADROOM * second) or dearest)
    period_axis(ax, result.setup.problem)
    add_legend(ax, keys)
    return ax


def plot_timeline(result: Backtest, ax: Axes, policy: str = PLAN, run: int = 0) -> Axes:
    """What each asset did under one policy with one seed, and when it failed. A large fleet shows its first assets."""
    problem, log = result.setup.problem, result.policies[policy].log
    states = np.minimum(log.actions[run, :MOST_NAMED], FIRST_MISSION) - DOWN
    pixels = np.round(255 * to_rgba_array(list(_STATES.values()))).astype(np.uint8)[states]
    ax.imshow(pixels, aspect="auto", interpolation="none", extent=(0.5, result.periods + 0.5, len(states) + 0.5, 0.5))
    ax.hlines(np.arange(1, len(states)) + 0.5, 0.5, result.periods + 0.5, color="white", linewidth=1.5)
    assets, periods = np.nonzero(log.failures[run, :MOST_NAMED])
    (marks,) = ax.plot(periods + 1, assets + 1, "X", color=palette.VERMILION, mec="white", mew=0.5, ms=9)
    asset_axis(ax, problem, np.arange(len(states)), "")
    period_axis(ax, problem)
    add_legend(ax, [*((Patch(color=colour), name) for name, colour in reversed(_STATES.items())), (marks, "failure")])
    return ax


def plot_calibration(result: Backtest, ax: Axes) -> Axes:
    """How often the true life fell under each quantile, by time to failure, beside how often it should."""
    found, keys = result.calibration, list[tuple[Artist, str]]()
    shown = np.unique(np.linspace(0, len(found.levels) - 1, _MOST_LEVELS).round().astype(int))
    places = np.arange(len(found.ends))
    for column, colour in zip(shown, palette.LINE_COLOURS, strict=False):
        ax.axhline(found.levels[column], color=colour, ls=":", lw=1.2)
        (line,) = ax.plot(places, found.under[:, column], "o-", color=colour, lw=2, ms=4, clip_on=False)
        keys.append((line, f"{100 * found.levels[column]:.3g}% quantile"))
    ax.set_xticks(places, [f"{end // 2} to {end}" for end in found.ends])
    ax.set_xlabel("periods from the forecast to the failure")
    ax.set_ylim(0, 1)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    value_axis(ax, "true lives under the quantile")
    add_legend(ax, [*keys, (Line2D([], [], color=palette.GREY, ls=":"), "as claimed")])
    return ax
