"""From a study file, a dict or keywords to a checked study."""

import inspect
import math
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from numbers import Integral
from pathlib import Path
from typing import Any

from jaxplan.errors import InputError, some, unknown
from jaxplan.io.plans import naming
from jaxplan.io.problem import load
from jaxplan.model.problem import Problem
from jaxplan.model.scalars import plain
from jaxplan.search.settings import Settings
from jaxplan.studies.study import DEFAULT, Study, settings_at
from jaxplan.studies.whatifs import CHANGES, FLEET, check_name, checked_change, is_change
from jaxplan.synthetic import generate
from jaxplan.tables.documents import read_document

FORMAT = 1
MOST_RUNS = 1_000_000

_KEYS = ("format", "problems", "generate", "seeds", "grid", "exclude")
_GRID_KEYS = (*Settings.names(), *CHANGES, *FLEET)
_GENERATED = "generated"


def read_study(source: Any = None, /, **keywords: Any) -> Study:
    """Check a study. Keywords override the parts of `source`; those that are not parts go into the grid."""
    if isinstance(source, str | os.PathLike):
        document = read_document(source)
        if isinstance(document.get("assets"), list | str) and "periods" in document:
            raise InputError(f'{source}: this is a problem, not a study; a study names it: problems = ["{source}"]')
        with naming(source):
            return _study(document, keywords, Path(source).parent)
    if source is not None and not isinstance(source, Mapping):
        source = {"problems": source}
    return _study(source or {}, keywords, Path())


def _study(document: Mapping[str, Any], keywords: dict[str, Any], folder: Path) -> Study:
    _check_keys(document)
    parts = {**document, **{key: value for key, value in keywords.items() if key in _KEYS}}
    with naming("grid"):
        grid = _flat(_table(parts.get("grid", {}))) | {k: v for k, v in keywords.items() if k not in _KEYS}
        grid = {key: _axis(key, values) for key, values in grid.items()}
    if "seed" in grid and "seeds" in parts:
        raise InputError("give `seeds`, or `seed` in the grid, but not both")
    with naming("seeds"):
        seeds = _seeds(grid.pop("seed") if "seed" in grid else parts.get("seeds", 1))
    problems = _problems(parts, grid, Path() if "problems" in keywords else folder)
    rules = parts.get("exclude", [])
    axes = Study(problems, grid, seeds, []).axes
    with naming("exclude"):
        exclude = [_rule(rule, axes) for rule in _listed(rules)]
    study = Study(problems, grid, seeds, exclude)
    _check_runs(study)
    return study


def _check_keys(document: Mapping[str, Any]) -> None:
    version = document.get("format", FORMAT)
    if version != FORMAT:
        raise InputError(f"format: is {version!r}, but this jaxplan reads format {FORMAT}; upgrade jaxplan")
    for key in document:
        if key in _GRID_KEYS and key != "seed":
            raise InputError(f"{key}: belongs under [grid]")
        if key not in _KEYS:
            raise InputError(unknown("key", key, _KEYS))


def _check_runs(study: Study) -> None:
    if study.size > MOST_RUNS:
        raise InputError(f"the study has {study.size:,} runs, and the limit is {MOST_RUNS:,}")
    runs = 0
    for _, point in study.runs():
        runs += 1
        if point["seed"] == study.seeds[0]:
            with naming("grid"):
                settings_at(point)
    if not runs:
        raise InputError("exclude: leaves no run")
    with naming("generate"):
        named = [(name, problem.missions, problem.depots) for name, problem in study.bases()]
    for name, missions, depots in named:
        for key in filter(is_change, study.grid):
            with naming(f"grid, for problem {name!r}"):
                check_name(key, missions, depots)


def _table(value: Any) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"must be a table of keys and values, not {value!r}")
    return value


def _flat(table: Mapping[str, Any]) -> dict[str, Any]:
    """TOML reads `demand.patrol = ...` as a table within a table."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        inner = isinstance(value, Mapping) and value
        flat |= {f"{key}.{name}": values for name, values in value.items()} if inner else {str(key): value}
    return flat


def _listed(value: Any) -> list[Any]:
    """One value stands for a list of one."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        return [value]
    if isinstance(value, range) and len(value) > MOST_RUNS:
        raise InputError(f"{len(value):,} values, but a study has at most {MOST_RUNS:,} runs")
    return sorted(value, key=str) if isinstance(value, set | frozenset) else list(value)


def _axis(key: str, given: Any) -> list[Any]:
    if key in _KEYS:
        raise InputError(f"{key}: belongs at the top of the study, before [grid]")
    if key not in _GRID_KEYS and not is_change(key):
        raise InputError(unknown("key", key, _GRID_KEYS))
    values = [_value(key, plain(value)) for value in _listed(given)]
    if not values:
        raise InputError(f"{key}: needs at least one value")
    for value, count in Counter(values).items():
        if count > 1:
            raise InputError(f"{key}: {DEFAULT if value is None else value!r} is repeated")
    return values


def _value(key: str, value: Any) -> Any:
    if value is None or (isinstance(value, str) and value == DEFAULT):
        return getattr(Settings(), key, None)
    if isinstance(value, float) and value.is_integer():  # 1e3, or a count from a column of floats
        value = int(value)
    if key == "gap" and isinstance(value, str) and value.endswith("%"):
        with suppress(ValueError):
            value = float(value[:-1]) / 100
    if is_change(key):
        return checked_change(key, value)
    if key in FLEET:
        if not _is_whole(value):
            raise InputError(f"{key}: must be a whole number, not {value!r}")
        return int(value)
    value = getattr(Settings().replace(**{key: value}), key)
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f'{key}: must be a finite number or "{DEFAULT}", not {value}')
    return value


def _is_whole(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _seeds(given: Any) -> list[int]:
    given = plain(given)
    if _is_whole(given) and 1 <= given <= MOST_RUNS:
        return list(range(given))
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"must be a count from 1 to {MOST_RUNS:,}, or a list of seeds, not {given!r}")
    return _axis("seed", given)


def _problems(parts: Mapping[str, Any], grid: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    with naming("problems"):
        problems: dict[str, Any] = _given_problems(parts.get("problems", []), folder)
    shaping = [key for key in grid if key in FLEET]
    if shaping and problems:
        raise InputError(f"grid: {shaping[0]}: shapes a generated fleet; use [generate] in place of `problems`")
    if shaping or "generate" in parts:
        if _GENERATED in problems:
            raise InputError(f"problems: the name {_GENERATED!r} is taken by the generated fleet; choose another")
        with naming("generate"):
            problems[_GENERATED] = _recipe(_table(parts.get("generate", {})), grid)
    if not problems:
        raise InputError('problems: name at least one, as in problems = ["fleet.toml"], or add [generate]')
    return problems


def _given_problems(given: Any, folder: Path) -> dict[str, Problem]:
    entries = list(given.values()) if isinstance(given, Mapping) else _listed(given)
    for entry in entries:
        if not isinstance(entry, Problem | str | os.PathLike):
            raise InputError(f"each is the path of a problem file, or in Python a Problem, not {entry!r}")
    names = [str(name) for name in given] if isinstance(given, Mapping) else _names(entries)
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{name!r} is repeated")
    problems = (entry if isinstance(entry, Problem) else load(folder / Path(entry).expanduser()) for entry in entries)
    return dict(zip(names, problems, strict=True))


def _names(entries: list[Any]) -> list[str]:
    """A file's stem or a problem's name; where those clash, the path as written or the place in the list."""
    short = [(entry.name or "problem") if isinstance(entry, Problem) else Path(entry).stem for entry in entries]
    counts = Counter(short)
    return [
        name if counts[name] == 1 else f"{name} {place}" if isinstance(entry, Problem) else Path(entry).as_posix()
        for place, (name, entry) in enumerate(zip(short, entries, strict=True), 1)
    ]


def _recipe(table: Mapping[str, Any], grid: Mapping[str, Any]) -> dict[str, Any]:
    known = inspect.signature(generate).parameters
    table = {key: plain(value) for key, value in table.items()}
    for key, value in table.items():
        if key not in known:
            raise InputError(unknown("key", key, known))
        if isinstance(value, Iterable) and not isinstance(value, str):
            raise InputError(f"{key}: takes one value; lists belong under [grid]")
    if "assets" not in table and None in grid.get("assets", [None]):
        raise InputError("assets: give the fleet's size here, or its sizes under [grid]")
    return dict(table)


def _rule(given: Any, axes: Mapping[str, list[Any]]) -> dict[str, list[Any]]:
    rule = {}
    for key, values in _flat(_table(given)).items():
        if key not in axes:
            raise InputError(unknown("key", key, axes))
        rule[key] = [str(name) for name in _listed(values)] if key == "problem" else _axis(key, values)
        for value in rule[key]:
            if value not in axes[key]:
                raise InputError(f"{key}: the study has no {value!r}; it has {some(axes[key])}")
    return rule
