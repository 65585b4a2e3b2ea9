"""Exhaustive search: every bitstring goes through the kernel, a population at a time.

Its plan is called optimal, so it needs tables in float64: float32 cannot tell apart plans that share a large cost.
"""

import jax.numpy as jnp
from jax import Array

from jaxplan.engine.encoding import bits_per_cell, encode
from jaxplan.engine.ga.algorithm import State, record_best
from jaxplan.engine.kernel.assess import assess
from jaxplan.engine.kernel.terms import NO_TERMS, Terms
from jaxplan.engine.tables.tables import Tables


def step(state: State, tables: Tables, terms: Terms = NO_TERMS) -> State:
    """Cost the next bitstrings in counting order. Each member of the population is the best that its place has seen."""
    layout, count = tables.layout, len(state.costs)
    numbers = (state.generation + 1) * count + jnp.arange(count, dtype=jnp.int32)
    population, costs = assess(tables, _chromosomes(tables, numbers), *terms)
    better = costs < state.costs
    state = state._replace(
        population=jnp.where(better.reshape((1,) * len(layout.genes) + (count,)), population, state.population),
        costs=jnp.where(better, costs, state.costs),
        generation=state.generation + 1,
    )
    return record_best(state, population, costs)


def _chromosomes(tables: Tables, numbers: Array) -> Array:
    layout = tables.layout
    width = bits_per_cell(layout.missions)
    cell = jnp.arange(layout.assets * layout.periods, dtype=jnp.int32).reshape(layout.assets, layout.periods, 1)
    return encode((numbers[None, None] >> (cell * width)) & (2**width - 1), layout.missions)
