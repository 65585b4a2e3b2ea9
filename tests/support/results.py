"""Small problems and results built by hand, for tests of what is printed and saved."""

from datetime import date, timedelta

import numpy as np

from jaxplan import Component, Problem, Progress, Result, Weibull, generate
from jaxplan.model.cost import cost_of
from jaxplan.model.plan import to_actions
from jaxplan.model.result import Prices, Seconds

PLAN = {
    "Alpha": ["patrol", "maintenance", "patrol", "cargo"],
    "Bravo": ["cargo", "patrol", "maintenance", "patrol"],
    "Côte": ["idle", "idle", "cargo", "idle"],
}
DATES = [date(2027, 1, 4) + timedelta(weeks=week) for week in range(4)]

AWKWARD_ASSETS = [
    *("=1+1", "<b>", "007", "7", "@SUM(A1)", "-2", "'=x", "'quoted", "a,b;c", 'say "hi"', "[red]x[/]", ":smile:"),
    *(r"$\frac{$", "_hidden", "</script><script>console.error(1)</script>", "<r>x</r>", "機体1", "1e5", "asset"),
    *("two\nlines", "\x1b[31m", "_x0041_", "http://example.org", "{=A1}"),
]
AWKWARD_MISSIONS = ["+1", "<i>$x$", "01", '_"q"']


def small_problem(**changes):
    """Three assets, two mission types and four periods. `PLAN` is legal for it, and misses nothing."""
    arguments = {
        "name": "Harbour",
        "assets": list(PLAN),
        "missions": ["patrol", "cargo"],
        "periods": 4,
        "capacity": 1,
        "demand": [1, [1, 0, 1, 1]],
        "miss_cost": [900, 400],
        "before": Weibull(8, 2),
        "after": Weibull(20, 2),
        "failure_cost": 5000,
        "maintenance_cost": 100,
    }
    return Problem.from_arrays(**(arguments | changes))


def result_of(problem, plan=PLAN, **changes):
    """A result with every field filled in, as if a search had found `plan`."""
    actions = to_actions(problem, plan)
    cost = cost_of(problem.model, actions)
    limit = np.zeros(problem.limits.shape)
    limit[0, :1] = 12.5
    fields = {
        "bound": 0.98 * cost.total,
        "stopped": "stall",
        "generations": 40,
        "evaluations": 2560,
        "seconds": Seconds(1.5, 0.25),
        "settings": {"method": "memetic", "seed": 3},
        "history": (Progress(0, 0.0, 2 * cost.total, None), Progress(40, 0.25, cost.total, 0.98 * cost.total)),
        "prices": Prices(100.0 * np.arange(problem.periods), np.full(problem.demand.shape, 55.0), limit),
    }
    return Result(problem, actions, cost, **(fields | changes))


def awkward_result(assets=AWKWARD_ASSETS):
    """A result in which every name could be taken for a formula, markup or a number."""
    problem = small_problem(
        name="<b>=1+1</b>",
        assets=assets,
        types=assets,
        missions=AWKWARD_MISSIONS,
        demand=[len(assets)] * 4,
        miss_cost=[10] * 4,
        capacity=len(assets),
        before=Weibull(1, 2),
        notes=["<img src=x onerror=console.error(2)>"],
    )
    return result_of(problem, np.arange(4 * len(assets)).reshape(-1, 4) % 6)


def fleet_result(assets):
    """A generated fleet's year, with visits in turn and missions at random. It need not be legal."""
    problem = generate(assets)
    actions = np.random.default_rng(0).choice([0, 2, 3, 4, 5], problem.shape)
    actions[np.arange(assets), np.arange(assets) % problem.periods] = 1
    return result_of(problem, actions)


def ruled_result():
    """`PLAN` under limits, named depots and components. Côte is grounded in period 4, so it cannot fly the cargo."""
    parts = [Component("<b>engine", Weibull(5, 2), Weibull(20, 2)), Component("rotor", Weibull(50, 2), Weibull(50, 2))]
    problem = small_problem(
        demand=[1, [1, 0, 1, 2]],
        capacity=None,
        depots={"=north": 1, "south": 2},
        depot=["=north", "south", "south"],
        wear_limit=[3, None, None],
        wear_left=[2, None, None],
        calendar_left=[None, 9, 3],
        maintenance_factor=[1, 2, 1, 1],
        components=[parts, None, None],
    )
    prices = Prices(np.zeros(4), np.zeros((2, 4)), np.zeros((3, 2)), np.full((2, 4), 70.0))
    return result_of(problem, prices=prices)


def jobs_result(jobs=300, periods=60):
    """Five assets that each fly another job in every period."""
    codes = np.arange(jobs).reshape(periods, -1).T
    demand = np.arange(jobs)[:, None] // len(codes) == np.arange(periods)
    names = {"assets": list("abcde"), "missions": [f"job{m}" for m in range(jobs)]}
    return result_of(small_problem(periods=periods, demand=demand * 1, miss_cost=9, **names), codes + 2)
