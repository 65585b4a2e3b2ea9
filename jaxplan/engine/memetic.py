"""The memetic method: a genetic algorithm whose children are improved by descent on the augmented Lagrangian.

`init` finds the multipliers, then `step` makes one generation. Both are pure, and take a `Relaxation` from `relax`.

Generations come in rounds. A round's first one chooses the parents and breeds. In each of the others every child makes
one pass of descent and goes through the kernel, with a penalty that rises from its own first value `rho0`:

    rho = rho0 * (top * unit * stake ** place / rho0) ** (progress ** curve)

where `unit` is about what one asset costs, `stake` is how many of those the best plan is above the dual value, and
`place` runs from 0 to 1 over the children. So where a lumpy cost such as a miss is left, some children pay more to be
rid of it. In the last generation, the rules are hard. The next parents are the best distinct plans among the old ones
and the best that each child passed through.
"""

from functools import partial
from typing import NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Int, UInt32
from optax import GradientTransformation

from jaxplan.engine.encoding import Chromosome, Population, decode, decoded_type, encode
from jaxplan.engine.ga import algorithm as ga
from jaxplan.engine.ga.algorithm import DEFAULT_OPERATORS, Info, Operators
from jaxplan.engine.ga.crossover import time_window
from jaxplan.engine.ga.mutation import Rates, bit_flip
from jaxplan.engine.kernel.assess import Costs, appraise
from jaxplan.engine.kernel.terms import NO_TERMS
from jaxplan.engine.lagrangian import ascent
from jaxplan.engine.lagrangian.ascent import Dual
from jaxplan.engine.lagrangian.descent import ByMember, Children, descend
from jaxplan.engine.lagrangian.lanes import Schedule
from jaxplan.engine.lagrangian.optimiser import ADAM
from jaxplan.engine.lagrangian.relaxation import Multipliers, Relaxation, relax
from jaxplan.engine.lagrangian.tuning import ROUNDS
from jaxplan.engine.tables.layout import Layout
from jaxplan.engine.tables.tables import Tables
from jaxplan.engine.xla import draws
from jaxplan.engine.xla.bits import Either
from jaxplan.engine.xla.indexing import pick, positions, single, take

__all__ = ["Relaxation", "State", "default_rates", "init", "relax", "step"]


class State(NamedTuple):
    """The parents, as in the plain GA, and the children of this round."""

    population: Population
    costs: Costs
    key: UInt32[Array, " 2"]
    generation: Int[Array, ""]
    best: Chromosome
    best_cost: Float[Array, ""]
    improved: Int[Array, ""]
    round: Int[Array, ""]
    phase: Int[Array, ""]  # the next generation's place in its round
    dual: Dual
    schedules: Schedule  # the children, who may break rules; the lanes are (assets, members)
    multipliers: Multipliers  # each child's own
    penalty: Float[Array, "periods members"]  # each child's first
    flight_share: Float[Array, " members"]
    children: Population  # the best legal chromosome that each child has passed through
    child_costs: Costs


def generations_in(rounds: int) -> int:
    """The length of the first few rounds together."""
    return sum(min(ROUNDS.first + ROUNDS.growth * done, ROUNDS.longest) for done in range(rounds))


def default_rates(layout: Layout) -> Rates:
    """The method's own rates."""
    return ga.default_rates(layout)._replace(crossover=ROUNDS.crossover_rate, restart=0)


def init(
    key: Array,
    relaxation: Relaxation,
    population: int = 8,
    operators: Operators = DEFAULT_OPERATORS,
    start: Chromosome | None = None,
    optimiser: GradientTransformation = ADAM,
) -> State:
    """Generation 0: every member is the assets' answers to the multipliers, repaired. `start` replaces one.

    `optimiser` takes the multipliers' steps.
    """
    layout, ascend = relaxation.tables.layout, jax.jit(ascent.ascend, static_argnames="optimiser")
    found = ascend(ascent.begin(layout, optimiser), relaxation, ascent.pace(), optimiser)
    state = unborn(draws.words(key, (2,)), layout, population, found, start)
    return step(state, relaxation, None, operators)[0]


def unborn(key: Array, layout: Layout, population: int, found: ascent.Ascent, start: Chromosome | None = None) -> State:
    """The state before generation 0, which `step` fills. From NumPy arrays it makes NumPy arrays."""
    assets, periods, missions = layout[:3]
    seed = encode(found.schedules.actions.T, missions)

    def zeros(*shape: int, dtype: type = np.float32) -> Array:
        return ga.filled((*shape, population), 0, dtype)

    base = ga.unborn(key, layout, population, start)
    return State(
        *base._replace(population=_in_every_member(seed, population))[:-1],
        round=single(0),
        phase=single(0),
        dual=found.best,
        schedules=Schedule(zeros(periods, assets, dtype=decoded_type(layout.genes[0])), zeros(assets), zeros(assets)),
        multipliers=Multipliers(zeros(layout.places + missions, periods), zeros(missions, assets)),
        penalty=zeros(periods),
        flight_share=zeros(),
        children=base.population,
        child_costs=base.costs,
    )


@partial(jax.jit, static_argnames="operators")
def step(
    state: State, relaxation: Relaxation, rates: Rates | None = None, operators: Operators = DEFAULT_OPERATORS
) -> tuple[State, Info]:
    """One generation. Its length in launches does not depend on the fleet's size or on the population."""
    tables, layout = relaxation.tables, relaxation.tables.layout
    rates = default_rates(layout) if rates is None else rates
    keys = draws.words(state.key, (3, 2))
    last = jnp.minimum(ROUNDS.first + ROUNDS.growth * state.round, ROUNDS.longest) - 1
    first, breeding, over = state.round == 0, state.phase == 0, state.phase == last

    def improve() -> tuple[Population, State]:
        penalty = _penalty(state, relaxation, last)
        children = Children(state.schedules, state.multipliers)
        schedules, multipliers = descend(keys[1], relaxation, children, penalty, state.dual.span, operators.terms)
        genes = encode(schedules.actions.swapaxes(0, 1), layout.missions)
        return genes, state._replace(schedules=schedules, multipliers=multipliers)

    genes, state = lax.cond(breeding, lambda: _breed(keys[1], state, tables, rates, operators), improve)
    genes, costs, hazard, own_cost = appraise(tables, genes, operators.terms)
    schedules = lax.cond(
        breeding,
        lambda: Schedule(decode(genes, layout.assets).swapaxes(0, 1), hazard, own_cost),
        lambda: state.schedules,
    )
    # An unchanged copy of a parent must not hide where its descent leads; but a warm start among the seeds is kept.
    better = (costs < state.child_costs) | breeding | ((state.phase == 1) & ~first)
    state = state._replace(
        key=keys[0],
        generation=state.generation + 1,
        round=state.round + over.astype(jnp.int32),
        phase=jnp.where(over, 0, state.phase + 1),
        schedules=schedules,
        children=jnp.where(better[None, None, None], genes, state.children),
        child_costs=jnp.where(better, costs, state.child_costs),
    )
    state = ga.record_best(state, genes, costs)
    if operators.terms != NO_TERMS:  # the multipliers know nothing of them
        state = ga.polished(keys[2], state, tables, (rates, operators), over)
    return state, Info(state.best_cost, costs.mean(), jnp.zeros((), bool))


def _breed(key: Array, state: State, tables: Tables, rates: Rates, operators: Operators) -> tuple[Population, State]:
    """New children, not yet repaired, each with its first penalties. Those of the first round are the seeds."""
    keys, count, first = draws.split(key, 2), len(state.costs), state.round == 0
    population, costs = _survivors(state)
    # Descent moves visits far better than a random move does, so the default mutation only flips bits.
    mutate = bit_flip if operators.mutate == DEFAULT_OPERATORS.mutate else operators.mutate
    operators = operators._replace(cross=operators.cross or time_window, mutate=mutate, elites=0)
    children = ga.breed(keys[0], population, costs, tables, rates, operators)
    started = (np.arange(count) == 0)[None, None, None] & state.best.any()
    seeds = jnp.where(started, state.best[..., None], state.population)

    # A child is free to change in a window of periods, and firmer elsewhere.
    size, share, firmness, middle, width = draws.uniform(keys[1], (5, 1, count))
    penalty = (
        ROUNDS.first_penalty
        * state.dual.unit
        / jnp.sqrt(tables.fleet)
        * jnp.exp(ROUNDS.penalty_spread * (2 * size - 1))
    )
    place = (np.arange(tables.layout.periods, dtype=np.float32)[:, None] + 0.5) / tables.horizon.astype(jnp.float32)
    free = first | (2 * jnp.abs(place - middle) < ROUNDS.least_window + width**2)
    return jnp.where(first, seeds, children), state._replace(
        population=population,
        costs=costs,
        multipliers=jax.tree.map(lambda x: _in_every_member(x, count), state.dual.multipliers),
        penalty=jnp.where(free, penalty, penalty * jnp.exp(np.float32(np.log(ROUNDS.firmer)) * firmness)),
        flight_share=ROUNDS.flight_share * jnp.exp(ROUNDS.share_spread * (2 * share[0] - 1)),
    )


def _penalty(state: State, relaxation: Relaxation, last: Array) -> ByMember:
    progress = (state.phase - 1).astype(jnp.float32) / (last - 2).astype(jnp.float32)
    tables, unit, count = relaxation.tables, state.dual.unit, len(state.costs)
    stake = jnp.clip(state.best_cost / unit - tables.fleet, 1, ROUNDS.most_stake)
    top = ROUNDS.top * unit * stake ** np.linspace(0, 1, count, dtype=np.float32)[None]
    rising = state.penalty * (top / state.penalty) ** (progress**ROUNDS.curve)
    hard = ROUNDS.hard * jnp.maximum(relaxation.dearest_cost, jnp.abs(state.dual.multipliers.rows).max())
    share = jnp.where(
        positions((len(relaxation.capacity), 1, 1)) < tables.layout.places, 1, state.flight_share[None, None]
    )
    return share * jnp.where(state.phase == last, hard, rising)[None]


def _survivors(state: State) -> tuple[Population, Costs]:
    """The cheapest of children and parents. Plans of equal cost count once, so that copies do not take over."""
    costs = jnp.concatenate([state.child_costs, state.costs])
    ranked, order = lax.sort((costs, positions(costs.shape)), num_keys=1)
    late = jnp.pad(ranked[1:] == ranked[:-1], (1, 0)).astype(jnp.int32) + 2 * jnp.isinf(ranked).astype(jnp.int32)
    chosen = lax.sort((late, order), num_keys=1)[1][: len(state.costs)]
    return pick(jnp.concatenate([state.children, state.population], axis=-1), chosen), take(costs, chosen)


def _in_every_member(array: Either, count: int) -> Either:
    xp = np if isinstance(array, np.ndarray) else jnp
    return cast(Either, xp.broadcast_to(array[..., None], (*array.shape, count)))
