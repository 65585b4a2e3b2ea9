import io

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from jaxplan import InputError, Progress, Weibull
from jaxplan.model.cost import cost_of
from jaxplan.palette import INK, action_colours
from jaxplan.planning.policies.compare import Baseline
from jaxplan.report.plan import plots
from tests.support.results import DATES, awkward_result, fleet_result, result_of, small_problem

PLOTS = [getattr(plots, name) for name in dir(plots) if name.startswith("plot_")]
RESULT = result_of(small_problem(demand=[1, 1], dates=DATES))


def drawn(plot, result=RESULT, **options):
    ax = Figure((9, 4)).add_subplot()
    assert plot(result, ax, **options) is ax
    return ax


def steps(ax):
    return [patch.get_data().values.tolist() for patch in ax.patches]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def pixels(ax):
    return np.array([[to_hex(cell / 255).upper() for cell in row] for row in ax.images[0].get_array().data])


def test_the_schedule_has_a_colour_for_each_cell_and_marks_what_is_fixed():
    problem = small_problem(pins=[("Bravo", 3, "maintenance")], under_way=[0, 0, 1])
    ax = drawn(plots.plot_schedule, result_of(problem))
    assert (pixels(ax) == np.array(action_colours(problem.missions))[RESULT.actions]).all()
    assert legend(ax) == ["idle", "maintenance", "patrol", "cargo", "pinned", "visit under way"]
    assert [np.round(line.get_xydata()).tolist() for line in ax.lines] == [[[3, 2]], [[1, 3]]]


def test_a_large_schedule_is_sorted_by_first_visit():
    ax = drawn(plots.plot_schedule, fleet_result(200))
    assert (np.diff((pixels(ax) == INK).argmax(axis=1)) >= 0).all()
    assert legend(ax) == ["idle", "maintenance", "on a mission"]


def test_risk_is_lines_for_a_few_assets_and_a_sorted_heat_map_for_many():
    lines = drawn(plots.plot_risk).lines[::2]
    assert 5000 * sum(line.get_ydata()[-1] for line in lines) == pytest.approx(RESULT.cost.failure)
    heat = drawn(plots.plot_risk, fleet_result(100)).images[0].get_array()
    assert heat.shape == (100, 52)
    assert (np.diff(heat[:, -1]) <= 0).all()


def test_depot_demand_and_worth_show_their_figures():
    assert steps(drawn(plots.plot_depot)) == [[0, 1, 1, 0], [1, 1, 1, 1]]
    assert steps(drawn(plots.plot_demand))[::2] == [[2, 1, 2, 2], [2, 2, 2, 2]]
    assert legend(drawn(plots.plot_demand, mission="cargo")) == ["flown", "missed", "demand"]
    assert legend(drawn(plots.plot_demand, mission="patrol")) == ["flown", "demand"]
    assert steps(drawn(plots.plot_worth)) == [[0, 100, 200, 0]]
    assert steps(drawn(plots.plot_worth, of="asset")) == [[0, 0, 55, 0]]
    assert drawn(plots.plot_depot).get_xticklabels()[0].get_text() == "1\n4 Jan 27"


def test_convergence_ends_at_the_result():
    cost, bound = drawn(plots.plot_convergence).lines
    assert (cost.get_ydata()[-1], bound.get_ydata()[-1]) == (RESULT.cost.total, RESULT.bound)


def test_a_costly_start_does_not_flatten_the_convergence():
    total = RESULT.cost.total
    history = (Progress(0, 0, 50 * total, None), Progress(4, 0, 1.1 * total, None))
    low, high = drawn(plots.plot_convergence, result_of(RESULT.problem, history=history)).get_ylim()
    assert low < RESULT.bound < 1.1 * total < high < 2 * total


def test_costs_stack_up_to_each_total():
    never = np.zeros((3, 4), dtype=np.int8)
    policy = Baseline("never", "", never, cost_of(RESULT.problem.model, never))
    ends = [bar.get_x() + bar.get_width() for bar in drawn(plots.plot_costs, baselines=[policy]).patches[-2:]]
    assert ends == pytest.approx([RESULT.cost.total, policy.cost.total])


def test_an_unknown_choice_is_refused():
    with pytest.raises(InputError, match="did you mean 'cargo'"):
        drawn(plots.plot_demand, mission="crago")
    with pytest.raises(InputError, match="did you mean 'asset'"):
        drawn(plots.plot_worth, of="assets")


def test_names_are_neither_mathtext_nor_hidden():
    ax = drawn(plots.plot_risk, awkward_result([r"$\frac{$", "_hidden", "x"]))
    ax.figure.savefig(io.BytesIO())
    assert legend(ax)[:2] == [r"\$\frac{\$", "_hidden"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("plot", PLOTS)
def test_the_barest_result_is_drawn_without_a_warning(plot):
    keys = {"missions": [], "demand": [], "miss_cost": None, "capacity": 0, "failure_cost": 0, "before": [0, 0]}
    problem = small_problem(assets=["A"], periods=1, after=Weibull(1, 1), **keys)
    picture = io.BytesIO()
    drawn(plot, result_of(problem, [[0]], history=(), generations=0, prices=None)).figure.savefig(picture)
    assert picture.getvalue().startswith(b"\x89PNG")
