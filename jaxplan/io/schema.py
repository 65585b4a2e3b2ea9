"""The keys of a problem file and the kind of value that each takes. The model checks the numbers' ranges."""

import math
import os
from collections.abc import Callable, Mapping
from datetime import date
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, PlainValidator, model_validator

from jaxplan.errors import InputError
from jaxplan.forecasts.spec import ForecastsSpec
from jaxplan.model.components import Component
from jaxplan.model.curves import Forecast, Weibull
from jaxplan.tables import spec
from jaxplan.tables.documents import describe
from jaxplan.tables.finding import is_frame
from jaxplan.tables.names import NameIndex, tidy
from jaxplan.tables.numbers import is_missing, named_number, readings
from jaxplan.tables.spec import (
    Age,
    Date,
    Number,
    Numbers,
    Period,
    S,
    Spec,
    TableSpec,
    Text,
    Texts,
    Words,
    to_hours,
    to_number,
    to_number_or_date,
    to_numbers,
    to_plain,
)

FORMAT = 1

_LISTS = {"assets": "asset", "missions": "mission", "depots": "depot", "pins": "pin"}


class RecordsSpec(TableSpec):
    """A table with one row for each asset, mission, depot or pin."""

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
    failed_words: Words = []
    censored_words: Words = []
    count: Text | None = None
    entry: Text | None = None
    location: bool = False
    age: Number = 0.0

    @model_validator(mode="after")
    def _one_flag(self) -> Self:
        if self.censored and self.failed:
            raise InputError("give censored or failed, not both")
        if self.column in (self.count, self.entry):
            raise InputError(f"{self.column!r} holds the lifetimes; count and entry each name a column of their own")
        if (self.failed_words or self.censored_words) and not (self.censored or self.failed):
            raise InputError('name the column that holds the words, as in failed = "status"')
        if both := [word for word in self.failed_words if NameIndex(self.censored_words).find(word) is not None]:
            raise InputError(f"{both[0]!r} is among both failed_words and censored_words")
        return self


class WeibullSpec(Spec):
    scale: Age
    shape: Number
    location: Age = 0.0
    start: Age = 0.0
    step: Age = 1.0
    age: Age = 0.0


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
        return to_numbers(value)
    if isinstance(value, Weibull | Forecast):
        return value
    if hasattr(value, "logsf"):
        raise InputError("pass a SciPy distribution through jaxplan.forecasts.from_distribution, which takes its step")
    raise InputError(f"must be a list of probabilities or {{ weibull = {{ ... }} }}, not {describe(value)}")


def _names_a_table(value: Any) -> bool:
    return isinstance(value, str | os.PathLike | Mapping) or (is_frame(value) and value.ndim == 2)


def _series(value: Any) -> Any:
    if _names_a_table(value) and not (isinstance(value, str) and (readings(value) or named_number(value) == math.inf)):
        if isinstance(value, str) and not os.path.splitext(value)[1]:
            raise InputError(f"must be a number, a list of numbers or the name of a table file, not {describe(value)}")
        return SeriesSpec.model_validate(value if isinstance(value, Mapping) else {"file": value})
    return to_numbers(value) if isinstance(to_plain(value), list) else to_number(value)


def _limit(read: Callable[[Any], Any]) -> PlainValidator:
    return PlainValidator(lambda value: math.inf if is_missing(value) else read(value))


Limit = Annotated[float, _limit(to_number)]
WearLimit = Annotated[float, _limit(to_hours)]
LimitOrDate = Annotated[float | date, _limit(to_number_or_date)]
Curve = Annotated[Any, PlainValidator(_curve)]
Series = Annotated[Any, PlainValidator(_series)]


class ComponentSpec(Spec):
    name: Text
    before: Curve = None
    after: Curve = None
    failure_cost: Number | None = None


def _components(value: Any) -> Any:
    """A component may be given by its name alone."""
    if isinstance(value, Mapping):
        raise InputError('must be a list, as in [{ name = "engine", ... }] (in TOML, or each under double brackets)')
    if not isinstance(listed := [value] if isinstance(value, str) else to_plain(value), list):
        return value
    return [
        vars(part) if isinstance(part, Component) else part if isinstance(part, Mapping) else {"name": part}
        for part in listed
    ]


class DefaultsSpec(Spec):
    """What an asset may share with others."""

    type: Text | None = None
    failure_cost: Number | None = None
    maintenance_cost: Number | None = None
    before: Curve = None
    after: Curve = None
    limits: dict[Text, Limit] | None = None
    banned: Texts | None = None
    duration: Number | None = None
    under_way: Number | None = None
    wear_limit: WearLimit | None = None
    wear_left: WearLimit | None = None
    calendar_limit: Limit | None = None
    calendar_left: LimitOrDate | None = None
    risk_limit: Limit | None = None
    earliest_visit: Period | None = None
    depot: Text | None = None
    components: Annotated[list[ComponentSpec], BeforeValidator(_components)] | None = None


class AssetSpec(DefaultsSpec):
    name: Text


class MissionSpec(Spec):
    name: Text
    demand: Series = None
    miss_cost: Series
    wear: Age = 1.0
    banned_types: Texts = []
    start: Period | None = None
    end: Period | None = None


class DepotSpec(Spec):
    name: Text
    capacity: Series


class PinSpec(Spec):
    asset: Text
    period: Period
    action: Text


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

    _homes = (
        dict.fromkeys(DefaultsSpec.model_fields, "to an asset, or under defaults")
        | dict.fromkeys(("miss_cost", "wear", "banned_types", "start", "end"), "to a mission")
        | {"history": "to `jaxplan backtest`, which replays this file; to make one plan, give [forecasts] instead"}
    )

    format: Number = FORMAT
    name: Text = ""
    periods: Number
    capacity: Series = None
    maintenance_factor: Series = 1.0
    risk: Text = "union"
    curves: Text = "cumulative"
    idle_wear: Age = 1.0
    end_margin: Age = 0.0
    start_date: Date | None = None
    period_length: Text | None = None
    dates: list[Date] | None = None
    notes: Texts = []
    assets: Records = None
    missions: Records = []
    depots: Records = []
    pins: Records = []
    demand: Series = None
    defaults: DefaultsSpec | None = None
    forecasts: ForecastsSpec | None = None


def validate(kind: type[S], data: Any, place: str = "") -> S:
    """`spec.validate`, which also tells of a key that belongs at the top of a problem file."""
    return spec.validate(kind, data, place, top_level=ProblemSpec.model_fields.keys() - {"name"})


def validate_entries(kind: type[S], key: str, entries: list[Any]) -> list[S]:
    """Check the entries of `assets`, `missions`, `depots` or `pins`, each known by its name or else its number."""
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
