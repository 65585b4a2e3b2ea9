"""Cut a study's missing runs into batches. A batch holds only run numbers until its turn comes."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from jaxplan.model.problem import Problem
from jaxplan.search.settings import Settings
from jaxplan.studies.records import Record, failed
from jaxplan.studies.study import Point, Study, settings_at
from jaxplan.studies.task import Examples, Search, Task, batch_sizes
from jaxplan.studies.whatifs import is_what_if

Trajectory = tuple[int, ...]
"""The numbers of the runs that one search gives, shortest budget first."""


class Batch(NamedTuple):
    """Trajectories that run together, padded to `width`."""

    trajectories: tuple[Trajectory, ...]
    width: int
    deaths: int = 0  # workers that have died on it so far
    ahead: "Batch | None" = None  # in a program's first batch: one search of the next program

    def task(self, study: Study) -> Task:
        """Build the batch's problems, each once."""
        problems: dict[Hashable, Problem] = {}
        searches = []
        for runs in self.trajectories:
            point = study.point(runs[0])
            key = _problem_key(point)
            if key not in problems:
                problems[key] = study.variant(point).build()
            searches.append(Search(problems[key], {run: study.point(run) for run in runs}))
        return Task(searches, self.width, self.deaths, self.ahead and self.ahead.task(study))

    def apart(self) -> list["Batch"]:
        """Each trajectory alone."""
        return [Batch((runs,), 1) for runs in self.trajectories]

    def halved(self) -> list["Batch"]:
        """The same trajectories at half the width."""
        width = (self.width + 1) // 2
        return [Batch(self.trajectories[at : at + width], width) for at in range(0, len(self.trajectories), width)]

    def failures(self, study: Study, error: BaseException) -> Iterator[Record]:
        """A failure for each run."""
        return (failed(run, study.point(run), error) for runs in self.trajectories for run in runs)


def schedule(
    study: Study,
    done: Container[int],
    workers: int,
    most: int | None = None,
    sizes: Callable[[Examples], list[int]] = batch_sizes,
) -> list[Batch]:
    """Batches for the runs not `done`. Those of one program have one width, so that it compiles once.

    `sizes` says how many runs of each program fit a worker.
    """
    from jaxplan.search.batch import batch_key

    groups: dict[Hashable, list[Trajectory]] = defaultdict(list)
    examples: dict[Hashable, tuple[Problem, Settings]] = {}
    batches = []
    for trajectories in _by_problem(study, done):
        problem = None
        for runs in trajectories:
            point = study.point(runs[-1])
            try:
                problem = problem or study.variant(point).build()
                settings = settings_at(point)
                key = batch_key(problem, settings)
                examples.setdefault(key, (problem, settings))
                groups[key].append(runs)
            except Exception:  # it fails again in its turn, and is recorded then
                batches.append(Batch((runs,), 1))
    programs = [
        cut({runs: _budget(study, runs[-1]) for runs in group}, min(size, most or size), workers)
        for group, size in zip(groups.values(), sizes(list(examples.values())), strict=True)
    ]
    for now, (after, *_) in pairwise(programs):
        now[0] = now[0]._replace(ahead=Batch(after.trajectories[:1], after.width))
    return batches + [batch for program in programs for batch in program]


def cut(lengths: Mapping[Trajectory, float], most: int, workers: int) -> list[Batch]:
    """Batches of one width, at most `most`, from trajectories with these lengths.

    A batch lasts as long as its longest search, so like goes with like, the longest first. The width shares those of
    the length that makes the most work evenly among the workers.
    """
    _, count = max(Counter(lengths.values()).items(), key=lambda item: (item[0] + 1) * item[1])
    rounds = math.ceil(count / (most * workers))
    width = math.ceil(count / (rounds * workers))
    ordered = sorted(lengths, key=lambda runs: -lengths[runs])
    return [Batch(tuple(ordered[at : at + width]), width) for at in range(0, len(ordered), width)]


def _by_problem(study: Study, done: Container[int]) -> Iterable[list[Trajectory]]:
    found: dict[Hashable, dict[Hashable, list[int]]] = defaultdict(lambda: defaultdict(list))
    for run, point in study.runs():
        if run not in done:
            search = tuple(value for key, value in point.items() if key != "generations")
            found[_problem_key(point)][search].append(run)
    for searches in found.values():
        yield [tuple(sorted(runs, key=lambda run: _budget(study, run))) for runs in searches.values()]


def _problem_key(point: Point) -> Hashable:
    return tuple(value for key, value in point.items() if key == "problem" or is_what_if(key))


def _budget(study: Study, run: int) -> float:
    generations = study.point(run).get("generations")
    return math.inf if generations is None else generations
