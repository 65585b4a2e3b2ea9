"""A backtest's HTML page: one file that needs no network and runs no script."""

from collections.abc import Callable
from typing import Any

from jaxplan import __version__
from jaxplan.planning.backtest.outcome import PERFECT, PLAN, Backtest
from jaxplan.report.backtest import plots, words
from jaxplan.report.common.axes import MOST_NAMED
from jaxplan.report.common.svg import page_style, picture
from jaxplan.report.plan.page import template

_WIDE = 11.0  # inches


def render_backtest(result: Backtest) -> str:
    """The page as HTML."""

    def draw(plot: Callable[..., object], height: float, **options: Any) -> str:
        return picture(lambda ax: plot(result, ax, **options), _WIDE, height)

    shown = min(len(result.setup.problem.assets), MOST_NAMED)
    rival = min((name for name in result.savings if name != PERFECT), key=lambda name: result.policies[name].total)
    with page_style():
        pictures = {
            "cost": draw(plots.plot_running_cost, 4),
            "timelines": {name: draw(plots.plot_timeline, 1.2 + 0.17 * shown, policy=name) for name in (PLAN, rival)},
            "calibration": result.calibration.counts.size and draw(plots.plot_calibration, 3.6),
        }
    page = template().environment.get_template("backtest.html")
    return page.render(
        result=result, problem=result.setup.problem, words=words, pictures=pictures, shown=shown, version=__version__
    )
