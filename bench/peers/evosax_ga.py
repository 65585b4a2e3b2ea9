"""evosax's SimpleGA on jaxplan's kernel, in compiled chunks of generations.

SimpleGA works on real numbers. A gene here is +1 or -1, and its Gaussian noise is set so that signs flip as often as
the other peers' bits do.
"""

from functools import cache
from statistics import NormalDist
from time import perf_counter
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from evosax.algorithms import SimpleGA
from jax import Array

from bench.peers import POPULATION
from bench.peers.fitness import FLIPS, first_population
from bench.run import Run, Stopwatch
from jaxplan.engine import Layout, Tables, assess, decode, encode, tabulate
from jaxplan.model.problem import Problem

Carry = tuple[Any, Array]
"""evosax's state, and the best chromosome as the kernel repaired it."""

_GENES_A_CHUNK = 2_000_000


def solve(problem: Problem, seed: int, seconds: float) -> Run:
    """Evolve for `seconds`."""
    tables, key = jax.device_put(tabulate(problem)), jax.random.key(seed)
    layout = tables.layout
    generations = max(_GENES_A_CHUNK // (POPULATION * layout.bits), 1)

    began = perf_counter()
    start, advance = _programs(layout, generations)
    start = start.lower(key, jax.ShapeDtypeStruct((POPULATION, layout.bits), bool)).compile()
    advance = advance.lower(key, start.out_info, tables).compile()
    compiling = perf_counter() - began

    watch, evaluations = Stopwatch(seconds), 0
    state, best = jax.block_until_ready(start(key, first_population(problem, POPULATION, np.random.default_rng(seed))))
    while watch.lap(evaluations):
        state, best = advance(key, (state, best), tables)
        evaluations += generations * POPULATION
        watch.offer(float(state.best_fitness))
    return watch.finish(decode(np.asarray(best), layout.assets), compile=compiling)


@cache
def _programs(layout: Layout, generations: int) -> tuple[Any, Any]:
    noise = -1 / NormalDist().inv_cdf(min(FLIPS / layout.bits, 0.25))
    search = SimpleGA(POPULATION, jnp.zeros(layout.bits), std_schedule=optax.constant_schedule(jnp.float32(noise)))
    search.elite_ratio = 0.1
    params = search.default_params.replace(crossover_rate=0.5)

    def start(key: Array, bits: Array) -> Carry:
        """The first parents are not costed, so that the kernel is compiled only once."""
        state = search.init(key, _signs(bits), jnp.full(POPULATION, jnp.inf, jnp.float32), params)
        state = jax.tree.map(lambda leaf: jnp.asarray(leaf, leaf.dtype), state)  # no weak types, which `tell` drops
        return state, jnp.zeros(layout.genes, jnp.uint32)

    def advance(key: Array, carry: Carry, tables: Tables) -> Carry:
        def generation(_: int, carry: Carry) -> Carry:
            state, best = carry
            ask, tell = jax.random.split(jax.random.fold_in(key, state.generation_counter))
            children, state = search.ask(ask, state, params)
            repaired, costs = assess(tables, _pack(children > 0, layout))
            best = jnp.where(costs.min() < state.best_fitness, repaired[..., costs.argmin()], best)
            return search.tell(tell, _signs(children > 0), costs, state, params)[0], best

        return jax.lax.fori_loop(0, generations, generation, carry)

    return jax.jit(start), jax.jit(advance)


def _signs(bits: Array) -> Array:
    return jnp.where(bits, jnp.float32(1), jnp.float32(-1))


def _pack(bits: Array, layout: Layout) -> Array:
    planes = bits.reshape(len(bits), layout.assets, -1, layout.periods).astype(jnp.int8)
    codes = (planes << jnp.arange(planes.shape[2], dtype=jnp.int8)[:, None]).sum(axis=2, dtype=jnp.int8)
    return encode(codes.transpose(1, 2, 0), layout.missions)
