"""Reading a plan back: a JSON file with a `plan` key, such as result.json, or a plan table."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from jaxplan.errors import InputError, some, unknown
from jaxplan.io.plan_table import read_plan_table
from jaxplan.model.actions import Actions
from jaxplan.model.plan import Plan, to_actions
from jaxplan.model.problem import Problem
from jaxplan.tables.documents import describe, read_document
from jaxplan.tables.text import FilePath, read_bytes

FORMAT = 1
"""The version of result.json."""


@dataclass(frozen=True)
class SavedPlan:
    """A plan, and what its file says of the problem that it was made for. A plan table says nothing of it."""

    plan: Plan
    duration: dict[str, int] = field(default_factory=dict)  # by asset, where it is not 1
    under_way: dict[str, int] = field(default_factory=dict)  # by asset, where it is not 0
    dates: tuple[date, ...] | None = None
    notes: tuple[str, ...] = ()  # warnings from reading the file
    document: dict[str, Any] = field(default_factory=dict)  # all that a JSON file holds


def load_plan(path: FilePath, problem: Problem | None = None) -> Plan:
    """The plan in a result.json or a plan table.

    Pass the problem for a table that was edited: its names are then matched in spite of letter case and spacing.
    """
    return read_plan(path, problem).plan


def load_actions(path: FilePath, problem: Problem) -> tuple[Problem, Actions]:
    """A file's plan as codes, and the problem as that plan needs it: see `fit_plan`."""
    return fit_plan(read_plan(path, problem), problem, path)


def read_plan(path: FilePath, problem: Problem | None = None) -> SavedPlan:
    """Like `load_plan`, with all else that the file says."""
    if Path(path).is_dir():
        raise InputError(f"{path}: is a folder; name a file in it, such as result.json or plan.csv")
    if not _is_document(path):
        notes: list[str] = []
        return SavedPlan(read_plan_table(path, problem, notes), notes=tuple(notes))
    document = read_document(path)
    with naming(path):
        _check_format(document.get("format", FORMAT))
        return SavedPlan(
            _plan(document),
            duration=_by_asset(document, "duration", least=1),
            under_way=_by_asset(document, "under_way", least=0),
            dates=_dates(document.get("dates")),
            document=document,
        )


def fit_plan(saved: SavedPlan, problem: Problem, path: FilePath) -> tuple[Problem, Actions]:
    """The plan as codes, and the problem with the file's warnings and, unless it has its own, visits under way."""
    changes: dict[str, Any] = {"notes": problem.notes + saved.notes} if saved.notes else {}
    with naming(path):
        actions = to_actions(problem, saved.plan)
        if saved.under_way and not problem.under_way.any():
            for name in saved.under_way.keys() - set(problem.assets):
                raise InputError(f"under_way: {unknown('asset', name, problem.assets)}")
            changes["under_way"] = [saved.under_way.get(name, 0) for name in problem.assets]
        return (problem.replace(**changes) if changes else problem), actions


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Put the file's name before the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _is_document(path: FilePath) -> bool:
    suffix = Path(path).suffix.lower()
    if suffix in (".json", ".toml", ".yaml", ".yml"):
        return True
    if suffix in (".csv", ".tsv", ".xlsx") or not Path(path).is_file():
        return False
    return read_bytes(path).lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n").startswith(b"{")


def _check_format(version: Any) -> None:
    if type(version) is not int or version < 1:
        raise InputError(f"format: must be a whole number from 1, not {describe(version)}")
    if version > FORMAT:
        raise InputError(f"is in format {version}, but this jaxplan reads up to format {FORMAT}; upgrade jaxplan")


def _plan(document: dict[str, Any]) -> Plan:
    if "plan" not in document:
        hint = "; this looks like a problem" if "periods" in document else ""
        raise InputError(f"has no `plan` key, only {some(list(document))}{hint}")
    plan = document["plan"]
    if not isinstance(plan, dict):
        raise InputError(f"plan: must give a list of actions for each asset's name, not {describe(plan)}")
    for name, cells in plan.items():
        if not isinstance(cells, list):
            raise InputError(f"plan, asset {name!r}: must be a list of actions, not {describe(cells)}")
        for period, cell in enumerate(cells, 1):
            if not isinstance(cell, str):
                raise InputError(f"plan, asset {name!r}, period {period}: must be a name, not {describe(cell)}")
    return {str(name): cells for name, cells in plan.items()}


def _by_asset(document: dict[str, Any], key: str, least: int) -> dict[str, int]:
    table = document.get(key) or {}
    if not isinstance(table, dict):
        raise InputError(f"{key}: must give a number of periods for each asset's name, not {describe(table)}")
    for name, value in table.items():
        if type(value) is not int or value < least:
            raise InputError(f"{key}, asset {name!r}: must be a whole number from {least}, not {describe(value)}")
    return table


def _dates(given: Any) -> tuple[date, ...] | None:
    try:
        return None if given is None else tuple(date.fromisoformat(str(day)[:10]) for day in given)
    except (TypeError, ValueError):
        raise InputError("dates: must be a list of dates such as 2027-01-04") from None
