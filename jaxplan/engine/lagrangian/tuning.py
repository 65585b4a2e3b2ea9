"""The constants of the memetic method, tuned on the varied fleets of `bench/family.py`.

Costs are measured in two ways. The *typical cost* is known at the start: about the dearest miss or failure. The *unit*
is known once the multipliers are: about what one asset costs in the best plan.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class AscentTuning:
    """Dual ascent, which goes in rounds of falling step size."""

    round_cells: int = 1_000_000  # a round solves about this many asset-periods,
    shortest_round: int = 220  # in at least so many iterations,
    longest_round: int = 400  # and at most so many
    most_typical: float = 3  # the typical cost is at most this many median failures
    first_rate: float = 0.012  # the first round's step size, as a share of the typical cost
    decay_power: float = 4.5  # within a round, the step falls as (1 - progress) to this power,
    last_step: float = 1e-6  # down to this share of the round's rate
    travel: float = 0.1  # the next round's rate, as a share of the furthest that any multiplier moved,
    least_factor: float = 0.1  # but at least this many times the last,
    most_factor: float = 8.0  # and at most this many
    rough_rate: float = 0.5  # multipliers are rough at a rate of this many units,
    rough_factor: float = 3.0  # unless the rate is to grow by this much, as when a round ran out of steps
    fine_rate: float = 0.03  # they are fine at this many units,
    fine_rate_of_fleet: float = 3e-4  # or this share of the whole fleet's cost, whichever is less
    gain: float = 1e-4  # a round that raises the dual value by a smaller share is fruitless;
    most_fruitless: int = 3  # so many in a row end the ascent,
    most_rounds: int = 20  # and so do this many in all
    most_priced: float = 3  # the unit is at most this many times an asset's own cost; more is forced misses
    temperature: float = 0.3  # of the step size: the width of the softmax among flights
    noise: float = 5.0  # temperatures: the width of each asset's own noise on the price of a place


@dataclass(frozen=True)
class StepTuning:
    """One step of the multipliers."""

    b1: float = 0.78  # the default optimiser's, which is Adam
    b2: float = 0.87
    eps: float = 0.01
    shrinkage: float = 0.003  # of the multipliers that are equally good, the smallest say best what one more would save
    tied: float = 1.5  # mission types whose multipliers are within this many steps compete for the same assets
    neighbours: float = 3  # periods: the width of the narrow blur
    own: float = 0.5  # the weights of the directions that do not have 1
    smooth: float = 0.7
    exchange: float = 0.2


@dataclass(frozen=True)
class PathTuning:
    """The assets' shortest paths."""

    steeper: float = 0.35  # under the union rule, the share of tangents that are taken below the present hazard,
    flatter: float = 0.15  # above it,
    level: float = 0.07  # and, with unequal wear, level
    points_per_period: int = 2  # of the grid of ages, which has a power of two of them,
    least_points: int = 64  # and at least so many;
    points_to_a_limit: int = 112  # or this many, if assets can be grounded
    least_spare: int = 16  # points past the grid's end, which hold a period of the greatest wear
    span_margin: float = 1.3  # the grid reaches this far past the oldest asset,
    span_decay: float = 0.97  # and shrinks this slowly
    near: float = 0.05  # of an asset's cost: the grid must hold schedules this close to the best
    given_up: float = 5.0  # under the union rule, an asset of this hazard is lost at any age, and needs no grid
    broken_pin: float = 100.0  # dearest costs, for a pinned flight past a limit: finite, so there is always a path
    furthest_shift: int = 4  # periods by which a track of deadlines may follow the present schedule


@dataclass(frozen=True)
class DescentTuning:
    """Block coordinate descent."""

    blocks: int = 16  # at most, whatever the fleet's size
    drift: float = 0.65  # how far a pass moves the multipliers, in penalties; from about 1 up, they oscillate
    inertia: float = 0.3  # of a flight's penalty: the least gain for which an asset changes its option,
    crowd: float = 0.05  # and up to this much more, at random, for each asset of a block
    no_crowd: int = 8  # past the first so many


@dataclass(frozen=True)
class RoundTuning:
    """Rounds of generations, and the penalties of their children."""

    first: int = 17  # generations in the first round, which is short, for a good plan soon
    growth: int = 12  # each later round is so much longer,
    longest: int = 40  # up to this
    crossover_rate: float = 0.7
    first_penalty: float = 3e-3  # in units, over the root of the fleet's size
    penalty_spread: float = 1.7  # children's first penalties differ by up to exp of this, either way
    flight_share: float = 0.45  # a flight's penalty against that of a place,
    share_spread: float = 0.7  # which differs likewise
    firmer: float = 100.0  # outside its window of periods, a child's first penalty is up to this many times larger
    least_window: float = 0.08  # of the horizon
    top: float = 0.5  # units: where the penalty rises to,
    curve: float = 1.4  # as progress to this power,
    most_stake: float = 64.0  # and in some children up to this many times further, if the gap is that many units
    hard: float = 30.0  # times the dearest cost or multiplier: a penalty at which no rule is worth breaking


ASCENT, STEP, PATH, DESCENT, ROUNDS = AscentTuning(), StepTuning(), PathTuning(), DescentTuning(), RoundTuning()
