"""result.json."""

import json
import math
from collections.abc import Collection, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from jaxplan import __version__
from jaxplan.errors import InputError, unknown
from jaxplan.explanation.diagnosis import Diagnosis, diagnose
from jaxplan.io.plans import FORMAT, fit_plan, naming, read_plan
from jaxplan.model.cost import Cost, cost_of
from jaxplan.model.problem import Problem
from jaxplan.model.result import STOP_REASONS, Prices, Progress, Result, Seconds, method_advice
from jaxplan.tables.atomic import write_text
from jaxplan.tables.text import FilePath


def result_to_dict(result: Result) -> dict[str, Any]:
    """The object that `solve --json` prints and result.json holds."""
    problem, prices = result.problem, result.prices
    found = diagnose(problem, result.actions, prices)
    depots = {name: [worth._asdict() for worth in own] for name, own in found.depots_worth.items()}
    advice = method_advice(result.settings.get("method"), len(problem.assets))
    data = {
        "format": FORMAT,
        "version": __version__,
        "name": problem.name,
        "fingerprint": problem.fingerprint,
        "cost": asdict(result.cost),
        "extra_cost": result.extra_cost,
        "bound": result.bound,
        "gap": result.gap,
        "forced": result.forced,
        "avoidable_gap": result.avoidable_gap,
        "move_cost": result.move_cost,
        "minimised": result.minimised,
        "mission_changes": result.mission_changes,
        "stopped": result.stopped,
        "generations": result.generations,
        "evaluations": result.evaluations,
        "seconds": asdict(result.seconds),
        "device": result.device,
        "settings": result.settings,
        **findings_to_dict(problem, found),
        "warnings": [*problem.notes, *found.warnings, *filter(None, [result.wide_gap, advice])],
        "worth": {
            "depot": [worth._asdict() for worth in found.depot_worth],
            "asset": [worth._asdict() for worth in found.asset_worth],
            **({"depots": depots} if depots else {}),
        },
        "dates": problem.dates and [f"{day:%Y-%m-%d}" for day in problem.dates],
        "duration": {name: d for name, d in zip(problem.assets, problem.duration, strict=True) if d != 1},
        "under_way": {name: left for name, left in zip(problem.assets, problem.under_way, strict=True) if left},
        "prices": prices and _prices_to_dict(problem, prices),
        "history": [point._asdict() for point in result.history],
    }
    return {**_plain(data), "plan": result.plan}


def findings_to_dict(problem: Problem, found: Diagnosis) -> dict[str, Any]:
    """The keys that `solve --json` and `evaluate --json` share."""
    return {
        "warnings": [*problem.notes, *found.warnings],
        "nearly_sure_to_fail": found.doomed,
        "missed": [miss._asdict() for miss in found.missed],
    }


def write_result(result: Result, path: FilePath, extra: Mapping[str, Any] | None = None) -> None:
    """Write result.json alone, with any `extra` keys. Each key has a line, and so has each asset's plan."""

    def entries(table: Mapping[str, Any], indent: str) -> list[str]:
        return [indent + json.dumps({key: value}, ensure_ascii=False)[1:-1] for key, value in table.items()]

    data = result_to_dict(result) | _plain(dict(extra or {}))
    plan = ",\n".join(entries(data.pop("plan"), "  "))
    write_text(path, "{\n" + ",\n".join([*entries(data, " "), f' "plan": {{\n{plan}\n }}']) + "\n}\n")


def load_result(path: FilePath, problem: Problem) -> Result:
    """Read a result.json, or the one in a folder, back for the problem that it solved."""
    path = Path(path) / "result.json" if Path(path).is_dir() else path
    saved = read_plan(path, problem)
    data = saved.document
    if "fingerprint" not in data:
        raise InputError(f"{path}: holds a plan but not a whole result; read it with load_plan")
    problem, actions = fit_plan(saved, problem, path)
    with naming(path):
        if data["fingerprint"] != problem.fingerprint:
            raise InputError("is the result of another problem; to reuse its plan, read it with load_plan")
        try:
            if data["stopped"] not in STOP_REASONS:
                raise InputError(f"stopped: {unknown('reason', data['stopped'], STOP_REASONS)}")
            cost, extra = cost_of(problem.model, actions), _number(data["extra_cost"])
            moved = _number(data.get("move_cost"))
            names = problem.assets, problem.missions, problem.model.places.names[1:]
            return Result(
                problem=problem,
                actions=actions,
                cost=Cost(cost.total + (extra or 0.0) + (moved or 0.0), cost.failure, cost.maintenance, cost.missed),
                bound=_number(data["bound"]),
                stopped=data["stopped"],
                generations=int(data["generations"]),
                evaluations=int(data["evaluations"]),
                seconds=Seconds(**{key: float(value) for key, value in data["seconds"].items()}),
                settings=dict(data["settings"]),
                history=tuple(_progress(**point) for point in data["history"]),
                prices=data["prices"] and prices_from_dict(data["prices"], problem.periods, *names),
                extra_cost=extra,
                device=data.get("device"),
                forced=float(data.get("forced", 0)),
                move_cost=moved,
                minimised=_number(data.get("minimised")),
            )
        except InputError:
            raise
        except (AttributeError, KeyError, OverflowError, TypeError, ValueError) as error:
            cause = f"the key {error} is missing" if isinstance(error, KeyError) else str(error)
            raise InputError(f"is damaged: {cause}") from None


def _prices_to_dict(problem: Problem, prices: Prices) -> dict[str, Any]:
    limit: dict[str, dict[str, float]] = {}
    named = problem.model.places.names[1:]
    for a, m in np.argwhere(prices.limit):
        limit.setdefault(problem.assets[a], {})[problem.missions[m]] = prices.limit[a, m]
    data = {"depot": prices.depot, "mission": dict(zip(problem.missions, prices.mission, strict=True)), "limit": limit}
    return data | ({"depots": dict(zip(named, prices.depots, strict=True))} if len(prices.depots) else {})


def prices_from_dict(
    data: dict[str, Any], periods: int, assets: Collection[str], missions: Collection[str], depots: Collection[str]
) -> Prices:
    """The `prices` of a result.json, in the order of these names."""
    limit = [[data["limit"].get(asset, {}).get(name, 0) for name in missions] for asset in assets]
    named = [data["depots"][name] for name in depots] if "depots" in data else []
    return Prices(
        depots=np.array(named, dtype=float).reshape(len(named), periods),
        depot=np.array(data["depot"], dtype=float).reshape(periods),
        mission=np.array([data["mission"][name] for name in missions], float).reshape(len(missions), periods),
        limit=np.array(limit, dtype=float).reshape(len(assets), len(missions)),
    )


def _progress(generation: Any, seconds: Any, cost: Any, bound: Any) -> Progress:
    return Progress(int(generation), float(seconds), math.inf if cost is None else float(cost), _number(bound))


def _number(value: Any) -> float | None:
    return None if value is None else float(value)


def _plain(value: Any) -> Any:
    """`value` in JSON's own types. JSON has no infinity, so that becomes null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
