"""What a search returns."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from jaxplan.model.actions import Actions
from jaxplan.model.cost import Cost
from jaxplan.model.display import plan_frame, result_html
from jaxplan.model.plan import Plan, mission_changes, to_plan
from jaxplan.model.prices import Prices
from jaxplan.model.problem import Problem

if TYPE_CHECKING:
    from pandas import DataFrame

STOP_REASONS = {
    "gap": "the proven gap was reached",
    "generations": "the generations ran out",
    "time": "the time limit was reached",
    "stall": "the best plan stopped improving",
    "target": "the target cost was reached",
    "exhausted": "every chromosome was tried",
    "interrupted": "it was interrupted",
}
WIDE_GAP = 0.01
_LARGE_FLEET = 100

_HELP = {
    "gap": "a smaller --gap would search on",
    "generations": "more --generations would search on",
    "time": "a longer --time-limit would search on",
    "target": "a lower --target would search on",
    "interrupted": "the search had not finished",
    "stall": "a larger --population or --stall may find a cheaper one. If they do not, the plan may be the best, and "
    "the bound loose, as it can be on small fleets with long visits or certain lives",
}


def relative_gap(total: float, bound: float | None) -> float | None:
    """The share of `total` that a better plan could at most save."""
    if bound is None:
        return None
    return 0.0 if bound >= total else (total - bound) / abs(total) if total else math.inf  # own costs may be negative


def method_advice(method: object, assets: int) -> str | None:
    """A warning if the plain GA is asked to plan a large fleet."""
    if method != "ga" or assets < _LARGE_FLEET:
        return None
    return (
        f"the plain GA selects whole fleets, so with {_LARGE_FLEET} assets or more it ends far above the best plan; "
        'use the method "memetic", or "coevolution" for a population search that selects asset by asset'
    )


def remark_on(stopped: str, generations: int, wide_gap: str | None) -> str:
    """Why a search ended, and any warning of its gap."""
    ending = f"The search stopped at generation {generations:,}: {STOP_REASONS[stopped]}."
    return ending if wide_gap is None else f"{ending} Note that {wide_gap}."


class Progress(NamedTuple):
    """A search so far. `seconds` leaves out compilation; `cost` and `bound` are the search's own estimates."""

    generation: int
    seconds: float
    cost: float
    bound: float | None

    @property
    def gap(self) -> float | None:
        """The gap between `cost` and `bound`, as a share of `cost`."""
        return relative_gap(self.cost, self.bound)


@dataclass(frozen=True)
class Seconds:
    """Where the time went."""

    compile: float = 0.0
    search: float = 0.0


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The best plan found, its exact cost, and how good it is proven to be."""

    problem: Problem
    actions: Actions
    cost: Cost
    bound: float | None = None  # no legal plan costs less
    stopped: str = "generations"  # a key of STOP_REASONS
    generations: int = 0
    evaluations: int = 0
    seconds: Seconds = Seconds()
    settings: dict[str, Any] = field(default_factory=dict)  # as run, with `method` and `seed`
    history: tuple[Progress, ...] = ()  # thinned to a few hundred points at most
    prices: Prices | None = None
    extra_cost: float | None = None  # the caller's own costs, which `cost.total` includes
    device: str | None = None  # the kind of device that searched, as JAX names it
    forced: float = 0.0  # no plan avoids this much of `cost.total`
    move_cost: float | None = None  # what moved and dropped visits cost in a replan, which `cost.total` includes
    minimised: float | None = None  # with `foresight` or `life_value`, the plan's cost as the search saw it

    @cached_property
    def plan(self) -> Plan:
        """Each asset's action in each period, by name."""
        return to_plan(self.problem, self.actions)

    @property
    def gap(self) -> float | None:
        """`(total - bound) / total`, or None without a bound."""
        return relative_gap(self.cost.total, self.bound)

    @property
    def avoidable_gap(self) -> float | None:
        """`(total - bound) / (total - forced)`: the gap as a share of the cost that a plan has a say in."""
        return None if self.bound is None else relative_gap(self.cost.total - self.forced, self.bound - self.forced)

    @property
    def wide_gap(self) -> str | None:
        """If the avoidable gap is above 1%, a warning that says so, and what would help."""
        gap = self.avoidable_gap
        if gap is None or gap <= WIDE_GAP:
            return None
        what = "this plan's avoidable cost" if self.forced else "this plan's cost"
        return f"{what} is proven only within {gap:.1%} of the best possible; {_HELP.get(self.stopped, _HELP['stall'])}"

    @property
    def mission_changes(self) -> int:
        """How often an asset changes its mission."""
        return mission_changes(self.actions)

    def to_frame(self) -> "DataFrame":
        """The plan with a row for each asset and period: `asset`, `period` from 1, any `date`, and `action`."""
        return plan_frame(self.plan, self.problem.dates)

    def _repr_html_(self) -> str:
        problem, remark = self.problem, remark_on(self.stopped, self.generations, self.wide_gap)
        return result_html(problem.name, self.cost, self.bound, self.gap, remark, self.plan, problem.missions)

    def __repr__(self) -> str:
        gap = "" if self.gap is None else f", gap={self.gap:.3%}"
        return f"Result(total={self.cost.total:,.2f}{gap}, generations={self.generations}, stopped={self.stopped!r})"
