"""What is kept of one run: its row of the table, and a result file that also holds that row."""

import json
import platform
from functools import cache
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np

from jaxplan import __version__
from jaxplan.errors import InputError
from jaxplan.io.result_file import result_to_dict
from jaxplan.model.result import Result
from jaxplan.studies.study import Point

Row = dict[str, Any]

DONE, FAILED = "done", "failed"

OUTCOME = {
    "status": "str",
    "total": "float64",
    "failure": "float64",
    "maintenance": "float64",
    "missed": "float64",
    "missed_missions": "Int64",
    "visits": "Int64",
    "bound": "float64",
    "gap": "float64",
    "stopped": "str",
    "generations_run": "Int64",
    "evaluations": "Int64",
    "search_seconds": "float64",
    "compile_seconds": "float64",
    "error": "str",
    "device": "str",
    "jaxplan_version": "str",
    "jax_version": "str",
    "minimised": "float64",
}
"""The columns that follow a run's point, and their types."""
NEWER = {"minimised": None}
"""The columns that a run of an earlier version lacks."""


class Record(NamedTuple):
    """A run that has ended. `text` is the JSON of its file."""

    row: Row
    text: str


def outcome_columns(point: Point) -> dict[str, str]:
    """The column of each outcome. Where the grid sets `gap`, that name is taken, and the outcome is `proven_gap`."""
    return {key: f"proven_{key}" if key in point else key for key in OUTCOME}


def finished(run: int, point: Point, result: Result, device: str) -> Record:
    """The record of a run that gave a result."""
    problem, actions = result.problem, result.actions
    outcome = {
        "status": DONE,
        **vars(result.cost),
        "missed_missions": int(np.maximum(problem.demand - problem.model.demand.load(actions), 0).sum()),
        "visits": int(problem.model.starts(actions).sum()),
        "bound": result.bound,
        "gap": result.gap,
        "stopped": result.stopped,
        "generations_run": result.generations,
        "evaluations": result.evaluations,
        "search_seconds": result.seconds.search,
        "compile_seconds": result.seconds.compile,
        "device": device,
        "minimised": result.minimised,
    }
    return _record(run, point, outcome, result_to_dict(result) | {"missions": problem.missions})


def failed(run: int, point: Point, error: BaseException) -> Record:
    """The record of a run that raised `error`."""
    cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}".removesuffix(": ")
    return _record(run, point, {"status": FAILED, "error": " ".join(cause.split())[:500]}, {"format": 1})


def _record(run: int, point: Point, outcome: dict[str, Any], document: dict[str, Any]) -> Record:
    outcome |= {f"{name}_version": _versions()[name] for name in ("jaxplan", "jax")}
    row = {"run": run, **point, **{column: outcome.get(key) for key, column in outcome_columns(point).items()}}
    return Record(row, json.dumps({"row": row, **document, "versions": _versions()}, allow_nan=False))


@cache
def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("jax", "jaxlib", "numpy")}
    return {"jaxplan": __version__, **libraries, "python": platform.python_version()}
