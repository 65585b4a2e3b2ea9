"""Sweeps: what a second core is worth, and whether memory grows as runs finish."""

import os
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter
from typing import Any

import psutil

from bench import tables
from bench.peers import POPULATION
from bench.problems import fleet
from bench.processes import isolated, usable_cores
from bench.session import Session, ratio
from bench.solvers import start_jax
from bench.tables import Table
from jaxplan.model.problem import Problem


def measure(session: Session) -> Iterator[Table]:
    quick, cache = session.budget.quick, session.scratch / "cache"
    if hasattr(os, "sched_setaffinity") and usable_cores() >= 2:
        case, seeds, generations = (fleet(20, 26, 3), 4, 50) if quick else (fleet(100, 52, 4), 16, 400)
        table = Table(
            "A sweep on one core and on two",
            f"{seeds} runs of the plain GA for {generations} generations on {case.name}, compilation apart. "
            "CPU affinity holds the process to its cores.",
            {"Cores": tables.count, "Time": tables.seconds, "Speed-up": tables.times},
        )
        for cores in (1, 2):
            (seconds,) = isolated(_time_sweep, case.problem, seeds, generations, cache=cache, cores=cores)
            table.add(cores, seconds, ratio(table.rows[0][1] if table.rows else seconds, seconds))
        yield table

    case, runs = fleet(20, 26, 3), 100 if quick else 2_000
    yield Table(
        "Memory during a sweep",
        f"Resident memory as short runs on {case.name} finish and are saved.",
        {"Finished runs": tables.count, "Memory": tables.megabytes},
        list(isolated(_watch_memory, case.problem, runs, session.scratch / "sweep", cache=cache)),
    )


def _sweep(problem: Problem, seeds: int, generations: int, **options: Any) -> None:
    from jaxplan import sweep

    options = {"progress": False, "plots": False} | options
    results = sweep([problem], seeds=seeds, method="ga", population=POPULATION, generations=generations, **options)
    if results["total"].count() != seeds:
        raise RuntimeError("some runs of the sweep failed")


def _time_sweep(problem: Problem, seeds: int, generations: int) -> Iterator[float]:
    start_jax()
    _sweep(problem, seeds, 1)  # compiles for every device
    began = perf_counter()
    _sweep(problem, seeds, generations)
    yield perf_counter() - began


def _watch_memory(problem: Problem, runs: int, out: Path) -> Iterator[tuple[int, int]]:
    start_jax()
    marks, seen = {runs // 10, runs // 4, runs // 2, runs}, {}

    def note(tally: Any) -> None:
        if tally.done in marks:
            seen[tally.done] = psutil.Process().memory_info().rss

    _sweep(problem, runs, 5, out=out, progress=note)
    yield from seen.items()
