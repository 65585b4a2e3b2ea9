"""The model's tables under the public names that they have as attributes of a `Problem`."""

from abc import ABC, abstractmethod

import numpy as np

from jaxplan.model.actions import Bools, Ints
from jaxplan.model.curves import Floats
from jaxplan.model.lowered import Model


class Views(ABC):
    """For callers. jaxplan's own code reads the model. N counts assets, D named depots and T periods."""

    @property
    @abstractmethod
    def model(self) -> Model:
        """The problem in general terms."""

    @property
    def still_in_depot(self) -> Bools:
        """The cells that visits under way take up: (N, T)."""
        return self.model.still_in_depot

    @property
    def depot_members(self) -> Bools:
        """Who takes a place in all depots together (row 0) and in each named one: (1 + D, N)."""
        return self.model.places.members

    @property
    def depot_capacities(self) -> Ints:
        """The places of all depots together (row 0) and of each named one: (1 + D, T)."""
        return self.model.places.capacity

    @property
    def run_limits(self) -> dict[str, Floats]:
        """The limits on "wear", "calendar" and "risk", for each asset's first run and its later ones: (N, 2).

        The limit on risk is given as the age at which the run's curve reaches it. All are infinite where there is none.
        """
        none = dict.fromkeys(("wear", "calendar", "risk"), np.full((len(self.model.assets), 2), np.inf))
        return none | {counter.name: counter.limit for counter in self.model.counters}

    @property
    def oldest_flight(self) -> Floats:
        """The greatest age at which a flight may end, by wear and by risk, in first and later runs: (N, 2)."""
        ceilings = [counter.ceiling for counter in self.model.counters if counter.name in ("wear", "risk")]
        return np.min([np.full((len(self.model.assets), 2), np.inf), *ceilings], axis=0)

    @property
    def latest_flight(self) -> Floats:
        """The most periods into its run at which an asset may fly, in first and later runs: (N, 2)."""
        return self.run_limits["calendar"]

    @property
    def can_be_grounded(self) -> Bools:
        """The assets with a limit that lies within reach of the horizon: (N,)."""
        return self.model.can_be_grounded

    @property
    def possible_starts(self) -> Bools:
        """The cells in which a visit may begin: (N, T)."""
        return self.model.possible_starts

    @property
    def visit_due(self) -> Ints:
        """By when the pins need a visit to begin, as in `Model.visit_due`."""
        return self.model.visit_due
