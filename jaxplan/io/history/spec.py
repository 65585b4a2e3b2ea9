"""The keys of `[history]`."""

from typing import Any, Self

from pydantic import model_validator

from jaxplan.errors import InputError
from jaxplan.forecasts.spec import ForecastsSpec
from jaxplan.io.schema import FitSpec
from jaxplan.model import checks
from jaxplan.tables.spec import Number, Text, Words

_STATUS = ("censored", "failed", "failed_words", "censored_words")


class HistorySpec(ForecastsSpec):
    """The keys of `[forecasts]`, and the columns that say when each was made."""

    id: Text
    age: Text | None = None
    remaining: Text | None = None
    order: Text | None = None
    life: Text | None = None
    downtime: Number = 1.0
    censored: Text | None = None
    failed: Text | None = None
    failed_words: Words = []
    censored_words: Words = []

    @model_validator(mode="after")
    def _dated_by_age(self) -> Self:
        if self.age is None and self.remaining is None:
            raise InputError("the key 'age' is missing, or 'remaining' for a column that counts down to the failure")
        if self.remaining is not None and (self.age is not None or self.life is not None):
            raise InputError("remaining: gives each unit's ages and life, so leave out either it or `age` and `life`")
        for key in sorted({"latest", "made_on", "elapsed", "wear_since"} & self.model_fields_set):
            raise InputError(f"{key}: is not used in a history, where `age` says when each forecast was made")
        if self.component is not None:
            raise InputError("component: a backtest replays one unit in each asset; give the history of whole assets")
        checks.counts("downtime", self.downtime)
        self.status()
        return self

    @property
    def clock(self) -> str:
        """The column that says when a forecast was made, whichever way it counts."""
        return self.age or self.remaining or ""

    def status(self) -> FitSpec:
        """How units that still work are marked, which is as in a table of lifetimes."""
        marks: dict[str, Any] = {key: getattr(self, key) for key in _STATUS if key in self.model_fields_set}
        return FitSpec(file=self.file, column=self.clock, step=self.step, **marks)

    def columns(self) -> list[str]:
        """Every column that is named."""
        return [*super().columns(), *filter(None, (self.clock, self.order, self.life, self.censored, self.failed))]
