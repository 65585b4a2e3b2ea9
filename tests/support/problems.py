"""Seeded random problems for property tests."""

import itertools

import numpy as np

from jaxplan import InputError, Problem
from jaxplan.model.cost import broken_rules, cost_of


def random_problem(
    seed, assets=5, periods=6, missions=2, *, risk=None, limits=True, wear=False, long=False, pins=False, scale=1.0
):
    """A random problem with bans. The same arguments with another seed nearly always give the same layout.

    `wear` adds unequal wear and an end margin, `long` visits of up to three periods, and `pins` both pins and
    visits under way.
    """
    rng = np.random.default_rng(seed)
    ages = 2 * periods + 4

    def curves(steepness):
        steps = rng.exponential(steepness / periods, (assets, ages)) * rng.integers(0, 3, (assets, ages))
        return -np.expm1(-scale * np.cumsum(steps, axis=1))

    demand = rng.integers(0, max(2, 2 * assets // max(missions, 1)) + 1, (missions, periods))
    allowed = rng.integers(0, periods + 1, (assets, missions)) if limits else np.full((assets, missions), periods)
    banned = rng.random((assets, missions)) < 0.2
    if limits and missions:  # one limit that can bind
        allowed[0, 0], banned[0, 0], demand[0, :3] = 1, False, np.maximum(demand[0, :3], 2)
    arguments = {
        "periods": periods,
        "before": curves(rng.choice([0.3, 1.0, 3.0])),
        "after": curves(0.15),
        "failure_cost": rng.uniform(500, 5000, assets),
        "maintenance_cost": rng.uniform(0, 200, assets),
        "capacity": rng.integers(0, assets // 3 + 3, periods),
        "demand": demand,
        "miss_cost": rng.uniform(0, 600, (missions, 1)) * rng.uniform(0.7, 1.3, (missions, periods)),
        "limits": allowed,
        "banned": banned,
        "risk": risk or str(rng.choice(["union", "expected"])),
    }
    if wear:
        rates = np.append(2.0, rng.choice([0, 0.37, 0.5, 1, 1.6], missions))[:missions]
        arguments |= {"wear": rates, "idle_wear": rng.choice([0, 0.37, 1]), "end_margin": 1.5}
    if long:
        arguments["duration"] = np.append(2, rng.integers(1, 4, assets - 1))
    problem = Problem.from_arrays(**arguments)
    for _ in range((assets + 3) * pins):  # keep each random pin that can hold with those before it
        asset, period = rng.integers(assets), rng.integers(periods)
        table, under_way = problem.pins.copy(), problem.under_way.copy()
        if rng.random() < 0.15:
            under_way[asset] = rng.integers(1, 3)
        elif (asset, period) > (0, 2):
            table[asset, period] = rng.choice([1, rng.integers(missions + 2)])
        try:
            problem = problem.replace(pins=table, under_way=under_way)
        except InputError:
            continue
    return problem


def brute_force(problem):
    """The optimal cost, from every table of actions and the float64 model alone. For a handful of cells."""
    cells = itertools.product(range(len(problem.actions)), repeat=problem.pins.size)
    plans = (np.array(codes, dtype=np.int8).reshape(problem.shape) for codes in cells)
    return min(cost_of(problem, plan).total for plan in plans if not broken_rules(problem, plan))
