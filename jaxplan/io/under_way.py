"""What a problem says of an asset's state that its visit under way then discards."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from jaxplan.io.schema import CurveSpec, DefaultsSpec
from jaxplan.model.curves import Weibull
from jaxplan.model.rules import LEFT_OF
from jaxplan.tables.names import assets_named

RENEWS = "under_way: a visit under way renews the asset"

Keys = Mapping[str, Any]


def unused_under_way(assets: Sequence[Keys], own: Sequence[Keys], defaults: DefaultsSpec) -> list[str]:
    """A warning of the keys that say that an asset is worn, although its visit under way makes it new.

    `own` has each asset's keys without the defaults. A default curve is no one asset's state, so it does not count;
    nor does a default for what is left, unless it serves no asset at all.
    """
    pairs = list(zip(assets, own, strict=True))
    serving = {key for asset, given in pairs if not asset.get("under_way") for key in asset.keys() - given.keys()}
    default_curves = {id(part.before) for part in defaults.components or ()}
    unused: dict[str, list[str]] = {}
    for asset, given in pairs:
        if not asset.get("under_way"):
            continue
        keys = [
            key
            for key, limit in LEFT_OF.items()
            if (key in given or key not in serving) and asset.get(key) not in (None, math.inf, asset.get(limit))
        ]
        curves = [part for part in asset["components"] if id(part["before"]) not in default_curves]
        if any(_is_worn(holder["before"], holder["after"]) for holder in curves + [asset] * ("before" in given)):
            keys.append("`before` curve")
        if keys:
            unused.setdefault(" and ".join(filter(None, [", ".join(keys[:-1]), keys[-1]])), []).append(asset["name"])
    if not unused:
        return []
    ignored = "; ".join(f"the {keys} of {assets_named(names)}" for keys, names in unused.items())
    return [f"{RENEWS}, so these are not used: {ignored}. For an asset that is only away, pin `idle` instead"]


def _is_worn(before: Any, after: Any) -> bool:
    """Whether `before` says something that `after` does not. A saved problem lists its hazards in any case."""
    if isinstance(before, CurveSpec) and before.hazard is not None:
        return False
    return _comparable(before) != _comparable(after)


def _comparable(curve: Any) -> Any:
    if isinstance(curve, CurveSpec) and curve.weibull:
        return dict(curve.weibull)
    return asdict(curve) if isinstance(curve, Weibull) else curve if isinstance(curve, list) else id(curve)
