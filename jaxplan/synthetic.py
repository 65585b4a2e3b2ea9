"""Seeded synthetic fleets of any size: a scarce depot, seasonal demand, bans and limits."""

import math
from itertools import pairwise
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from jaxplan.errors import InputError, unknown
from jaxplan.model import checks
from jaxplan.model.curves import Weibull
from jaxplan.model.problem import RISKS, RULE_DEFAULTS, Problem
from jaxplan.model.scalars import plain

USUAL_LIMITS = 0.1
"""The share of assets that `limits=True` gives limits to."""

_SEASON = 13  # periods from one peak of demand to the next
_MISSION_WEAR = (1.0, 2.0, 0.5, 1.5)


class _Type(NamedTuple):
    """What the assets of one type share. `scale` and `shape` give their life after a visit."""

    name: str
    failure_cost: float
    scale: float
    shape: float
    duration: int


def generate(
    assets: int,
    periods: int = 52,
    missions: int = 4,
    seed: int = 0,
    *,
    risk: str = "union",
    depot: float | None = None,
    load: float | None = None,
    limits: bool | float = False,
    bans: bool = True,
    wear: bool = False,
    rules: bool = False,
) -> Problem:
    """A synthetic fleet. The same arguments give the same fleet, and each part of it has its own random stream.

    `depot` is the depot's room and `load` the mean demand, each as a share of the fleet: 0.05 and 0.88, or 0.15 and
    0.72 with `wear`. `limits` is the share of assets that have flight limits; True is a tenth. With `bans`, half of
    the asset types may not fly each mission type but the first. `wear` adds wear by mission, free idling, visits of up
    to three periods, an end margin and a few pins. `rules` adds limits on wear, calendar time and risk, earliest
    visits, a dear season for visits and two depots; beyond four mission types, they are jobs that follow each other.
    """
    data = generate_dict(
        assets,
        periods,
        missions,
        seed,
        risk=risk,
        depot=depot,
        load=load,
        limits=limits,
        bans=bans,
        wear=wear,
        rules=rules,
    )
    fleet, work = data.pop("assets"), data.pop("missions")
    if rules:
        data["depots"] = {depot["name"]: depot["capacity"] for depot in data["depots"]}
        for key in (RULE_DEFAULTS.keys() - data.keys()) | {"depot"}:
            data[key] = [asset.get(key, RULE_DEFAULTS.get(key)) for asset in fleet]
    return Problem.from_arrays(
        assets=[asset["name"] for asset in fleet],
        types=[asset["type"] for asset in fleet],
        failure_cost=[asset["failure_cost"] for asset in fleet],
        maintenance_cost=[asset["maintenance_cost"] for asset in fleet],
        before=[Weibull(**asset["before"]["weibull"]) for asset in fleet],
        after=[Weibull(**asset["after"]["weibull"]) for asset in fleet],
        limits=[asset.get("limits") for asset in fleet],
        duration=[asset.get("duration", 1) for asset in fleet],
        missions=[mission["name"] for mission in work],
        demand=[_whole_demand(mission, data["periods"]) for mission in work],
        miss_cost=[mission["miss_cost"] for mission in work],
        wear=[mission.get("wear", 1) for mission in work],
        banned_types={mission["name"]: mission.get("banned_types", []) for mission in work},
        **data,
    )


def generate_dict(
    assets: int,
    periods: int = 52,
    missions: int = 4,
    seed: int = 0,
    *,
    risk: str = "union",
    depot: float | None = None,
    load: float | None = None,
    limits: bool | float = False,
    bans: bool = True,
    wear: bool = False,
    rules: bool = False,
) -> dict[str, Any]:
    """The fleet of `generate` as plain data in the schema of a problem file."""
    assets = int(checks.counts("assets", assets, least=1))
    periods = int(checks.counts("periods", periods, least=1))
    missions = int(checks.counts("missions", missions))
    checks.check_size(assets, periods, missions)
    seed, limits = plain(seed), plain(limits)
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed: must be a whole number from 0 up, not {seed!r}")
    if risk not in RISKS:
        raise InputError(f"risk: {unknown('rule', risk, RISKS)}")
    depot = float(checks.amounts("depot", (0.15 if wear else 0.05) if depot is None else depot, most=1))
    load = float(checks.amounts("load", (0.72 if wear else 0.88) if load is None else load, most=100))
    limited = float(checks.amounts("limits", USUAL_LIMITS if limits is True else limits, most=1))
    at_once = min(missions, max(4, math.ceil(missions / max(periods // 4, 1)))) if rules else missions
    if at_once > checks.MOST_OPEN:
        cure = "ask for fewer, or for more periods" if rules else "with `rules`, they are jobs that start and end"
        raise InputError(
            f"missions: too large: {at_once} would be open at once, and the limit is {checks.MOST_OPEN}; {cure}"
        )

    # A stream for each part, so that changing one argument leaves the other parts as they were.
    for_types, for_assets, for_limits, for_missions, for_depot, for_pins, *more = np.random.default_rng(
        int(seed)
    ).spawn(9)
    for_rules, for_season, for_jobs = more
    types = _types(for_types, periods, wear)[: 4 if assets >= 16 else min(assets, 2)]
    work = _missions(for_missions, at_once, periods, load * assets, types if bans else [])
    fleet = _assets(for_assets, assets, periods, types)
    _add_limits(for_limits, fleet, work, periods, limited)
    data: dict[str, Any] = {
        "name": f"{'rules' if rules else 'wear' if wear else 'fleet'}-{assets}x{periods}-seed{seed}",
        "periods": periods,
        "risk": risk,
        "capacity": _capacity(for_depot, periods, depot * assets),
    }
    if wear:
        for m, mission in enumerate(work):
            mission["wear"] = _MISSION_WEAR[m % len(_MISSION_WEAR)]
        data |= {"idle_wear": 0, "end_margin": round(periods / 13), "pins": _pins(for_pins, fleet, periods, depot > 0)}
    if rules:
        _add_rules(for_rules, fleet, periods, {pin["asset"] for pin in data.get("pins", ())})
        data |= {"maintenance_factor": _dear_season(for_season, periods), "depots": _depots(data["capacity"], fleet)}
        work = _as_jobs(for_jobs, work, missions, periods)
    return data | {"missions": work, "assets": fleet}


def _types(rng: Generator, periods: int, long_visits: bool) -> list[_Type]:
    """Four types, whose lives are longer than the horizon but short enough to need a few visits."""
    return [
        _Type(
            name=f"type{k + 1}",
            failure_cost=70_000 + 130_000 * cost,
            scale=round(periods * (1.2 + 0.8 * life), 2),
            shape=round(2.2 + 1.4 * shape, 2),
            duration=min(1 + int(3 * away), periods) if long_visits else 1,
        )
        for k, (cost, life, shape, away) in enumerate(rng.random((4, 4)).tolist())
    ]


def _assets(rng: Generator, count: int, periods: int, types: list[_Type]) -> list[dict[str, Any]]:
    """Assets of each type in turn, from new to three quarters through their life."""
    fleet = []
    for a, (cost, share, life, shape, used) in enumerate(rng.random((count, 5)).tolist()):
        kind = types[a % len(types)]
        failure_cost = kind.failure_cost * (0.8 + 0.4 * cost)
        scale = kind.scale * (0.6 + 0.6 * life)
        before = {"scale": round(scale, 2), "shape": round(kind.shape + 2.1 * shape, 2)}
        asset = {
            "name": f"A{a + 1:04d}",
            "type": kind.name,
            "failure_cost": round(round(failure_cost), -2),
            "maintenance_cost": round(round(failure_cost * (0.015 + 0.025 * share)), -1),
            "before": {"weibull": before | {"age": round(0.75 * scale * used, 1)}},
            "after": {"weibull": {"scale": kind.scale, "shape": kind.shape}},
        }
        fleet.append(asset | ({"duration": kind.duration} if kind.duration > 1 else {}))
    return fleet


def _missions(rng: Generator, count: int, periods: int, mean: float, types: list[_Type]) -> list[dict[str, Any]]:
    """Mission types that share a seasonal total of about `mean` flights a period. Some of `types` are banned."""
    if count == 0:
        return []
    miss_cost, weight, phase = rng.uniform(4_000, 40_000, count), rng.uniform(1, 2, count), rng.uniform(0, 2 * np.pi)
    banned = [[types[(m + k) % len(types)].name for k in range(len(types) // 2) if m] for m in range(count)]
    if count == 2 and banned[1]:
        weight[0] *= 2  # or the half of the fleet that may fly the second type could not cover it
    season = 1 + 0.08 * np.sin(2 * np.pi * np.arange(periods) / _SEASON + phase) + rng.normal(0, 0.02, periods)
    demand = rng.multinomial(np.rint(mean * season).astype(np.int64), weight / weight.sum()).T
    return [
        {"name": f"mission{m + 1}", "demand": demand[m].tolist(), "miss_cost": round(round(miss_cost[m]), -2)}
        | ({"banned_types": banned[m]} if banned[m] else {})
        for m in range(count)
    ]


def _add_limits(
    rng: Generator, fleet: list[dict[str, Any]], work: list[dict[str, Any]], periods: int, share: float
) -> None:
    """Limit a share of the assets on every mission type. Its limits add up to about 3/4 of the horizon."""
    most = 1.5 * periods / max(len(work), 1)
    for asset, (draw, *rooms) in zip(fleet, rng.random((len(fleet), 1 + len(work))).tolist(), strict=True):
        if draw < share and work:
            asset["limits"] = {m["name"]: min(round(most * r), periods) for m, r in zip(work, rooms, strict=True)}


def _capacity(rng: Generator, periods: int, room: float) -> list[int]:
    """Depot places: half of them are closed in about one period of ten. A depot with any room keeps one place."""
    places = np.where(rng.random(periods) < 0.1, room / 2, room)
    return np.maximum(np.rint(places), room > 0).astype(int).tolist()


def _pins(rng: Generator, fleet: list[dict[str, Any]], periods: int, has_depot: bool) -> list[dict[str, Any]]:
    """Two booked visits and a grounding, each in its own third of the horizon, so that they always hold together."""
    chosen = rng.choice(len(fleet), min(3, len(fleet)), replace=False)
    third = periods // 3
    pins = []
    for k, (a, action) in enumerate(zip(chosen, ("maintenance", "idle", "maintenance"), strict=False)):
        slack = third - fleet[a].get("duration", 1)
        if slack >= 0 and (has_depot or action == "idle"):
            period = k * third + int(rng.integers(slack + 1)) + 1
            pins.append({"asset": fleet[a]["name"], "period": period, "action": action})
    return pins


def _add_rules(rng: Generator, fleet: list[dict[str, Any]], periods: int, pinned: set[str]) -> None:
    """Give each asset in turn a limit on wear, calendar time or risk, and one in six an earliest visit."""
    for a, (asset, (size, left, early, when)) in enumerate(
        zip(fleet, rng.random((len(fleet), 4)).tolist(), strict=True)
    ):
        limit = math.ceil(periods * (0.55 + 0.3 * size))
        if kind := ("wear", "calendar", None)[a % 3]:
            asset |= {f"{kind}_limit": limit, f"{kind}_left": math.ceil(limit * (0.15 + 0.85 * left))}
        else:
            asset["risk_limit"] = round(0.05 + 0.1 * size, 2)
        if early < 1 / 6 and asset["name"] not in pinned:
            asset["earliest_visit"] = 2 + int(when * periods / 4)


def _dear_season(rng: Generator, periods: int) -> list[float]:
    """Visits cost half as much again in three periods of each season."""
    return np.where((np.arange(periods) + rng.integers(_SEASON)) % _SEASON < 3, 1.5, 1).tolist()


def _depots(capacity: list[int], fleet: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Two depots that each serve every other asset, and have 60% of the places that cap them together."""
    names = ("north", "south")
    for a, asset in enumerate(fleet):
        asset["depot"] = names[a % 2]
    return [{"name": name, "capacity": [math.ceil(0.6 * places) for places in capacity]} for name in names]


def _as_jobs(rng: Generator, work: list[dict[str, Any]], count: int, periods: int) -> list[dict[str, Any]]:
    """Cut the mission types in `work` into `count` jobs. Those cut from one follow each other through the horizon."""
    jobs = {}
    for m, mission in enumerate(work):
        numbers = range(m, count, len(work))
        cuts = [0, *sorted((rng.choice(periods - 1, len(numbers) - 1, replace=False) + 1).tolist()), periods]
        for number, (begin, end) in zip(numbers, pairwise(cuts), strict=True):
            span = {"start": begin + 1, "end": end} if len(numbers) > 1 else {}
            jobs[number] = mission | {"name": f"mission{number + 1}", "demand": mission["demand"][begin:end]} | span
    return [jobs[number] for number in range(count)]


def _whole_demand(mission: dict[str, Any], periods: int) -> list[int]:
    return [0] * (mission.get("start", 1) - 1) + mission["demand"] + [0] * (periods - mission.get("end", periods))
