"""The plain genetic algorithm: `init`, then `step` for each generation. Both are pure."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol, Self, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Int, UInt32

from jaxplan.engine.encoding import Chromosome, Population, as_planes, cells_with
from jaxplan.engine.ga.crossover import mixed
from jaxplan.engine.ga.mutation import DefaultChain, Mutation, Rates, bit_flip, move_visit
from jaxplan.engine.ga.selection import elite, tournament
from jaxplan.engine.kernel.assess import Costs, assess
from jaxplan.engine.kernel.terms import AssetCost, ExtraCost, Terms
from jaxplan.engine.tables.layout import Layout
from jaxplan.engine.tables.tables import Tables
from jaxplan.engine.xla import draws
from jaxplan.engine.xla.forms import apart, batch_max, loop
from jaxplan.engine.xla.indexing import pick, row, set_row, single
from jaxplan.model.actions import MAINTENANCE

_POLISH_MEMBERS, _POLISH_GENERATIONS = 64, 200


class Operators(NamedTuple):
    """The GA's static choices. Replace any of them with a pure function of the same signature."""

    select: Callable[[Array, Array, int], Array] = tournament
    cross: Callable[[Array, Array, Array, Tables], Array] | None = None  # None: the method's own
    mutate: Mutation = DefaultChain(bit_flip, move_visit)
    elites: int = 1
    extra_cost: ExtraCost | None = None
    asset_cost: AssetCost | None = None

    @property
    def terms(self) -> Terms:
        """The caller's own costs."""
        return Terms(self.extra_cost, self.asset_cost)


DEFAULT_OPERATORS = Operators()


class State(NamedTuple):
    """All that a search carries from one generation to the next."""

    population: Population  # repaired
    costs: Costs
    key: UInt32[Array, " 2"]
    generation: Int[Array, ""]
    best: Chromosome  # the cheapest so far, which outlives restarts
    best_cost: Float[Array, ""]
    improved: Int[Array, ""]  # the generation that found it
    stale: Int[Array, ""]  # generations since the population's own best improved


class Evolving(Protocol):
    """The part of a state that every method has."""

    @property
    def population(self) -> Array: ...
    @property
    def costs(self) -> Array: ...
    @property
    def generation(self) -> Array: ...
    @property
    def best(self) -> Array: ...
    @property
    def best_cost(self) -> Array: ...
    @property
    def improved(self) -> Array: ...
    @property
    def _replace(self) -> Callable[..., Self]: ...


AnyState = TypeVar("AnyState", bound=Evolving)


class Info(NamedTuple):
    """Scalars that describe one generation."""

    best_cost: Array
    mean_cost: Array
    restarted: Array


def default_rates(layout: Layout) -> Rates:
    """Rates that flip about one bit of each child."""
    return Rates(mutation=1 / layout.bits)


def init(
    key: Array,
    tables: Tables,
    population: int = 128,
    operators: Operators = DEFAULT_OPERATORS,
    start: Array | None = None,
) -> State:
    """Generation 0: random members, repaired and costed. `start` is a chromosome to include."""
    state = unborn(draws.words(key, (2,)), tables.layout, population, start)
    return step(state, tables, None, operators)[0]


def unborn(key: Array, layout: Layout, population: int, start: Chromosome | None = None) -> State:
    """The state before generation 0, which `step` fills. It spares a search a second compiled program."""
    return State(
        population=filled((*layout.genes, population), 0, np.uint32),
        costs=filled((population,), np.inf, np.float32),
        key=key,
        generation=single(-1),
        best=filled(layout.genes, 0, np.uint32) if start is None else start,
        best_cost=single(np.inf),
        improved=single(0),
        stale=single(0),
    )


def filled(shape: tuple[int, ...], value: float, dtype: type) -> Array:
    """A constant NumPy array that takes no memory yet, so that a search too large to fit can still be described."""
    return cast(Array, np.broadcast_to(np.array(value, dtype), shape))


@partial(jax.jit, static_argnames="operators")
def step(
    state: State, tables: Tables, rates: Rates | None = None, operators: Operators = DEFAULT_OPERATORS
) -> tuple[State, Info]:
    """One generation: breed a whole new population, or restart a stagnant one; then repair and cost it."""
    rates = default_rates(tables.layout) if rates is None else rates
    keys = draws.words(state.key, (2, 2))
    first = state.generation < 0
    fresh = first | ((rates.restart > 0) & (state.stale >= rates.restart))

    def restart() -> Array:
        members = random_population(keys[1], tables, len(state.costs))
        return jnp.where(first & (np.arange(len(state.costs)) == 0)[None, None, None], state.best[..., None], members)

    children = lax.cond(fresh, restart, lambda: breed(keys[1], state.population, state.costs, tables, rates, operators))
    population, costs = apart(partial(assess, **operators.terms._asdict()))(tables, children)
    stale = jnp.where(fresh | (costs.min() < state.costs.min()), 0, state.stale + 1)
    state = state._replace(
        population=population, costs=costs, key=keys[0], generation=state.generation + 1, stale=stale
    )
    state = record_best(state, population, costs)
    return state, Info(state.best_cost, costs.mean(), fresh & ~first)


def breed(key: Array, population: Array, costs: Array, tables: Tables, rates: Rates, operators: Operators) -> Array:
    """A new population, not yet repaired. Its first members are the elite, unchanged."""
    keys = draws.split(key, 3)
    parents = pair(keys[0], population, costs, rates, operators)
    children = (operators.cross or mixed)(keys[1], *parents, tables)
    children = operators.mutate(keys[2], children, tables, rates)
    kept = min(operators.elites, len(costs))
    return lax.dynamic_update_slice_in_dim(children, pick(population, elite(costs, kept)), 0, 3) if kept else children


def pair(key: Array, population: Array, costs: Array, rates: Rates, operators: Operators) -> tuple[Array, Array]:
    """Each child's mother and father, who are one and the same where there is no crossover.

    Picking members is the dearest step of breeding, so each parent is one child's mother and another's father.
    """

    @apart
    def draw(key: Array, costs: Array, rate: Array | float) -> tuple[Array, Array]:
        keys = draws.split(key)
        return operators.select(keys[0], costs, len(costs)), draws.uniform(keys[1], costs.shape) < rate

    chosen, crossed = draw(key, costs, rates.crossover)
    mothers = pick(population, chosen)
    return mothers, jnp.where(crossed[None, None, None], mothers[..., ::-1], mothers)


def random_population(key: Array, tables: Tables, count: int) -> Array:
    """Random bitstrings, with visits thinned to about what the depot holds so that the first assets do not fill it."""
    layout, keys = tables.layout, draws.split(key)
    genes = draws.words(keys[0], (*layout.genes, count))
    visits = bit_flip(
        keys[1], jnp.zeros_like(genes[0]), tables, Rates(mutation=jnp.minimum(tables.depot_share, 0.5) / 2)
    )
    return (genes & ~(cells_with(genes, MAINTENANCE) | visits)[None]) | as_planes(visits, MAINTENANCE, len(genes))


def record_best(state: AnyState, population: Array, costs: Array) -> AnyState:
    """Note the cheapest of these members if it beats the best so far."""
    leader = elite(costs, 1)[0]
    cost = row(costs, leader)
    better = (cost < state.best_cost) | jnp.isinf(state.best_cost)  # even an infinite cost comes with a legal plan
    return state._replace(
        best=jnp.where(better, row(population, leader, 3), state.best),
        best_cost=jnp.where(better, cost, state.best_cost),
        improved=jnp.where(cost < state.best_cost, state.generation, state.improved),
    )


def adopt(state: AnyState, genes: Array, cost: Array) -> AnyState:
    """Put a migrant in place of the dearest member, if it is cheaper and the population has none at its cost."""
    worst = lax.argmax(state.costs, 0, jnp.int32)
    welcome = (cost < state.costs.max()) & (cost != state.costs).all()
    return state._replace(
        population=set_row(state.population, worst, jnp.where(welcome, genes, row(state.population, worst, 3)), 3),
        costs=set_row(state.costs, worst, jnp.where(welcome, cost, state.costs.max())),
    )


def polished(key: Array, state: AnyState, tables: Tables, choices: tuple[Rates, Operators], due: Array) -> AnyState:
    """Another method's state after the plain GA has worked on its best plan, if that is `due`."""
    rates, operators = choices[0]._replace(restart=0), choices[1]

    def polish() -> AnyState:
        plain = unborn(key, tables.layout, _POLISH_MEMBERS, state.best)
        plain = loop(_POLISH_GENERATIONS, lambda _, plain: step(plain, tables, rates, operators)[0], plain)
        found = record_best(adopt(state, plain.best, plain.best_cost), plain.best[..., None], plain.best_cost[None])
        return jax.tree.map(partial(jnp.where, due), found, state)

    return lax.cond(batch_max(due), polish, lambda: state)
