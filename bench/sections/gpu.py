"""Every program compiled for a GPU: launches, host waits and memory. With a GPU present, also its time."""

import os
import sys
from collections.abc import Iterator
from importlib.metadata import distributions
from shutil import which
from typing import Any

from bench import launches, tables
from bench.problems import Case, fleet
from bench.processes import isolated
from bench.session import Session, ratio
from bench.tables import Table
from jaxplan import generate
from jaxplan.model.problem import Problem

_GENERATIONS = 32


def measure(session: Session) -> Iterator[Table]:
    if not any(d.name.replace("_", "-").startswith("jax-cuda") for d in distributions()):
        print('  skipped: it needs JAX\'s CUDA plugin, from pip install ".[bench,cuda]"', file=sys.stderr)
        return
    small, large, huge = (fleet(assets, 52, 4) for assets in (100, 1_000, 10_000))
    worn = Case("wear 200 x 52", generate(200, 52, 3, risk="expected", limits=True, wear=True))
    ga, coevolution = {"method": "ga"}, {"method": "coevolution"}
    rows: list[tuple[Case, dict[str, Any]]] = [(small, ga), (large, {}), (small, coevolution)]
    if not session.budget.quick:
        rows += [(large, {"population": 80}), (large, {"islands": 4}), (huge, {"population": 8}), (worn, {})]
        rows += [(large, ga), (small, ga | {"population": 1280}), (large, ga | {"population": 8192}), (worn, ga)]
        rows += [(case, coevolution) for case in (large, huge, worn)]
        rows += [(Case("3 x 4", generate(3, 4, 2)), {"method": "exhaustive"})]
    rows += [(case, {}) for case in session.cases if case.best is not None and case.problem.shape[0] >= 200]

    table = Table(
        "Compiled for an A100",
        "One generation, or one iteration of the ascent, with the test that ends the loop around it. Launches are "
        "kernels in sequence; at a wait the host reads a flag back. Memory is XLA's own analysis.",
        {
            "Problem": tables.text,
            "Program": tables.text,
            "Population": tables.count,
            "Launches": tables.count,
            "Host waits": tables.count,
            "Memory": tables.megabytes,
        },
    )
    work = [(case.name, case.problem, settings) for case, settings in rows]
    for row in isolated(_counts, work, cache=session.scratch / "cache"):
        table.add(*row)
    yield table

    table = Table(
        "Time on this GPU",
        f"The search of {_GENERATIONS} generations, compilation apart.",
        {
            "Problem": tables.text,
            "Settings": tables.text,
            "CPU": tables.seconds,
            "GPU": tables.seconds,
            "Speed-up": tables.times,
        },
    )
    for name, settings, cpu, gpu in (
        isolated(_times, work, cache=session.scratch / "cache") if which("nvidia-smi") else ()
    ):
        table.add(name, settings or "defaults", cpu, gpu, ratio(cpu, gpu))
    yield table


def _counts(work: list[tuple[str, Problem, dict[str, Any]]]) -> Iterator[tuple[Any, ...]]:
    os.environ["JAX_PLATFORMS"] = "cpu"
    from jaxplan.search import compiler
    from jaxplan.search.jobs import Placement, jobs_of
    from jaxplan.search.settings import Settings
    from jaxplan.search.trial import Trial

    places, ascents = Placement.on([launches.absent_a100()]), set()
    for name, problem, settings in work:
        trial = Trial(problem, Settings(**settings))
        for kind, job in jobs_of(trial, places).items():
            if kind == "ascent" and name in ascents:
                continue
            shapes, tree = job.shapes()
            lowered = compiler.lower(job.program, tree, shapes, "gpu")
            compiled = compiler.build(lowered, compiler.options_for(job.program, "gpu"))
            program = trial.settings.method + (f", {trial.islands} islands" if trial.islands > 1 else "")
            label = (kind, None) if kind == "ascent" else (program, trial.population)
            yield name, *label, *launches.count(compiled.as_text()), compiler.peak_bytes(compiled)
            ascents |= {name} if kind == "ascent" else set()


def _times(work: list[tuple[str, Problem, dict[str, Any]]]) -> Iterator[tuple[str, dict[str, Any], float, float]]:
    import jax

    from jaxplan import solve

    def seconds(platform: str, problem: Problem, settings: dict[str, Any]) -> float:
        unstopped = {} if "method" in settings else {"gap": 0}
        with jax.default_device(jax.devices(platform)[0]):
            return min(
                solve(problem, generations=_GENERATIONS, **settings, **unstopped).seconds.search for _ in range(2)
            )

    for name, problem, settings in work if jax.default_backend() == "gpu" else ():
        yield name, settings, seconds("cpu", problem, settings), seconds("gpu", problem, settings)
