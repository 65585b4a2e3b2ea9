"""A stretch of a longer problem, seen from a later period."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from jaxplan.model.actions import MAINTENANCE, UNPINNED, Bools
from jaxplan.model.counters import Counter
from jaxplan.model.lowered import Model
from jaxplan.model.problem import Problem
from jaxplan.model.rules import keys_of, keys_per, lower, with_counter

_SERIES = ("capacity", "depot_capacity", "demand", "miss_cost", *keys_per("period"))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Window(Problem):
    """Its model holds the state that the fleet has reached, whether or not a problem has a key for that."""

    carried: tuple[Counter, ...]  # with what is left of their limits; only those read off the curves are lowered anew
    down: Bools  # (N,): the visit under way stands for a failure, so the places that it takes are added

    @classmethod
    def of(cls, whole: Problem, elapsed: int, periods: int, **state: Any) -> "Window":
        """So many `periods` after the `elapsed` ones. Past the end, series start over. `state` has other fields."""
        ahead = (elapsed + np.arange(periods)) % whole.periods
        values = {field.name: getattr(whole, field.name) for field in fields(Problem) if field.init}
        values |= {key: values[key][..., ahead] for key in _SERIES}
        values |= {key: np.maximum(values[key] - elapsed, 1) for key in keys_of("period")}
        values.update(periods=periods, dates=None, notes=(), **state)
        return cls(**values)

    @cached_property
    def model(self) -> Model:
        """The problem in general terms."""
        fresh = lower(self)
        added = fresh.places.load(np.where(fresh.still_in_depot & self.down[:, None], MAINTENANCE, UNPINNED))
        model = replace(fresh, places=replace(fresh.places, capacity=fresh.places.capacity + added), counters=())
        for counter in (*self.carried, *(counter for counter in fresh.counters if counter.from_curve)):
            model = with_counter(model, counter)
        return model
