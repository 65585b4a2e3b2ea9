"""Sentences about a result, which the terminal and the HTML report share."""

from collections import defaultdict
from typing import NamedTuple

from jaxplan.explanation.diagnosis import Miss, Worth
from jaxplan.model.problem import Problem
from jaxplan.model.result import STOP_REASONS, Result
from jaxplan.report.common.words import about, counted, percent


class MissGroup(NamedTuple):
    """All the flights of one mission type that are missed for one reason."""

    mission: str
    reason: str
    flights: int
    cost: float
    periods: list[int]


def size_of(problem: Problem) -> str:
    """`4 assets, 10 periods, 2 mission types`."""
    sizes = (len(problem.assets), "asset"), (problem.periods, "period"), (len(problem.missions), "mission type")
    return ", ".join(counted(*size) for size in sizes)


def period_name(problem: Problem, period: int) -> str:
    """A period's number, from 1, with its date if it has one."""
    return f"{period} ({problem.dates[period - 1]:%Y-%m-%d})" if problem.dates else str(period)


def how_it_ended(result: Result) -> str:
    """The search's effort, and why it stopped."""
    run = ", ".join(f"{key} {result.settings[key]}" for key in ("method", "seed") if key in result.settings)
    return (
        f"Search{f' ({run})' if run else ''}: {counted(result.generations, 'generation')} and "
        f"{counted(result.evaluations, 'evaluation')} in {result.seconds.search:.1f} s"
        f"{f' on {result.device}' if result.device else ''}, "
        f"after {result.seconds.compile:.1f} s of compiling. "
        f"It stopped because {STOP_REASONS.get(result.stopped, result.stopped)}.{_outlook(result)}"
    )


def outlook_of(result: Result) -> str:
    """`foresight 0.9 and life_value 1`: the settings by which a search allowed for later plans, if any."""
    keys = [key for key in ("foresight", "life_value") if result.settings.get(key)]
    return " and ".join(f"{key} {result.settings[key]:g}" for key in keys)


def _outlook(result: Result) -> str:
    """What a search that allowed for later plans has minimised, which is not the total."""
    if not (used := outlook_of(result)):
        return ""
    gap = result.history[-1].gap if result.history else None
    proven = "" if gap is None else f", to within {percent(gap)}"
    return f" It minimised the cost with {used}{proven}; the total and its parts are the problem's own."


def group_missed(missed: list[Miss]) -> list[MissGroup]:
    """Missed flights by mission type and reason, the costliest first."""
    groups = defaultdict(list)
    for miss in missed:
        groups[miss.mission, miss.reason].append(miss)
    summed = [
        MissGroup(*key, sum(m.flights for m in group), sum(m.cost for m in group), [m.period for m in group])
        for key, group in groups.items()
    ]
    return sorted(summed, key=lambda group: -group.cost)


def shared_place(problem: Problem) -> str:
    """What one more of the top-level `capacity` is called."""
    return "place in the depots' joint capacity" if problem.depots else "depot place"


def best_periods(problem: Problem, worth: list[Worth], most: int = 3) -> str:
    """`about 1,200 in period 3; 950 in period 4`."""
    return "about " + "; ".join(f"{about(w.saving)} in period {period_name(problem, w.period)}" for w in worth[:most])
