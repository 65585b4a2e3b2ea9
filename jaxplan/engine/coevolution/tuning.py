"""The constants of coevolution, tuned on generated fleets with and without wear and operating rules."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RoundTuning:
    """Penalties and steps are in units: what one asset costs in the best plan so far."""

    first: int = 100  # generations; each round is twice as long as the last,
    longest: int = 800  # up to this
    low_penalty: float = 6e-4  # over the root of the fleet's size: where a round's penalty starts,
    high_penalty: float = 0.27  # and where it ends,
    curve: float = 1.7  # rising as progress to this power; but it is never under the prices' step
    first_step: float = 0.028  # of the prices, as the first round begins; a round twice as long has half of that,
    decay: float = 4.5  # and it falls as (1 - progress) to this power
    drift: float = 0.08  # they also move by this share of the penalty for each unit of excess
    inertia: float = 0.35  # of the penalty: the least gain for which a row changes a flight
    least_unit: float = 0.5  # the unit is at least this share of the mean size of the rows' own costs


@dataclass(frozen=True)
class BreedingTuning:
    """Where new rows come from. Sizes are drawn so that small ones are likelier."""

    crossover_rate: float = 0.06  # the default share of members whose father is a legal plan
    replying: float = 0.1  # the share of members whose father is the best reply to the prices
    refilling: float = 0.75  # the share of members that give a cell which they free its best reply
    flips: float = 0.05  # the default number of bits that flip in a row
    shift: float = 0.45  # of the moves on visits: these shift them,
    respace: float = 0.25  # these space them anew, and the rest replace them by one,
    drop: float = 0.15  # or this often by none
    with_flights: float = 0.5  # this share also recodes a long stretch: with wear, a visit pays only if more is flown
    swap: float = 0.35  # of the other moves: these swap two periods,
    near: float = 8.0  # half of the time at most this far apart, and the rest recode a stretch,
    long: float = 0.3  # which this often is long,
    short: float = 2.0  # and otherwise reaches at most this many periods either way
    widest: float = 1.5  # horizons that a window of visits to space anew may reach either way


ROUNDS, BREEDING = RoundTuning(), BreedingTuning()
