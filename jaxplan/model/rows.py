"""Shared rows: what the assets compete for in each period."""

from dataclasses import dataclass

import numpy as np

from jaxplan.model.actions import Actions, Bools, Ints
from jaxplan.model.curves import Floats


@dataclass(frozen=True, eq=False)
class SharedRows:
    """Each of a row's members takes one unit of it in each period in which it does the row's action.

    No plan may take more than the capacity, and each unit that it leaves costs `shortfall_cost`.
    """

    action: Ints  # (rows,)
    members: Bools  # (rows, assets), or (1, assets) if all rows have the same
    capacity: Ints  # (rows, periods)
    shortfall_cost: Floats  # (rows, periods)
    words: tuple[tuple[str, str], ...]  # for "3 assets {fly survey}, but {its demand} is 2"
    names: tuple[str, ...]  # in reports and results

    def __len__(self) -> int:
        return len(self.capacity)

    def load(self, actions: Actions) -> Ints:
        """The units that a plan takes: (rows, periods). Unpinned cells take none."""
        if len(self.members) > 1 or len(self) == 1:
            return np.array(
                [(actions[own] == code).sum(axis=0) for own, code in zip(self.members, self.action, strict=True)]
            )
        return tally(actions[self.members[0]], int(self.action.max(initial=0)) + 1, axis=0)[self.action]

    def room(self, actions: Actions) -> Ints:
        """The units that it leaves, which are negative where it takes too many."""
        return self.capacity - self.load(actions)

    def joined(self, other: "SharedRows") -> "SharedRows":
        """These rows, and then the other's."""
        members = (np.broadcast_to(rows.members, (len(rows), rows.members.shape[1])) for rows in (self, other))
        return SharedRows(
            action=np.concatenate([self.action, other.action]),
            members=np.vstack(list(members)),
            capacity=np.vstack([self.capacity, other.capacity]),
            shortfall_cost=np.vstack([self.shortfall_cost, other.shortfall_cost]),
            words=self.words + other.words,
            names=self.names + other.names,
        )


def tally(actions: Actions, codes: int, axis: int) -> Ints:
    """How often each of the first `codes` actions occurs, summed over one axis of a plan: (codes, the other axis)."""
    size = actions.shape[1 - axis]
    cells = (actions.astype(np.int64) + 1) * size + np.expand_dims(np.arange(size), axis)  # row 0 takes UNPINNED
    return np.bincount(cells.ravel(), minlength=(codes + 1) * size)[size : (codes + 1) * size].reshape(-1, size)
