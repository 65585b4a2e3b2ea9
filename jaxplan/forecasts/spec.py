"""The keys of `[forecasts]`: which columns of a table hold what."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import PlainValidator, model_validator

from jaxplan.errors import InputError
from jaxplan.forecasts.life import not_negative, positive, share
from jaxplan.forecasts.quantiles import interval_levels
from jaxplan.tables.documents import describe
from jaxplan.tables.numbers import as_text, readings
from jaxplan.tables.spec import ColumnOrNumber, Number, Spec, TableSpec, Text, Texts, to_number

_KINDS = ("quantiles", "interval", "mean", "samples", "probabilities", "survival")
_CHANCES = ("probabilities", "survival")
_COMPANIONS = {"family": ("mean",), "percent": _CHANCES, "time": _CHANCES, "tail_shape": _CHANCES}


def _chances(value: Any) -> dict[str, float] | str | bool:
    if isinstance(value, Mapping):
        return {as_text(column): to_number(time) for column, time in value.items()}
    if not isinstance(value, str | bool):
        raise InputError(f"must be {{ column = time, ... }}, the name of one column, or true, not {describe(value)}")
    return value


Chances = Annotated[dict[str, float] | str | bool, PlainValidator(_chances)]
"""Columns with their times; one column, beside a column of times; or true, for every column that is left."""


class IntervalSpec(Spec):
    lower: Text
    upper: Text
    level: Number
    median: Text | None = None


class ForecastsSpec(TableSpec):
    """A table of forecasts, and which of its columns hold what."""

    id: Text | None = None
    component: Text | None = None
    step: Number = 1.0
    ceiling: Number | None = None
    latest: Text | None = None
    made_on: Text | None = None
    wear_since: ColumnOrNumber | None = None
    elapsed: ColumnOrNumber | None = None
    quantiles: dict[Text, Number] = {}
    interval: IntervalSpec | None = None
    mean: Text | None = None
    std: ColumnOrNumber | None = None
    family: Text = "normal"
    samples: Texts = []
    probabilities: Chances = {}
    survival: Chances = {}
    time: Text | None = None
    percent: bool = False
    tail_shape: Number | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if bool(self.mean) != (self.std is not None):
            raise InputError("mean and std go together: name the mean's column, and give std as a column or a number")
        kinds = [key for key in _KINDS if getattr(self, key)]
        if len(kinds) != 1:
            found = f", not {' and '.join(kinds)}" if kinds else ""
            raise InputError(
                "name the columns with one of quantiles, interval, mean and std, samples, probabilities or "
                f"survival{found}"
            )
        for key, partners in _COMPANIONS.items():
            if key in self.model_fields_set and kinds[0] not in partners:
                raise InputError(f"{key}: goes with {' or '.join(partners)} only")
        self._check_layout(kinds[0])
        if self.made_on is not None and self.elapsed is not None:
            raise InputError("give made_on or elapsed, not both")
        if self.wear_since is not None and self.made_on is None:
            raise InputError("wear_since: goes with made_on, which says since when")
        for key in ("elapsed", "wear_since"):
            if isinstance(value := getattr(self, key), str) and value.strip().endswith("%") and readings(value):
                raise InputError(f"{key}: must be a column or a number, not a percentage")
        positive("step", self.step)
        for key in ("tail_shape", "ceiling"):
            positive(key, self.given().get(key, 1))
        for points, what, check in ((self.levels(), "level", share), (self.horizons(), "horizon", not_negative)):
            if len({check(f"the {what} of {column!r}", value) for column, value in points.items()}) < len(points):
                raise InputError(f"{kinds[0]}: two columns have the same {what}")
        if len(self.levels()) == 1:
            raise InputError(f"{kinds[0]}: at least two columns are needed, since one says nothing of the spread")
        return self

    def _check_layout(self, kind: str) -> None:
        if isinstance(self.chances, str) and self.time is None:
            hint = "; and if these are chances of survival, name them with the `survival` key" * (not self.survival)
            raise InputError(f'{kind}: one column needs a column of times beside it, as in time = "days"{hint}')
        if self.horizons() and self.time is not None:
            raise InputError(f"time: is not needed, since {kind} gives each column's time")
        has_a_column_an_asset = self.chances is True and self.time is not None
        if has_a_column_an_asset and self.id is not None:
            raise InputError(f'{kind}: with both id and time, name the column of chances, as in {kind} = "chance"')
        if self.id is None and not has_a_column_an_asset:
            raise InputError(
                "the key 'id' is missing" + ", or 'time' if each asset has a column" * (self.chances is True)
            )

    @property
    def chances(self) -> dict[str, float] | str | bool:
        """Whichever of `survival` and `probabilities` is given."""
        return self.survival or self.probabilities

    def horizons(self) -> dict[str, float]:
        """The time of each column of chances, where the keys give it."""
        return self.chances if isinstance(self.chances, dict) else {}

    def levels(self) -> dict[str, float]:
        """The quantile level of each column."""
        if self.interval is None:
            return self.quantiles
        levels = dict(
            zip((self.interval.lower, self.interval.upper), interval_levels(self.interval.level), strict=True)
        )
        return levels | ({self.interval.median: 0.5} if self.interval.median else {})

    def columns(self) -> list[str]:
        """Every column that is named."""
        keys = (self.id, self.component, self.time, self.latest, self.made_on, self.wear_since, self.elapsed)
        named = (*keys, self.mean, self.std, self.chances)
        return [
            *(column for column in named if isinstance(column, str)),
            *self.samples,
            *self.levels(),
            *self.horizons(),
        ]
