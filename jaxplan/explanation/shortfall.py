"""Demand that no plan can meet, even with no asset in the depot by choice."""

from typing import NamedTuple

import numpy as np

from jaxplan.explanation.best_case import BestCase
from jaxplan.model.actions import FIRST_MISSION, UNPINNED, Bools, Ints
from jaxplan.model.lowered import Model
from jaxplan.model.rules import any_limit

TOO_FEW = "too few assets may fly it"
SHARED = "they compete for too few assets"
LIMITED = "the assets' limits run out"
GROUNDED = "the assets that may fly it are past {}"


class Shortfall(NamedTuple):
    """At least `flights` flights of `missions` go unflown in `periods`, which count from 1."""

    missions: tuple[str, ...]
    periods: tuple[int, ...]
    flights: int
    reason: str


def shortfalls(model: Model) -> list[Shortfall]:
    """What bans, pins, allowances, limits and fleet size rule out.

    A flight that counts as `SHARED` may also count where an allowance or a limit runs out over the whole horizon.
    """
    free, demand, allowance = model.fixed == UNPINNED, model.open_demand, model.open_allowance
    missions, grounded = model.actions[FIRST_MISSION:], GROUNDED.format(any_limit(model.counters))
    able = allowance > 0
    allowed = np.minimum(demand, (able.T.astype(np.float32) @ free).astype(np.int64))
    best = BestCase(model) if model.can_be_grounded.any() else None

    flyable = allowed.copy()
    contested: dict[tuple[str, ...], Ints] = {}
    for t in range(model.periods):
        (open_,) = allowed[:, t].nonzero()
        fit = able[:, open_].T & free[:, t]
        if best:
            fit &= best.fit(t, open_)
            flyable[open_, t] = np.minimum(allowed[open_, t], fit.sum(axis=1))
        lacking, rivals = _contest(fit, flyable[open_, t])
        if lacking:
            names = tuple(missions[m] for m in open_[rivals])
            contested.setdefault(names, np.zeros(model.periods, dtype=np.int64))[t] = lacking

    found = []
    for m, mission in enumerate(missions):
        for short, reason in ((demand[m] - allowed[m], TOO_FEW), (allowed[m] - flyable[m], grounded)):
            if short.any():
                found.append(Shortfall((mission,), _periods(short), int(short.sum()), reason))
        cells, left = free & (flyable[m] > 0), int(flyable[m].sum())
        most = {LIMITED: cells.sum(axis=1)} | ({grounded: best.most_flights(m, cells)} if best else {})
        for reason, flights in most.items():
            if (lacking := left - int(np.minimum(allowance[:, m], flights).sum())) > 0:
                found.append(Shortfall((mission,), _periods(flyable[m]), lacking, reason))
                left -= lacking
    return found + [Shortfall(names, _periods(short), int(short.sum()), SHARED) for names, short in contested.items()]


def _periods(flights: Ints) -> tuple[int, ...]:
    return tuple((np.flatnonzero(flights) + 1).tolist())


def _contest(fit: Bools, demand: Ints) -> tuple[int, list[int]]:
    """The flights of one period that the best matching of assets to missions leaves, and the missions that compete.

    `fit` says who could fly what: (mission types, assets).
    """
    if (demand.sum() <= fit.sum(axis=1))[demand > 0].all():
        return 0, []
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    # Flights run from a source through missions and kinds of asset to a sink.
    count, words = len(demand), np.uint64(1) << np.arange(len(demand), dtype=np.uint64)  # at most 62 are open
    _, member, assets = np.unique(words @ fit, return_index=True, return_counts=True)
    kinds = fit.T[member]
    source, sink = count + len(kinds), count + len(kinds) + 1
    kind, mission = np.nonzero(kinds)
    tails = np.concatenate([np.full(count, source), mission, count + np.arange(len(kinds))])
    heads = np.concatenate([np.arange(count), count + kind, np.full(len(kinds), sink)])
    room = np.concatenate([demand, demand[mission] + 1, assets]).astype(np.int32)
    graph = csr_array((room, (tails.astype(np.int32), heads.astype(np.int32))), shape=(sink + 1, sink + 1))
    best = maximum_flow(graph, source, sink)
    reached = breadth_first_order((graph - best.flow) > 0, source, return_predecessors=False)
    return int(demand.sum() - best.flow_value), sorted(reached[reached < count].tolist())
