"""A policy's setting, and its words."""

import math
from dataclasses import dataclass
from typing import Literal

Trigger = Literal["periods", "wear", "total risk", "period risk"]


@dataclass(frozen=True)
class Policy:
    """An asset is due for a visit when its `trigger` reaches `level`, and before a limit grounds it."""

    trigger: Trigger = "periods"
    level: float = math.inf
    spares_only: bool = False  # a due asset waits while a flight would be lost without it, unless it is grounded
    notice: int = 0  # periods before it would be grounded
    wind_down: int = 0  # the horizon's last periods, in which it is left grounded
    expendable: float = 0.0  # it does not wait for the sake of a flight whose miss cost is this or less
    by_cost: bool = False  # chances are weighed by what a failure costs, over what a visit now does
    short_first: bool = False  # the queue goes by what is at stake for each period in the depot

    @property
    def by_interval(self) -> bool:
        """Whether the level is an interval. Otherwise it is a chance."""
        return self.trigger in ("periods", "wear")

    def words(self, limited: bool) -> str:
        """When it calls an asset in, in a problem that is `limited` or has no limit within reach."""
        early = f"up to {self.notice} period{'s' * (self.notice > 1)} before" if self.notice else "when"
        at_limits = f"{early} a limit is reached"
        if self.wind_down:
            at_limits += ", but not for the last " + (f"{self.wind_down} periods" if self.wind_down > 1 else "period")
        if self.level == math.inf:
            return f"only {at_limits}" if limited else "no visits"
        text = {
            "periods": "every period" if self.level == 1 else f"every {self.level:g} periods",
            "wear": f"every {self.level:g} of wear",
            "total risk": f"at a {100 * self.level:.3g}% chance of failure since the last visit",
            "period risk": f"at a {100 * self.level:.3g}% chance of failure in the coming period",
        }[self.trigger]
        text += ", weighed by cost" * self.by_cost + ", short visits first" * self.short_first
        if self.spares_only:
            text += ", when an asset can be spared"
            text += f" from flights worth over {self.expendable:,.10g}" * (self.expendable > 0)
        return text + f", or {at_limits}" * limited
