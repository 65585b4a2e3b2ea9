"""Bring a plan back within its allowances, with a legal plan as the guide."""

import numpy as np

from jaxplan.model.actions import Actions, Ints
from jaxplan.model.lowered import Model
from jaxplan.polish.leeway import allowance_left
from jaxplan.polish.steadiness.exchanges import disjoint
from jaxplan.polish.tuning import ANNEALING


def within_allowances(model: Model, plan: Actions, legal: Actions) -> Actions:
    """Swap cells of `plan` back toward `legal` until no allowance is passed. The two have the same visits and flights.

    An asset over an allowance takes back one of its legal actions from a partner that should not have it, who may in
    turn go over one. Each swap makes one more cell agree with `legal`, so this ends.
    """
    cells, guide, room = plan.T.copy(), legal.T.copy(), allowance_left(model, plan)
    first = 0
    while len(over := (room.min(axis=0) < 0).nonzero()[0]):
        excess = room[:, over].argmin(axis=0).astype(plan.dtype)
        t = _periods_to_give_up(cells[:, over], guide[:, over], room[:, over], excess)
        wanted, some = guide[t, over], slice(first, first + ANNEALING.partners)
        has, should, offered = cells[t, some], guide[t, some], excess[:, None]
        fit = 1 + np.int8(6) * (room[:, some] > 0)[excess] + np.int8(3) * (should == offered)
        for neighbour in np.maximum(t - 1, 0), np.minimum(t + 1, model.periods - 1):
            fit += cells[neighbour, some] == offered
        fit *= (has == wanted[:, None]) & (has != should)
        pairs, found = np.stack([over, first + fit.argmax(axis=1)]), fit.any(axis=1).nonzero()[0]
        made = found[disjoint(pairs[:, found], len(plan))]
        movers, traded = pairs[:, made], np.stack([excess[made], wanted[made]])
        cells[t[made], movers] = traded[::-1]
        room[traded, movers] += 1
        room[traded[::-1], movers] -= 1
        first = some.stop if some.stop < len(plan) else 0
    return cells.T.copy()


def _periods_to_give_up(cells: Actions, guide: Actions, room: Ints, excess: Actions) -> Ints:
    """For each asset (a column), a flight to shed: one whose legal action it has room for, at a stint's end."""
    flies = cells == excess
    harm = np.int8(3) * (room <= 0)[guide, np.arange(len(excess))]
    harm[1:] += flies[:-1]
    harm[:-1] += flies[1:]
    return np.where(flies & (guide != excess), harm, np.iinfo(np.int8).max).argmin(axis=0)
