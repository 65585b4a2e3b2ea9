"""The static shape of a model, and the few buckets of shapes that share compiled programs."""

from typing import NamedTuple

from jaxplan.engine.encoding import bits_per_cell
from jaxplan.engine.xla.bits import WORD, words_for
from jaxplan.model.actions import FIRST_MISSION
from jaxplan.model.lowered import Model
from jaxplan.model.slots import shared_slots

_ROOMY_CURVES = 2**20  # entries, up to which the length of curves is rounded up generously


class Layout(NamedTuple):
    """All that is static about a problem: problems with one layout share compiled code."""

    assets: int
    periods: int
    missions: int  # or slots, if mission types share them
    limited: bool  # some allowance can run out
    long: bool  # some visit takes several periods
    ages: int  # the length of a curve when actions wear unequally, else 0
    duration: int = 1  # no visit takes longer
    depots: int = 0  # the rows of places, beyond the one that all assets share
    factored: bool = False  # a visit's cost depends on when it begins
    grounding: bool = False  # a counter can ground some asset
    calendar: bool = False  # with unequal wear, a clock can do so after a visit
    guarded: bool = False  # some such asset is pinned to a flight
    shared: bool = False  # mission types share slots
    counters: int = 0  # those that are neither a clock nor age
    resting: bool = False  # repair leaves every idle gene alone, since a caller's cost may make a miss pay

    @property
    def places(self) -> int:
        """The shared rows that visits draw on."""
        return 1 + self.depots

    @property
    def counts_ticks(self) -> bool:
        """Whether something grows by what an asset does, and not by time alone. It is counted in whole ticks."""
        return bool(self.ages or self.counters)

    @property
    def genes(self) -> tuple[int, int, int]:
        """The shape of a chromosome."""
        return bits_per_cell(self.missions), self.periods, words_for(self.assets)

    @property
    def bits(self) -> int:
        """The length of a chromosome, without its padding."""
        return bits_per_cell(self.missions) * self.assets * self.periods


def layout_of(model: Model) -> Layout:
    """The static part of a model."""
    ages = model.ageing.curves.later.shape[1] if model.ageing.by_use else 0
    longest, grounding = int(model.task.duration.max()), model.can_be_grounded
    return Layout(
        assets=len(model.assets),
        periods=model.periods,
        missions=len(model.demand),
        limited=bool(model.rationed.any()),
        long=longest > 1,
        ages=ages,
        duration=round_up(min(longest, model.periods + 1), 4, 1) if longest > 1 else 1,
        depots=len(model.places) - 1,
        factored=bool((model.task.factor != 1).any()),
        grounding=bool(grounding.any()),
        calendar=bool(ages and (model.flying_periods[:, 1] < model.periods - 1).any()),
        guarded=bool((model.pins[grounding] >= FIRST_MISSION).any()),
        counters=len(model.other_counters),
    )


def bucket_for(model: Model, fine: bool = False) -> Layout:
    """The bucket of a model, whose mission types share slots if that saves work."""
    layout, slots = layout_of(model), shared_slots(model)
    return bucket_of(layout if slots is None else layout._replace(missions=len(slots), shared=True), fine)


def bucket_of(layout: Layout, fine: bool = False) -> Layout:
    """The bucket that holds a layout. Its sizes are rounded up, and it always has room for allowances.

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


def round_up(size: int, step: int, per_doubling: int) -> int:
    """The next multiple of `step`, or of the coarser step that leaves `per_doubling` sizes for each doubling."""
    step = max(step, (1 << (size - 1).bit_length()) // (2 * per_doubling))
    return -(-size // step) * step
