"""A seeded family of fleets that are unlike one another, all within the model that column generation solves."""

import numpy as np
from numpy.random import Generator

from jaxplan.model.curves import Floats
from jaxplan.model.problem import Problem

ASSETS = (8, 32, 64, 96)  # each fleet has up to a quarter fewer
MISSIONS = ((0, 1, 2), (3, 4), (3, 4), (5, 6))
PERIODS = (12, 26, 52, 104, 156)
CURVES = ("weibull", "weibull", "step", "bathtub")
QUIRKS = ("plain", "plain", "identical", "far costs", "dear asset", "closed depot", "no failure cost", "free visits")


def varied_fleet(seed: int, size: tuple[int, int, int] | None = None) -> Problem:
    """Fleet number `seed`. Its name says what kind it is. `size` is assets, periods and mission types."""
    rng = np.random.default_rng([2018, seed])
    # Sizes come in twenty buckets, so that the family takes longer to search than to compile.
    fleet, horizon = rng.integers(len(ASSETS)), rng.integers(len(PERIODS))
    kinds = int(rng.choice(MISSIONS[(fleet + horizon) % len(MISSIONS)]))
    drawn = round(ASSETS[fleet] * rng.uniform(0.75, 1)), PERIODS[horizon], kinds
    assets, periods, missions = size or drawn
    curve, quirk = str(rng.choice(CURVES)), QUIRKS[seed % len(QUIRKS)]
    visits = rng.uniform(0, min(12, periods / 6))  # about how many an asset wants
    interval, each = periods / (visits + 0.7), 1 if quirk == "identical" else assets

    life = interval * (1 if curve == "step" else 2.6) * rng.uniform(0.7, 1.3, (each, 1))
    shape = rng.uniform(2, 4.5, (each, 1))
    age = rng.uniform(0, 0.8 * interval, (each, 1))
    before, after = _curves(curve, life, shape, age, periods), _curves(curve, life, shape, 0, periods)
    failure_cost = rng.uniform(50_000, 200_000, each)
    maintenance_cost = failure_cost * rng.uniform(0.015, 0.04, each)
    miss_cost = rng.uniform(4_000, 40_000, missions)
    capacity = _capacity(rng, periods, assets * max(visits, 0.5) / periods, quirk == "closed depot")
    load = rng.uniform(0.6, 1.02) * (1 + 0.08 * np.sin(np.arange(periods) / 2 + rng.uniform(0, 6)))
    shares = rng.dirichlet(np.full(max(missions, 1), 8.0))
    demand = rng.multinomial(np.rint(assets * load).astype(int), shares).T[:missions]
    kind = np.arange(each) % 4
    banned = (rng.random((4, missions)) < rng.choice([0, 0.3]))[kind] & (quirk != "identical")
    limited = rng.random((each, 1)) < rng.choice([0, 0.15, 0.5]) * (quirk != "identical")
    limits = np.where(limited, np.rint(rng.uniform(0, 1.5 * periods / max(missions, 1), (each, missions))), periods)

    if quirk == "far costs":
        miss_cost = np.round(10 ** rng.uniform(0, 9, missions))
        miss_cost[:1] = 1e9
    if quirk == "dear asset":
        failure_cost[0] = 1e9
    return Problem.from_arrays(
        name=f"{seed}: {quirk}, {curve}, {visits:.0f} visits",
        periods=periods,
        before=np.broadcast_to(before, (assets, periods + 1)),
        after=np.broadcast_to(after, (assets, periods + 1)),
        failure_cost=np.broadcast_to(failure_cost * (quirk != "no failure cost"), assets),
        maintenance_cost=np.broadcast_to(maintenance_cost * (quirk != "free visits"), assets),
        capacity=capacity,
        demand=demand,
        miss_cost=miss_cost,
        banned=np.broadcast_to(banned, (assets, missions)),
        limits=np.broadcast_to(limits, (assets, missions)),
        risk=str(rng.choice(["union", "expected"])),
    )


def _curves(kind: str, life: Floats, shape: Floats, age: Floats | int, periods: int) -> Floats:
    """Each asset's chance of failure by each period, given that it has lasted to `age`."""
    ages = (age + np.arange(periods + 1)) / life
    if kind == "step":
        return (ages >= np.maximum(1, ages[:, :1] + 0.5 / life)).astype(float)
    hazard = ages**shape + (0.03 * ages**0.4 if kind == "bathtub" else 0)
    return -np.expm1(hazard[:, :1] - hazard)


def _capacity(rng: Generator, periods: int, wanted: float, closed: bool) -> Floats:
    """From half of the places that the fleet wants to twice as many. A closed depot shuts for a while, or for good."""
    places = np.maximum(np.floor(wanted * 2 ** rng.uniform(-1, 1) + rng.random(periods)), 1)
    start, length = rng.integers(periods), rng.choice([0.15, 0.3, 1]) * periods
    return np.where(closed & ((np.arange(periods) - start) % periods < length), 0, places)
