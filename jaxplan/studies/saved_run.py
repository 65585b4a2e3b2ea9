"""A sweep's `result` column: a run's file, with the attributes of a `Result`."""

import json
import zlib
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxplan.io.result_file import prices_from_dict
from jaxplan.model.actions import RESERVED, Actions, code_type
from jaxplan.model.cost import Cost
from jaxplan.model.display import plan_frame, result_html
from jaxplan.model.plan import Plan, mission_changes
from jaxplan.model.prices import Prices
from jaxplan.model.problem import Problem
from jaxplan.model.result import Progress, Result, Seconds, remark_on
from jaxplan.studies.records import Record
from jaxplan.studies.study import Variant

if TYPE_CHECKING:
    from pandas import DataFrame

_RESUME = "call `sweep` with the same study and folder, which keeps its runs, or read the file with `load_result`"


def _stored(key: str, default: Any = None) -> Any:
    """An attribute that is one key of the file. A run of an earlier version may lack it."""
    return property(lambda run: run.to_dict().get(key, default), doc=f"`Result.{key}`.")


class SavedRun:
    """A finished run, read when asked for. It has a `Result`'s attributes, and serves as a plan wherever one does."""

    bound: float | None = _stored("bound")
    gap: float | None = _stored("gap")
    stopped: str = _stored("stopped")
    generations: int = _stored("generations")
    evaluations: int = _stored("evaluations")
    settings: dict[str, Any] = _stored("settings")
    plan: Plan = _stored("plan")
    extra_cost: float | None = _stored("extra_cost")
    forced: float = _stored("forced", 0.0)
    move_cost: float | None = _stored("move_cost")
    minimised: float | None = _stored("minimised")
    avoidable_gap: float | None = vars(Result)["avoidable_gap"]
    wide_gap: str | None = vars(Result)["wide_gap"]

    def __init__(self, source: Path | Record, variant: Variant | None = None) -> None:
        self._source = source if isinstance(source, Path) else zlib.compress(source.text.encode(), 1)
        self._variant = variant

    def to_dict(self) -> dict[str, Any]:
        """All that was saved, as in a `result.json`."""
        source = self._source
        return json.loads(source.read_bytes() if isinstance(source, Path) else zlib.decompress(source))

    def to_frame(self) -> "DataFrame":
        """The plan, as `Result.to_frame` gives it."""
        data = self.to_dict()
        return plan_frame(data["plan"], data.get("dates"))

    @cached_property
    def problem(self) -> Problem:
        """The problem that the run solved, with its what-if changes."""
        if self._variant is None:
            raise AttributeError(f"{self}: a folder does not hold its problems; {_RESUME}")
        return self._variant.build()

    @property
    def actions(self) -> Actions:
        """The plan as action codes: (assets, periods)."""
        data = self.to_dict()
        if (missions := self._missions(data)) is None:
            raise AttributeError(f"{self}: this file does not hold the order of the mission types; {_RESUME}")
        return _codes(data["plan"], missions)

    @property
    def cost(self) -> Cost:
        """The plan's expected cost, and its parts."""
        return Cost(**self.to_dict()["cost"])

    @property
    def seconds(self) -> Seconds:
        """Where the time went. Runs in a batch share the clock."""
        return Seconds(**self.to_dict()["seconds"])

    @property
    def device(self) -> str:
        """The kind of device that searched."""
        return self.to_dict()["row"]["device"]

    @property
    def prices(self) -> Prices | None:
        """The prices behind the bound."""
        data = self.to_dict()
        if (prices := data["prices"]) is None:
            return None
        return prices_from_dict(prices, len(prices["depot"]), data["plan"], prices["mission"], prices.get("depots", ()))

    @property
    def mission_changes(self) -> int:
        """How often an asset changes its mission."""
        plan = self.plan
        return mission_changes(_codes(plan, _flown(plan)))

    @property
    def versions(self) -> dict[str, str]:
        """The versions of jaxplan, JAX, NumPy and Python that did the run."""
        return self.to_dict()["versions"]

    @property
    def history(self) -> tuple[Progress, ...]:
        """The search's progress."""
        return tuple(Progress(**point) for point in self.to_dict()["history"] if point["cost"] is not None)

    def _missions(self, data: dict[str, Any]) -> list[str] | None:
        """The mission types in order. Files of 0.1.0 and 0.2.0 have that only in their prices."""
        if "missions" in data:
            return data["missions"]
        if data["prices"]:
            return list(data["prices"]["mission"])
        return None if self._variant is None else list(self._variant.base().missions)

    def _repr_html_(self) -> str:
        data = self.to_dict()
        missions = self._missions(data) or _flown(data["plan"])
        remark = remark_on(data["stopped"], data["generations"], self.wide_gap)
        return result_html(data["name"], self.cost, data["bound"], data["gap"], remark, data["plan"], missions)

    def __repr__(self) -> str:
        return str(self._source) if isinstance(self._source, Path) else "<in memory>"


def _flown(plan: Plan) -> list[str]:
    return sorted({action for actions in plan.values() for action in actions}.difference(RESERVED))


def _codes(plan: Plan, missions: list[str]) -> Actions:
    codes = {action: code for code, action in enumerate((*RESERVED, *missions))}
    return np.array([[codes[action] for action in actions] for actions in plan.values()], code_type(len(missions)))
