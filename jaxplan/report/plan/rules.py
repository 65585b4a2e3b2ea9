"""What a plan does with limits, named depots and components, in the words that the terminal and the page share."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from jaxplan.errors import some
from jaxplan.explanation.diagnosis import Diagnosis
from jaxplan.explanation.standing import grounded_cells, limit_kinds, remaining
from jaxplan.explanation.visit_causes import Cause, visit_causes
from jaxplan.model.actions import Actions
from jaxplan.model.problem import Problem
from jaxplan.report.common.words import counted, spans
from jaxplan.report.plan.findings import best_periods

RENEWS_ALL = "A visit renews all of an asset's components; renewing only some of them is not modelled."


class DepotUse(NamedTuple):
    """One named depot over the horizon, as text."""

    name: str
    assets: str
    visits: str
    places: str
    full: str
    worth: str


class RuleFindings:
    """A plan's visits and their causes, its grounded cells, and what it leaves of each limit."""

    def __init__(self, problem: Problem, actions: Actions) -> None:
        self.problem, self.kinds = problem, limit_kinds(problem)
        self.causes = visit_causes(problem, actions) if self.kinds or problem.components is not None else {}
        self.grounded = grounded_cells(problem, actions)
        self._at_end = {kind: table[:, -1].tolist() for kind, table in remaining(problem, actions).items()}

    def at_end(self, asset: int) -> dict[str, float]:
        """What is left of the limits of the asset in this row when the horizon ends."""
        return {kind: left[asset] for kind, left in self._at_end.items() if left[asset] < np.inf}

    def on_limits(self) -> list[str]:
        """Sentences on the visits that limits force, the grounded assets, and the least that is left at the end."""
        if not self.kinds:
            return []
        assets, forced = self.problem.assets, [cause.limit for cause in self.causes.values() if cause.limit]
        share = f"{len(forced):,} of {counted(len(self.causes), 'visit')}"
        sentences = [f"Limits force {share}: {_tally(forced)}." if forced else "No visit is forced by a limit."]
        periods = self.grounded.sum(axis=1)
        if longest := [assets[a] for a in np.argsort(-periods, kind="stable") if periods[a]]:
            who = f"{counted(len(longest), 'asset')} {'is' if len(longest) == 1 else 'are'}"
            sentences.append(f"{who} grounded, for {counted(periods.sum(), 'period')} in all: {some(longest, 5)}.")
        else:
            sentences.append("No asset is grounded.")
        least = [f"{left_text({kind: min(left)})} ({assets[np.argmin(left)]})" for kind, left in self._at_end.items()]
        return [*sentences, f"The least left at the end: {'; '.join(least)}."]

    def on_components(self) -> list[str]:
        """Sentences on the components that drive visits, and on what is modelled."""
        if self.problem.components is None:
            return []
        drivers = [cause.component for cause in self.causes.values() if cause.component]
        return [f"Components that drive visits: {_tally(drivers)}."] * bool(drivers) + [RENEWS_ALL]


def left_text(left: Mapping[str, float]) -> str:
    """`2.5 wear, 3 periods, 1.2% risk`."""
    words = {
        "wear": lambda value: f"{round(value, 2):,.10g} wear",
        "calendar": lambda value: counted(int(value), "period"),
        "risk": lambda value: f"{round(100 * value, 2):g}% risk",
    }
    return ", ".join(words[kind](value) for kind, value in left.items())


def cause_text(cause: Cause) -> str:
    """`forced by wear; driven by engine; 2 wear left`."""
    parts = [f"forced by {cause.limit}"] * bool(cause.limit) + [f"driven by {cause.component}"] * bool(cause.component)
    return "; ".join(parts + [f"{left_text(cause.left)} left"] * bool(cause.left))


def shares_capacity(problem: Problem) -> bool:
    """Whether the top-level `capacity` can bind: it is the only depot's, or less than the named ones can take."""
    most = np.minimum(problem.depot_capacity, problem.depot_members[1:].sum(axis=1, keepdims=True)).sum(axis=0)
    return not problem.depots or bool((problem.capacity < most).any())


def depot_uses(problem: Problem, actions: Actions, found: Diagnosis) -> list[DepotUse]:
    """A row for each named depot. `worth` is empty where one more place would save next to nothing."""
    if not problem.depots:
        return []
    loads = problem.model.places.load(actions)[1:]
    visits = problem.model.places.members[1:] @ problem.model.starts(actions).sum(axis=1)
    rows = []
    for d, (name, load, capacity) in enumerate(zip(problem.depots, loads, problem.depot_capacity, strict=True)):
        full, worth = np.flatnonzero((load >= capacity) & (load > 0)) + 1, found.depots_worth[name]
        counts = f"{np.count_nonzero(problem.depot == d):,}", f"{visits[d]:,}", f"{load.sum():,} of {capacity.sum():,}"
        rows.append(
            DepotUse(name, *counts, spans(full.tolist(), 4) or "never", best_periods(problem, worth) if worth else "")
        )
    return rows


def _tally(names: Iterable[str]) -> str:
    return some([f"{name} ({count:,})" for name, count in Counter(names).most_common()])
