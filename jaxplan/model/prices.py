"""Prices: the Lagrange multipliers of a model's shared rows and allowances, as results show them."""

from dataclasses import dataclass, field

import numpy as np

from jaxplan.model.curves import Floats
from jaxplan.model.lowered import Model


@dataclass(frozen=True, eq=False)
class Prices:
    """About how much one more unit of each scarce thing would save: the prices behind the bound."""

    depot: Floats  # (periods,): one more depot place; with named depots, one more of their joint capacity
    mission: Floats  # (mission types, periods): one mission less to fly
    limit: Floats  # (assets, mission types): one more flight allowed
    depots: Floats = field(default_factory=lambda: np.zeros(0))  # (named depots, periods): one more place there

    def __post_init__(self) -> None:
        object.__setattr__(self, "depots", np.reshape(self.depots, (-1, len(self.depot))))

    @classmethod
    def of(cls, places: Floats, mission: Floats, allowance: Floats) -> "Prices":
        """From a table with a row for each of a model's places."""
        return cls(places[0], mission, allowance, places[1:])

    @classmethod
    def zero(cls, model: Model) -> "Prices":
        """Nothing is scarce."""
        return cls.of(*(np.zeros(x.shape) for x in (model.places.capacity, model.demand.capacity, model.allowance)))

    @property
    def places(self) -> Floats:
        """`depot` and `depots` as one table."""
        return np.vstack([self.depot, self.depots])
