"""`init`, then `step` for each generation. Both are pure, and take the same `Tables` as the plain GA.

After Potter and De Jong (1994), each asset evolves its own row. The *representatives* are one chromosome with each
asset's present row. It keeps each asset's own rules, and may break the shared ones at a price. In a generation:

1. The representatives are crossed and mutated into a population, in which every asset has many new rows.
2. The kernel repairs and costs it. The first member is the representatives themselves under all rules, which gives a
   legal plan. The others are held to each asset's own rules only.
3. Each asset proposes its best row: the one whose own cost, plus the price of what it takes, is least. The proposal
   replaces its representative if it is still cheaper once those of the assets before it are counted.
4. Each shared row's price follows its excess.

The penalty on an excess rises through each round of generations, so that the round ends on a nearly legal plan.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float, Int, UInt32

from jaxplan.engine.coevolution import market
from jaxplan.engine.coevolution.market import ByRow, Market, Quote
from jaxplan.engine.coevolution.mutation import every_row
from jaxplan.engine.coevolution.tuning import BREEDING, ROUNDS
from jaxplan.engine.encoding import Chromosome, Population, cells_with
from jaxplan.engine.ga import algorithm as ga
from jaxplan.engine.ga.algorithm import DEFAULT_OPERATORS, Info, Operators
from jaxplan.engine.ga.crossover import time_window
from jaxplan.engine.ga.mutation import Rates, bit_flip, chain
from jaxplan.engine.kernel.assess import Costs, appraise
from jaxplan.engine.kernel.terms import HUGE
from jaxplan.engine.lagrangian import optimiser
from jaxplan.engine.lagrangian.relaxation import Multipliers
from jaxplan.engine.tables.layout import Layout
from jaxplan.engine.tables.tables import Tables
from jaxplan.engine.xla import bits, draws
from jaxplan.engine.xla.forms import apart
from jaxplan.engine.xla.indexing import count_up, pick, positions, single, total
from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE

_MUTATE = chain(every_row, bit_flip)


class State(NamedTuple):
    """The best legal plans so far, as in the plain GA, and the representatives with their prices."""

    population: Population
    costs: Costs
    key: UInt32[Array, " 2"]
    generation: Int[Array, ""]
    best: Chromosome
    best_cost: Float[Array, ""]
    improved: Int[Array, ""]
    representatives: Chromosome
    own_cost: Float[Array, " assets"]  # of each one's row
    prices: ByRow
    memory: optimiser.Memory
    length: Int[Array, ""]  # of this round
    phase: Int[Array, ""]  # the next generation's place in it


def generations_in(rounds: int) -> int:
    """The length of the first few rounds together."""
    return sum(min(ROUNDS.first * 2**done, ROUNDS.longest) for done in range(rounds))


def default_rates(layout: Layout) -> Rates:
    """The method's own rates."""
    return Rates(mutation=BREEDING.flips * layout.assets / layout.bits, crossover=BREEDING.crossover_rate, restart=0)


def init(
    key: Array,
    tables: Tables,
    population: int = 16,
    operators: Operators = DEFAULT_OPERATORS,
    start: Chromosome | None = None,
) -> State:
    """Generation 0, whose representatives are `start`, or else a plan without visits, repaired."""
    return step(unborn(draws.words(key, (2,)), tables.layout, population, start), tables, None, operators)[0]


def unborn(key: Array, layout: Layout, population: int, start: Chromosome | None = None) -> State:
    """The state before generation 0, which `step` fills."""
    base = ga.unborn(key, layout, population, start)
    return State(
        *base[:-1],
        representatives=base.best,
        own_cost=ga.filled((layout.assets,), 0, np.float32),
        prices=ga.filled((layout.places + layout.missions, layout.periods), 0, np.float32),
        memory=optimiser.blank_memory(optimiser.ADAM, layout, 1),
        length=single(ROUNDS.first),
        phase=single(0),
    )


@partial(jax.jit, static_argnames="operators")
def step(
    state: State, tables: Tables, rates: Rates | None = None, operators: Operators = DEFAULT_OPERATORS
) -> tuple[State, Info]:
    """One generation."""
    rates, keys = default_rates(tables.layout) if rates is None else rates, draws.words(state.key, (3, 2))
    unit, step_size, penalty = _scales(state, tables)
    use, lowest = market.use_of(tables, state.representatives), market.lowest_prices(tables)
    prices = Market(state.prices + penalty * (0.5 - market.room_left(tables, use)), penalty, lowest)
    quoted = market.quote(tables, prices, state.representatives, ROUNDS.inertia * penalty)

    children = _breed(keys[1], state, tables, quoted, (rates, operators))
    genes, costs, _, own = appraise(tables, children, operators.terms, alone=positions(state.costs.shape) > 0)

    # Before generation 0 the representatives are not even repaired, so each takes its row of the legal plan.
    first = state.generation < 0
    changes = own - state.own_cost[:, None] + market.price_change(tables, quoted, genes)
    change, own, proposed = _best_rows(
        jnp.where(first, -(positions(own.shape, 1) == 0).astype(own.dtype), changes), own, genes
    )
    # A proposal may have counted on one that is refused, so they are sifted twice. A huge fleet swings otherwise.
    taken = change < 0
    for _ in range(2):
        hoped = market.use_of(tables, _mixed(taken, proposed, state.representatives))
        taken &= change + market.crowding(tables, prices, use, hoped) < 0
    taken |= first
    representatives = _mixed(taken, proposed, state.representatives)

    room, none = (
        market.room_left(tables, market.use_of(tables, representatives)),
        jnp.zeros((tables.layout.missions, 1), jnp.float32),
    )
    slope = optimiser.Slope(Multipliers(state.prices, none), Multipliers(-room, none), step_size, state.generation + 1)
    moved, memory = optimiser.step(optimiser.ADAM, optimiser.Range(lowest, single(HUGE), unit), slope, state.memory)

    over = state.phase + 1 >= state.length
    state = state._replace(
        key=keys[0],
        generation=state.generation + 1,
        representatives=representatives,
        own_cost=jnp.where(taken, own, state.own_cost),
        prices=jnp.maximum(moved.rows - ROUNDS.drift * penalty * room, lowest),
        memory=memory,
        length=jnp.where(over, jnp.minimum(2 * state.length, ROUNDS.longest), state.length),
        phase=jnp.where(over, 0, state.phase + 1),
    )
    # Fathers are drawn from the whole population, so it begins as copies of the first legal plan.
    state = state._replace(population=jnp.where(first, genes[..., :1], state.population))
    state = ga.record_best(ga.adopt(state, genes[..., 0], costs[0]), genes[..., :1], costs[:1])
    if operators.extra_cost is not None:  # no asset's selection sees it
        state = ga.polished(keys[2], state, tables, (ga.default_rates(tables.layout), operators), over)
    return state, Info(state.best_cost, costs[0], jnp.zeros((), bool))


@apart
def _scales(state: State, tables: Tables) -> tuple[Array, Array, Array]:
    """About what one asset costs, the size of the prices' step, and the penalty."""
    rows = jnp.abs(state.own_cost - tables.forced_own)
    best = jnp.where(jnp.abs(state.best_cost) < HUGE / 2, jnp.abs(state.best_cost), 0)
    unit = jnp.maximum(best, ROUNDS.least_unit * total(jnp.where(rows < HUGE / 2, rows, 0))) / tables.fleet
    unit, length = jnp.where(unit > 0, unit, 1), state.length.astype(jnp.float32)
    progress, low = state.phase.astype(jnp.float32) / (length - 1), ROUNDS.low_penalty / jnp.sqrt(tables.fleet)
    step_size = ROUNDS.first_step * ROUNDS.first / length * jnp.maximum(1 - progress, 0) ** ROUNDS.decay
    penalty = jnp.maximum(low * (ROUNDS.high_penalty / low) ** (progress**ROUNDS.curve), step_size)
    return unit, unit * step_size, unit * penalty


def _breed(key: Array, state: State, tables: Tables, quoted: Quote, choices: tuple[Rates, Operators]) -> Population:
    """Every member's mother is the representatives. Some have a father: a legal plan, or the best reply."""
    (rates, operators), keys, count = choices, draws.split(key, 5), len(state.costs)
    mothers, (die, refills) = state.representatives[..., None], draws.uniform(keys[0], (2, 1, 1, 1, count))
    # What wear costs an asset is not known, so each one guesses, up to the mean pay for it.
    wear = total(jnp.abs(tables.action_wear[FIRST_MISSION:, 0] - tables.action_wear[IDLE, 0]))
    pay = total(-quoted.flights.ravel()) / tables.horizon.astype(jnp.float32) / jnp.maximum(wear, 1e-9)
    reply = market.best_reply(tables, quoted, pay * draws.uniform(keys[1], quoted.paid.shape[1:]))[..., None]
    in_depot = cells_with(mothers, MAINTENANCE)[None]
    fathers = jnp.where(die > 1 - BREEDING.replying, (mothers & in_depot) | (reply & ~in_depot), mothers)
    fathers = jnp.where(
        die < rates.crossover, pick(state.population, operators.select(keys[2], state.costs, count)), fathers
    )

    children = (operators.cross or time_window)(keys[3], jnp.broadcast_to(mothers, fathers.shape), fathers, tables)
    children = (_MUTATE if operators.mutate == DEFAULT_OPERATORS.mutate else operators.mutate)(
        keys[4], children, tables, rates
    )
    freed = (cells_with(children, IDLE) & ~cells_with(mothers, IDLE))[None] & bits.spread(refills < BREEDING.refilling)
    return jnp.where(positions((1, 1, 1, count), 3) == 0, mothers, children | (freed & reply))


@apart
def _best_rows(changes: Array, own: Array, genes: Population) -> tuple[Array, Array, Chromosome]:
    """Each asset's least change among the members, with that row's own cost, and those rows as one chromosome."""
    chosen = lax.argmin(changes, 1, jnp.int32)[:, None] == positions(changes.shape, 1)
    return (
        changes.min(axis=1),
        jnp.where(chosen, own, 0).sum(axis=1),
        count_up(genes & bits.pack(chosen)[None, None], -1),
    )


def _mixed(these: Bool[Array, " assets"], new: Chromosome, old: Chromosome) -> Chromosome:
    """The rows of these assets from one chromosome, and the others from another."""
    mask = bits.pack(these[:, None])[None, None, :, 0]
    return (new & mask) | (old & ~mask)
