"""A problem's mission types, and their demand and miss costs in the periods from `start` to `end`."""

import math
from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np

from jaxplan.errors import InputError, some
from jaxplan.io.records import read_missions
from jaxplan.io.schema import MissionSpec, ProblemSpec, RecordsSpec, SeriesSpec, validate_entries
from jaxplan.io.series import Owner, SeriesReader
from jaxplan.model import checks
from jaxplan.tables.dates import Calendar, period_of
from jaxplan.tables.sources import Sources


def mission_specs(spec: ProblemSpec, sources: Sources) -> list[MissionSpec]:
    """The missions of the problem's list or table."""
    if isinstance(spec.missions, RecordsSpec):
        missions = read_missions(spec.missions, sources)
    else:
        checks.check_size(1, 1, len(spec.missions))
        missions = validate_entries(MissionSpec, "missions", spec.missions)
    if spec.demand is not None and all(mission.demand is not None for mission in missions):
        raise InputError("demand: no mission uses it; at the top of the file it serves missions that give none")
    return missions


def mission_series(missions: Sequence[MissionSpec], shared_demand: Any, series: SeriesReader) -> dict[str, list[Any]]:
    """The arguments `demand` and `miss_cost` of `Problem.from_arrays`."""
    demand, miss_cost, outside = [], [], []
    for mission in missions:
        if mission.demand is None and shared_demand is None:
            raise InputError(f"mission {mission.name!r}: the key 'demand' is missing")
        span = _span(mission, series.periods, series.calendar)
        wanted = shared_demand if mission.demand is None else mission.demand
        demand.append(_over_horizon(wanted, "demand", mission, span, series))
        if mission.demand is None and isinstance(shared_demand, SeriesSpec):
            series.check_missions(shared_demand, [other.name for other in missions])
        miss_cost.append(_over_horizon(mission.miss_cost, "miss_cost", mission, span, series))
        if not span or span.start > series.periods:
            outside.append(mission.name)
    if outside:
        series.sources.remarks.append(f"missions: left without demand those outside the horizon ({some(outside, 5)})")
    return {"demand": demand, "miss_cost": miss_cost}


def _span(mission: MissionSpec, periods: int, calendar: Calendar | None) -> range:
    """The periods from `start` to `end`. Dates are cut off at the horizon's edges, but numbers may run past its end."""
    start, end, place = mission.start, None if mission.end == math.inf else mission.end, f"mission {mission.name!r}"
    first = 1 if start is None else _period(f"{place}, start", start, calendar)
    last = periods if end is None else _period(f"{place}, end", end, calendar)
    if start is not None and end is not None:
        dated = isinstance(start, date) and isinstance(end, date)
        if end < start if dated else last < first:  # type: ignore[operator]
            raise InputError(f"{place}, end: {_shown(end)} is before its start, {_shown(start)}")
    return range(max(first, 1), (min(last, periods) if isinstance(end, date) else last) + 1)


def _period(key: str, when: float | date, calendar: Calendar | None) -> int:
    """The period in which a date lies: 0 before the horizon, and one past the last after it."""
    if not isinstance(when, date):
        return int(checks.counts(key, when, least=1))
    if calendar and not calendar.starts[0] <= when < calendar.end:
        return 0 if when < calendar.starts[0] else len(calendar.starts) + 1
    try:
        return int(period_of(when, calendar))
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _shown(when: float | date) -> str:
    return str(when) if isinstance(when, date) else f"period {when:g}"


def _over_horizon(value: Any, key: str, mission: MissionSpec, span: range, series: SeriesReader) -> Any:
    """A series for the whole horizon, from one for it or for `span` alone. Outside `span` there is no demand."""
    periods = series.periods
    inside = range(min(span.start, periods + 1), min(span.stop, periods + 1))
    if isinstance(value, SeriesSpec):
        values = series.read(value, key, Owner("mission", mission.name), inside).tolist()
    elif mission.start is None and mission.end is None:
        return value
    elif not isinstance(value, list):
        if key != "demand":
            return value
        values = [value] * len(inside)
    elif len(value) == len(span):
        values = value[: len(inside)]
    elif len(value) == periods:
        values = value[inside.start - 1 : inside.stop - 1]
    else:
        raise InputError(
            f"mission {mission.name!r}, {key}: has {len(value)} entries, but needs one number, {len(span)}: one for "
            f"each period from its start to its end, or {periods}: one for each period of the horizon"
        )
    if not inside:
        return 0
    margins = inside.start - 1, periods + 1 - inside.stop
    return np.pad(values, margins) if key == "demand" else np.pad(values, margins, mode="edge")
