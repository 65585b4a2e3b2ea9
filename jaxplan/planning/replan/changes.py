"""What a replan changed. Periods are those of the fresh problem, from 1."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from jaxplan.model.actions import Actions
from jaxplan.planning.replan.carry_over import Carried


class VisitChange(NamedTuple):
    """A visit that now begins in another period. An added one has no `was`, and a dropped one no `now`."""

    asset: str
    was: int | None
    now: int | None


class CellChange(NamedTuple):
    """An asset's action in one period, in the previous plan and in the new one."""

    asset: str
    period: int
    was: str
    now: str


@dataclass(frozen=True)
class Changes:
    """The new plan against the previous one, over the assets and periods that both cover."""

    elapsed: int
    freeze: int
    compared: int  # how many cells both plans cover
    assets_joined: list[str]
    assets_left: list[str]
    missions_joined: list[str]  # flown by the new plan and not by the previous one
    missions_left: list[str]
    under_way: dict[str, int]  # the periods left of each visit under way
    visits_kept: int
    visits: list[VisitChange]
    cells: list[CellChange]

    def to_dict(self) -> dict[str, Any]:
        """The `changes` key of `replan --json`."""
        return vars(self) | {key: [change._asdict() for change in getattr(self, key)] for key in ("visits", "cells")}


def list_changes(carried: Carried, actions: Actions) -> Changes:
    """Compare a plan for the fresh problem with the plan that was carried over."""
    problem, previous = carried.problem, carried.previous.plan
    assets, names = problem.assets, problem.actions
    starts = problem.model.starts(actions)
    visits = []
    for asset in np.flatnonzero(((starts != carried.starts) & carried.known).any(axis=1)):
        gone, new = carried.starts[asset] & ~starts[asset], starts[asset] & ~carried.starts[asset]
        for was, now in _paired((np.flatnonzero(gone) + 1).tolist(), (np.flatnonzero(new) + 1).tolist()):
            if was or (now and carried.known[asset, now - 1]):  # a visit past the previous horizon is no change
                visits.append(VisitChange(assets[asset], was, now))
    used = {action for cells in previous.values() for action in cells}
    return Changes(
        elapsed=carried.elapsed,
        freeze=carried.freeze,
        compared=int(carried.known.sum()),
        assets_joined=[name for name in assets if name not in previous],
        assets_left=sorted(previous.keys() - set(assets)),
        missions_joined=[name for name in problem.missions if name not in used and names.index(name) in actions],
        missions_left=sorted(used - set(names)),
        under_way={name: left for name, left in zip(assets, problem.under_way.tolist(), strict=True) if left},
        visits_kept=int((starts & carried.starts).sum()),
        visits=sorted(visits, key=lambda visit: min(filter(None, visit[1:]))),
        cells=[
            CellChange(assets[a], t + 1, previous[assets[a]][carried.elapsed + t], names[actions[a, t]])
            for t, a in np.argwhere((carried.known & (actions != carried.actions)).T).tolist()
        ],
    )


def _paired(gone: list[int], new: list[int]) -> list[tuple[int | None, int | None]]:
    """Match the visits that went with those that came, in order and as closely as can be."""
    from scipy.optimize import linear_sum_assignment

    rows, columns = linear_sum_assignment(np.subtract.outer(gone, new) ** 2)
    moved = {gone[row]: new[column] for row, column in zip(rows, columns, strict=True)}
    return [*((was, moved.get(was)) for was in gone), *((None, now) for now in new if now not in moved.values())]
