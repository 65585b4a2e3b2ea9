"""The keys of a problem file and the kind of value that each takes. The model checks the numbers' ranges."""

import os
from collections.abc import Mapping
from datetime import date
from numbers import Real
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainValidator, ValidationError, model_validator

from jaxplan.errors import InputError, unknown
from jaxplan.io.dates import is_day_first, parse_moment
from jaxplan.io.documents import describe
from jaxplan.io.names import tidy
from jaxplan.io.numbers import as_text, parse_number, readings
from jaxplan.io.tables import is_frame
from jaxplan.model.curves import Forecast, Weibull

FORMAT = 1

_MOST_ERRORS = 5
_LISTS = {"assets": "asset", "missions": "mission", "pins": "pin"}
_CAUSES = {
    "bool_type": "must be true or false",
    "dict_type": "must be a table of keys and values",
    "list_type": "must be a list",
}


def _plain(value: Any) -> Any:
    """Arrays, NumPy's numbers and tuples as the lists and numbers of a file."""
    return value.tolist() if hasattr(value, "tolist") else list(value) if isinstance(value, tuple | range) else value


def _number(value: Any) -> float:
    if type(value) is float:
        return value
    value = _plain(value)
    if isinstance(value, str):
        return parse_number(value)
    if isinstance(value, bool) or not isinstance(value, int | Real):
        raise InputError(f"must be a number, not {describe(value)}")
    try:
        return float(value)
    except OverflowError:
        raise InputError("the number is too large") from None


def _numbers(values: Any) -> list[float]:
    values = _plain(values)
    if not isinstance(values, list):
        raise InputError(f"must be a list of numbers, not {describe(values)}")
    if set(map(type, values)) <= {float}:
        return values
    numbers = []
    for place, value in enumerate(values, 1):
        try:
            numbers.append(_number(value))
        except InputError as error:
            raise InputError(f"entry {place} {error}") from None
    return numbers


def _text(value: Any) -> str:
    value = value if isinstance(value, str | float) else _plain(value)
    if isinstance(value, bool) or not isinstance(value, str | int | float | date):
        raise InputError(f"must be text, not {describe(value)}")
    return as_text(value)


def _date(value: Any) -> date:
    text = _text(value)
    return parse_moment(text, is_day_first([text])).date()


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else _plain(value)


def _source(value: Any) -> Any:
    if not (isinstance(value, str | os.PathLike | list) or is_frame(value)):
        raise InputError(f"must be the name of a file, not {describe(value)}")
    return value


Number = Annotated[float, PlainValidator(_number)]
Numbers = Annotated[list[float], PlainValidator(_numbers)]
Text = Annotated[str, PlainValidator(_text)]
Texts = Annotated[list[Text], BeforeValidator(_listed)]
Date = Annotated[date, PlainValidator(_date)]


class Spec(BaseModel):
    """A table of keys. An unknown key is refused, and a key without a value counts as left out."""

    model_config = ConfigDict(strict=True, defer_build=True, arbitrary_types_allowed=True)

    _homes: ClassVar[Mapping[str, str]] = {}  # where keys that are often misplaced here belong

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            raise InputError(f"must be a table of keys and values, not {describe(data)}")
        known = cls.__pydantic_fields__
        for key in data:
            if key in known:
                continue
            if key in cls._homes:
                raise InputError(f"unknown key {key!r} here; it belongs {cls._homes[key]}")
            if key in ProblemSpec.model_fields and key != "name":
                raise InputError(f"unknown key {key!r} here; it belongs at the top of the file, above any [section]")
            raise InputError(unknown("key", key, known))
        return {key: value for key, value in data.items() if value is not None}

    def given(self) -> dict[str, Any]:
        """The keys that were written, with their values."""
        return {key: getattr(self, key) for key in self.model_fields_set}


class TableSpec(Spec):
    """A table in a file or a DataFrame, and how to read it."""

    file: Annotated[Any, PlainValidator(_source)]
    sheet: Text | None = None
    encoding: Text | None = None
    decimal: Text | None = None

    @model_validator(mode="after")
    def _known_mark(self) -> Self:
        if self.decimal not in (None, ".", ","):
            raise InputError(f'decimal: must be "." or ",", not {self.decimal!r}')
        return self


class RecordsSpec(TableSpec):
    """A table with one row for each asset, mission or pin."""

    columns: dict[Text, Text] = {}  # a key, and the column that holds it
    ignore: Texts = []


class SeriesSpec(TableSpec):
    """A table with one row for each period."""

    column: Text | None = None


class FitSpec(TableSpec):
    """A column of lifetimes to fit a Weibull to."""

    column: Text
    step: Number
    censored: Text | None = None
    failed: Text | None = None
    location: bool = False

    @model_validator(mode="after")
    def _one_flag(self) -> Self:
        if self.censored and self.failed:
            raise InputError("give censored or failed, not both")
        return self


class WeibullSpec(Spec):
    scale: Number
    shape: Number
    location: Number = 0.0
    start: Number = 0.0
    step: Number = 1.0
    age: Number = 0.0


class CurveSpec(Spec):
    """A curve that is not a plain list."""

    _homes = dict.fromkeys(WeibullSpec.model_fields, "inside weibull, as in { weibull = { scale = 9, shape = 2 } }")

    weibull: WeibullSpec | None = None
    fit: FitSpec | None = None
    hazard: Numbers | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if len(self.model_fields_set) != 1:
            raise InputError("needs exactly one of weibull, fit and hazard")
        return self


def _curve(value: Any) -> Any:
    if isinstance(value, Mapping):
        return CurveSpec.model_validate(value)
    if isinstance(value, list | tuple) or hasattr(value, "tolist"):
        return _numbers(value)
    if isinstance(value, Weibull | Forecast):
        return value
    if hasattr(value, "logsf"):
        raise InputError("pass a SciPy distribution through jaxplan.forecasts.from_distribution, which takes its step")
    raise InputError(f"must be a list of probabilities or {{ weibull = {{ ... }} }}, not {describe(value)}")


def _names_a_table(value: Any) -> bool:
    return isinstance(value, str | os.PathLike | Mapping) or (is_frame(value) and value.ndim == 2)


def _series(value: Any) -> Any:
    if _names_a_table(value) and not (isinstance(value, str) and readings(value)):
        if isinstance(value, str) and not os.path.splitext(value)[1]:
            raise InputError(f"must be a number, a list of numbers or the name of a table file, not {describe(value)}")
        return SeriesSpec.model_validate(value if isinstance(value, Mapping) else {"file": value})
    return _numbers(value) if isinstance(_plain(value), list) else _number(value)


Curve = Annotated[Any, PlainValidator(_curve)]
Series = Annotated[Any, PlainValidator(_series)]


class DefaultsSpec(Spec):
    """What an asset may share with others."""

    type: Text | None = None
    failure_cost: Number | None = None
    maintenance_cost: Number | None = None
    before: Curve = None
    after: Curve = None
    limits: dict[Text, Number] | None = None
    banned: Texts | None = None
    duration: Number | None = None
    under_way: Number | None = None


class AssetSpec(DefaultsSpec):
    name: Text


class MissionSpec(Spec):
    name: Text
    demand: Series = None
    miss_cost: Series
    wear: Number = 1.0
    banned_types: Texts = []


class PinSpec(Spec):
    asset: Text
    period: Number
    action: Text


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
        from jaxplan.forecasts.life import positive, share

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
        from jaxplan.forecasts.quantiles import interval_levels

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


def _records(value: Any) -> Any:
    """A table's spec, or the list of entries, which are checked one by one later."""
    if isinstance(value, Mapping) and "file" not in value and not value.keys() & RecordsSpec.model_fields:
        raise InputError("must be a list of entries (in TOML, each under double brackets) or the name of a table file")
    if _names_a_table(value):
        return RecordsSpec.model_validate(value if isinstance(value, Mapping) else {"file": value})
    if not isinstance(value, list | tuple):
        raise InputError(f"must be a list of entries or the name of a table file, not {describe(value)}")
    return list(value)


Records = Annotated[Any, PlainValidator(_records)]


class ProblemSpec(Spec):
    """A whole problem file."""

    _homes = dict.fromkeys(DefaultsSpec.model_fields, "to an asset, or under defaults") | dict.fromkeys(
        ("miss_cost", "wear", "banned_types"), "to a mission"
    )

    format: Number = FORMAT
    name: Text = ""
    periods: Number
    capacity: Series
    risk: Text = "union"
    curves: Text = "cumulative"
    idle_wear: Number = 1.0
    end_margin: Number = 0.0
    start_date: Date | None = None
    period_length: Text | None = None
    dates: list[Date] | None = None
    notes: Texts = []
    assets: Records = None
    missions: Records = []
    pins: Records = []
    demand: Series = None
    defaults: DefaultsSpec | None = None
    forecasts: ForecastsSpec | None = None


S = TypeVar("S", bound=Spec)


def validate(kind: type[S], data: Any, place: str = "") -> S:
    """`data` as a `kind` of spec, or an error that names each wrong key from `place` on."""
    try:
        return kind.model_validate(data)
    except ValidationError as failure:
        errors = failure.errors(include_url=False)
    lines = []
    for error in errors[:_MOST_ERRORS]:
        path = [f"entry {part + 1}" if isinstance(part, int) else part for part in error["loc"] if part != "[key]"]
        if error["type"] == "missing":
            cause = f"the key {path.pop()!r} is missing"
        elif error["type"] == "value_error":
            cause = str(error["ctx"]["error"])
        else:
            cause = f"{_CAUSES.get(error['type'], error['msg'])}, not {describe(error['input'])}"
        where = ", ".join(filter(None, [place, *path]))
        lines.append(f"{where}: {cause}" if where else cause)
    raise InputError("\n".join(lines))


def validate_entries(kind: type[S], key: str, entries: list[Any]) -> list[S]:
    """Check the entries of `assets`, `missions` or `pins`, each known by its name or else its number."""
    checked = []
    for number, entry in enumerate(entries, 1):
        name = entry.get("name") if isinstance(entry, Mapping) else None
        label = repr(tidy(name)) if isinstance(name, str) else number
        checked.append(validate(kind, entry, f"{_LISTS[key]} {label}"))
    return checked


def check_format(data: Mapping[str, Any]) -> None:
    """Refuse a file from a newer version, before its new keys are mistaken for slips."""
    version = data.get("format", FORMAT)
    if isinstance(version, int | float) and version > FORMAT:
        raise InputError(f"format: the file has format {version}, but this jaxplan reads {FORMAT}; upgrade jaxplan")
    if version not in (FORMAT, str(FORMAT), None) or version is True:
        raise InputError(f"format: must be {FORMAT}, not {describe(version)}")
