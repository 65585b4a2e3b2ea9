"""The constants of levelling and of steadying. Their work depends on the plan alone, never on a clock."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Levelling:
    """How many trades are tried."""

    trades: int = 32  # by each pair in a round,
    shares: tuple[float, float] = 0.05, 0.6  # each of a share of their periods in this range
    most_rounds: int = 400
    most_work: int = 1_000_000  # rounds x cells
    least_gain: float = 1e-9  # of the plan's cost


@dataclass(frozen=True)
class Annealing:
    """What steadying minimises, in changes of mission, and how it cools."""

    switch: float = 0.1  # the weight of a switch beside a change
    temperatures: tuple[float, float] = 0.2, 0.05  # in the first round and the last
    relaxed_share: float = 0.8  # of the rounds, in which allowances may be passed
    penalties: tuple[float, float] = 0.7, 3.5  # for each flight over an allowance, in the first of those and the last
    multiplier_step: float = 0.1
    rounds_to_a_repair: int = 15
    partners: int = 256  # assets that a repair looks at together, which keeps its work linear in the fleet's size
    attempts: int = 3  # since the same gains, summed in another order, can round to a higher cost or reading


@dataclass(frozen=True)
class Effort:
    """The rounds of annealing that each window gets, and the exchanges in each."""

    exchanges_an_asset: int = 2
    fewest_exchanges: int = 1_200
    asset_rounds: int = 36_000  # a small fleet needs more rounds, since few exchanges fit each, and can afford them
    fewest_rounds: int = 36
    most_rounds: int = 400
    rounds_a_change: int = 3  # at most, beyond the fewest
    easy_rounds: int = 50  # at most, without allowances and limits,
    tight_rounds: int = 800  # and this many more if every asset has some
    most_work: int = 40_000_000  # exchanges x mission types in all,
    work_a_cell: int = 1_000  # unless this comes to more


@dataclass(frozen=True)
class Drawing:
    """Which exchanges are drawn."""

    at_an_edge: float = 0.7  # the share of spans that end where either asset's action changes
    balanced: int = 3  # one exchange in this many is balanced
    types_in_view: int = 3  # mission types in a window, for each one of the busiest period
    few_types: int = 16  # so many never narrow a window
    narrowest: int = 8  # periods


LEVELLING, ANNEALING, EFFORT, DRAWING = Levelling(), Annealing(), Effort(), Drawing()
