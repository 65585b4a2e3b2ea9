"""The loose arguments of `Problem.from_arrays` as tables."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxplan.errors import InputError, some, unknown
from jaxplan.model import checks
from jaxplan.model.actions import FIRST_MISSION, UNPINNED, Actions, code_type
from jaxplan.model.components import Components
from jaxplan.model.curves import Floats, Weibull, hazard_table, is_one_curve

_STAND_IN = (1.0,)  # a curve that reaches any age


def count_of(key: str, *candidates: Any) -> int:
    """The length of the first candidate that has one."""
    for candidate in candidates:
        if hasattr(candidate, "__len__") and getattr(candidate, "ndim", None) != 0:
            return len(candidate)
    raise InputError(f"{key}: the arrays do not show how many there are; pass `{key}`")


def limit_table(limits: Any, assets: Sequence[str], missions: Sequence[str], periods: int) -> Any:
    """Limits as (assets, mission types), with the number of periods where there is none."""
    if limits is None:
        return periods
    if isinstance(limits, np.ndarray) and limits.dtype.kind == "f":
        return np.where(limits == np.inf, periods, limits)
    if not isinstance(limits, Sequence) or not all(row is None or isinstance(row, Mapping) for row in limits):
        return limits
    for asset, row in zip(assets, limits, strict=False):
        for mission in set(row or ()).difference(missions):
            raise InputError(f"asset {asset!r}, limits: {unknown('mission', mission, missions)}")
    return [[(row or {}).get(mission, periods) for mission in missions] for row in limits]


def ban_table(
    banned_types: Mapping[str, Iterable[str]], types: Sequence[str | None], missions: Sequence[str]
) -> NDArray[np.bool_]:
    """Bans by type of asset as (assets, mission types)."""
    table = np.zeros((len(types), len(missions)), dtype=bool)
    known = sorted({kind for kind in types if kind is not None})
    members = cache(lambda kind: np.array([other == kind for other in types]))
    for mission, kinds in banned_types.items():
        if mission not in missions:
            raise InputError(f"banned_types: {unknown('mission', mission, missions)}")
        for kind in kinds:
            if kind not in known:
                raise InputError(f"mission {mission!r}, banned_types: {unknown('asset type', kind, known)}")
            table[:, missions.index(mission)] |= members(kind)
    return table


def depot_table(depots: Mapping[str, Any] | None, depot: Any, assets: Sequence[str]) -> dict[str, Any]:
    """The fields `depots`, `depot_capacity` and `depot`, from capacities by name and each asset's depot."""
    if depots is not None and not isinstance(depots, Mapping):
        raise InputError("depots: needs each depot's capacity by its name")
    names = checks.names("depot", depots or ())
    homes = [depot] * len(assets) if depot is None or isinstance(depot, str) else list(depot)
    if len(homes) != len(assets):
        raise InputError(f"depot: has {len(homes)} entries for {len(assets)} assets")
    for asset, home in zip(assets, homes, strict=True):
        if home is None and len(names) > 1:
            raise InputError(f"asset {asset!r}, depot: say which depot it visits; the choices are {some(names)}")
        if home is not None and str(home) not in names:
            raise InputError(f"asset {asset!r}, depot: {unknown('depot', home, names)}")
    if not depots:
        return {}
    rows = [0 if home is None else names.index(str(home)) for home in homes]
    return {"depots": names, "depot_capacity": list(depots.values()), "depot": rows}


def period_on(key: str, when: Any, dates: Sequence[date] | None, later: bool = False) -> Any:
    """The period, from 1, in which a date falls; or, if `later`, the first that begins no earlier.

    Anything but a date is returned as it is.
    """
    if isinstance(when, np.datetime64):
        when = when.astype("datetime64[D]").item()
    if not isinstance(when, date):
        return when
    if not dates:
        raise InputError(f"{key}: {when} is a date, but the periods have none; give `dates`, or in a file `start_date`")
    days = [day.toordinal() for day in dates]
    days.append(days[-1] + (days[-1] - days[-2] if len(days) > 1 else 1))  # the last is as long as the one before
    if later:
        return bisect_right(days, when.toordinal() - 1) + 1
    if not days[0] <= when.toordinal() < days[-1]:
        raise InputError(f"{key}: {when} is outside the horizon, which runs from {dates[0]} for {len(dates)} periods")
    return bisect_right(days, when.toordinal())


def first_periods(earliest: Any, dates: Sequence[date] | None, assets: Sequence[str]) -> Any:
    """`earliest_visit` as periods."""

    def first(when: Any, place: str = "") -> Any:
        return 1 if when is None else period_on(f"{place}earliest_visit", when, dates, later=True)

    several = hasattr(earliest, "__len__") and not isinstance(earliest, str) and getattr(earliest, "ndim", None) != 0
    if several and len(earliest) == len(assets):
        return [first(when, f"asset {asset!r}, ") for asset, when in zip(assets, earliest, strict=True)]
    return earliest if several else first(earliest)


def own_curves(key: str, curves: Any, parts: Components | None, assets: Sequence[str]) -> Any:
    """The assets' curves, with a stand-in for each asset whose components replace them."""
    if parts is not None:
        curves = [curves] * len(assets) if is_one_curve(curves) else list(curves)
        whole = set(parts.asset.tolist())
        curves = [_STAND_IN if row in whole else curve for row, curve in enumerate(curves)]
    if curves is None:
        raise InputError(f"{key}: give the assets' curves, or their components")
    return curves


def curve_table(
    key: str, curves: Any, assets: Sequence[str], oldest: Sequence[int], length: int, per_period: bool
) -> Floats:
    """`hazard_table`, read-only, with equal Weibulls computed once."""
    curves = [curves] * len(assets) if isinstance(curves, Weibull) else curves
    if isinstance(curves, list) and len(curves) == len(assets) and not is_one_curve(curves):
        first: dict[Any, int] = {}
        sources = [first.setdefault(c if type(c) is Weibull else row, row) for row, c in enumerate(curves)]
        if len(rows := list(first.values())) < len(assets):
            own, names, ages = [curves[r] for r in rows], [assets[r] for r in rows], [oldest[r] for r in rows]
            return checks.frozen(
                hazard_table(key, own, names, ages, length, per_period)[np.searchsorted(rows, sources)]
            )
    return checks.frozen(hazard_table(key, curves, assets, oldest, length, per_period))


def pin_table(
    pins: Iterable[Any],
    assets: Sequence[str],
    actions: Sequence[str],
    periods: int,
    dates: Sequence[date] | None = None,
) -> Actions:
    """Turn `(asset, period, action)` entries into a table of codes."""
    table = np.full((len(assets), periods), UNPINNED, dtype=code_type(len(actions) - FIRST_MISSION))
    rows = {name: row for row, name in enumerate(assets)}
    for number, pin in enumerate(pins, 1):
        try:
            asset, period, action = (
                (pin[key] for key in ("asset", "period", "action")) if isinstance(pin, Mapping) else pin
            )
        except (KeyError, TypeError, ValueError):
            raise InputError(f"pin {number}: needs an asset, a period and an action") from None
        if asset not in rows:
            raise InputError(f"pin {number}: {unknown('asset', asset, assets)}")
        if action not in actions:
            raise InputError(f"pin {number}: {unknown('action', action, actions)}")
        period = period_on(f"pin {number}, period", period, dates)
        cell = rows[asset], int(checks.counts(f"pin {number}, period", period, least=1, most=periods)) - 1
        if table[cell] not in (UNPINNED, actions.index(action)):
            raise InputError(
                f"pin {number}: asset {asset!r} is already pinned to {actions[table[cell]]!r} in period {period}"
            )
        table[cell] = actions.index(action)
    return table
