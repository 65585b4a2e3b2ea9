"""A fleet-planning problem as checked, read-only arrays."""

import dataclasses
import hashlib
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaxplan.errors import InputError, unknown
from jaxplan.model import checks
from jaxplan.model.actions import RESERVED, UNPINNED, Actions
from jaxplan.model.curves import Floats, hazard_table, is_one_curve
from jaxplan.model.pins import Pinned, pin_table, place_pinned_visits, possible_starts

Ints = NDArray[np.int64]

RISKS = ("union", "expected")
READINGS = ("cumulative", "per-period")


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Assets, missions and a depot over a horizon. Build one with `from_arrays` or `jaxplan.load`.

    Below, N counts assets, M mission types and T periods.
    """

    periods: int
    assets: tuple[str, ...]
    missions: tuple[str, ...]
    types: tuple[str | None, ...]  # (N,)
    capacity: Ints  # (T,)
    demand: Ints  # (M, T)
    miss_cost: Floats  # (M, T)
    failure_cost: Floats  # (N,)
    maintenance_cost: Floats  # (N,)
    before_hazard: Floats  # (N, ages): hazard by whole age, until the first visit
    after_hazard: Floats  # (N, ages): the same after a visit
    limits: Ints  # (N, M): T where there is no limit
    banned: NDArray[np.bool_]  # (N, M)
    wear: Floats  # (M,)
    idle_wear: float
    duration: Ints  # (N,)
    end_margin: float
    pins: Actions  # (N, T): an action's code, or UNPINNED
    under_way: Ints  # (N,): periods left of a visit that began, and was paid, before period 1
    risk: str = "union"
    name: str = ""
    dates: tuple[date, ...] | None = None  # (T,): when each period begins
    notes: tuple[str, ...] = ()  # warnings from reading the input
    pinned_visits: NDArray[np.bool_] = field(init=False)  # (N, T): starts of visits that keep every pin

    def __post_init__(self) -> None:
        def keep(key: str, value: Any) -> None:
            object.__setattr__(self, key, value)

        asset, mission = ("asset", self.assets), ("mission", self.missions)
        period = ("period", range(1, self.periods + 1))
        if self.risk not in RISKS:
            raise InputError(f"risk: {unknown('rule', self.risk, RISKS)}")
        if self.dates is not None and len(self.dates) != self.periods:
            raise InputError(f"dates: has {len(self.dates)} entries for {self.periods} periods")
        keep("capacity", checks.counts("capacity", self.capacity, period))
        keep("demand", checks.counts("demand", self.demand, mission, period))
        keep("miss_cost", checks.amounts("miss_cost", self.miss_cost, mission, period))
        keep("failure_cost", checks.amounts("failure_cost", self.failure_cost, asset))
        keep("maintenance_cost", checks.amounts("maintenance_cost", self.maintenance_cost, asset))
        keep("limits", checks.frozen(np.minimum(checks.counts("limits", self.limits, asset, mission), self.periods)))
        keep("banned", checks.frozen(checks.counts("banned", self.banned, asset, mission, most=1).astype(bool)))
        keep("wear", checks.amounts("wear", self.wear, mission))
        keep("idle_wear", float(checks.amounts("idle_wear", self.idle_wear)))
        keep("end_margin", float(checks.amounts("end_margin", self.end_margin)))
        keep("duration", checks.counts("duration", self.duration, asset, least=1))
        keep("under_way", checks.counts("under_way", self.under_way, asset))
        pins = checks.counts("pins", self.pins, asset, period, least=UNPINNED, most=len(self.actions) - 1)
        keep("pins", checks.frozen(pins.astype(np.int8)))
        if _oldest(self.periods, self.action_wear.max(), self.end_margin) >= self.before_hazard.shape[1]:
            raise InputError("the curves do not reach the ages that this wear and end_margin allow; build anew")
        keep("pinned_visits", checks.frozen(place_pinned_visits(self._pinned())))

    @classmethod
    def from_arrays(
        cls,
        *,
        before: Any,
        after: Any,
        failure_cost: ArrayLike,
        maintenance_cost: ArrayLike,
        capacity: ArrayLike,
        demand: Any = (),
        miss_cost: Any = None,
        periods: int | None = None,
        assets: Sequence[str] | None = None,
        missions: Sequence[str] | None = None,
        types: Sequence[str | None] | None = None,
        limits: Any = None,
        banned: ArrayLike = False,
        banned_types: Mapping[str, Iterable[str]] | None = None,
        risk: str = "union",
        curves: str = "cumulative",
        wear: ArrayLike = 1.0,
        idle_wear: float = 1.0,
        duration: ArrayLike = 1,
        end_margin: float = 0.0,
        pins: Iterable[Mapping[str, Any] | tuple[str, int, str]] = (),
        under_way: ArrayLike = 0,
        name: str = "",
        dates: Sequence[date] | None = None,
        notes: Sequence[str] = (),
    ) -> "Problem":
        """Check the arrays and build a problem. One number stands for a whole axis.

        `before` and `after` are one curve, or one for each asset: rows of probabilities, `Weibull`s or forecasts.
        `demand` and `miss_cost` have one entry for each mission type: a number, or a row of periods.
        `limits` is (assets, mission types), or one `{mission: limit}` for each asset.
        `pins` are `(asset, period, action)` with periods from 1. Assets and missions are numbered unless named.
        """
        if periods is None:
            periods = _count("periods", capacity, *(demand if hasattr(demand, "__len__") else ()))
        periods = int(checks.counts("periods", periods, least=1))
        each = [curve for curve in (before, after) if not is_one_curve(curve)]
        fleet = _count("assets", assets, *each, failure_cost, maintenance_cost, types)
        kinds = _count("missions", missions, demand)
        checks.check_size(fleet, periods, kinds)
        assets = checks.names("asset", (f"asset{i + 1}" for i in range(fleet)) if assets is None else assets)
        numbered = (f"mission{i + 1}" for i in range(kinds))
        missions = checks.names("mission", numbered if missions is None else missions, RESERVED)
        types = (None,) * fleet if types is None else tuple(None if kind is None else str(kind) for kind in types)
        if len(types) != fleet:
            raise InputError(f"types: has {len(types)} entries for {fleet} assets")
        if curves not in READINGS:
            raise InputError(f"curves: {unknown('reading', curves, READINGS)}")
        if miss_cost is None and missions:
            raise InputError("miss_cost: give the cost of missing each mission type")

        asset, mission = ("asset", assets), ("mission", missions)
        fastest = float(np.append(checks.amounts("wear", wear, mission), checks.amounts("idle_wear", idle_wear)).max())
        margin = float(checks.amounts("end_margin", end_margin))
        oldest = _oldest(periods, fastest, margin)
        checks.check_size(fleet, periods, kinds, oldest)
        away = checks.counts("duration", duration, asset, least=1)
        left = checks.counts("under_way", under_way, asset)
        oldest_after = [
            _oldest(max(periods - int(d), 0), fastest, margin) for d in np.where(left, np.minimum(left, away), away)
        ]
        per_period = curves == "per-period"
        bans = checks.counts("banned", banned, asset, mission, most=1).astype(bool)
        arrays: dict[str, Any] = {
            "capacity": capacity,
            "demand": demand,
            "miss_cost": 0 if miss_cost is None else miss_cost,
            "failure_cost": failure_cost,
            "maintenance_cost": maintenance_cost,
            "limits": _limit_table(limits, assets, missions, periods),
            "wear": wear,
        }
        return cls(
            periods=periods,
            assets=assets,
            missions=missions,
            types=types,
            before_hazard=checks.frozen(
                hazard_table("before", before, assets, [oldest] * fleet, oldest + 1, per_period)
            ),
            after_hazard=checks.frozen(hazard_table("after", after, assets, oldest_after, oldest + 1, per_period)),
            banned=bans | _ban_table(banned_types or {}, types, missions),
            idle_wear=idle_wear,
            duration=away,
            end_margin=margin,
            pins=pin_table(pins, assets, (*RESERVED, *missions), periods),
            under_way=left,
            risk=risk,
            name=name,
            dates=None if dates is None else tuple(dates),
            notes=tuple(notes),
            **arrays,
        )

    def replace(self, **changes: Any) -> "Problem":
        """A checked copy with some fields changed, such as `capacity=9` or `demand=problem.demand + 1`."""
        known = [f.name for f in dataclasses.fields(self) if f.init]
        for key in changes.keys() - known:
            raise InputError(unknown("field", key, known))
        return dataclasses.replace(self, **changes)

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of a plan: (assets, periods)."""
        return len(self.assets), self.periods

    @property
    def actions(self) -> tuple[str, ...]:
        """The name of each action code."""
        return (*RESERVED, *self.missions)

    @property
    def action_wear(self) -> Floats:
        """The age gained in a period, by action code."""
        return np.concatenate([[self.idle_wear, 0.0], self.wear])

    @property
    def allowance(self) -> Ints:
        """How often each asset may fly each mission type, bans included: (N, M)."""
        return np.where(self.banned, 0, self.limits)

    @property
    def still_in_depot(self) -> NDArray[np.bool_]:
        """The cells that visits under way take up: (N, T)."""
        return np.arange(self.periods) < self.under_way[:, None]

    @cached_property
    def possible_starts(self) -> NDArray[np.bool_]:
        """The cells in which a visit may begin: (N, T)."""
        return checks.frozen(possible_starts(self._pinned()))

    def _pinned(self) -> Pinned:
        return Pinned(*(getattr(self, name) for name in Pinned._fields))

    @cached_property
    def fingerprint(self) -> str:
        """A digest of all that decides which plans are legal and what they cost."""
        digest = hashlib.sha256(repr((self.assets, self.missions, self.risk, self.idle_wear, self.end_margin)).encode())
        for array in (
            *(self.capacity, self.demand, self.miss_cost, self.failure_cost, self.maintenance_cost, self.allowance),
            *(self.wear, self.duration, self.pins, self.under_way),
            # Single precision, because the last digit of a logarithm differs between machines.
            *(self.before_hazard.astype(np.float32), self.after_hazard.astype(np.float32)),
        ):
            digest.update(repr(array.shape).encode() + np.ascontiguousarray(array).tobytes())
        return digest.hexdigest()

    def __repr__(self) -> str:
        sizes = f"{len(self.assets)} assets, {self.periods} periods, {len(self.missions)} mission types"
        return f"Problem({self.name!r}, {sizes})"


def _oldest(periods: int, wear: float, margin: float) -> int:
    return math.ceil(periods * wear + margin - 1e-9)


def _count(key: str, *candidates: Any) -> int:
    for candidate in candidates:
        if hasattr(candidate, "__len__") and getattr(candidate, "ndim", None) != 0:
            return len(candidate)
    raise InputError(f"{key}: the arrays do not show how many there are; pass `{key}`")


def _limit_table(limits: Any, assets: Sequence[str], missions: Sequence[str], periods: int) -> Any:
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


def _ban_table(
    banned_types: Mapping[str, Iterable[str]], types: Sequence[str | None], missions: Sequence[str]
) -> NDArray[np.bool_]:
    table = np.zeros((len(types), len(missions)), dtype=bool)
    known = sorted({kind for kind in types if kind is not None})
    for mission, kinds in banned_types.items():
        if mission not in missions:
            raise InputError(f"banned_types: {unknown('mission', mission, missions)}")
        for kind in kinds:
            if kind not in known:
                raise InputError(f"mission {mission!r}, banned_types: {unknown('asset type', kind, known)}")
            table[:, missions.index(mission)] |= [other == kind for other in types]
    return table
