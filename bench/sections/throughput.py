"""Evaluations a second over whole generations, beside the peers and beside a plain copy."""

from collections.abc import Iterator
from itertools import product
from time import perf_counter

from bench import tables
from bench.peers import POPULATION, is_paper_model
from bench.processes import isolated
from bench.session import Session, ratio, typical
from bench.solvers import GA, GA_PEERS, PYMOO
from bench.tables import Table
from jaxplan.model.problem import Problem


def measure(session: Session) -> Iterator[Table]:
    cases = [case for case in session.cases if is_paper_model(case.problem)]
    solvers = (GA, *GA_PEERS)
    for case in cases:  # the solvers take turns, since a machine's speed drifts
        for seed, solver in product(session.budget.peer_seeds(case.problem), (GA, PYMOO)):
            session.runs(solver, case, seeds=[seed])
    rates = [{solver: typical(run.rate for run in session.runs(solver, case)) for solver in solvers} for case in cases]
    table = Table(
        "Evaluations a second",
        f"Whole generations at population {POPULATION}; medians over seeds. A dash is a peer that was ended before it "
        "finished a generation.",
        {"Problem": tables.text, **dict.fromkeys(solvers, tables.count), "Against pymoo": tables.times},
    )
    for case, rate in zip(cases, rates, strict=True):
        table.add(case.name, *rate.values(), ratio(rate[GA], rate[PYMOO]))
    yield table

    table = Table(
        "Distance from the limit",
        "No generation can be faster than reading and writing the packed population once, here on one device.",
        {
            "Problem": tables.text,
            "Population, bytes": tables.count,
            "One copy": tables.seconds,
            "One generation": tables.seconds,
            "Copies a generation": tables.times,
        },
    )
    copies = isolated(_copies, [case.problem for case in cases], cache=session.scratch / "cache")
    for case, rate, (size, copy) in zip(cases, rates, copies, strict=True):
        generation = ratio(POPULATION, rate[GA])
        table.add(case.name, size, copy, generation, ratio(generation, copy))
    yield table


def _copies(problems: list[Problem]) -> Iterator[tuple[int, float]]:
    """The size of each packed population, and the time to rewrite it inside a compiled loop."""
    import jax
    import jax.numpy as jnp

    from jaxplan.engine import tabulate

    @jax.jit
    def rewrite(population: jax.Array, rounds: int) -> jax.Array:
        return jax.lax.fori_loop(0, rounds, lambda i, words: words ^ i.astype(jnp.uint32), population)

    for problem in problems:
        population = jnp.ones((POPULATION, *tabulate(problem).layout.genes), jnp.uint32)
        rounds, laps = min(max(10**9 // population.nbytes, 3), 20_000), []
        for _ in range(4):
            began = perf_counter()
            rewrite(population, rounds).block_until_ready()
            laps.append(perf_counter() - began)
        yield population.nbytes, min(laps) / rounds
