"""Every solver behind one call, for use in a fresh process."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib import import_module
from time import perf_counter
from typing import Any

from bench.peers import POPULATION
from bench.processes import peak_bytes
from bench.run import Run
from jaxplan.model.problem import Problem

DEFAULT, PRICES, GA = "jaxplan", "jaxplan, prices alone", "jaxplan ga"
ONE_ROUND, COEVOLUTION = "jaxplan, one round", "jaxplan coevolution"
PYMOO, PYGAD, EVOSAX = "pymoo", "PyGAD", "evosax"
COLUMNS, MILP = "column generation", "compact MILP"

GA_PEERS = (PYMOO, PYGAD, EVOSAX)

_NEVER = 2**31 - 1
OURS: dict[str, dict[str, Any]] = {
    DEFAULT: {},
    PRICES: {"generations": 0},
    ONE_ROUND: {"generations": 16},
    COEVOLUTION: {"method": "coevolution"},
    GA: {"method": "ga", "population": POPULATION, "generations": _NEVER, "stall": _NEVER},
}
SELF_STOPPING = (DEFAULT, PRICES, COEVOLUTION)
_PEERS = {PYMOO: "pymoo_ga", PYGAD: "pygad_ga", EVOSAX: "evosax_ga", COLUMNS: "colgen", MILP: "milp"}


def run_seeds(
    solver: str, problem: Problem, seeds: Sequence[int], seconds: float | None, settings: dict[str, Any]
) -> Iterator[Run]:
    """One run for each seed. `settings` are for jaxplan's own methods."""
    solve: Callable[..., Run]
    if solver in OURS:
        start_jax()
        solve = partial(solve_with_jaxplan, settings=OURS[solver] | settings)
    else:
        solve = import_module(f"bench.peers.{_PEERS[solver]}").solve
    for seed in seeds:
        run = solve(problem, seed, seconds)
        run.peak_bytes = peak_bytes()
        yield run


def start_jax() -> None:
    """Set JAX up as the command line does, and get the imports out of the way."""
    from jaxplan.search.runtime import configure

    configure()
    import_module("jax").devices()
    import_module("jaxplan.search.solve")


def solve_with_jaxplan(problem: Problem, seed: int, seconds: float | None, settings: dict[str, Any]) -> Run:
    """Whatever `solve` spends outside compiling and searching is added to every time, as if it all came first."""
    from jaxplan import solve

    warnings.filterwarnings("ignore", "the plain GA selects whole fleets")
    began = perf_counter()
    result = solve(problem, seed=seed, time_limit=seconds, **settings)
    took = perf_counter() - began - result.seconds.compile
    overhead = max(took - result.seconds.search, 0.0)
    history = [(point.seconds + overhead, point.cost) for point in result.history]
    history.append((took, result.cost.total))
    rate = result.evaluations / result.seconds.search
    return Run(result.actions, history, took, result.seconds.compile, rate, result.bound)
