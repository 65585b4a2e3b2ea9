"""A study: its problems, grid and seeds, and the numbered runs that they make."""

import hashlib
import itertools
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from jaxplan.model.problem import Problem
from jaxplan.search.settings import Settings
from jaxplan.studies.whatifs import FLEET, changed, is_change, is_what_if
from jaxplan.synthetic import generate

Point = dict[str, Any]
"""One value for each of some axes."""

DEFAULT = "default"
"""In a grid, what the problem or the method would have by itself. It is held as None."""

_generated = lru_cache(maxsize=2, typed=True)(generate)  # neighbouring runs share a fleet


class Variant(NamedTuple):
    """A problem with its what-if values. It is only a recipe, so a study can have any number of them."""

    source: Problem | Mapping[str, Any]  # a problem, or the arguments of `generate`
    point: Point

    def base(self) -> Problem:
        """The problem before any change to its arrays."""
        if isinstance(self.source, Problem):
            return self.source
        shape = {FLEET[key]: value for key, value in self.point.items() if key in FLEET and value is not None}
        return _generated(**{**self.source, **shape})

    def build(self) -> Problem:
        """The problem to solve."""
        changes = {key: value for key, value in self.point.items() if is_change(key) and value is not None}
        return changed(self.base(), changes)


def settings_at(point: Point) -> Settings:
    """The search settings among a point's values."""
    return Settings(**{key: point[key] for key in Settings.names() if point.get(key) is not None})


def combinations(axes: Mapping[str, list[Any]]) -> Iterator[Point]:
    """Every point of some axes; the last axis changes fastest."""
    return (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))


@dataclass(frozen=True)
class Study:
    """A checked study. Its runs are numbered from 1 in the order of `axes`, excluded ones counted too."""

    problems: dict[str, Problem | Mapping[str, Any]]
    grid: dict[str, list[Any]]
    seeds: list[int]
    exclude: list[dict[str, list[Any]]]

    @property
    def axes(self) -> dict[str, list[Any]]:
        """The values of `problem`, of each key of the grid, and of `seed`."""
        return {"problem": list(self.problems), **self.grid, "seed": self.seeds}

    @property
    def size(self) -> int:
        """The number of points, excluded ones included."""
        return math.prod(map(len, self.axes.values()))

    def runs(self) -> Iterator[tuple[int, Point]]:
        """The number and the point of each run."""
        return ((run, point) for run, point in enumerate(combinations(self.axes), 1) if not self._excludes(point))

    def point(self, run: int) -> Point:
        """The values of the run with this number."""
        point, rest = {}, run - 1
        for key, values in reversed(self.axes.items()):
            rest, place = divmod(rest, len(values))
            point[key] = values[place]
        return dict(reversed(point.items()))

    def variant(self, point: Point) -> Variant:
        """The problem that is solved at this point."""
        what_ifs = {key: value for key, value in point.items() if is_what_if(key)}
        return Variant(self.problems[point["problem"]], what_ifs)

    def bases(self) -> Iterator[tuple[str, Problem]]:
        """Each named problem before its arrays change, one at a time; a generated fleet comes in each shape."""
        for name, source in self.problems.items():
            for point in combinations({key: values for key, values in self.grid.items() if key in FLEET}):
                yield name, Variant(source, point).base()

    def identity(self) -> dict[str, Any]:
        """All that decides the runs, as JSON data. Equal identities may share a folder."""
        digests = {name: hashlib.sha256() for name in self.problems}
        for name, problem in self.bases():
            digests[name].update(problem.fingerprint.encode())
        contents = {name: digest.hexdigest() for name, digest in digests.items()}
        parts = {"problems": contents, "grid": self.grid, "seeds": self.seeds, "exclude": self.exclude}
        return json.loads(json.dumps(parts))

    def _excludes(self, point: Point) -> bool:
        return any(all(point[key] in values for key, values in rule.items()) for rule in self.exclude)
