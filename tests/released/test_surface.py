"""Programs written against a release keep working: its names, arguments and flags are all still there."""

import json
from pathlib import Path

import pytest

import jaxplan
from tests.released.record import command_surface, python_surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))


def breaks(released, now):
    """The ways in which a call that suited the `released` parameters could fail with those of `now`."""
    found = []
    for place, parameter in enumerate(released):
        name, kind, *default = parameter
        same = now[place : place + 1] if kind.startswith("POSITIONAL") else now
        if not any(other[:2] == [name, kind] and (not default or other[2:] == default) for other in same):
            found.append(f"{name} is gone, has moved or has another default")
    known = {name for name, *_ in released}
    needed = [name for name, kind, *default in now if not default and not kind.startswith("VAR")]
    return found + [f"{name} is new and required" for name in needed if name not in known]


def broken(released, now):
    found = [f"{name} is gone" for name in released if name not in now]
    for name, parameters in released.items():
        if parameters is not None and name in now:
            found += [f"{name}: {fault}" for fault in breaks(parameters, now[name] or [])]
    return found


def broken_in_python(release):
    released = json.loads((release / "surface.json").read_text())["python"]
    now = python_surface(released)
    return [f"{module}.{fault}" for module in released for fault in broken(released[module], now[module])]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_released_names_and_arguments_still_work(release):
    assert broken_in_python(release) == []


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_released_commands_and_flags_still_work(release):
    assert broken(json.loads((release / "surface.json").read_text())["commands"], command_surface()) == []


def test_a_renamed_argument_and_a_lost_name_are_caught(monkeypatch):
    monkeypatch.setattr(jaxplan, "evaluate", lambda problem, schedule: None)
    monkeypatch.delattr(jaxplan.Result, "gap")
    faults = broken_in_python(RELEASES[0])
    assert "jaxplan.evaluate: plan is gone, has moved or has another default" in faults
    assert "jaxplan.evaluate: schedule is new and required" in faults
    assert "jaxplan.Result.gap is gone" in faults
