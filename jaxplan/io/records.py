"""Assets, missions, depots and pins from tables: each row becomes the entry that a problem file would hold."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from datetime import date
from difflib import get_close_matches
from itertools import product
from typing import Any

from jaxplan.errors import InputError, some, unknown
from jaxplan.forecasts.fitting import WeibullFit
from jaxplan.io.schema import (
    AssetSpec,
    ComponentSpec,
    DefaultsSpec,
    DepotSpec,
    MissionSpec,
    PinSpec,
    ProblemSpec,
    RecordsSpec,
    WeibullSpec,
    validate,
)
from jaxplan.model import checks
from jaxplan.model.curves import Weibull
from jaxplan.model.rules import LEFT_OF, keys_of
from jaxplan.tables.columns import Table
from jaxplan.tables.dates import date_of_number
from jaxplan.tables.documents import parse
from jaxplan.tables.names import NameIndex, header_key
from jaxplan.tables.numbers import is_missing, named_number, readings
from jaxplan.tables.sources import Origin, Sources

_NUMBERS = ("failure_cost", "maintenance_cost", "duration", "under_way", *keys_of("periods", "chance"))
_AGES = ("wear", *keys_of("age"))
_NAME_LISTS = ("banned", "banned_types")
_CURVES = ("before", "after")
_SERIES = ("demand", "miss_cost", "capacity")
_PERIODS = ("period", "start", "end", *keys_of("period"))
_FIRST_YEAR = 1900  # a number from here up is a year or the like, and no period
_NAME_HEADS = re.compile(
    r"(asset|aircraft|a/?c|vehicle|train|equipment|tail|reg|registration|serial|mission|job|id)"
    r"(name|id|no|nr|number|reg|#)?|(unit|fleet)(name|id|no|nr|number|#)"
)
_CURVE_PARTS = {
    f"{curve}.{inner}{name}": f"{curve}.{name}"
    for curve, name, inner in product(_CURVES, WeibullSpec.model_fields, ("weibull.", ""))
}
_COMPONENT_PARTS = _CURVE_PARTS | {"failure_cost": "failure_cost"}

Row = dict[str, Any]
"""A row's filled cells by key. Keys inside others are joined by dots, as in `before.scale`."""


def read_assets(problem: ProblemSpec, sources: Sources, missions: Sequence[str]) -> list[AssetSpec]:
    """The rows of the problem's asset table. Without a `name` column, the forecasts' `id` column serves."""
    spec, defaults = problem.assets, problem.defaults or DefaultsSpec()
    id_column = problem.forecasts.id if problem.forecasts else None
    spellings = _spellings(AssetSpec.model_fields) | _CURVE_PARTS
    for mission in missions:
        spellings |= {f"{word}.{mission}": f"limits.{mission}" for word in ("limit", "limits")}
    for part, (inner, key), outer in product(defaults.components or (), _COMPONENT_PARTS.items(), ("components.", "")):
        spellings[f"{outer}{part.name}.{inner}"] = f"components.{part.name}.{key}"
    table = sources.table(spec, "assets", [*spellings, *spec.columns.values(), *filter(None, [id_column])])
    checks.check_size(len(table.rows), 1, 0)
    spec = _standing_in(spec, table, "name", id_column)
    for key in _idle_keys(problem, table) - spec.columns.keys():
        del spellings[key]
    assets, is_dated = [], bool(problem.start_date or problem.dates)
    for number, row in enumerate(_rows("asset", table, spec, sources, spellings, ["name"], is_dated)):
        place = f"{table.place(number)}, asset {row['name']!r}"
        assets.append(validate(AssetSpec, _nested(_with_components(row, defaults, place), defaults, place), place))
    return assets


def _idle_keys(problem: ProblemSpec, table: Table) -> set[str]:
    """Keys that nothing else in the problem gives a meaning to. A fleet list may well have such a column anyway."""
    is_spelled_out = table.has("components") and any(str(cell)[:2] == "[{" for cell in table.cells("components"))
    has_components = (problem.defaults and problem.defaults.components) or (
        problem.forecasts and problem.forecasts.component
    )
    used = {"depot": problem.depots, "components": has_components or is_spelled_out}
    return {key for key, is_used in used.items() if not is_used}


def read_missions(spec: RecordsSpec, sources: Sources) -> list[MissionSpec]:
    """The rows of a mission table."""
    table = sources.table(spec, "missions", [*MissionSpec.model_fields, *spec.columns.values()])
    checks.check_size(1, 1, len(table.rows))
    rows = _rows("mission", table, spec, sources, _spellings(MissionSpec.model_fields), ["name"])
    return [validate(MissionSpec, row, table.place(number)) for number, row in enumerate(rows)]


def read_depots(spec: RecordsSpec, sources: Sources) -> list[DepotSpec]:
    """The rows of a depot table. Without a `name` column, `depot` serves."""
    table = sources.table(spec, "depots", [*DepotSpec.model_fields, "depot", *spec.columns.values()])
    spec = _standing_in(spec, table, "name", "depot")
    rows = _rows("depot", table, spec, sources, _spellings(DepotSpec.model_fields), ["name", "capacity"])
    return [validate(DepotSpec, row, table.place(number)) for number, row in enumerate(rows)]


def read_pins(spec: RecordsSpec, sources: Sources) -> list[PinSpec]:
    """The rows of a pin table, which may have none."""
    keys = list(PinSpec.model_fields)
    table = sources.table(spec, "pins", [*keys, "date", *spec.columns.values()], may_be_empty=True)
    spec = _standing_in(spec, table, "period", "date")
    rows = _rows("pin", table, spec, sources, _spellings(keys), keys) if table.header else []
    return [validate(PinSpec, row, table.place(number)) for number, row in enumerate(rows)]


def _standing_in(spec: RecordsSpec, table: Table, key: str, column: str | None) -> RecordsSpec:
    """The spec in which `column` holds `key`, if the table has that column and none for the key."""
    if column and key not in spec.columns and not table.has(key) and table.has(column):
        return spec.model_copy(update={"columns": spec.columns | {key: column}})
    return spec


def _with_names(spec: RecordsSpec, table: Table, spellings: Mapping[str, str]) -> RecordsSpec:
    """Where no column is said to hold the names, one with a different text in each row does, with a warning.

    It must be headed as names are, like `Tail no`, or else be the first column, of words, in a table that has keys.
    """
    if table.has("name") or "name" in map(header_key, spec.columns) or table.may_lack_header():
        return spec
    ignored = set(map(header_key, spec.ignore))
    spare = [
        name for name in table.spare_columns() if header_key(name) not in ignored and table.header.count(name) == 1
    ]
    distinct = [name for name in spare if len(set(table.texts(name)) - {""}) == len(table.rows)]
    found = [name for name in spare if _NAME_HEADS.fullmatch(header_key(name))]
    found.sort(key=lambda name: (name not in distinct, all(map(readings, table.texts(name)))))
    first = next(filter(None, table.header), None)
    if first in distinct and any(map(table.has, spellings)) and not any(map(readings, table.texts(first))):
        found.insert(len(set(found) & set(distinct)), first)
    if not found:
        return spec
    table.note(f'took column {found[0]!r} as the names (to choose, write columns = {{ name = "{found[0]}" }})')
    return _standing_in(spec, table, "name", found[0])


def _spellings(keys: Iterable[str]) -> dict[str, str]:
    return {key: key for key in keys}


def _rows(
    kind: str,
    table: Table,
    spec: RecordsSpec,
    sources: Sources,
    spellings: Mapping[str, str],
    required: Sequence[str],
    is_dated: bool = True,
) -> list[Row]:
    if "name" in required:
        spec = _with_names(spec, table, spellings)
    columns = _columns(table, spec, spellings)
    for key in required:
        if key not in columns:
            raise InputError(
                f"{table.source}: there is no {key!r} column; {table.describe_columns()}; "
                f'rename one, or write {{ file = "...", columns = {{ {key} = "its header" }} }}'
            )
    values = {key: _values(table, key, column, is_dated) for key, column in columns.items()}
    first: dict[str, int] = {}
    for row, name in enumerate(values.get("name", ())):
        if first.setdefault(name, row) != row:
            raise InputError(
                f"{table.place(row)}: the name {name!r} is repeated from row {table.row_numbers[first[name]]}"
            )
    for row, label in enumerate(map(repr, values["name"]) if "name" in values else range(1, len(table.rows) + 1)):
        sources.origins[f"{kind} {label}"] = Origin(table, row, columns)
    return [
        {key: cells[row] for key, cells in values.items() if cells[row] is not None} for row in range(len(table.rows))
    ]


def _columns(table: Table, spec: RecordsSpec, spellings: Mapping[str, str]) -> dict[str, str]:
    """The column that holds each key. Others are ignored, unless they look like a key that would be missed."""
    keys = {header_key(spelling): key for spelling, key in spellings.items()}
    columns = {}
    for spelling, column in spec.columns.items():
        if header_key(spelling) not in keys:
            free = [key for key in spellings if key not in spec.columns]
            raise InputError(f"{table.source}, columns: {unknown('key', spelling, free)}")
        columns[spellings.get(spelling) or keys[header_key(spelling)]] = column
    renamed = set(columns)
    settled = {header_key(column) for column in (*columns.values(), *spec.ignore)}
    others = []
    for header in filter(None, table.header):
        if header_key(header) in settled:
            continue
        key = spellings.get(header) or keys.get(header_key(header)) or _cost_with_currency(header, keys)
        if key is None or key in renamed:
            others.append(header)
        elif columns.setdefault(key, header) != header:
            raise InputError(f"{table.source}: the columns {columns[key]!r} and {header!r} both give {key}")
    others = [header for header in others if header_key(header) not in map(header_key, spec.where)]
    unused = {spelling: key for spelling, key in keys.items() if key not in columns}
    for header in others:
        bare = header_key(re.sub(r"[(\[].*", "", header))
        near = get_close_matches(bare, unused, n=1, cutoff=0.84)
        if near or re.match(r"limits?[\W_]", header, re.IGNORECASE):
            hint = f"did you mean {unused[near[0]]!r}?" if near else "it names no mission."
            raise InputError(
                f"{table.source}: unknown column {header!r}; {hint} "
                f'To leave it out, write {{ file = "...", ignore = ["{header}"] }}'
            )
    if others:
        table.notes.append(f"ignored the column{'s' * (len(others) > 1)} {some([repr(name) for name in others])}")
    return columns


def _cost_with_currency(header: str, keys: Mapping[str, str]) -> str | None:
    """The key of a header such as `Failure cost (EUR)`. A multiple such as `k$` is not a currency."""
    found = re.fullmatch(r"(.*(?i:cost)) *[(\[](?:[A-Z]{3}|[$\u20ac\xa3\xa5])[)\]]", header)
    return keys.get(header_key(found[1])) if found else None


def _values(table: Table, key: str, column: str, is_dated: bool) -> list[Any]:
    """A column as the values of `key`, with None for an empty cell. `is_dated` says whether periods have dates."""
    if key in ("name", "asset"):
        return list(table.names(column))
    cells, texts = table.cells(column), table.texts(column)
    if key in _NAME_LISTS:
        return [
            cell if isinstance(cell, list) else _names(text) or None for cell, text in zip(cells, texts, strict=True)
        ]
    if key == "components":
        return [_components(table, cells[row], text, row, column) for row, text in enumerate(texts)]
    if key in (*_CURVES, *_SERIES, "limits"):
        return [_structure(table, key, cells[row], text, row, column) for row, text in enumerate(texts)]
    if key in _PERIODS:
        return [_when(table, when, row, column) for row, when in enumerate(table.numbers_or_dates(column, is_dated))]
    if key in LEFT_OF and key in keys_of("periods"):
        return _periods_left(table, column, is_dated)
    if key in (*_NUMBERS, *_AGES) or "." in key:
        hours = key in _AGES or (key.endswith(tuple(_CURVE_PARTS.values())) and not key.endswith(".shape"))
        return [_amount(table, cell, row, column, hours) for row, cell in enumerate(cells)]
    if key == "type":  # or a ban on "small" would miss an asset typed as "Small"
        index = NameIndex(())
        types = {text: index.find_or_add(text) for text in dict.fromkeys(texts) if text}
        if merged := [f"{text!r} as {kind!r}" for text, kind in types.items() if text != kind]:
            table.note(f"took the type {some(merged, 3)}")
        return [types.get(text) for text in texts]
    return [text or None for text in texts]


def _when(table: Table, when: float | date, row: int, column: str) -> float | date | None:
    if isinstance(when, float) and _FIRST_YEAR <= when < math.inf:
        raise InputError(
            f"{table.place(row, column)}: {when:.15g} is too large for a period; if it stands for a date, "
            "write it as in 2030-01-31, and give the problem a start_date"
        )
    return None if is_missing(when) else when


def _periods_left(table: Table, column: str, is_dated: bool) -> list[float | date | None]:
    """Counts of periods, or due dates."""
    cells, lefts = table.cells(column), table.numbers_or_dates(column, is_dated)
    if serials := [left for left in lefts if not isinstance(left, date) and date_of_number(left)]:
        table.note(f"took {serials[0]:.15g} in column {column!r} as periods (if it is a date, give start_date)")
    return [
        left if isinstance(left, date) else _amount(table, cells[row], row, column) for row, left in enumerate(lefts)
    ]


def _names(text: str) -> list[str]:
    return re.findall(r"[^,;|\s\[\]'\"](?:[^,;|]*[^,;|\s\[\]'\"])?", text)


def _components(table: Table, cell: Any, text: str, row: int, column: str) -> Any:
    """A list of names, or of whole entries. `none` and `[]` say that there are none."""
    if isinstance(cell, list):
        return cell
    if text.startswith("[{"):
        return parse(f"{{cell: {text}}}", "YAML", table.place(row, column))["cell"]
    return [] if text.lower() == "none" else None if is_missing(text) else _names(text)


def _amount(table: Table, cell: Any, row: int, column: str, hours: bool = False) -> float | None:
    number = table.number(cell, row, column, hours)
    if number < 0 and "location" not in header_key(column):
        raise InputError(f"{table.place(row, column)}: must not be negative, but is {number:g}")
    if math.isnan(number) and isinstance(cell, str) and cell.strip():
        table.note(f"took {cell.strip()!r} in column {column!r} as an empty cell")
    return None if math.isnan(number) else number


def _structure(table: Table, key: str, cell: Any, text: str, row: int, column: str) -> Any:
    """A cell that may hold a list, or keys and values as JSON or TOML writes them."""
    if is_missing(text):
        return _amount(table, cell, row, column)
    if not isinstance(cell, str):
        return cell
    if text.startswith("{") and "=" in text and ":" not in text:
        return parse(f"cell = {text}", "TOML", table.place(row, column))["cell"]
    if text.startswith("{"):
        return parse(text, "YAML", table.place(row, column))
    if key == "limits":
        if named_number(text) == math.inf:
            return {}
        return parse(f"{{{re.sub('[=:]', ': ', text).replace(';', ',')}}}", "YAML", table.place(row, column))
    if text.startswith("[") or key in _CURVES:
        inside = text.strip("[] ")
        return [table.number(item, row, column, hours=False) for item in re.split(_separator(inside), inside) if item]
    return _amount(table, cell, row, column)


def _separator(items: str) -> str:
    return next((mark for mark in (";", r"\|", r",\s+", r"\s+") if re.search(mark, items)), ",")


def _with_components(row: Row, defaults: DefaultsSpec, place: str) -> Row:
    """Move the keys such as `components.engine.before.age` into the row's list of components."""
    if not any(key.startswith("components.") for key in row):
        return row
    row, shared = dict(row), defaults.components or []
    listed = row.get("components", [part.name for part in shared])
    entries = [dict(part) if isinstance(part, Mapping) else {"name": part} for part in listed]
    for part in shared:
        keys = {key: f"components.{part.name}.{key}" for key in _COMPONENT_PARTS.values()}
        if own := {key: row.pop(column) for key, column in keys.items() if column in row}:
            index = NameIndex([part.name])
            entry = next((entry for entry in entries if index.find(str(entry.get("name")))), None)
            if entry is None:
                raise InputError(f"{place}: has values for the component {part.name!r}, which it does not list")
            entry |= _nested(entry | own, part, place)
    return row | {"components": entries}


def _nested(row: Row, defaults: DefaultsSpec | ComponentSpec, place: str) -> dict[str, Any]:
    """Gather the dotted keys. Single limits and Weibull parameters add to those of the defaults."""
    entry = {key: value for key, value in row.items() if "." not in key}
    parts: dict[str, dict[str, float]] = {}
    for key in row.keys() - entry.keys():
        outer, inner = key.split(".", 1)
        parts.setdefault(outer, {})[inner] = row[key]
    for key, inside in parts.items():
        if key in entry:
            raise InputError(f"{place}: {key} is given both whole and in parts")
        default = getattr(defaults, key)
        entry[key] = (default or {}) | inside if key == "limits" else _varied(default, inside)
    return entry


def _varied(default: Any, parameters: dict[str, float]) -> Any:
    """The default curve with a row's own parameters. A fitted life takes only an age."""
    if parameters.keys() == {"age"}:
        if isinstance(default, WeibullFit):
            return default.aged(parameters["age"])
        if fit := getattr(default, "fit", None):
            return {"fit": fit.given() | parameters}
    if isinstance(default, Weibull):
        return {"weibull": asdict(default) | parameters}
    shared = getattr(default, "weibull", None)
    return {"weibull": (shared.given() if shared else {}) | parameters}
