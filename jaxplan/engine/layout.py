"""The static shape of a problem, and the few buckets of shapes that share compiled programs."""

from typing import NamedTuple

from jaxplan.engine.bits import WORD, words_for
from jaxplan.engine.encoding import bits_per_cell
from jaxplan.model.actions import FIRST_MISSION
from jaxplan.model.problem import Problem
from jaxplan.model.slots import shared_slots
from jaxplan.model.unpinned import limited_assets


class Layout(NamedTuple):
    """All that is static about a problem: problems with one layout share compiled code."""

    assets: int
    periods: int
    missions: int  # or slots, if mission types share them
    limited: bool  # some limit can bind
    long: bool  # some visit takes several periods
    ages: int  # the length of a curve when actions wear unequally, else 0
    duration: int = 1  # no visit takes longer
    depots: int = 0  # those that are named
    factored: bool = False  # a visit's cost depends on when it begins
    grounding: bool = False  # a limit on wear, calendar time or risk can ground some asset
    calendar: bool = False  # with unequal wear, a calendar limit can do so after a visit
    guarded: bool = False  # some such asset is pinned to a flight
    shared: bool = False  # mission types share slots
    resting: bool = False  # repair leaves an idle gene alone, even where a flight would cost the model nothing

    @property
    def places(self) -> int:
        """The capacities that visits draw on: that of all depots together, then each named one's."""
        return 1 + self.depots

    @property
    def counts_ticks(self) -> bool:
        """Whether wear is also counted in whole numbers: to keep limits exactly, or to tell slots' wear apart."""
        return bool(self.ages) and (self.grounding or self.shared)

    @property
    def genes(self) -> tuple[int, int, int]:
        """The shape of a chromosome."""
        return bits_per_cell(self.missions), self.periods, words_for(self.assets)

    @property
    def bits(self) -> int:
        """The length of a chromosome, without its padding."""
        return bits_per_cell(self.missions) * self.assets * self.periods


def layout_of(problem: Problem) -> Layout:
    """The static part of a problem."""
    ages = problem.before_hazard.shape[1] if (problem.wear != problem.idle_wear).any() else 0
    longest = int(problem.duration.max())
    duration = round_up(min(longest, problem.periods + 1), 4, 1) if longest > 1 else 1
    limited = bool(limited_assets(problem).any())
    grounding = problem.can_be_grounded
    return Layout(
        *(*problem.shape, len(problem.missions), limited, longest > 1, ages, duration),
        depots=len(problem.depots),
        factored=bool((problem.maintenance_factor != 1).any()),
        grounding=bool(grounding.any()),
        calendar=bool(ages and (problem.calendar_limit < problem.periods - 1).any()),
        guarded=bool((problem.pins[grounding] >= FIRST_MISSION).any()),
    )


def bucket_for(problem: Problem, fine: bool = False) -> Layout:
    """The bucket of a problem, whose mission types share slots if that saves work."""
    layout, slots = layout_of(problem), shared_slots(problem)
    return bucket_of(layout if slots is None else layout._replace(missions=len(slots), shared=True), fine)


def bucket_of(layout: Layout, fine: bool = False) -> Layout:
    """The bucket that holds a layout. Its sizes are rounded up, and it always has room for limits.

    The plain GA takes `fine` buckets, since it skips less of the padding than the default method does.
    """
    few_assets = round_up(layout.assets, 4, 2 if fine else 1)
    periods = round_up(layout.periods, 4, 8)
    # A curve's length follows the wear figures, which should seldom matter, so it is rounded up generously.
    ages = next(size for power in range(4, 16) if (size := 4**power) >= layout.ages) if layout.ages else 0
    return layout._replace(
        assets=round_up(layout.assets, WORD // 2, 8) if layout.assets > WORD else few_assets,
        periods=periods,
        missions=round_up(max(layout.missions, 1), 1 if fine else 2, 4),
        limited=True,
        ages=ages if ages * layout.assets <= _ROOMY_CURVES else round_up(layout.ages, 1, 4),
    )


_ROOMY_CURVES = 2**20


def round_up(size: int, step: int, per_doubling: int) -> int:
    """The next multiple of `step`, or of the coarser step that leaves `per_doubling` sizes for each doubling."""
    step = max(step, (1 << (size - 1).bit_length()) // (2 * per_doubling))
    return -(-size // step) * step
