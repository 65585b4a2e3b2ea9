"""What a backtest returns."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jaxplan.io.history import Setup
from jaxplan.io.history.units import Units
from jaxplan.model.cost import Cost
from jaxplan.model.curves import Floats
from jaxplan.model.result import Seconds
from jaxplan.planning.backtest.calibration import Calibration
from jaxplan.planning.backtest.fleet import Period
from jaxplan.planning.backtest.savings import CONFIDENCE, Saving, paired_saving

FORMAT = 1
PLAN, PERFECT = "plan", "perfect-forecasts"


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """How one policy did. The figures are means over the seeds."""

    setting: str  # what it did, in words
    log: Period  # every field is (seeds, ..., periods)
    history: Units  # those that the log numbers

    @property
    def totals(self) -> Floats:
        """Each seed's cost."""
        return self.log.costs.sum(axis=(1, 2))

    @property
    def total(self) -> float:
        """The cost."""
        return float(self.totals.mean())

    @property
    def cost(self) -> Cost:
        """The cost and its three parts."""
        return Cost(self.total, *self.log.costs.sum(axis=2).mean(axis=0).tolist())

    @property
    def failures(self) -> float:
        """The units that failed."""
        return _mean_count(self.log.failures)

    @property
    def visits(self) -> float:
        """The visits that began."""
        return _mean_count(self.log.visits)

    @property
    def missed(self) -> float:
        """The flights that were not made, or ended in a failure."""
        return _mean_count(self.log.missed)

    @property
    def unused_life(self) -> float | None:
        """The life that a unit had left at its visit, in the forecasts' units; None without a visit."""
        visits = self.log.visits
        return (
            float((self.history.lives[self.log.unit[visits]] - self.log.age[visits]).mean()) if visits.any() else None
        )

    def to_dict(self) -> dict[str, Any]:
        """One of the `policies` of a backtest's JSON object."""
        figures = {key: getattr(self, key) for key in ("total", "failures", "visits", "missed", "unused_life")}
        return figures | {"cost": asdict(self.cost), "setting": self.setting, "totals": self.totals.tolist()}

    def __repr__(self) -> str:
        return f"Outcome(total={self.total:,.2f}, failures={self.failures:g}, visits={self.visits:g})"


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """Every policy's outcome on the same units."""

    setup: Setup
    seeds: tuple[int, ...]
    horizon: int
    every: int
    settings: dict[str, Any]  # those of the planner's searches
    periods: int  # that were done
    policies: dict[str, Outcome]
    calibration: Calibration
    seconds: Seconds

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C came before the last period."""
        return self.periods < self.setup.problem.periods

    @cached_property
    def savings(self) -> dict[str, Saving]:
        """The plan's saving over each other policy."""
        plan = self.policies[PLAN].totals
        return {name: paired_saving(plan, other.totals) for name, other in self.policies.items() if name != PLAN}

    @property
    def warnings(self) -> list[str]:
        """What a reader of the figures should know, beside the problem's notes."""
        ended = f"interrupted: the figures cover {self.periods:,} of {self.setup.problem.periods:,} periods"
        return [*[ended] * self.interrupted, *filter(None, [self.calibration.warning, self._giving_up()])]

    def _giving_up(self) -> str | None:
        """Under the union rule an asset pays for one failure at most, which a long horizon's visits may outweigh."""
        problem, history, pool = self.setup.problem, self.setup.history, self.setup.pool
        lives = self.horizon * problem.action_wear.max() * history.step / (pool.shares @ pool.lives)
        if problem.risk != "union" or (problem.maintenance_cost * (1 + lives) <= problem.failure_cost).all():
            return None
        return (
            'under risk = "union" a plan pays for one failure an asset at most, so over this horizon it may give up on '
            'assets, while the backtest pays for every failure; set risk = "expected"'
        )

    def to_dict(self) -> dict[str, Any]:
        """The object that `backtest --json` prints."""
        history = self.setup.history
        return {
            "format": FORMAT,
            "name": self.setup.problem.name,
            "periods": self.periods,
            "interrupted": self.interrupted,
            "horizon": self.horizon,
            "every": self.every,
            "seeds": list(self.seeds),
            "settings": self.settings,
            "units": {"failed": len(history.units), "working": len(history.survivors), "tail": history.tail},
            "policies": {name: outcome.to_dict() for name, outcome in self.policies.items()},
            "confidence": CONFIDENCE,
            "savings": {name: saving._asdict() for name, saving in self.savings.items()},
            "calibration": self.calibration.to_dict(),
            "seconds": asdict(self.seconds),
            "warnings": [*self.setup.problem.notes, *self.warnings],
        }

    def __repr__(self) -> str:
        return f"Backtest({', '.join(f'{name}: {outcome.total:,.0f}' for name, outcome in self.policies.items())})"


def _mean_count(cells: np.ndarray) -> float:
    return float(cells.sum() / len(cells))
