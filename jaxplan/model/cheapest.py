"""An asset's cheapest schedule at given prices, by dynamic programs in float64 that never overstate its cost."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from jaxplan.model.actions import MAINTENANCE
from jaxplan.model.curves import Floats
from jaxplan.model.grid import age_grid
from jaxplan.model.problem import Ints, Problem
from jaxplan.model.run_hazards import flying_periods, grid_hazards, run_hazards

Rows = NDArray[np.intp]
Cheapest = Callable[[Rows, Floats], Floats]
"""For some assets and a weight on each one's hazard: the least of weight x hazard + maintenance + prices paid."""

_BLOCK = 2**17
_WEAR_WORK = 2e8
_FIRST, _LATER, _GROUNDED, _BEGUN = range(4)


def by_visit(problem: Problem, visit: Floats, idle: Floats) -> Cheapest:
    """When every action wears alike. `visit` is what one costs by its start, and `idle` what a grounded cell loses."""
    periods, runs, flying = problem.periods, run_hazards(problem), flying_periods(problem)
    lost = np.pad(np.where(np.isinf(idle), 0, idle).cumsum(axis=1), ((0, 0), (1, 0)))  # `visit_due` keeps those pins
    period = np.arange(periods + 1)[:, None]

    def cheapest(rows: Rows, weight: Floats) -> Floats:
        first, middle, last = np.ascontiguousarray((weight[:, None, None] * runs[rows]).transpose(1, 2, 0))
        lanes, duration, due = np.arange(len(rows)), problem.duration[rows], problem.visit_due[rows].T
        ruled = (due < periods).any() or (flying[rows] < periods).any()

        def closed(t: int, costs: Floats, due: Ints, grounded: Ints) -> Floats:
            """The least of a run's costs by its end, from period `t` on, with the rules that hold it."""
            if ruled:
                tail = np.maximum(lost[rows, t:].T - lost[rows, np.minimum(grounded, periods)], 0)
                costs = np.where(period[t:] <= due, costs + tail, np.inf)
            return costs.min(axis=0)

        onward = np.empty((periods + 1, len(rows)))  # from the beginning of a later run
        onward[periods] = last[0]
        from_visit = np.zeros((periods + 1, len(rows)))
        for t in reversed(range(periods)):
            from_visit[t] = visit[rows, t] + onward[np.minimum(t + duration, periods), lanes]
            costs = from_visit[t:] + middle[: periods + 1 - t]
            costs[-1] = last[periods - t]
            onward[t] = closed(t, costs, due[t], t + flying[rows, 1])
        return closed(0, from_visit + first, due[-1], problem.under_way[rows] + flying[rows, 0])

    return _in_blocks(cheapest, periods)


def by_age(problem: Problem, visit: Floats, loss: Floats, slots: Ints) -> Cheapest:
    """When actions wear unequally. `loss` (N, 1 + slots, T) is what each option costs beyond the period's best.

    The state is the age, on a grid that rounds wear down, and the run: the first, a later one that its calendar limit
    does not reach, one that it has grounded, or one that began in a given period and that it will ground.
    """
    periods, flying = problem.periods, flying_periods(problem)
    reach = periods * problem.action_wear.max()
    # An asset that does not age while it is idle never gets older than its limit.
    oldest = np.clip(problem.oldest_flight.max(axis=1) if problem.idle_wear == 0 else reach, reach / periods, reach)
    oldest, begins = np.broadcast_to(oldest, len(flying)), np.minimum(flying[:, 1], periods - flying[:, 1])
    work = periods * (oldest / reach * (1 + begins / 8)).sum() * (8 if problem.risk == "union" else 1)
    unit, steps, _ = age_grid(problem, most=int(np.clip(_WEAR_WORK / work, 1024, 20_000)))
    step_of = np.broadcast_to(np.array(steps[1:])[slots], loss[0, 1:].shape)
    loss = np.where(((problem.pins == MAINTENANCE) & ~problem.still_in_depot)[:, None], np.inf, loss)

    def cheapest(rows: Rows, weight: Floats) -> Floats:
        top = min(int(oldest[rows].max() / unit) + 1, periods * max(steps))  # any greater age counts as this one
        size = top + 1 + max(steps)
        hazards = grid_hazards(problem, unit, top + 1, rows)[..., np.minimum(np.arange(size), top)]
        closing, value = (weight[:, None, None, None] * hazards).swapaxes(0, 1)
        lanes, duration, calendar = np.arange(len(rows)), problem.duration[rows], flying[rows, 1]
        ruled = problem.can_be_grounded[rows].any()
        too_old = np.where(unit * np.arange(size) > problem.oldest_flight[rows, :, None] + 1e-9 * unit, np.inf, 0)
        begun = [b for b in range(periods - calendar.max(), periods - calendar.min()) if b > 0][::-1]
        value = value[:, [_FIRST] + [_LATER] * (1 + (calendar.min() < periods) + len(begun))]
        fresh = np.empty((periods + 1, len(rows), 2))  # at age 0, in the first run and in a later one
        fresh[periods] = value[:, :2, 0]
        first_until, own = np.minimum(problem.under_way[rows] + flying[rows, 0], periods), loss[rows]
        for t in reversed(range(periods)):
            ages, kind = min(t * max(steps), top) + 1, np.minimum(np.arange(value.shape[1]), _LATER)
            renewed = visit[rows, t] + fresh[np.minimum(t + duration, periods), lanes, _LATER]
            later, value = value, np.empty((*value.shape[:2], ages + max(steps) * (ages > top - max(steps))))
            now = value[..., :ages]
            np.add(later[..., steps[0] : steps[0] + ages], own[:, 0, t, None, None], out=now)
            np.minimum(now, (closing[..., :ages] + renewed[:, None, None])[:, kind], out=now)
            if ruled:
                until = np.column_stack([first_until, 0 * lanes + periods, 0 * lanes, *(b + calendar for b in begun)])
                later = np.where((t < until[:, : len(kind)])[..., None], later, np.inf)
                later += too_old[:, kind, : later.shape[-1]]
            for step in set(step_of[np.isfinite(own[:, 1:, t]).any(axis=0), t].tolist()):
                losses = own[:, 1:, t][:, step_of[:, t] == step].min(axis=1)
                np.minimum(now, later[..., step : step + ages] + losses[:, None, None], out=now)
            value[..., ages:] = now[..., -1:]
            fresh[t] = value[:, :2, 0]
            if begun and begun[0] == t:
                fresh[t, :, _LATER], value, begun = value[:, _BEGUN, 0], np.delete(value, _BEGUN, 1), begun[1:]
            if 0 < (b := t - calendar.max()) < periods - calendar.min():
                value, begun = np.concatenate([value, value[:, _GROUNDED, None]], axis=1), [*begun, b]
        return fresh[np.minimum(problem.under_way[rows], periods), lanes, _FIRST]

    # Assets of one calendar limit share their kinds of run, and those that may fly the same missions their steps.
    alike = np.unique(np.column_stack([flying[:, 1], np.packbits(problem.banned, axis=1)]), axis=0, return_inverse=True)
    return _in_blocks(cheapest, int((oldest / unit + 1).mean() * (2 + begins.mean())), alike[1].ravel())


def _in_blocks(cheapest: Cheapest, width: int, group: NDArray[np.intp] | None = None) -> Cheapest:
    """The same function, working on as many assets at a time as a cache holds, in the order of their groups."""
    step = max(_BLOCK // width, 1)

    def in_turn(rows: Rows, weight: Floats) -> Floats:
        order = np.arange(len(rows)) if group is None else np.argsort(group[rows], kind="stable")
        costs = np.empty(len(rows))
        for some in np.split(order, range(step, len(rows), step)):
            costs[some] = cheapest(rows[some], weight[some])
        return costs

    return in_turn
