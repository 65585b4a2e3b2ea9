"""Writing a problem as a file that loads to the same problem."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from jaxplan.errors import InputError
from jaxplan.io.schema import FORMAT
from jaxplan.model.actions import UNPINNED
from jaxplan.model.components import Components
from jaxplan.model.problem import Problem
from jaxplan.model.rules import KEYS, keys_per
from jaxplan.tables.atomic import write_text
from jaxplan.tables.text import FilePath


def save_problem(problem: Problem, path: FilePath) -> None:
    """Write a self-contained problem file; its name's ending chooses JSON, TOML or YAML. Nothing is rounded."""
    suffix = Path(path).suffix.lower()
    if suffix not in _WRITERS:
        raise InputError(f"{path}: a problem file's name must end in .json, .toml or .yaml")
    write_text(path, _WRITERS[suffix](problem_to_dict(problem)))


def problem_to_dict(problem: Problem) -> dict[str, Any]:
    """The keys of a problem file, with curves as hazards by age and what all assets share under `defaults`."""
    parts = _components(problem)
    assets = [_asset(problem, row, parts.get(row)) for row in range(len(problem.assets))]
    defaults = {
        key: value
        for key, value in assets[0].items()
        if key != "name" and all(asset.get(key) == value for asset in assets)
    }
    data = {
        "format": FORMAT,
        "name": problem.name,
        "periods": problem.periods,
        "dates": [day.isoformat() for day in problem.dates or ()],
        "risk": problem.risk,
        "idle_wear": problem.idle_wear,
        "end_margin": problem.end_margin,
        "capacity": _series(problem.capacity),
        **_with_effect({key: _series(getattr(problem, key)) for key in keys_per("period")}),
        "depots": [
            {"name": name, "capacity": _series(places)}
            for name, places in zip(problem.depots, problem.depot_capacity, strict=True)
        ],
        "notes": list(problem.notes),
        "missions": [
            {"name": name, "demand": _series(demand), "miss_cost": _series(cost), "wear": float(wear)}
            for name, demand, cost, wear in zip(
                problem.missions, problem.demand, problem.miss_cost, problem.wear, strict=True
            )
        ],
        "pins": [
            {"asset": problem.assets[row], "period": t + 1, "action": problem.actions[problem.pins[row, t]]}
            for row, t in np.argwhere(problem.pins != UNPINNED).tolist()
        ],
        "defaults": defaults,
        "assets": [{key: value for key, value in asset.items() if key not in defaults} for asset in assets],
    }
    return _filled(data)


def _asset(problem: Problem, row: int, components: list[dict[str, Any]] | None) -> dict[str, Any]:
    limits = zip(problem.missions, problem.limits[row].tolist(), strict=True)
    return _filled(
        {
            "name": problem.assets[row],
            "type": problem.types[row],
            "failure_cost": float(problem.failure_cost[row]),
            "maintenance_cost": float(problem.maintenance_cost[row]),
            "duration": int(problem.duration[row]),
            "under_way": int(problem.under_way[row]) or None,
            "limits": {mission: limit for mission, limit in limits if limit < problem.periods},
            "banned": [problem.missions[m] for m in np.flatnonzero(problem.banned[row])],
            **_with_effect({key: getattr(problem, key)[row].item() for key in keys_per("asset")}),
            "depot": problem.depots[problem.depot[row]] if problem.depots else None,
            **({"components": components} if components else _curves(problem, row)),
        }
    )


def _components(problem: Problem) -> dict[int, list[dict[str, Any]]]:
    """The components of each asset that has any, by its row."""
    listed: dict[int, list[dict[str, Any]]] = {}
    if (parts := problem.components) is not None:
        for row, (asset, name, cost) in enumerate(zip(parts.asset, parts.names, parts.failure_cost, strict=True)):
            keys = {"name": name, "failure_cost": None if np.isnan(cost) else float(cost)}
            listed.setdefault(int(asset), []).append(_filled(keys) | _curves(parts, row))
    return listed


def _curves(tables: Problem | Components, row: int) -> dict[str, Any]:
    return {
        "before": {"hazard": tables.before_hazard[row].tolist()},
        "after": {"hazard": tables.after_hazard[row].tolist()},
    }


def _with_effect(rules: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in rules.items() if value != KEYS[key].default}


def _filled(keys: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value not in (None, [], {})}


def _series(values: np.ndarray) -> Any:
    return values[0].item() if (values == values[0]).all() else values.tolist()


def _inline(value: Any, joint: str) -> str:
    """A value on one line. JSON, TOML and YAML differ only in what joins a key to its value, and in escapes."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_inline(key, joint)}{joint}{_inline(v, joint)}" for key, v in value.items()) + "}"
    if isinstance(value, list) and value and isinstance(value[0], str | dict):
        return "[" + ", ".join(_inline(item, joint) for item in value) + "]"
    if isinstance(value, str):
        text = json.dumps(value, ensure_ascii=False)
        return re.sub("[\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]", lambda found: f"\\u{ord(found[0]):04x}", text)
    return json.dumps(value)


def _lines(data: dict[str, Any], joint: str) -> list[str]:
    """One line for each key, and for each depot, mission, pin and asset."""
    lines = []
    for key, value in data.items():
        if isinstance(value, list) and isinstance(value[0], dict):
            lines.append(f"{key}{joint}[\n  " + ",\n  ".join(_inline(entry, joint) for entry in value) + "\n ]")
        else:
            lines.append(f"{key}{joint}{_inline(value, joint)}")
    return lines


def _json(data: dict[str, Any]) -> str:
    return "{\n " + ",\n ".join(_lines({json.dumps(key): value for key, value in data.items()}, ": ")) + "\n}\n"


def _toml(data: dict[str, Any]) -> str:
    return "\n".join(_lines(data, " = ")) + "\n"


def _yaml(data: dict[str, Any]) -> str:
    return "\n".join(_lines(data, ": ")) + "\n"


_WRITERS = {".json": _json, ".toml": _toml, ".yaml": _yaml, ".yml": _yaml}
