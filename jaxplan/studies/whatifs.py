"""What-if changes to a problem: a new value for one of its arrays, or a factor on it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxplan.errors import InputError, unknown
from jaxplan.model import checks
from jaxplan.model.problem import Problem

_FIELDS = ("capacity", "demand", "miss_cost", "failure_cost", "maintenance_cost")
_COUNTS = ("capacity", "demand")
_BY_MISSION = ("demand", "miss_cost")
_SCALE = "_scale"

CHANGES = (*_FIELDS, *(field + _SCALE for field in _FIELDS))
"""The grid keys that change a problem. `demand.NAME` and the like change one mission type."""

FLEET = {"assets": "assets", "periods": "periods", "missions": "missions", "fleet_seed": "seed"}
"""The grid keys that shape a generated fleet, and the argument of `generate` that each one sets."""


def is_change(key: str) -> bool:
    """Whether this grid key changes a problem's arrays."""
    stem, dot, _ = key.partition(".")
    return stem in CHANGES and (not dot or stem.removesuffix(_SCALE) in _BY_MISSION)


def is_what_if(key: str) -> bool:
    """Whether this grid key decides which problem is solved, rather than how."""
    return key in FLEET or is_change(key)


def checked_change(key: str, value: Any) -> int | float:
    """One value of a change, as a plain number."""
    if isinstance(value, bool | str) or not np.isscalar(value):
        raise InputError(f"{key}: must be a number, not {value!r}")
    check = checks.counts if key.partition(".")[0] in _COUNTS else checks.amounts
    return check(key, value).item()


def check_mission(key: str, missions: Sequence[str]) -> None:
    """Refuse a change to a mission type that the problem does not have."""
    _, dot, mission = key.partition(".")
    if dot and mission not in missions:
        raise InputError(f"{key}: {unknown('mission', mission, missions)}")


def changed(problem: Problem, changes: Mapping[str, Any]) -> Problem:
    """Apply new values, then factors. A value for one mission type overrides a value for all."""
    arrays: dict[str, Any] = {}
    for key in sorted(changes, key=lambda key: (key.partition(".")[0].endswith(_SCALE), "." in key)):
        stem, dot, mission = key.partition(".")
        field = stem.removesuffix(_SCALE)
        array = arrays.setdefault(field, getattr(problem, field).astype(np.float64))
        rows = problem.missions.index(mission) if dot else slice(None)
        array[rows] = changes[key] if stem == field else array[rows] * changes[key]
    for field in arrays.keys() & _COUNTS:
        arrays[field] = np.floor(arrays[field] + 0.5 + 1e-9)  # halves go up, although 1.15 * 10 falls short of 11.5
    return problem.replace(**arrays) if arrays else problem
