"""A problem's assets, put together from its entries or table, its defaults and its forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from jaxplan.errors import InputError, some
from jaxplan.forecasts.fitting import WeibullFit
from jaxplan.forecasts.from_table import summarise_changes, table_curves
from jaxplan.forecasts.life import RemainingLife
from jaxplan.forecasts.units import Unit
from jaxplan.io.components import FleetComponents
from jaxplan.io.lifetimes import read_fit
from jaxplan.io.records import read_assets
from jaxplan.io.schema import AssetSpec, CurveSpec, DefaultsSpec, FitSpec, ProblemSpec, RecordsSpec, validate_entries
from jaxplan.io.under_way import RENEWS, unused_under_way
from jaxplan.model import checks
from jaxplan.model.components import Component
from jaxplan.model.curves import Floats, Weibull
from jaxplan.tables.dates import Calendar
from jaxplan.tables.names import assets_named
from jaxplan.tables.sources import Sources
from jaxplan.tables.text import FilePath

_CURVES = ("before", "after")

Asset = dict[str, Any]


@dataclass(frozen=True, eq=False)
class HazardCurve:
    """A curve given as its hazard by age, which is how a saved problem keeps every digit."""

    hazard: Floats

    def cumulative(self, length: int) -> Floats:
        """The chance of failure by each age that the list has."""
        return -np.expm1(-self.hazard[:length])


class ProblemSources(Sources):
    """A problem's tables, and the lives that were fitted to them."""

    def __init__(self, folder: FilePath) -> None:
        super().__init__(folder)
        self.fits: list[tuple[str, WeibullFit]] = []  # each with the table that it was fitted to
        self.fitted: dict[str, tuple[FitSpec, WeibullFit]] = {}  # by their identities


def read_fleet(
    spec: ProblemSpec,
    sources: ProblemSources,
    missions: Sequence[str],
    periods: int,
    calendar: Calendar | None,
    wears: Sequence[float],
) -> list[Asset]:
    """Every asset's keys, with the defaults filled in and the curves ready for the model. `wears` are the missions'."""
    defaults = spec.defaults or DefaultsSpec()
    if isinstance(spec.assets, RecordsSpec):
        entries = read_assets(spec, sources, missions)
    elif spec.assets is not None:
        checks.check_size(len(spec.assets), periods, len(missions))
        entries = validate_entries(AssetSpec, "assets", spec.assets)
    elif spec.forecasts is None:
        raise InputError("the key 'assets' is missing; list the assets, name a table of them, or give [forecasts]")
    assets = [] if spec.assets is None else [entry.given() for entry in entries]
    if changes := summarise_changes(_given_forecasts(assets)):
        sources.remarks.append(f"forecasts: {'; '.join(changes)}")

    forecasts: dict[Unit, RemainingLife] = {}
    if spec.forecasts is not None:
        names = None if spec.assets is None else checks.names("asset", (asset["name"] for asset in assets))
        forecasts = table_curves(spec.forecasts, sources, names, calendar, [*wears, spec.idle_wear])
        assets = assets or [{"name": name} for name in dict.fromkeys(unit.asset for unit in forecasts)]
    checks.check_size(len(assets), periods, len(missions))
    _give_components(assets, forecasts, defaults, sources)
    if spec.forecasts is not None:
        _give_forecasts(assets, forecasts, defaults, sources)
    own, assets = assets, _with_defaults(assets, defaults)
    if not any(note.startswith(RENEWS) for note in spec.notes):  # a saved problem carries its warnings
        sources.remarks += unused_under_way(assets, own, defaults)
    _build_curves(assets, sources)
    for asset in assets:
        asset["components"] = [Component(**part) for part in asset["components"]]
    return assets


def _given_forecasts(assets: list[Asset]) -> dict[Unit, RemainingLife]:
    """The forecasts that were passed in as curves."""
    curves = {Unit(asset["name"]): asset.get("before") for asset in assets}
    curves |= {Unit(asset["name"], part.name): part.before for asset in assets for part in asset.get("components", ())}
    return {unit: curve for unit, curve in curves.items() if isinstance(curve, RemainingLife)}


def _give_components(
    assets: list[Asset], forecasts: dict[Unit, RemainingLife], defaults: DefaultsSpec, sources: ProblemSources
) -> None:
    by_asset: dict[str, dict[str, RemainingLife]] = {}
    for (name, component), forecast in forecasts.items():
        if component is not None:
            by_asset.setdefault(name, {})[component] = forecast
    components = FleetComponents(defaults.components or (), defaults.after)
    for asset in assets:
        asset["components"] = components.of(asset, by_asset.get(asset["name"], {}))
    sources.remarks += components.remarks()


def _give_forecasts(
    assets: list[Asset], forecasts: dict[Unit, RemainingLife], defaults: DefaultsSpec, sources: ProblemSources
) -> None:
    _, table = sources.tables[-1]
    lacking, unused = [], []
    for asset in assets:
        forecast = forecasts.get(Unit(asset["name"]))
        if "before" in asset or asset["components"]:
            unused += [asset] * (forecast is not None)
        elif forecast is None:
            lacking += [] if asset.get("under_way", defaults.under_way) else [asset["name"]]
        else:
            asset["before"] = forecast
    if lacking and defaults.before is None:
        raise InputError(
            f"{table.source}: there is no forecast for {'asset' if len(lacking) == 1 else 'the assets'} "
            f"{some([repr(name) for name in lacking], 20)}; add a row for each, or give it a `before` curve"
        )
    if lacking:
        table.notes.append(f"has no forecast for {assets_named(lacking)}, so the default `before` curve is used")
    for key, instead in (("before", "own `before` curve is"), ("components", "components' curves are")):
        if names := [asset["name"] for asset in unused if asset.get(key)]:
            table.notes.append(f"ignored the forecast for {assets_named(names)}, whose {instead} used")


def _with_defaults(assets: list[Asset], defaults: DefaultsSpec) -> list[Asset]:
    shared = defaults.given()
    assets = [shared | asset for asset in assets]
    for asset in assets:
        if parts := asset["components"]:
            asset |= dict.fromkeys(_CURVES)
            if all("failure_cost" in part for part in parts):
                asset.setdefault("failure_cost", max(0, *(part["failure_cost"] for part in parts)))
        elif asset.get("under_way") and "after" in asset:
            asset.setdefault("before", asset["after"])  # it is never read
    for key in ("failure_cost", "maintenance_cost", *_CURVES):
        if lacking := [asset["name"] for asset in assets if key not in asset]:
            elsewhere = "under [defaults]" + " or by [forecasts]" * (key == "before")
            raise InputError(f"the key {key!r} is missing for {assets_named(lacking)}; give it there, or {elsewhere}")
    return assets


def _build_curves(assets: list[Asset], sources: ProblemSources) -> None:
    built: dict[int, tuple[CurveSpec, Any]] = {}  # a default is built once; holding its spec keeps the id unique
    for asset in assets:
        for holder, key in product(asset["components"] or [asset], _CURVES):
            if isinstance(spec := holder[key], CurveSpec):
                if id(spec) not in built:
                    try:
                        built[id(spec)] = spec, _curve(spec, key, sources)
                    except InputError as error:
                        unit = Unit(asset["name"], None if holder is asset else holder["name"])
                        raise InputError(f"{unit.label}, {key}: {error}") from None
                holder[key] = built[id(spec)][1]


def _curve(spec: CurveSpec, key: str, sources: ProblemSources) -> Weibull | WeibullFit | RemainingLife | HazardCurve:
    if spec.weibull:
        return Weibull(**spec.weibull.given())
    if spec.fit:
        return _fitted(spec.fit, key, sources)
    hazard = np.array(spec.hazard)
    if not hazard.size or not np.isfinite(hazard).all() or hazard[0] < 0 or (np.diff(hazard) < -1e-6).any():
        raise InputError("hazard: must be a list of finite numbers that start at 0 or more and do not fall")
    return HazardCurve(hazard)


def _fitted(spec: FitSpec, key: str, sources: ProblemSources) -> WeibullFit | RemainingLife:
    """Assets that differ only in age share one fit."""
    which = key + spec.identity("age")
    if which not in sources.fitted:
        source, fit = read_fit(spec, key, sources)
        sources.fits.append((source, fit))
        sources.fitted[which] = spec, fit
    _, fit = sources.fitted[which]
    return fit.aged(spec.age) if spec.age else fit
