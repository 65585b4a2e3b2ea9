"""Problem files, and the same keys given in Python."""

import math
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from jaxplan.errors import InputError, unknown
from jaxplan.io.fleet import Asset, HazardCurve, ProblemSources, read_fleet
from jaxplan.io.missions import mission_series, mission_specs
from jaxplan.io.records import read_depots, read_pins
from jaxplan.io.saving import save_problem
from jaxplan.io.schema import (
    DepotSpec,
    PinSpec,
    ProblemSpec,
    RecordsSpec,
    check_format,
    validate,
    validate_entries,
)
from jaxplan.io.series import Owner, SeriesReader
from jaxplan.model import checks
from jaxplan.model.actions import RESERVED
from jaxplan.model.curves import MOST_LIKELY
from jaxplan.model.pins import pin_label
from jaxplan.model.problem import Problem
from jaxplan.model.rules import KEYS, keys_per
from jaxplan.tables.dates import UNDATED, Calendar, period_of
from jaxplan.tables.documents import describe, read_document
from jaxplan.tables.names import NameIndex
from jaxplan.tables.numbers import is_missing
from jaxplan.tables.text import FilePath

__all__ = ["load", "load_with_sources", "problem_from_dict", "save_problem"]


def load(path: FilePath) -> Problem:
    """Read a TOML, JSON or YAML problem file, and the tables that it names. Warnings go to the problem's `notes`."""
    return load_with_sources(path)[0]


def load_with_sources(path: FilePath) -> tuple[Problem, ProblemSources]:
    """Like `load`, with the tables that were read."""
    sources, notes = ProblemSources(Path(path).parent), list[str]()
    data = read_document(path, notes)
    sources.remarks += [f"{path}: {note}" for note in notes]
    try:
        return _build(data, sources), sources
    except InputError as error:
        raise InputError("\n".join(f"{path}: {line}" for line in str(error).split("\n"))) from None


def problem_from_dict(data: Mapping[str, Any], base_dir: FilePath = ".") -> Problem:
    """Build a problem from the keys of a problem file. Tables are looked for in `base_dir`.

    A DataFrame may stand wherever a table's file name can, an array for a list, and a forecast for a curve.
    """
    if not isinstance(data, Mapping):
        raise InputError(f"a problem must be a table of keys and values, not {describe(data)}")
    return _build(data, ProblemSources(base_dir))


def _build(data: Mapping[str, Any], sources: ProblemSources) -> Problem:
    check_format(data)
    try:
        return _problem(validate(ProblemSpec, data), sources)
    except InputError as error:
        raise InputError(sources.locate(str(error))) from None


def _problem(spec: ProblemSpec, sources: ProblemSources) -> Problem:
    periods = int(checks.counts("periods", spec.periods, least=1))
    checks.check_size(1, periods, 0)
    calendar = _calendar(spec, periods)
    series = SeriesReader(sources, periods, calendar)
    missions = mission_specs(spec, sources)
    names = checks.names("mission", (mission.name for mission in missions), RESERVED)
    assets = read_fleet(spec, sources, names, periods, calendar, [mission.wear for mission in missions])

    def each(key: str, default: Any = None) -> list[Any]:
        return [asset.get(key, default) for asset in assets]

    types = NameIndex(filter(None, each("type")))
    arrays: dict[str, Any] = mission_series(missions, spec.demand, series) | _depots(spec, series, each("depot"))
    arrays |= {key: series.whole(getattr(spec, key), key) for key in keys_per("period")}
    arrays |= {key: [_rule_value(asset, key, calendar) for asset in assets] for key in keys_per("asset")}
    problem = Problem.from_arrays(
        name=spec.name,
        periods=periods,
        dates=calendar.starts if calendar else None,
        risk=spec.risk,
        curves=spec.curves,
        idle_wear=spec.idle_wear,
        end_margin=spec.end_margin,
        missions=names,
        wear=[mission.wear for mission in missions],
        banned_types={
            mission.name: [types.find(kind) or kind for kind in mission.banned_types] for mission in missions
        },
        assets=each("name"),
        types=each("type"),
        failure_cost=each("failure_cost"),
        maintenance_cost=each("maintenance_cost"),
        before=each("before"),
        after=each("after"),
        components=each("components"),
        limits=[_finite(limits) for limits in each("limits", {})],
        banned=_bans(assets, names),
        duration=each("duration", 1),
        under_way=each("under_way", 0),
        pins=_pins(spec, sources, each("name"), names, calendar),
        notes=[*spec.notes, *sources.notes()],
        **arrays,
    )
    return _with_exact_hazards(problem, assets)


def _calendar(spec: ProblemSpec, periods: int) -> Calendar | None:
    if spec.start_date is None and spec.period_length is None:
        if spec.dates is not None and len(spec.dates) != periods:
            raise InputError(f"dates: has {len(spec.dates)} entries for {periods} periods")
        return Calendar.of(spec.dates) if spec.dates else None
    if spec.start_date is None or spec.period_length is None or spec.dates is not None:
        raise InputError("start_date and period_length go together, and take the place of dates")
    return Calendar.every(spec.start_date, spec.period_length, periods)


def _rule_value(asset: Asset, key: str, calendar: Calendar | None) -> Any:
    """An asset's value of a rule's key. A due date for what is left leaves the periods that end on or before it."""
    default, holds, left_of, _ = KEYS[key]
    value, place = asset.get(key, default), f"asset {asset['name']!r}, {key}"
    if not (left_of and isinstance(value, date)):
        return default if holds == "chance" and value == math.inf else value
    if calendar is None:
        raise InputError(f"{place}: {value} {UNDATED}")
    left, limit = calendar.periods_by(value), asset.get(left_of, math.inf)
    if left > limit >= 0:
        raise InputError(f"{place}: {value} is {left:,} periods away, which is above its {left_of} of {limit:g}")
    return left


def _depots(spec: ProblemSpec, series: SeriesReader, homes: list[str | None]) -> dict[str, Any]:
    """The arguments `capacity`, `depots` and `depot` of `Problem.from_arrays`, given each asset's depot."""

    def places(value: Any, owner: Owner | None = None) -> Any:
        capacity = series.whole(value, "capacity", owner)
        return np.where(np.isposinf(capacity), len(homes), capacity).tolist()  # unbounded is room for the whole fleet

    if isinstance(spec.depots, RecordsSpec):
        depots = read_depots(spec.depots, series.sources)
    else:
        depots = validate_entries(DepotSpec, "depots", spec.depots)
    if spec.capacity is None and not depots:
        raise InputError("the key 'capacity' is missing; give the depot's places, or list `depots`")
    names = NameIndex(checks.names("depot", (depot.name for depot in depots)))
    return {
        "capacity": None if spec.capacity is None else places(spec.capacity),
        "depots": {depot.name: places(depot.capacity, Owner("depot", depot.name)) for depot in depots},
        "depot": [(names.find(home) or (None if is_missing(home) else home)) if home else None for home in homes],
    }


def _pins(
    spec: ProblemSpec,
    sources: ProblemSources,
    assets: Sequence[str],
    missions: Sequence[str],
    calendar: Calendar | None,
) -> list[tuple[str, Any, str]]:
    from_table = isinstance(spec.pins, RecordsSpec)
    pins = read_pins(spec.pins, sources) if from_table else validate_entries(PinSpec, "pins", spec.pins)
    if not pins:
        return []
    fleet, actions = NameIndex(assets), NameIndex([*RESERVED, *missions])
    cells = []
    for number, pin in enumerate(pins, 1):
        try:
            period = period_of(pin.period, calendar)
        except InputError as error:
            place = sources.tables[-1][1].place(number - 1) if from_table else f"pin {number}"
            raise InputError(f"{place}, period: {error}") from None
        asset, action = fleet.find(pin.asset) or pin.asset, actions.find(pin.action) or pin.action
        cells.append((asset, int(period) if float(period).is_integer() else period, action))
        if from_table:
            sources.origins[pin_label(*cells[-1])] = sources.origins[f"pin {number}"]
    return cells


def _finite(limits: Mapping[str, float]) -> dict[str, float]:
    return {mission: min(limit, checks.MOST_COUNT) for mission, limit in limits.items()}


def _bans(assets: Sequence[Asset], missions: Sequence[str]) -> np.ndarray:
    bans = np.zeros((len(assets), len(missions)), dtype=bool)
    for row, asset in enumerate(assets):
        for mission in asset.get("banned", ()):
            if mission not in missions:
                raise InputError(f"asset {asset['name']!r}, banned: {unknown('mission', mission, missions)}")
            bans[row, missions.index(mission)] = True
    return bans


def _with_exact_hazards(problem: Problem, assets: Sequence[Asset]) -> Problem:
    """Undo the rounding of the trip through probabilities, if the curves are the tables of a saved problem."""
    whole = [row for row, asset in enumerate(assets) if not asset["components"]]
    pairs = [(assets[row]["before"], assets[row]["after"]) for row in whole]
    pairs += [(part.before, part.after) for asset in assets for part in asset["components"]]
    widths = {len(curve.hazard) if isinstance(curve, HazardCurve) else 0 for pair in pairs for curve in pair}
    if len(widths) > 1 or (width := widths.pop()) < problem.before_hazard.shape[1]:
        return problem
    checks.check_size(len(assets), problem.periods, len(problem.missions), width - 1)
    exact = np.array([[curve.hazard for curve in curves] for curves in zip(*pairs, strict=True)])
    exact = np.minimum(exact, -np.log1p(-MOST_LIKELY))
    tables = np.zeros((2, len(assets), width))
    tables[:, whole] = exact[:, : len(whole)]
    before, after = checks.frozen(exact)[:, len(whole) :]
    parts = problem.components and problem.components._replace(before_hazard=before, after_hazard=after)
    before, after = checks.frozen(tables)
    return problem.replace(before_hazard=before, after_hazard=after, components=parts)
