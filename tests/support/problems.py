"""Seeded random problems for property tests."""

import itertools

import numpy as np

from jaxplan import Component, InputError, Problem
from jaxplan.model.cost import broken_rules, cost_of


def random_problem(
    seed,
    assets=5,
    periods=6,
    missions=2,
    *,
    risk=None,
    limits=True,
    wear=False,
    long=False,
    pins=False,
    scale=1.0,
    rules=False,
    components=False,
    open_at_once=None,
):
    """A random problem with bans. The same arguments with another seed nearly always give the same layout.

    `wear` adds unequal wear and an end margin, `long` visits of up to three periods, and `pins` both pins and
    visits under way. `rules` adds every operating rule, and `components` gives every other asset two. With
    `open_at_once`, only that many mission types have demand in a period.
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
    if open_at_once:
        demand += rng.integers(1, assets // open_at_once + 2, demand.shape)
        demand *= rng.random(demand.shape).argsort(axis=0) < open_at_once
    if rules:
        arguments |= _rules(rng, assets, periods)
    if components:
        parts = [(curves(0.5), curves(0.1), rng.uniform(0, 8000, assets)) for _ in range(2)]
        own = arguments["risk"] == "expected"
        arguments["components"] = [
            [Component(f"part{k}", b[a], c[a], f[a] if own and k else None) for k, (b, c, f) in enumerate(parts)]
            if a % 2 == 0
            else None
            for a in range(assets)
        ]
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


def _rules(rng, assets, periods):
    """The first asset has a tight limit of each kind, and any other has each with some chance."""

    def some(values, otherwise):
        return np.where((rng.random(assets) < 0.5) | (np.arange(assets) == 0), values, otherwise)

    most = max(periods // 2, 1)
    wear, calendar = rng.integers(1, 2 * most + 1, assets) / 2, rng.integers(1, most + 1, assets)
    return {
        "wear_limit": some(wear, np.inf),
        "wear_left": some(np.floor(wear * rng.random(assets) * 10) / 10, np.inf),
        "calendar_limit": some(calendar, np.inf),
        "calendar_left": some(rng.integers(0, calendar + 1), np.inf),
        "risk_limit": some(rng.uniform(0.02, 0.5, assets), 1),
        "earliest_visit": some(rng.integers(1, most + 2, assets), 1),
        "maintenance_factor": rng.uniform(0.5, 2, periods),
        "depots": {name: rng.integers(0, assets // 5 + 3, periods) for name in ("north", "south")},
        "depot": rng.choice(["north", "south"], assets),
    }


def brute_force(problem):
    """The optimal cost, from every table of actions and the float64 model alone. For a handful of cells."""
    cells = itertools.product(range(len(problem.actions)), repeat=problem.pins.size)
    plans = (np.array(codes, dtype=np.int8).reshape(problem.shape) for codes in cells)
    return min(cost_of(problem.model, plan).total for plan in plans if not broken_rules(problem.model, plan))
