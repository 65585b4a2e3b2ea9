import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

from jaxplan import InputError, sweep
from jaxplan.studies.plots import plot_convergence, plot_population, plot_what_if, save_plots
from tests.support.sweeps import CASE, search  # noqa: F401

pytestmark = pytest.mark.usefixtures("search")


@pytest.fixture
def ax():
    return Figure().subplots()


def band(ax):
    heights = ax.collections[0].get_paths()[0].vertices
    return lambda x: (heights[heights[:, 0] == x, 1].min(), heights[heights[:, 0] == x, 1].max())


def test_convergence_draws_the_longest_budget_from_best_to_worst(ax):
    results = sweep([CASE], seeds=5, method="ga", population=[8, 16], generations=[10, 30])
    assert plot_convergence(results, ax) is ax
    assert [line.get_label().strip() for line in ax.lines] == ["population 8", "population 16"]
    x, y = ax.lines[0].get_data()
    assert (x[0], x[-1]) == (0, 30)
    assert y == pytest.approx(results["total"].median() + 30 - x)
    assert band(ax)(30) == (results["total"].min(), results["total"].max())


def test_the_population_table_shows_each_mean(ax):
    results = sweep([CASE], seeds=2, method="ga", population=[16, None, 8], generations=[30, 10])
    results["total"] = results["population"].fillna(1) * 1000 + results["generations"] + 2 * results["seed"]
    plot_population(results, ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["8", "16", "default"]
    assert [text.get_text() for text in ax.texts] == ["8,011", "8,031", "16,011", "16,031", "1,011", "1,031"]


def test_cost_is_drawn_against_the_what_if_value(ax):
    results = sweep([CASE], seeds=3, method="ga", failure_cost_scale=[2, 0.5, 1])
    x, y = plot_what_if(results, "failure_cost_scale", ax).lines[0].get_data()
    totals = results.groupby("failure_cost_scale")["total"]
    assert (list(x), list(y)) == ([0.5, 1, 2], totals.mean().tolist())
    assert band(ax)(2) == (totals.min()[2], totals.max()[2])
    with pytest.raises(InputError, match="did you mean 'failure_cost_scale'"):
        plot_what_if(results, "failure_scale", ax)


def test_many_cases_are_cut_to_the_cheapest(ax):
    results = sweep([CASE], method="ga", failure_cost=range(20, 0, -1))
    legend = plot_convergence(results, ax).get_legend()
    assert legend.get_title().get_text() == "the cheapest 8 of 20 cases"
    assert legend.get_texts()[-1].get_text().strip() == "failure_cost 1"


def test_every_plot_is_saved_whatever_the_names(tmp_path):
    grid = {"method": "ga", "population": [8, 16], "generations": [0, 5], "demand.Mis1": [0, None]}
    results = sweep(problems={r"$\nonsense{$ 船": CASE}, grid=grid)
    written = save_plots(results, tmp_path)
    assert [path.name for path in written] == ["convergence.png", "population.png", "cost-by-demand-3.png"]
    assert all(np.ptp(imread(path)) > 0.5 for path in written)
