"""The keys of `[forecasts]`: which columns of a table hold what."""

from typing import Self

from pydantic import model_validator

from jaxplan.errors import InputError
from jaxplan.forecasts.life import positive, share
from jaxplan.forecasts.quantiles import interval_levels
from jaxplan.tables.spec import Number, Spec, TableSpec, Text, Texts


class IntervalSpec(Spec):
    lower: Text
    upper: Text
    level: Number
    median: Text | None = None


class ForecastsSpec(TableSpec):
    """A table of forecasts, and which of its columns hold what."""

    id: Text
    step: Number = 1.0
    latest: Text | None = None
    quantiles: dict[Text, Number] = {}
    interval: IntervalSpec | None = None
    mean: Text | None = None
    std: Text | None = None
    family: Text = "normal"
    samples: Texts = []
    probabilities: dict[Text, Number] = {}
    percent: bool = False

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if bool(self.mean) != bool(self.std):
            raise InputError("mean and std go together: name both columns")
        kinds = [key for key in ("quantiles", "interval", "mean", "samples", "probabilities") if getattr(self, key)]
        if len(kinds) != 1:
            found = f", not {' and '.join(kinds)}" if kinds else ""
            raise InputError(
                f"name the columns with one of quantiles, interval, mean and std, samples or probabilities{found}"
            )
        for key, kind in (("family", "mean"), ("percent", "probabilities")):
            if key in self.model_fields_set and kinds != [kind]:
                raise InputError(f"{key}: goes with {kind} only")
        positive("step", self.step)
        for points, what, check in ((self.levels(), "level", share), (self.probabilities, "horizon", positive)):
            if len({check(f"the {what} of {column!r}", value) for column, value in points.items()}) < len(points):
                raise InputError(f"{kinds[0]}: two columns have the same {what}")
        if len(self.levels()) == 1:
            raise InputError(f"{kinds[0]}: at least two columns are needed, since one says nothing of the spread")
        return self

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
        named = (self.id, self.latest, self.mean, self.std, *self.samples, *self.levels(), *self.probabilities)
        return [column for column in named if column]
