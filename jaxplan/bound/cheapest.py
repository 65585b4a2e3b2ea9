"""An asset's cheapest schedule at given prices, by dynamic programs in float64 that never overstate its cost."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxplan.bound.grid import age_grid, grid_hazards
from jaxplan.model.actions import IDLE, MAINTENANCE, Ints
from jaxplan.model.curves import Floats
from jaxplan.model.lowered import Model
from jaxplan.model.runs import hazards_by_length

Some = NDArray[np.intp]
"""The numbers of some assets."""
Cheapest = Callable[[Some, Floats], Floats]
"""For some assets and a weight on each one's hazard: the least of weight x hazard + maintenance + prices paid."""

_BLOCK = 2**17  # entries that a cache holds
_WEAR_WORK = 2e8  # states that a bound may visit, which sets how fine the grid of ages is
_FIRST, _LATER, _GROUNDED, _BEGUN = range(4)


class Offer(NamedTuple):
    """What each choice costs each asset at some prices."""

    visit: Floats  # (assets, periods): by its start, beyond the best options that it forgoes
    options: Floats  # (assets, 1 + slots, periods): idling, then each slot's flight
    best: Floats  # (assets, periods): the cheapest option
    slots: Ints


def by_length(model: Model, offer: Offer) -> Cheapest:
    """When every action wears alike: a shortest path over the starts of visits, several times quicker than `by_age`."""
    periods, runs, flying = model.periods, hazards_by_length(model), model.flying_periods
    visit, idle = offer.visit, offer.options[:, 0] - offer.best  # what a grounded cell loses
    lost = np.pad(np.where(np.isinf(idle), 0, idle).cumsum(axis=1), ((0, 0), (1, 0)))  # `visit_due` keeps those pins
    period = np.arange(periods + 1)[:, None]

    def cheapest(some: Some, weight: Floats) -> Floats:
        first, middle, last = np.ascontiguousarray((weight[:, None, None] * runs[some]).transpose(1, 2, 0))
        lanes, duration, due = np.arange(len(some)), model.task.duration[some], model.visit_due[some].T
        ruled = (due < periods).any() or (flying[some] < periods).any()

        def closed(t: int, costs: Floats, due: Ints, grounded: Ints) -> Floats:
            """The least of a run's costs by its end, from period `t` on, with the rules that hold it."""
            if ruled:
                tail = np.maximum(lost[some, t:].T - lost[some, np.minimum(grounded, periods)], 0)
                costs = np.where(period[t:] <= due, costs + tail, np.inf)
            return costs.min(axis=0)

        onward = np.empty((periods + 1, len(some)))  # from the beginning of a later run
        onward[periods] = last[0]
        from_visit = np.zeros((periods + 1, len(some)))
        for t in reversed(range(periods)):
            from_visit[t] = visit[some, t] + onward[np.minimum(t + duration, periods), lanes]
            costs = from_visit[t:] + middle[: periods + 1 - t]
            costs[-1] = last[periods - t]
            onward[t] = closed(t, costs, due[t], t + flying[some, 1])
        return closed(0, from_visit + first, due[-1], model.task.under_way[some] + flying[some, 0])

    return _in_blocks(cheapest, periods)


def by_age(model: Model, offer: Offer) -> Cheapest:
    """When actions wear unequally: a shortest path over period and age.

    The state is the age, on a grid that rounds wear down, and the run: the first, a later one that its clock does
    not stop, one that it has grounded, or one that began in a given period and that it will ground.
    """
    periods, flying = model.periods, model.flying_periods
    reach = periods * model.ageing.wear.max()
    # An asset that does not age while it is idle never gets older than its limit.
    oldest = np.clip(model.oldest_flight.max(axis=1) if model.ageing.wear[IDLE] == 0 else reach, reach / periods, reach)
    oldest, begins = np.broadcast_to(oldest, len(flying)), np.minimum(flying[:, 1], periods - flying[:, 1])
    work = periods * (oldest / reach * (1 + begins / 8)).sum() * (8 if model.ageing.union else 1)
    unit, steps = age_grid(model, most=int(np.clip(_WEAR_WORK / work, 1024, 20_000)))
    visit, loss = offer.visit, offer.options - offer.best[:, None]
    step_of = np.broadcast_to(np.array(steps[1:])[offer.slots], loss[0, 1:].shape)
    loss = np.where(((model.pins == MAINTENANCE) & ~model.still_in_depot)[:, None], np.inf, loss)

    def cheapest(some: Some, weight: Floats) -> Floats:
        top = min(int(oldest[some].max() / unit) + 1, periods * max(steps))  # any greater age counts as this one
        size = top + 1 + max(steps)
        hazards = grid_hazards(model.ageing, unit * np.minimum(np.arange(size), top), some)
        closing, value = weight[:, None, None] * hazards
        lanes, duration, longest = np.arange(len(some)), model.task.duration[some], flying[some, 1]
        ruled = model.can_be_grounded[some].any()
        too_old = np.where(unit * np.arange(size) > model.oldest_flight[some, :, None] + 1e-9 * unit, np.inf, 0)
        begun = [b for b in range(periods - longest.max(), periods - longest.min()) if b > 0][::-1]
        value = value[:, [_FIRST] + [_LATER] * (1 + (longest.min() < periods) + len(begun))]
        fresh = np.empty((periods + 1, len(some), 2))  # at age 0, in the first run and in a later one
        fresh[periods] = value[:, :2, 0]
        first_until, own = np.minimum(model.task.under_way[some] + flying[some, 0], periods), loss[some]
        for t in reversed(range(periods)):
            ages, kind = min(t * max(steps), top) + 1, np.minimum(np.arange(value.shape[1]), _LATER)
            renewed = visit[some, t] + fresh[np.minimum(t + duration, periods), lanes, _LATER]
            later, value = value, np.empty((*value.shape[:2], ages + max(steps) * (ages > top - max(steps))))
            now = value[..., :ages]
            np.add(later[..., steps[0] : steps[0] + ages], own[:, 0, t, None, None], out=now)
            np.minimum(now, (closing[..., :ages] + renewed[:, None, None])[:, kind], out=now)
            if ruled:
                until = np.column_stack([first_until, 0 * lanes + periods, 0 * lanes, *(b + longest for b in begun)])
                later = np.where((t < until[:, : len(kind)])[..., None], later, np.inf)
                later += too_old[:, kind, : later.shape[-1]]
            for step in set(step_of[np.isfinite(own[:, 1:, t]).any(axis=0), t].tolist()):
                losses = own[:, 1:, t][:, step_of[:, t] == step].min(axis=1)
                np.minimum(now, later[..., step : step + ages] + losses[:, None, None], out=now)
            value[..., ages:] = now[..., -1:]
            fresh[t] = value[:, :2, 0]
            if begun and begun[0] == t:
                fresh[t, :, _LATER], value, begun = value[:, _BEGUN, 0], np.delete(value, _BEGUN, 1), begun[1:]
            if 0 < (b := t - longest.max()) < periods - longest.min():
                value, begun = np.concatenate([value, value[:, _GROUNDED, None]], axis=1), [*begun, b]
        return fresh[np.minimum(model.task.under_way[some], periods), lanes, _FIRST]

    # Assets of equal clocks share their kinds of run, and those that may fly the same missions their steps.
    alike = np.unique(np.column_stack([flying[:, 1], np.packbits(model.banned, axis=1)]), axis=0, return_inverse=True)
    return _in_blocks(cheapest, int((oldest / unit + 1).mean() * (2 + begins.mean())), alike[1].ravel())


def _in_blocks(cheapest: Cheapest, width: int, group: NDArray[np.intp] | None = None) -> Cheapest:
    """The same function, working on as many assets at a time as a cache holds, in the order of their groups."""
    step = max(_BLOCK // width, 1)

    def in_turn(some: Some, weight: Floats) -> Floats:
        order = np.arange(len(some)) if group is None else np.argsort(group[some], kind="stable")
        costs = np.empty(len(some))
        for block in np.split(order, range(step, len(some), step)):
            costs[block] = cheapest(some[block], weight[block])
        return costs

    return in_turn
