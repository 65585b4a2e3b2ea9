"""The visits that are booked before any policy acts, and the admission of others to the places that are left.

Below, N counts assets, M mission types, T periods, and W worlds: copies of the fleet, side by side.
"""

from typing import NamedTuple

import numpy as np

from jaxplan.model.actions import MAINTENANCE, UNPINNED, Actions, Bools, Ints
from jaxplan.model.problem import Problem
from jaxplan.planning.policies.cover import to_spare


class Bookings:
    """What pins and visits under way settle and leave. Series go on past the end for one visit, by starting over."""

    def __init__(self, problem: Problem) -> None:
        model = problem.model
        self.duration = np.minimum(model.task.duration, model.periods)
        self.longest = int(self.duration.max())
        self.during: Bools = np.arange(self.longest) < self.duration[:, None]  # (N, longest): a visit's periods
        self.starts: Bools = problem.pinned_visits  # (N, T)
        self.cells: Actions = np.pad(model.fixed, ((0, 0), (0, self.longest)), constant_values=UNPINNED)
        periods = np.arange(self.cells.shape[1])
        self.cells[periods < model.task.under_way[:, None]] = MAINTENANCE
        for asset, start in np.argwhere(self.starts):
            self.cells[asset, start : start + self.duration[asset]] = MAINTENANCE
        self.members = model.places.members.T.copy()  # (N, rows of places)
        self.room, self.wanted = (
            rows.capacity[:, periods % model.periods] - rows.load(self.cells) for rows in (model.places, model.demand)
        )
        booked = np.where(self.cells == UNPINNED, len(periods), periods)
        clear = periods + self.duration[:, None] <= np.minimum.accumulate(booked[:, ::-1], axis=1)[:, ::-1]
        self.may_start: Bools = clear[:, : model.periods].T.copy()
        """Where another visit is unbarred, and clear of the asset's booked cells: (T, N)."""
        for bar in model.task.bars:
            self.may_start &= ~bar.cells.T


class Cover(NamedTuple):
    """The assets that each of some sets of missions has, for as long as a visit that begins now can last."""

    serves: Bools  # (W, sets, N): who can fly some mission of the set
    surplus: Ints  # (W, sets, periods): its assets less its flights


class Depot:
    """The places that are left in each world."""

    def __init__(self, bookings: Bookings, worlds: int = 1) -> None:
        self._bookings = bookings
        self.room: Ints = np.tile(bookings.room, (worlds, 1, 1))  # (W, rows, periods)

    def admit(self, period: int, queue: tuple[Ints, Ints], cover: Cover, patient: bool) -> Bools:
        """Say which visits of the queue begin: each in turn that has room throughout. They leave `cover`.

        The queue has worlds, in rising order, and an asset of each. `patient` ones go only if no flight is lost.
        """
        (world, asset), bookings = queue, self._bookings
        room, rows = self.room[..., period : period + bookings.longest], self.room.shape[1]
        takes = np.concatenate([bookings.members.take(asset, axis=0), cover.serves[world, :, asset]], axis=1)
        needs = takes[..., None] & bookings.during.take(asset, axis=0)[:, None]
        begun, turns = np.zeros(len(world), bool), np.arange(len(world))
        while len(turns):
            own = world.take(turns)
            left = np.concatenate([room, to_spare(cover.surplus)], axis=1) if patient else room
            needed = needs.take(turns, axis=0)[:, : left.shape[1]]
            tightest = np.where(needed, left.take(own, axis=0), len(world)).min(axis=(1, 2))
            if not len(fitting := (tightest > 0).nonzero()[0]):
                break
            # The first `count` of each world fit whatever they need, so they go at once.
            turns, own, count = turns.take(fitting), own.take(fitting), tightest.take(fitting).min()
            going = np.arange(-count, len(own) - count) < own.searchsorted(own)
            taken, gone, turns = np.zeros((len(room), *needs.shape[1:]), np.int64), turns[going], turns[~going]
            np.add.at(taken, own[going], needs.take(gone, axis=0).astype(np.int64))
            begun[gone] = True
            room -= taken[:, :rows]
            cover.surplus[:] -= taken[:, rows:]
        return begun

    def cancel(self, period: int, world: int, asset: int) -> None:
        """Give back the places of a booked visit."""
        self.room[world, self._bookings.members[asset], period : period + self._bookings.duration[asset]] += 1
