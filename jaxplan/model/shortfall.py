"""Demand that no plan can meet, even with no asset in the depot by choice."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxplan.model.actions import FIRST_MISSION, UNPINNED
from jaxplan.model.problem import Problem

TOO_FEW = "too few assets may fly it"
SHARED = "they compete for too few assets"
LIMITED = "the assets' limits run out"


class Shortfall(NamedTuple):
    """At least `flights` flights of `missions` go unflown in `periods`, which count from 1."""

    missions: tuple[str, ...]
    periods: tuple[int, ...]
    flights: int
    reason: str


def shortfalls(problem: Problem) -> list[Shortfall]:
    """What bans, pins, limits and fleet size rule out. One flight may count as both `LIMITED` and `SHARED`."""
    count = len(problem.missions)
    free = (problem.pins == UNPINNED) & ~problem.still_in_depot
    demand, allowance = problem.demand.copy(), problem.allowance.copy()
    for m in range(count):
        pinned = problem.pins == FIRST_MISSION + m
        demand[m] -= pinned.sum(axis=0)
        allowance[:, m] -= pinned.sum(axis=1)
    able = allowance > 0
    flyable = np.minimum(demand, (able.T.astype(np.float32) @ free).astype(np.int64))

    found = []
    for m, mission in enumerate(problem.missions):
        if (short := demand[m] - flyable[m]).any():
            found.append(Shortfall((mission,), _periods(short), int(short.sum()), TOO_FEW))
        sorties = np.minimum(allowance[:, m], free[:, flyable[m] > 0].sum(axis=1)).sum()
        if sorties < flyable[m].sum():
            found.append(Shortfall((mission,), _periods(flyable[m]), int(flyable[m].sum() - sorties), LIMITED))
    if count > 1:
        kinds, kind_of = np.unique(able, axis=0, return_inverse=True)
        contested: dict[tuple[str, ...], NDArray[np.int64]] = {}
        for t in range(problem.periods):
            assets = np.bincount(kind_of.ravel()[free[:, t]], minlength=len(kinds))
            lacking, rivals = _contest(kinds, assets, flyable[:, t])
            if lacking:
                names = tuple(problem.missions[m] for m in rivals)
                contested.setdefault(names, np.zeros(problem.periods, dtype=np.int64))[t] = lacking
        found += [Shortfall(names, _periods(short), int(short.sum()), SHARED) for names, short in contested.items()]
    return found


def _periods(flights: NDArray[np.int64]) -> tuple[int, ...]:
    return tuple((np.flatnonzero(flights) + 1).tolist())


def _contest(kinds: NDArray[np.bool_], assets: NDArray[np.int64], demand: NDArray[np.int64]) -> tuple[int, list[int]]:
    """The flights of one period that the best matching of assets to missions leaves, and the missions that compete."""
    if (demand.sum() <= assets @ kinds)[demand > 0].all():
        return 0, []
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    # Flights run from a source through missions and kinds of asset to a sink.
    count = len(demand)
    source, sink = count + len(kinds), count + len(kinds) + 1
    kind, mission = np.nonzero(kinds)
    tails = np.concatenate([np.full(count, source), mission, count + np.arange(len(kinds))])
    heads = np.concatenate([np.arange(count), count + kind, np.full(len(kinds), sink)])
    room = np.concatenate([demand, demand[mission] + 1, assets]).astype(np.int32)
    graph = csr_array((room, (tails.astype(np.int32), heads.astype(np.int32))), shape=(sink + 1, sink + 1))
    best = maximum_flow(graph, source, sink)
    reached = breadth_first_order((graph - best.flow) > 0, source, return_predecessors=False)
    return int(demand.sum() - best.flow_value), sorted(reached[reached < count].tolist())
