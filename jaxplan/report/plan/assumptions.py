"""What a plan assumes, for the foot of the report."""

import numpy as np

from jaxplan.errors import some
from jaxplan.model.actions import UNPINNED
from jaxplan.model.curves import Floats
from jaxplan.model.problem import Problem
from jaxplan.report.common.words import counted
from jaxplan.report.plan.rules import RENEWS_ALL

_MOST_LISTED = 12  # mission types


def assumptions(problem: Problem) -> list[tuple[str, str]]:
    """Each assumption under its heading, leaving out the keys that are at their defaults."""
    risk = {"union": "the chance of at least one failure", "expected": "the expected number of failures"}
    rules = [("Risk", f"{problem.risk}: an asset's failure cost is paid on {risk[problem.risk]}")]
    if (problem.wear != 1).any() or problem.idle_wear != 1:
        wear = [f"{name} {value:g}" for name, value in zip(problem.missions, problem.wear, strict=True)]
        wear = wear if len(wear) <= _MOST_LISTED else [f"missions {_range(problem.wear)}"]
        rules.append(("Wear in a period", ", ".join([f"idle {problem.idle_wear:g}", *wear])))
    if (problem.duration != 1).any():
        lengths = zip(*np.unique(problem.duration, return_counts=True), strict=True)
        rules.append(
            ("A visit takes", ", ".join(f"{counted(d, 'period')} for {counted(n, 'asset')}" for d, n in lengths))
        )
    if problem.end_margin:
        rules.append(("End margin", f"{problem.end_margin:g} added to each asset's age after the last period"))
    if (pinned := problem.pins != UNPINNED).any():
        rules.append(("Pins", f"{counted(pinned.sum(), 'cell')} of {counted(pinned.any(axis=1).sum(), 'asset')}"))
    if problem.under_way.any():
        rules.append(("Under way", f"{counted((problem.under_way > 0).sum(), 'visit')}, paid already"))
    return rules + _operating_rules(problem)


def _operating_rules(problem: Problem) -> list[tuple[str, str]]:
    model, rules = problem.model, []
    for counter in model.counters:
        limits = counter.gauge.factor * counter.shown_limit[counter.shown_limit < np.inf]
        text = f"{_range(limits)}{counter.gauge.unit} between visits, for {counted(len(limits), 'asset')}"
        rules.append((f"{counter.name.capitalize()} limit", text))
    for bar in model.task.bars:
        if (periods := bar.setting[bar.cells.any(axis=1)]).size:
            text = f"period {_range(periods.astype(float))}, for {counted(len(periods), 'asset')}"
            rules.append((bar.name.replace("_", " ").capitalize(), text))
    if (model.task.factor != 1).any():
        rules.append(("A visit's cost", f"times {_range(model.task.factor)}, by the period in which it begins"))
    if (parts := problem.components) is not None:
        owners = counted(len(np.unique(parts.asset)), "asset")
        rules.append(("Components", f"{some(list(dict.fromkeys(parts.names)))}, in {owners}. {RENEWS_ALL}"))
    return rules


def _range(values: Floats) -> str:
    low, high = f"{values.min():,g}", f"{values.max():,g}"
    return low if low == high else f"{low} to {high}"
