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
from jaxplan.model.actions import RESERVED, UNPINNED, Actions, Ints, code_type
from jaxplan.model.arrays import (
    ban_table,
    count_of,
    curve_table,
    depot_table,
    first_periods,
    limit_table,
    own_curves,
    pin_table,
)
from jaxplan.model.components import Component, Components, check_components, component_table
from jaxplan.model.curves import Floats, continued, is_one_curve
from jaxplan.model.lowered import Model
from jaxplan.model.pins import place_pinned_visits
from jaxplan.model.rules import KEYS, lower
from jaxplan.model.views import Views

RISKS = ("union", "expected")
READINGS = ("cumulative", "per-period")
RULE_DEFAULTS = {name: key.default for name, key in KEYS.items()}
"""The operating rules that are one number for each asset or period, and the value at which each has no effect."""

_DEFAULT: Any = None


@dataclass(frozen=True, eq=False, repr=False)
class Problem(Views):
    """Assets, missions and depots over a horizon. Build one with `from_arrays` or `jaxplan.load`.

    Below, N counts assets, M mission types, D named depots and T periods.
    """

    periods: int
    assets: tuple[str, ...]
    missions: tuple[str, ...]
    types: tuple[str | None, ...]  # (N,)
    capacity: Ints  # (T,): of all depots together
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
    wear_limit: Floats = _DEFAULT  # (N,): the most age of a run in which the asset flies; infinite if there is none
    wear_left: Floats = _DEFAULT  # (N,): the same for the first run; infinite if `wear_limit` serves
    calendar_limit: Floats = _DEFAULT  # (N,): likewise, in periods
    calendar_left: Floats = _DEFAULT
    risk_limit: Floats = _DEFAULT  # (N,): the most that the run's curve may read
    earliest_visit: Ints = _DEFAULT  # (N,): a period, from 1
    maintenance_factor: Floats = _DEFAULT  # (T,)
    depots: tuple[str, ...] = ()
    depot_capacity: Ints = _DEFAULT  # (D, T)
    depot: Ints = _DEFAULT  # (N,): the index of the depot that it visits; 0 if none is named
    components: Components | None = None  # an asset that has any has the sum of their hazards as its own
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
        keep("pins", checks.frozen(pins.astype(self.code_type)))
        if _oldest(self.periods, self.action_wear.max(), self.end_margin) >= self.before_hazard.shape[1]:
            raise InputError("the curves do not reach the ages that this wear and end_margin allow; build anew")
        for t in np.flatnonzero((opened := (self.demand > 0).sum(axis=0)) > checks.MOST_OPEN):
            raise InputError(
                f"the problem is too large: {opened[t]} mission types have demand in period {t + 1}, "
                f"and the limit is {checks.MOST_OPEN} at once; merge some of them, or end them earlier"
            )
        for key, value in self._checked_rules(asset, period).items():
            keep(key, value)
        if (parts := self.components) is not None:
            check_components(parts, self.assets, self.before_hazard.shape[1], self.risk)
            keep("before_hazard", parts.summed(self.before_hazard, parts.before_hazard))
            keep("after_hazard", parts.summed(self.after_hazard, parts.after_hazard))
        keep("pinned_visits", checks.frozen(place_pinned_visits(self.model)))

    def _checked_rules(self, asset: checks.Axis, period: checks.Axis) -> dict[str, Any]:
        given = {key: _or_default(getattr(self, key), default) for key, default in RULE_DEFAULTS.items()}
        rules: dict[str, Any] = {}
        for kind in ("wear", "calendar"):
            keys = f"{kind}_limit", f"{kind}_left"
            limit, left = (checks.ceilings(key, given[key], asset, whole=kind == "calendar") for key in keys)
            for row in np.flatnonzero((left > limit) & (left < math.inf)):
                raise InputError(
                    f"asset {self.assets[row]!r}, {kind}_left: {left[row]:g} is above its {kind}_limit of "
                    f"{limit[row]:g}; it is what remains of that limit"
                )
            rules |= dict(zip(keys, (limit, left), strict=True))
        if len(self.depots) > checks.MOST_DEPOTS:
            raise InputError(f"depots: there are {len(self.depots):,}, and the limit is {checks.MOST_DEPOTS}")
        capacities = self.depot_capacity if self.depots else 0
        return rules | {
            "risk_limit": checks.amounts("risk_limit", given["risk_limit"], asset, most=1),
            "earliest_visit": checks.counts("earliest_visit", given["earliest_visit"], asset, least=1),
            "maintenance_factor": checks.amounts("maintenance_factor", given["maintenance_factor"], period, most=1e9),
            "depot_capacity": checks.counts("capacity", capacities, ("depot", self.depots), period),
            "depot": checks.counts("depot", _or_default(self.depot, 0), asset, most=max(len(self.depots) - 1, 0)),
        }

    @classmethod
    def from_arrays(
        cls,
        *,
        before: Any = None,
        after: Any = None,
        failure_cost: ArrayLike,
        maintenance_cost: ArrayLike,
        capacity: ArrayLike | None = None,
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
        pins: Iterable[Mapping[str, Any] | tuple[str, int | date, str]] = (),
        under_way: ArrayLike = 0,
        name: str = "",
        dates: Sequence[date] | None = None,
        notes: Sequence[str] = (),
        wear_limit: Any = None,
        wear_left: Any = None,
        calendar_limit: Any = None,
        calendar_left: Any = None,
        risk_limit: ArrayLike = 1.0,
        earliest_visit: Any = 1,
        maintenance_factor: ArrayLike = 1.0,
        depots: Mapping[str, ArrayLike] | None = None,
        depot: Sequence[str | None] | str | None = None,
        components: Sequence[Sequence[Component] | None] | None = None,
    ) -> "Problem":
        """Check the arrays and build a problem. One number stands for a whole axis.

        `before` and `after` are one curve, or one for each asset: rows of probabilities, `Weibull`s or forecasts.
        `demand` and `miss_cost` have one entry for each mission type: a number, or a row of periods.
        `limits` is (assets, mission types), or one `{mission: limit}` for each asset.
        `pins` are `(asset, period, action)` with periods from 1. Assets and missions are numbered unless named.
        With `dates`, a pin's period and `earliest_visit` may be dates.

        A limit on wear or calendar time is None or infinity where there is none. `depots` has each depot's capacity by
        its name, and `depot` the name of each asset's; `capacity` is then optional, and caps them all together.
        `components` has a list of `Component`s for each asset, or None; they replace that asset's own curves.
        """
        if periods is None:
            series = [*(demand if hasattr(demand, "__len__") else ()), maintenance_factor]
            periods = count_of("periods", capacity, *series, *(depots.values() if isinstance(depots, Mapping) else ()))
        periods = int(checks.counts("periods", periods, least=1))
        each = [curve for curve in (before, after) if not is_one_curve(curve)]
        fleet = count_of("assets", assets, *each, failure_cost, maintenance_cost, types, components)
        kinds = count_of("missions", missions, demand)
        checks.check_size(fleet, periods, kinds)
        assets = checks.names("asset", (f"asset{i + 1}" for i in range(fleet)) if assets is None else assets)
        numbered = (f"mission{i + 1}" for i in range(kinds))
        missions = checks.names("mission", numbered if missions is None else missions, RESERVED)
        types = (None,) * fleet if types is None else tuple(None if kind is None else str(kind) for kind in types)
        if len(types) != fleet:
            raise InputError(f"types: has {len(types)} entries for {fleet} assets")
        if curves not in READINGS:
            raise InputError(f"curves: {unknown('reading', curves, READINGS)}")
        if capacity is None and not depots:
            raise InputError("capacity: give the depot's capacity, or `depots`")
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
        parts = component_table(components or [None] * fleet, assets, oldest_after, oldest + 1, per_period)
        before, after = own_curves("before", before, parts, assets), own_curves("after", after, parts, assets)
        before = continued(before, after, per_period)
        arrays: dict[str, Any] = {
            "capacity": fleet if capacity is None else capacity,
            "demand": demand,
            "miss_cost": 0 if miss_cost is None else miss_cost,
            "failure_cost": failure_cost,
            "maintenance_cost": maintenance_cost,
            "limits": limit_table(limits, assets, missions, periods),
            "wear": wear,
            "wear_limit": wear_limit,
            "wear_left": wear_left,
            "calendar_limit": calendar_limit,
            "calendar_left": calendar_left,
            "risk_limit": risk_limit,
            "earliest_visit": first_periods(earliest_visit, dates, assets),
            "maintenance_factor": maintenance_factor,
            "components": parts,
            **depot_table(depots, depot, assets),
        }
        return cls(
            periods=periods,
            assets=assets,
            missions=missions,
            types=types,
            before_hazard=curve_table("before", before, assets, [oldest] * fleet, oldest + 1, per_period),
            after_hazard=curve_table("after", after, assets, oldest_after, oldest + 1, per_period),
            banned=bans | ban_table(banned_types or {}, types, missions),
            idle_wear=idle_wear,
            duration=away,
            end_margin=margin,
            pins=pin_table(pins, assets, (*RESERVED, *missions), periods, dates),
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

    @cached_property
    def model(self) -> Model:
        """The problem in the general terms that the rest of jaxplan reads. It is not public, and will change."""
        return lower(self)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "model"}

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of a plan: (assets, periods)."""
        return len(self.assets), self.periods

    @property
    def actions(self) -> tuple[str, ...]:
        """The name of each action code."""
        return (*RESERVED, *self.missions)

    @property
    def code_type(self) -> type[np.signedinteger[Any]]:
        """The type of a plan's codes: int8, or int16 from 127 mission types on."""
        return code_type(len(self.missions))

    @property
    def action_wear(self) -> Floats:
        """The age gained in a period, by action code."""
        return np.concatenate([[self.idle_wear, 0.0], self.wear])

    @property
    def allowance(self) -> Ints:
        """How often each asset may fly each mission type, bans included: (N, M)."""
        return np.where(self.banned, 0, self.limits)

    @cached_property
    def costed_hazards(self) -> tuple[Floats, Floats, Floats]:
        """`failure_cost`, `before_hazard` and `after_hazard`, as the failure cost reads them.

        They differ where components have costs of their own: the asset then has the dearest one's, and each
        component's hazard counts by its share of that.
        """
        parts = self.components
        if parts is None or np.isnan(parts.failure_cost).all():
            return self.failure_cost, self.before_hazard, self.after_hazard
        own, dearest = parts.costs(self.failure_cost), self.failure_cost.copy()
        dearest[parts.asset] = 0
        np.maximum.at(dearest, parts.asset, own)
        share = (own / np.where(dearest > 0, dearest, 1)[parts.asset])[:, None]
        before = parts.summed(self.before_hazard, share * parts.before_hazard)
        return checks.frozen(dearest), before, parts.summed(self.after_hazard, share * parts.after_hazard)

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
        # A rule counts only where it is used, so problems without it keep their fingerprints.
        used = {
            key: getattr(self, key) for key, default in RULE_DEFAULTS.items() if (getattr(self, key) != default).any()
        }
        if self.depots:
            used |= {repr(self.depots): self.depot_capacity, "depot": self.depot}
        if self.components is not None:
            used |= {f"costed {k}": array.astype(np.float32) for k, array in enumerate(self.costed_hazards)}
        for key, array in used.items():
            digest.update(key.encode() + np.ascontiguousarray(array).tobytes())
        return digest.hexdigest()

    def __repr__(self) -> str:
        sizes = f"{len(self.assets)} assets, {self.periods} periods, {len(self.missions)} mission types"
        return f"Problem({self.name!r}, {sizes})"


def _oldest(periods: int, wear: float, margin: float) -> int:
    return math.ceil(periods * wear + margin - 1e-9)


def _or_default(value: Any, default: float) -> Any:
    """One number for an array that only repeats the default, so that it fits a copy with other sizes too."""
    return default if value is None or (isinstance(value, np.ndarray) and (value == default).all()) else value
