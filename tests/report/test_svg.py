import pytest
from matplotlib import rc_context

from jaxplan.report.common.svg import render_svg
from jaxplan.report.plan import plots
from tests.support.problems import random_problem
from tests.support.results import awkward_result, result_of


@pytest.mark.filterwarnings("ignore:Glyph")
@pytest.mark.parametrize("plot", [plots.plot_schedule, plots.plot_risk, plots.plot_depot, plots.plot_costs])
@pytest.mark.parametrize("assets", [None, 12, 60])
def test_labels_legend_and_colour_bar_fit_the_picture(plot, assets):
    result, drawn = awkward_result(), []
    if assets:
        problem = random_problem(0, assets, 9, 2)
        result = result_of(problem, dict.fromkeys(problem.assets, ["idle"] * 9))
    with rc_context({"font.size": 9.5}):
        render_svg(lambda ax: drawn.append(plot(result, ax)), 11, 4)
        box = drawn[0].figure.get_tightbbox()
    assert box.extents == pytest.approx((0.04, 0.04, 10.96, 3.96), abs=0.04)
