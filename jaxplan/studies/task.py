"""One batch as a worker gets it: problems and settings in, records out. It touches no file."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from jaxplan.errors import InputError
from jaxplan.model.problem import Problem
from jaxplan.search.settings import Settings
from jaxplan.studies.records import Record, finished
from jaxplan.studies.study import Point, settings_at

if TYPE_CHECKING:
    import jax

Examples = Sequence[tuple[Problem, Settings]]
"""One run for each compiled program."""


class Search(NamedTuple):
    """Runs that differ only in their generation budgets, and so share a trajectory. The longest comes last."""

    problem: Problem
    runs: dict[int, Point]


class Task(NamedTuple):
    """Searches that share a compiled program of this width."""

    searches: list[Search]
    width: int
    deaths: int = 0  # workers that have died on it so far
    ahead: "Task | None" = None  # a later batch, whose programs are worth compiling while this one runs

    @property
    def example(self) -> tuple[Problem, Settings]:
        """One of its runs."""
        problem, runs = self.searches[0]
        return problem, settings_at([*runs.values()][-1])


def batch_sizes(examples: Examples) -> list[int]:
    """The most runs like each example that a batch should hold on this machine."""
    from jaxplan.search.batch import batch_size

    return [batch_size(problem, settings) for problem, settings in examples]


def measure(examples: Examples) -> list[tuple[int, int]]:
    """`batch_sizes`, each with the bytes that one run holds on this machine."""
    from jaxplan.search.batch import footprint

    def bytes_of(problem: Problem, settings: Settings) -> int:
        try:
            return footprint(problem, settings)
        except InputError:  # it is refused again in its turn, and recorded then
            return 0

    return [(size, bytes_of(*example)) for size, example in zip(batch_sizes(examples), examples, strict=True)]


def prepare(task: Task, device: "jax.Device") -> None:
    """Compile a batch's programs."""
    from jaxplan.search import batch

    batch.prepare(*task.example, task.width, device)


def perform(task: Task, device: "jax.Device") -> list[Record]:
    """Run a batch on one device."""
    from jaxplan.search.batch import solve_batch

    points = [list(search.runs.values()) for search in task.searches]
    runs = [(search.problem, settings_at(own[-1])) for search, own in zip(task.searches, points, strict=True)]
    budgets = [[point.get("generations") for point in own] for own in points]
    results = solve_batch(runs, budgets, width=task.width, device=device)
    return [
        finished(run, point, result, device.device_kind)
        for search, own in zip(task.searches, results, strict=True)
        for (run, point), result in zip(search.runs.items(), own, strict=True)
        if result.stopped != "interrupted"
    ]
