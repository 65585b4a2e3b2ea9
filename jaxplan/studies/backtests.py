"""Backtests over a grid of horizons, intervals, settings and what-if changes. All points meet the same units."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from jaxplan.errors import InputError, unknown
from jaxplan.io.history import load_setup
from jaxplan.model.scalars import plain
from jaxplan.planning.backtest.loop import SEARCH, Job, check_fit, checked_rhythm, checked_seeds, replay, search_of
from jaxplan.planning.backtest.outcome import Backtest
from jaxplan.studies.backtest_store import claimed
from jaxplan.studies.whatifs import CHANGES, changed, check_name, checked_change, is_change
from jaxplan.tables.text import FilePath

_RHYTHM = {"horizon": 26, "every": 1}
_MOST_POINTS = 1000

Point = dict[str, Any]


def sweep_backtests(
    problem: FilePath | Mapping[str, Any],
    grid: Mapping[str, Any],
    *,
    seeds: int | Iterable[int] = 10,
    progress: Callable[[int, int], object] | None = None,
    out: FilePath | None = None,
    notify: Callable[[str], object] | None = None,
) -> list[tuple[Point, Backtest]]:
    """A backtest for each combination of the grid's values, with the values that it had.

    A key is `horizon`, `every`, a setting of `backtest`, or a what-if change as in a study. All are checked before the
    first backtest. Ctrl-C returns those that are done, and the periods that are done of the one under way.

    With `out`, each is saved in that folder as it ends, and a later call goes on from there. `notify` is told what the
    folder held and what could not be written; by default that is logged.
    """
    points, seeds = _points(grid), checked_seeds(seeds)
    rhythms = [checked_rhythm(*(point.get(key, usual) for key, usual in _RHYTHM.items())) for point in points]
    searches = [search_of({key: point[key] for key in SEARCH if key in point}) for point in points]
    setup = load_setup(problem, max(horizon for horizon, _ in rhythms))
    check_fit(setup.problem, min(horizon for horizon, _ in rhythms), seeds)
    for key in filter(is_change, grid):
        check_name(key, setup.problem.missions, setup.problem.depots)
    problems = [changed(setup.problem, {key: point[key] for key in filter(is_change, point)}) for point in points]

    def report(number: int, done: int, periods: int) -> None:
        if progress:
            progress(number * periods + done, len(points) * periods)

    jobs = [
        Job(replace(setup, problem=own), *rhythm, seeds, search)
        for own, rhythm, search in zip(problems, rhythms, searches, strict=True)
    ]
    found: list[tuple[Point, Backtest]] = []
    with nullcontext() if out is None else claimed(Path(out), jobs, _distinctions(points), notify) as folder:
        try:
            for number, (point, job) in enumerate(zip(points, jobs, strict=True)):
                result = (folder and folder.saved(job)) or replay(job, partial(report, number))
                found.append((point, result))
                if folder:
                    folder.add(result)
                if result.interrupted:
                    break
        except KeyboardInterrupt:
            if not found:
                raise
    return found


def _distinctions(points: Sequence[Point]) -> list[Point]:
    """Each point's values that set it apart from the others, or from the problem file."""
    keys = [key for key, first in points[0].items() if is_change(key) or any(p[key] != first for p in points)]
    return [{key: point[key] for key in keys} for point in points]


def _points(grid: Mapping[str, Any]) -> list[Point]:
    axes, size = {}, 1
    for key, given in grid.items():
        if not (key in _RHYTHM or key in SEARCH or is_change(key)):
            raise InputError(unknown("key to vary", key, [*_RHYTHM, *SEARCH, *CHANGES]))
        given = plain(given)
        values = list(map(plain, given)) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        if not values:
            raise InputError(f"{key}: has no values")
        axes[key] = [checked_change(key, value) for value in values] if is_change(key) else values
        size *= len(values)
    if size > _MOST_POINTS:
        raise InputError(f"the grid has {size:,} backtests, and the limit is {_MOST_POINTS:,}")
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
