"""`python -m bench.method_picture` draws docs/method.png, for the worked example of docs/method.md."""

import numpy as np
from matplotlib.figure import Figure

from bench.problems import ROOT
from jaxplan import Problem, solve
from jaxplan.bound.dual import lower_bound
from jaxplan.model.cost import own_costs
from jaxplan.model.prices import Prices

if __name__ == "__main__":
    problem = Problem.from_arrays(
        assets=["Old", "Worn"],
        periods=3,
        before=[[0, 0.3, 0.5, 0.7], [0, 0.1, 0.3, 0.5]],
        after=[0, 0.02, 0.04, 0.06],
        failure_cost=1000,
        maintenance_cost=100,
        capacity=1,
    )
    prices, figure = np.arange(0, 351, 2.0), Figure(figsize=(9, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2, sharex=True)
    first, second = (np.sum(own_costs(problem.model, np.eye(3, dtype=np.int8)[[t, t]]), axis=0) for t in (0, 1))
    for name, early, late, colour in zip(problem.assets, first, second, ("#D55E00", "#0072B2"), strict=True):
        left.plot(prices, np.minimum(early + prices, late), color=colour)
        left.annotate(f"{name} moves to period 2", (late - early, late), (0, 6 if late > 300 else -16), color=colour,
                      textcoords="offset points", ha="center" if late > 300 else "left")  # fmt: skip
    left.set(title="Each asset's cheapest row, with the price paid", ylabel="cost", ylim=(120, 450))
    bounds = [
        lower_bound(problem.model, Prices(np.array([y, 0, 0]), np.zeros((0, 3)), np.zeros((2, 0)))) for y in prices
    ]
    right.plot(prices, bounds, color="black", label="the bound: their sum, less the price of the one place")
    right.axhline(solve(problem).cost.total, color="#009E73", linestyle="--", label="the best legal plan")
    right.set(title="The bound", ylim=(260, 370))
    right.legend(loc="lower center", frameon=False, fontsize=9)
    for axes in (left, right):
        axes.set_xlabel("price of a depot place in period 1")
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(ROOT / "docs" / "method.png", dpi=110)
