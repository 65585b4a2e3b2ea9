"""What-if changes to a problem: a new value for one of its arrays, or a factor on it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxplan.errors import InputError, unknown
from jaxplan.model import checks
from jaxplan.model.curves import Floats
from jaxplan.model.problem import Problem
from jaxplan.model.rules import KEYS, LEFT_OF, keys_of

_LIMITS = tuple(key for key in keys_of("age", "periods", "chance") if key not in LEFT_OF)
_FIELDS = ("capacity", "demand", "miss_cost", "failure_cost", "maintenance_cost", *_LIMITS)
_COUNTS = ("capacity", "demand", *keys_of("periods"))
_BY_NAME = ("capacity", "demand", "miss_cost")
_SCALE = "_scale"

CHANGES = (*_FIELDS, *(field + _SCALE for field in _FIELDS))
"""The grid keys that change a problem. `demand.NAME` and the like change one mission type, or one depot."""

FLEET = {"assets": "assets", "periods": "periods", "missions": "missions", "fleet_seed": "seed"}
"""The grid keys that shape a generated fleet, and the argument of `generate` that each one sets."""


def is_change(key: str) -> bool:
    """Whether this grid key changes a problem's arrays."""
    stem, dot, _ = key.partition(".")
    return stem in CHANGES and (not dot or stem.removesuffix(_SCALE) in _BY_NAME)


def is_what_if(key: str) -> bool:
    """Whether this grid key decides which problem is solved, rather than how."""
    return key in FLEET or is_change(key)


def checked_change(key: str, value: Any) -> int | float:
    """One value of a change, as a plain number."""
    if isinstance(value, bool | str) or not np.isscalar(value):
        raise InputError(f"{key}: must be a number, not {value!r}")
    if key in keys_of("chance"):
        return checks.amounts(key, value, most=1).item()
    check = checks.counts if key.partition(".")[0] in _COUNTS else checks.amounts
    return check(key, value).item()


def check_name(key: str, missions: Sequence[str], depots: Sequence[str]) -> None:
    """Refuse a change to a mission type or a depot that the problem does not have."""
    stem, dot, name = key.partition(".")
    noun, names = ("depot", depots) if stem.startswith("capacity") else ("mission", missions)
    if dot and name not in names:
        raise InputError(f"{key}: {unknown(noun, name, names) if names else f'the problem names no {noun}'}")


def changed(problem: Problem, changes: Mapping[str, Any]) -> Problem:
    """Apply new values, then factors. A value for one mission type overrides a value for all."""
    arrays: dict[str, Any] = {}
    parts = problem.components
    for key in sorted(changes, key=lambda key: (key.partition(".")[0].endswith(_SCALE), "." in key)):
        stem, _, name = key.partition(".")
        scaled, value = stem.endswith(_SCALE), changes[key]
        for field, rows in _targets(problem, stem, name, "capacity" in changes):
            array = arrays.setdefault(field, getattr(problem, field).astype(np.float64))
            if scaled and field in KEYS:  # an asset without the limit gets none
                rows = array != KEYS[field].default
            array[rows] = array[rows] * value if scaled else value
        if parts is not None and stem.startswith("failure_cost"):
            parts = arrays["components"] = parts._replace(
                failure_cost=parts.failure_cost * (value if scaled else np.nan)
            )
    for field in arrays.keys() & {*_COUNTS, "depot_capacity"}:
        arrays[field] = np.floor(arrays[field] + 0.5 + 1e-9)  # halves go up, although 1.15 * 10 falls short of 11.5
    for field in arrays.keys() & keys_of("chance"):
        arrays[field] = np.minimum(arrays[field], 1)
    for left, limit in LEFT_OF.items():
        if limit in arrays:
            arrays[left] = _left_of(arrays[limit], getattr(problem, limit), getattr(problem, left))
    return problem.replace(**arrays) if arrays else problem


def _targets(problem: Problem, stem: str, name: str, capped: bool) -> list[tuple[str, Any]]:
    """The fields that a key changes, each with its rows. `capped` says that the point sets a joint capacity."""
    field, everything = stem.removesuffix(_SCALE), slice(None)
    if field != "capacity" or not problem.depots:
        return [(field, problem.missions.index(name) if name else everything)]
    if name:
        return [("depot_capacity", problem.depots.index(name))]
    if stem == field:
        return [(field, everything)]
    capped |= bool((problem.capacity < len(problem.assets)).any())  # a factor makes no cap where there is none
    return [("depot_capacity", everything), *[(field, everything)] * capped]


def _left_of(limit: Floats, old_limit: Floats, old_left: Floats) -> Floats:
    """What is left of a changed limit: an asset has used as much of it as before."""
    known = np.isfinite(old_limit) & np.isfinite(old_left)
    used = np.subtract(old_limit, old_left, out=np.zeros(len(limit)), where=known)
    return np.where(known, np.maximum(limit - used, 0), np.minimum(old_left, limit))
