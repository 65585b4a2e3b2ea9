"""The memetic method: a genetic algorithm whose children are improved by descent on the augmented Lagrangian.

`init` finds the multipliers, then `step` makes one generation. Both are pure, and take a `Relaxation` from `relax`.

Generations come in rounds. A round's first one chooses the parents and breeds. In each of the others every child makes
one pass of descent and goes through the kernel, with a penalty that rises from its own first value `rho0`:

    rho = rho0 * (TOP * unit * stake ** place / rho0) ** (progress ** CURVE)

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
from jaxtyping import Bool, Float, Int, UInt32

from jaxplan.engine import draws, ga
from jaxplan.engine.bits import Either
from jaxplan.engine.crossover import time_window
from jaxplan.engine.encoding import Chromosome, Population, decode, decoded_type, encode
from jaxplan.engine.forms import batch_max, loop
from jaxplan.engine.ga import DEFAULT_OPERATORS, Info, Operators
from jaxplan.engine.indexing import pick, positions, take
from jaxplan.engine.kernel import Costs, appraise
from jaxplan.engine.lagrangian import ascent
from jaxplan.engine.lagrangian.ascent import Dual
from jaxplan.engine.lagrangian.descent import ByMember, descend
from jaxplan.engine.lagrangian.relaxation import Multipliers, Relaxation, relax
from jaxplan.engine.lagrangian.subproblem import Schedule
from jaxplan.engine.layout import Layout
from jaxplan.engine.mutation import Rates, bit_flip
from jaxplan.engine.tables import Tables, single

__all__ = ["Relaxation", "State", "default_rates", "init", "relax", "step"]

FIRST_ROUND = 17
"""The generations of the first round. It is short, for a good plan soon."""
CROSSOVER_RATE = 0.7
TOP, CURVE = 0.5, 1.4

_GROWTH, _LONGEST_ROUND = 12, 40
_HARD = 30.0  # times the dearest cost or multiplier: a penalty at which no rule is worth breaking
_MOST_STAKE = 64.0  # units
_FIRST_PENALTY = 3e-3  # in units, over the root of the fleet's size
_PENALTY_SPREAD = 1.7  # children's first penalties differ by up to exp of this, either way
_FLIGHT_SHARE, _SHARE_SPREAD = 0.45, 0.7  # a flight's penalty against a depot place's, and its spread likewise
_FIRMER = 100.0  # outside its window of periods a child's first penalty is up to this many times larger
_LEAST_WINDOW = 0.08  # of the horizon
_POLISH_MEMBERS, _POLISH_GENERATIONS = 64, 200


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
    return sum(min(FIRST_ROUND + _GROWTH * done, _LONGEST_ROUND) for done in range(rounds))


def default_rates(layout: Layout) -> Rates:
    """The method's own rates."""
    return ga.default_rates(layout)._replace(crossover=CROSSOVER_RATE, restart=0)


def init(
    key: Array,
    relaxation: Relaxation,
    population: int = 8,
    operators: Operators = DEFAULT_OPERATORS,
    start: Chromosome | None = None,
) -> State:
    """Generation 0: every member is the assets' answers to the multipliers, repaired. `start` replaces one."""
    layout = relaxation.tables.layout
    found = jax.jit(ascent.ascend)(ascent.begin(layout), relaxation, ascent.pace())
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
    last = jnp.minimum(FIRST_ROUND + _GROWTH * state.round, _LONGEST_ROUND) - 1
    first, breeding, over = state.round == 0, state.phase == 0, state.phase == last

    def improve() -> tuple[Population, State]:
        penalty = _penalty(state, relaxation, last)
        schedules, multipliers = descend(
            keys[1], relaxation, state.schedules, state.multipliers, penalty, state.dual.span
        )
        genes = encode(schedules.actions.swapaxes(0, 1), layout.missions)
        return genes, state._replace(schedules=schedules, multipliers=multipliers)

    genes, state = lax.cond(breeding, lambda: _breed(keys[1], state, tables, rates, operators), improve)
    genes, costs, hazard, own_cost = appraise(tables, genes, operators.extra_cost)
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
    if operators.extra_cost is not None:
        polish = partial(_polished, keys[2], state, tables, rates, operators, over)
        state = lax.cond(batch_max(over), polish, lambda: state)
    return state, Info(state.best_cost, costs.mean(), jnp.zeros((), bool))


def _breed(key: Array, state: State, tables: Tables, rates: Rates, operators: Operators) -> tuple[Population, State]:
    """New children, not yet repaired, each with its first penalties. Those of the first round are the seeds."""
    keys, count, first = draws.split(key, 2), len(state.costs), state.round == 0
    population, costs = _survivors(state)
    # Descent moves visits far better than a random move does, so the default mutation only flips bits.
    mutate = bit_flip if operators.mutate is DEFAULT_OPERATORS.mutate else operators.mutate
    operators = operators._replace(cross=operators.cross or time_window, mutate=mutate, elites=0)
    children = ga.breed(keys[0], population, costs, tables, rates, operators)
    started = (np.arange(count) == 0)[None, None, None] & state.best.any()
    seeds = jnp.where(started, state.best[..., None], state.population)

    # A child is free to change in a window of periods, and firmer elsewhere.
    size, share, firmness, middle, width = draws.uniform(keys[1], (5, 1, count))
    fleet = (tables.layout.assets - tables.first_asset).astype(jnp.float32)
    penalty = _FIRST_PENALTY * state.dual.unit / jnp.sqrt(fleet) * jnp.exp(_PENALTY_SPREAD * (2 * size - 1))
    place = (np.arange(tables.layout.periods, dtype=np.float32)[:, None] + 0.5) / tables.horizon.astype(jnp.float32)
    free = first | (2 * jnp.abs(place - middle) < _LEAST_WINDOW + width**2)
    return jnp.where(first, seeds, children), state._replace(
        population=population,
        costs=costs,
        multipliers=jax.tree.map(lambda x: _in_every_member(x, count), state.dual.multipliers),
        penalty=jnp.where(free, penalty, penalty * jnp.exp(np.float32(np.log(_FIRMER)) * firmness)),
        flight_share=_FLIGHT_SHARE * jnp.exp(_SHARE_SPREAD * (2 * share[0] - 1)),
    )


def _penalty(state: State, relaxation: Relaxation, last: Array) -> ByMember:
    progress = (state.phase - 1).astype(jnp.float32) / (last - 2).astype(jnp.float32)
    tables, unit, count = relaxation.tables, state.dual.unit, len(state.costs)
    fleet = (tables.layout.assets - tables.first_asset).astype(jnp.float32)
    stake = jnp.clip(state.best_cost / unit - fleet, 1, _MOST_STAKE)
    top = TOP * unit * stake ** np.linspace(0, 1, count, dtype=np.float32)[None]
    rising = state.penalty * (top / state.penalty) ** (progress**CURVE)
    hard = _HARD * jnp.maximum(relaxation.dearest_cost, jnp.abs(state.dual.multipliers.resource).max())
    share = jnp.where(
        positions((len(relaxation.supply), 1, 1)) < relaxation.tables.layout.places, 1, state.flight_share[None, None]
    )
    return share * jnp.where(state.phase == last, hard, rising)[None]


def _survivors(state: State) -> tuple[Population, Costs]:
    """The cheapest of children and parents. Plans of equal cost count once, so that copies do not take over."""
    costs = jnp.concatenate([state.child_costs, state.costs])
    ranked, order = lax.sort((costs, positions(costs.shape)), num_keys=1)
    late = jnp.pad(ranked[1:] == ranked[:-1], (1, 0)).astype(jnp.int32) + 2 * jnp.isinf(ranked).astype(jnp.int32)
    chosen = lax.sort((late, order), num_keys=1)[1][: len(state.costs)]
    return pick(jnp.concatenate([state.children, state.population], axis=-1), chosen), take(costs, chosen)


def _polished(
    key: Array, state: State, tables: Tables, rates: Rates, operators: Operators, due: Bool[Array, ""]
) -> State:
    """The multipliers know nothing of an extra cost term, so the plain GA works on the best plan as a round ends."""
    plain = ga.unborn(key, tables.layout, _POLISH_MEMBERS, state.best)
    rates = rates._replace(restart=0)
    plain = loop(_POLISH_GENERATIONS, lambda _, plain: ga.step(plain, tables, rates, operators)[0], plain)
    polished = ga.record_best(
        ga.adopt(state, plain.best, plain.best_cost), plain.best[..., None], plain.best_cost[None]
    )
    return lax.cond(due, lambda: polished, lambda: state)


def _in_every_member(array: Either, count: int) -> Either:
    xp = np if isinstance(array, np.ndarray) else jnp
    return cast(Either, xp.broadcast_to(array[..., None], (*array.shape, count)))
