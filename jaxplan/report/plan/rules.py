"""What a plan does with limits, named depots and components, in the words that the terminal and the page share."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from jaxplan.errors import some
from jaxplan.explanation.diagnosis import Diagnosis
from jaxplan.explanation.standing import grounded_cells
from jaxplan.explanation.visit_causes import Cause, visit_causes
from jaxplan.model.actions import Actions, Ints
from jaxplan.model.lowered import Model
from jaxplan.model.problem import Problem
from jaxplan.report.common.words import counted, spans
from jaxplan.report.plan.findings import best_periods

RENEWS_ALL = "A visit renews all of an asset's components; renewing only some of them is not modelled."


class DepotUse(NamedTuple):
    """One named depot, or other row of places, over the horizon, as text."""

    name: str
    assets: str
    visits: str
    places: str
    full: str
    worth: str


class RuleFindings:
    """A plan's visits and their causes, its grounded cells, and what it leaves of each limit."""

    def __init__(self, problem: Problem, actions: Actions) -> None:
        self.problem, counters = problem, problem.model.counters
        self.gauges = {counter.name: counter.gauge for counter in counters}
        self.causes = visit_causes(problem, actions) if counters or problem.components is not None else {}
        self.grounded = grounded_cells(problem.model, actions)
        self._at_end = {counter.name: counter.shown_left(actions)[:, -1].tolist() for counter in counters}

    def at_end(self, asset: int) -> dict[str, float]:
        """What is left of the limits of the asset in this row when the horizon ends."""
        return {name: left[asset] for name, left in self._at_end.items() if left[asset] < np.inf}

    def left_text(self, left: Mapping[str, float]) -> str:
        """`2.5 wear, 3 periods, 1.2% risk`."""
        return ", ".join(self.gauges[name].text(value, name) for name, value in left.items())

    def left_cells(self, left: Mapping[str, float]) -> list[object]:
        """The same as a cell for each counter, which is empty for an asset without that limit."""
        return [gauge.cell(left[name]) if name in left else "" for name, gauge in self.gauges.items()]

    def cause_text(self, cause: Cause) -> str:
        """`forced by wear; driven by engine; 2 wear left`."""
        parts = {"forced by {}": cause.limit, "driven by {}": cause.component, "{} left": self.left_text(cause.left)}
        return "; ".join(words.format(part) for words, part in parts.items() if part)

    def on_limits(self) -> list[str]:
        """Sentences on the visits that limits force, the grounded assets, and the least that is left at the end."""
        if not self.gauges:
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
        least = [f"{self.left_text({n: min(left)})} ({assets[np.argmin(left)]})" for n, left in self._at_end.items()]
        return [*sentences, f"The least left at the end: {'; '.join(least)}."]

    def on_components(self) -> list[str]:
        """Sentences on the components that drive visits, and on what is modelled."""
        if self.problem.components is None:
            return []
        drivers = [cause.component for cause in self.causes.values() if cause.component]
        return [f"Components that drive visits: {_tally(drivers)}."] * bool(drivers) + [RENEWS_ALL]


def places_in_all(model: Model) -> Ints:
    """The places of all depots together: the first row's, or fewer if the named rows have fewer."""
    joint, named = model.places.capacity[0], model.places.capacity[1:]
    return np.minimum(joint, named.sum(axis=0)) if _all_in_named_rows(model) else joint


def shares_capacity(model: Model) -> bool:
    """Whether the top-level `capacity` matters: it is some asset's only row, or less than the named ones can take."""
    places = model.places
    most = np.minimum(places.capacity[1:], places.members[1:].sum(axis=1, keepdims=True)).sum(axis=0)
    return not _all_in_named_rows(model) or bool((places.capacity[0] < most).any())


def _all_in_named_rows(model: Model) -> bool:
    return bool(model.places.members[1:].any(axis=0).all())


def depot_uses(problem: Problem, actions: Actions, found: Diagnosis) -> list[DepotUse]:
    """One for each named row of places. `worth` is empty where one more place would save next to nothing."""
    places, visits, rows = problem.model.places, problem.model.starts(actions).sum(axis=1), []
    every = zip(places.names, places.members, places.load(actions), places.capacity, strict=True)
    for name, members, load, capacity in list(every)[1:]:
        full, worth = np.flatnonzero((load >= capacity) & (load > 0)) + 1, found.depots_worth[name]
        counts = f"{members.sum():,}", f"{visits[members].sum():,}", f"{load.sum():,} of {capacity.sum():,}"
        rows.append(
            DepotUse(name, *counts, spans(full.tolist(), 4) or "never", best_periods(problem, worth) if worth else "")
        )
    return rows


def _tally(names: Iterable[str]) -> str:
    return some([f"{name} ({count:,})" for name, count in Counter(names).most_common()])
