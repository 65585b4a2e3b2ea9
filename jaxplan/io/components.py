"""An asset's components, put together from its own list, the fleet's, and the forecasts."""

from collections.abc import Mapping, Sequence
from typing import Any

from jaxplan.errors import InputError, some
from jaxplan.forecasts.life import RemainingLife
from jaxplan.forecasts.units import Unit
from jaxplan.io.schema import ComponentSpec
from jaxplan.tables.names import NameIndex, assets_named

Keys = dict[str, Any]
"""The keys of an asset or a component."""


class FleetComponents:
    """Gives assets their components, and remembers what it had to assume."""

    def __init__(self, shared: Sequence[ComponentSpec], after: Any) -> None:
        self.shared = _by_name(shared, "defaults")
        self.index = NameIndex(self.shared)
        self.after = after
        self.assumed: dict[str, dict[str, None]] = {}  # each remark, and the assets that it concerns

    def of(self, asset: Keys, forecasts: Mapping[str, RemainingLife]) -> list[Keys]:
        """Each component's keys: its own, then its forecast, then those of its namesake under the defaults."""
        name, listed = asset["name"], asset.get("components")
        if listed == []:
            if forecasts:
                self._assume("ignored forecasts of components, as the list is empty,", name)
            return []
        inherited: dict[str, Keys] = {key: {"name": key} for key in self.shared}
        parts = inherited if listed is None else _by_name(listed, Unit(name).label)
        index, is_listed = NameIndex(parts), bool(parts)
        for spelling, forecast in forecasts.items():
            key = index.find(spelling) or spelling
            if key not in parts and is_listed:
                self._assume("added those that have a forecast but are not listed", name)
            if parts.setdefault(key, {"name": key}).setdefault("before", forecast) is not forecast:
                self._assume(f"ignored the forecast of {key!r}, whose own `before` curve is used,", name)
        if parts and "before" in asset:
            raise InputError(
                f"asset {name!r}, before: it has components too ({some(list(parts))}), whose curves make up the "
                "asset's; leave `before` out, or write components = [] for an asset that has none"
            )
        whole = [self.shared.get(self.index.find(key) or key, {}) | part for key, part in parts.items()]
        self._complete(asset, whole, has_forecasts=bool(forecasts))
        return whole

    def remarks(self) -> list[str]:
        """One warning for all that was assumed, if anything was."""
        found = [f"{what} for {assets_named(list(names))}" for what, names in self.assumed.items()]
        return [f"components: {'; '.join(found)}"] if found else []

    def _complete(self, asset: Keys, parts: list[Keys], has_forecasts: bool) -> None:
        name, after = asset["name"], asset.get("after", self.after)
        borrowers = [part for part in parts if "after" not in part]
        if parts and "after" in asset and not borrowers:
            self._assume("ignored the asset's `after` curve, as each component has its own,", name)
        if len(parts) > 1 and borrowers:
            self._assume("gave the asset's whole `after` curve to each component that has none", name)
        for part in parts:
            place = Unit(name, part["name"]).label
            if "before" not in part:
                cure = "add a row for it to the forecasts" if has_forecasts else "give it by [forecasts]"
                raise InputError(
                    f"{place}: has no `before` curve; give it there or under the defaults' components, {cure}, "
                    "or list the asset's components without it"
                )
            if part.setdefault("after", after) is None:
                raise InputError(f"{place}: has no `after` curve; give it there, or under the defaults' components")

    def _assume(self, what: str, asset: str) -> None:
        self.assumed.setdefault(what, {})[asset] = None


def _by_name(listed: Sequence[ComponentSpec], place: str) -> dict[str, Keys]:
    parts: dict[str, Keys] = {}
    for part in listed:
        if part.name in parts:
            raise InputError(f"{place}, components: the name {part.name!r} is repeated")
        parts[part.name] = part.given()
    return parts
