"""A problem's assets, put together from its entries or table, its defaults and its forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxplan.errors import InputError, some
from jaxplan.forecasts.fitting import WeibullFit
from jaxplan.forecasts.from_table import summarise_changes, table_curves
from jaxplan.forecasts.life import RemainingLife
from jaxplan.io.lifetimes import read_fit
from jaxplan.io.records import read_assets
from jaxplan.io.schema import AssetSpec, CurveSpec, DefaultsSpec, FitSpec, ProblemSpec, RecordsSpec, validate_entries
from jaxplan.model import checks
from jaxplan.model.curves import Floats, Weibull
from jaxplan.tables.dates import Calendar
from jaxplan.tables.names import assets_named
from jaxplan.tables.sources import Sources
from jaxplan.tables.text import FilePath

_REQUIRED = ("failure_cost", "maintenance_cost", "before", "after")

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
        self.fitted: dict[
            str, tuple[FitSpec, WeibullFit]
        ] = {}  # by their keys; holding a spec keeps its table's id unique


def read_fleet(
    spec: ProblemSpec, sources: ProblemSources, missions: Sequence[str], periods: int, calendar: Calendar | None
) -> list[Asset]:
    """Every asset's keys, with the defaults filled in and the curves ready for the model."""
    defaults = spec.defaults or DefaultsSpec()
    if isinstance(spec.assets, RecordsSpec):
        entries = read_assets(spec.assets, sources, defaults, missions, spec.forecasts.id if spec.forecasts else None)
    elif spec.assets is not None:
        checks.check_size(len(spec.assets), periods, len(missions))
        entries = validate_entries(AssetSpec, "assets", spec.assets)
    elif spec.forecasts is None:
        raise InputError("the key 'assets' is missing; list the assets, name a table of them, or give [forecasts]")
    assets = [] if spec.assets is None else [entry.given() for entry in entries]
    ready = {asset["name"]: asset["before"] for asset in assets if isinstance(asset.get("before"), RemainingLife)}
    if changes := summarise_changes(ready):
        sources.remarks.append(f"forecasts: {'; '.join(changes)}")

    if spec.forecasts is not None:
        names = None if spec.assets is None else checks.names("asset", (asset["name"] for asset in assets))
        forecasts = table_curves(spec.forecasts, sources, names, calendar)
        assets = assets or [{"name": name} for name in forecasts]
        _give_forecasts(assets, forecasts, defaults, sources)
    checks.check_size(len(assets), periods, len(missions))
    shared = defaults.given()
    assets = [shared | asset for asset in assets]
    for key in _REQUIRED:
        if lacking := [asset["name"] for asset in assets if key not in asset]:
            elsewhere = "under [defaults]" + " or by [forecasts]" * (key == "before")
            raise InputError(f"the key {key!r} is missing for {assets_named(lacking)}; give it there, or {elsewhere}")
    _build_curves(assets, sources)
    return assets


def _give_forecasts(
    assets: list[Asset], forecasts: dict[str, RemainingLife], defaults: DefaultsSpec, sources: ProblemSources
) -> None:
    _, table = sources.tables[-1]
    lacking = [asset["name"] for asset in assets if "before" not in asset and asset["name"] not in forecasts]
    if lacking and defaults.before is None:
        raise InputError(
            f"{table.source}: there is no forecast for {'asset' if len(lacking) == 1 else 'the assets'} "
            f"{some([repr(name) for name in lacking], 20)}; add a row for each, or give it a `before` curve"
        )
    if lacking:
        table.notes.append(f"has no forecast for {assets_named(lacking)}, so the default `before` curve is used")
    if own := [asset["name"] for asset in assets if "before" in asset and asset["name"] in forecasts]:
        table.notes.append(f"ignored the forecast for {assets_named(own)}, whose own `before` curve is used")
    for asset in assets:
        if asset["name"] in forecasts:
            asset.setdefault("before", forecasts[asset["name"]])


def _build_curves(assets: list[Asset], sources: ProblemSources) -> None:
    built: dict[int, tuple[CurveSpec, Any]] = {}  # a default is built once; holding its spec keeps the id unique
    for asset in assets:
        for key in ("before", "after"):
            if isinstance(spec := asset[key], CurveSpec):
                if id(spec) not in built:
                    try:
                        built[id(spec)] = spec, _curve(spec, key, sources)
                    except InputError as error:
                        raise InputError(f"asset {asset['name']!r}, {key}: {error}") from None
                asset[key] = built[id(spec)][1]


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
    keys = spec.given() | {"age": None, "file": spec.file if isinstance(spec.file, str) else id(spec.file)}
    which = repr((key, sorted(keys.items())))
    if which not in sources.fitted:
        source, fit = read_fit(spec, key, sources)
        sources.fits.append((source, fit))
        sources.fitted[which] = spec, fit
    _, fit = sources.fitted[which]
    return fit.aged(spec.age) if spec.age else fit
