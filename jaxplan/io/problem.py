"""Problem files."""

from pathlib import Path
from typing import Any

from jaxplan.io.documents import read_document
from jaxplan.io.text import FilePath
from jaxplan.model.curves import Weibull
from jaxplan.model.problem import Problem


def load(path: FilePath) -> Problem:
    """Read a TOML, JSON or YAML problem file."""
    return problem_from_dict(read_document(path), Path(path).parent)


def problem_from_dict(data: dict[str, Any], base_dir: FilePath = ".") -> Problem:
    """Build a problem from the keys of a problem file."""
    rest = {key: value for key, value in data.items() if key not in ("assets", "missions", "defaults", "format")}
    assets = [data.get("defaults", {}) | asset for asset in data["assets"]]
    missions = data.get("missions", [])
    curves: dict[str, Any] = {
        key: [Weibull(**a[key]["weibull"]) if isinstance(a[key], dict) else a[key] for a in assets]
        for key in ("before", "after")
    }
    return Problem.from_arrays(
        assets=[a["name"] for a in assets],
        types=[a.get("type") for a in assets],
        failure_cost=[a["failure_cost"] for a in assets],
        maintenance_cost=[a["maintenance_cost"] for a in assets],
        duration=[a.get("duration", 1) for a in assets],
        under_way=[a.get("under_way", 0) for a in assets],
        limits=[a.get("limits") for a in assets],
        missions=[m["name"] for m in missions],
        demand=[m["demand"] for m in missions],
        miss_cost=[m["miss_cost"] for m in missions],
        wear=[m.get("wear", 1) for m in missions],
        banned_types={m["name"]: m.get("banned_types", []) for m in missions},
        **curves,
        **rest,
    )
