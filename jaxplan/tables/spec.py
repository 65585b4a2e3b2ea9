"""Checked tables of keys: the kinds of value, and the keys that name a table file."""

import os
from collections.abc import Container, Iterable, Mapping
from datetime import date
from numbers import Real
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainValidator, ValidationError, model_validator

from jaxplan.errors import InputError, unknown
from jaxplan.tables.dates import lone_moment, looks_like_date
from jaxplan.tables.documents import describe
from jaxplan.tables.finding import is_frame
from jaxplan.tables.hours import hours_of
from jaxplan.tables.numbers import as_text, parse_number

_MOST_ERRORS = 5
_CAUSES = {
    "bool_type": "must be true or false",
    "dict_type": "must be a table of keys and values",
    "list_type": "must be a list",
}


def to_plain(value: Any) -> Any:
    """Arrays, NumPy's numbers and tuples as the lists and numbers of a file."""
    return value.tolist() if hasattr(value, "tolist") else list(value) if isinstance(value, tuple | range) else value


def to_number(value: Any) -> float:
    if type(value) is float:
        return value
    value = to_plain(value)
    if isinstance(value, str):
        return parse_number(value)
    if isinstance(value, bool) or not isinstance(value, int | Real):
        raise InputError(f"must be a number, not {describe(value)}")
    try:
        return float(value)
    except OverflowError:
        raise InputError("the number is too large") from None


def to_hours(value: Any) -> float:
    """A number, which may be written as hours and minutes."""
    hours = hours_of(value)
    return to_number(value) if hours is None else hours


def to_numbers(values: Any) -> list[float]:
    values = to_plain(values)
    if not isinstance(values, list):
        raise InputError(f"must be a list of numbers, not {describe(values)}")
    if set(map(type, values)) <= {float}:
        return values
    numbers = []
    for place, value in enumerate(values, 1):
        try:
            numbers.append(to_number(value))
        except InputError as error:
            raise InputError(f"entry {place} {error}") from None
    return numbers


def _text(value: Any) -> str:
    value = value if isinstance(value, str | float) else to_plain(value)
    if isinstance(value, bool) or not isinstance(value, str | int | float | date):
        raise InputError(f"must be text, not {describe(value)}")
    return as_text(value)


def _date(value: Any) -> date:
    return lone_moment(_text(value)).date()


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else to_plain(value)


def _values(value: Any) -> list[str]:
    """One value or several, as text."""
    value = value if isinstance(value, float) else to_plain(value)
    if value == []:
        raise InputError("must be a value or a list of values, not an empty list")
    return [describe(v) if isinstance(v, bool) else _text(v) for v in (value if isinstance(value, list) else [value])]


def _header(value: Any) -> bool | list[str]:
    if isinstance(value, bool):
        return value
    if not isinstance(to_plain(value), list):
        raise InputError(f"must be true, false, or a list of names for a file without one, not {describe(value)}")
    return _values(value)


def _column_or_number(value: Any) -> str | float:
    return value if isinstance(value, str) else to_number(value)


def to_number_or_date(value: Any) -> float | date:
    is_date = isinstance(value, date) or (isinstance(value, str) and looks_like_date(value))
    return _date(value) if is_date else to_number(value)


def _source(value: Any) -> Any:
    if not (isinstance(value, str | os.PathLike | list) or is_frame(value)):
        raise InputError(f"must be the name of a file, not {describe(value)}")
    return value


Number = Annotated[float, PlainValidator(to_number)]
Age = Annotated[float, PlainValidator(to_hours)]
Numbers = Annotated[list[float], PlainValidator(to_numbers)]
Text = Annotated[str, PlainValidator(_text)]
Texts = Annotated[list[Text], BeforeValidator(_listed)]
Date = Annotated[date, PlainValidator(_date)]
Words = Annotated[list[str], PlainValidator(_values)]
ColumnOrNumber = Annotated[str | float, PlainValidator(_column_or_number)]
Period = Annotated[float | date, PlainValidator(to_number_or_date)]


class _UnknownKey(InputError):
    def __init__(self, key: Any, known: Iterable[str]) -> None:
        super().__init__(unknown("key", key, known))
        self.key = key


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
            raise _UnknownKey(key, known)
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
    delimiter: Text | None = None
    header: Annotated[Any, PlainValidator(_header)] = None
    where: dict[Text, Words] = {}

    @model_validator(mode="after")
    def _known_mark(self) -> Self:
        if self.decimal not in (None, ".", ","):
            raise InputError(f'decimal: must be "." or ",", not {self.decimal!r}')
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise InputError(f'delimiter: must be one character, or " " for white space, not {self.delimiter!r}')
        return self

    def identity(self, *without: str) -> str:
        """Text that specs share if they differ only in `without`. A DataFrame counts by its id, so keep the spec."""
        file = os.fspath(self.file) if isinstance(self.file, str | os.PathLike) else id(self.file)
        return repr(sorted((self.given() | {"file": file} | dict.fromkeys(without)).items()))


S = TypeVar("S", bound=Spec)


def validate(kind: type[S], data: Any, place: str = "", top_level: Container[str] = ()) -> S:
    """`data` as a `kind` of spec, or an error that names each wrong key from `place` on.

    An unknown key that is among `top_level` is said to belong at the top of the file.
    """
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
            fault = error["ctx"]["error"]
            cause = str(fault)
            if isinstance(fault, _UnknownKey) and fault.key in top_level:
                cause = f"unknown key {fault.key!r} here; it belongs at the top of the file, above any [section]"
        else:
            cause = f"{_CAUSES.get(error['type'], error['msg'])}, not {describe(error['input'])}"
        where = ", ".join(filter(None, [place, *path]))
        lines.append(f"{where}: {cause}" if where else cause)
    raise InputError("\n".join(lines))
