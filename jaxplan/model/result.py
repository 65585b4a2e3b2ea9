"""What a search returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from jaxplan.model.actions import Actions
from jaxplan.model.cost import Cost
from jaxplan.model.curves import Floats
from jaxplan.model.plan import Plan, to_plan
from jaxplan.model.problem import Problem

STOP_REASONS = {
    "gap": "the proven gap was reached",
    "generations": "the generations ran out",
    "time": "the time limit was reached",
    "stall": "the best plan stopped improving",
    "target": "the target cost was reached",
    "exhausted": "every chromosome was tried",
    "interrupted": "it was interrupted",
}


def relative_gap(total: float, bound: float | None) -> float | None:
    """The share of `total` that a better plan could at most save."""
    if bound is None:
        return None
    return max(total - bound, 0.0) / total if total > 0 else 0.0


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


@dataclass(frozen=True, eq=False)
class Prices:
    """About how much one more unit of each scarce thing would save: the prices behind the bound."""

    depot: Floats  # (periods,): one more depot place
    mission: Floats  # (mission types, periods): one mission less to fly
    limit: Floats  # (assets, mission types): one more flight allowed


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
    extra_cost: float | None = None  # the caller's own term, which `cost.total` includes
    device: str | None = None  # the kind of device that searched, as JAX names it

    @cached_property
    def plan(self) -> Plan:
        """Each asset's action in each period, by name."""
        return to_plan(self.problem, self.actions)

    @property
    def gap(self) -> float | None:
        """`(total - bound) / total`, or None without a bound."""
        return relative_gap(self.cost.total, self.bound)

    def __repr__(self) -> str:
        gap = "" if self.gap is None else f", gap={self.gap:.3%}"
        return f"Result(total={self.cost.total:,.2f}{gap}, generations={self.generations}, stopped={self.stopped!r})"
