"""TOML, JSON and YAML files as plain data, with limits on size and nesting."""

import json
import re
from collections import Counter
from contextlib import suppress
from typing import Any

from jaxplan.errors import InputError
from jaxplan.tables.text import MEGABYTE, MOST_BYTES, FilePath, format_suffix, read_text

MOST_DEPTH = 32
TOO_DEEP = f"it is nested more than {MOST_DEPTH} levels deep"

_SYNTAXES = {".toml": "TOML", ".json": "JSON", ".yaml": "YAML", ".yml": "YAML"}
_MOST_BYTES = {"TOML": 64 * MEGABYTE, "JSON": MOST_BYTES, "YAML": 64 * MEGABYTE}
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(rf"(?:\.{_KEY_PART}){{{MOST_DEPTH}}}")


def read_document(path: FilePath, notes: list[str] | None = None) -> dict[str, Any]:
    """The keys and values of a TOML, JSON or YAML file. The name's ending says which; failing that, the content."""
    if format_suffix(path) in (".csv", ".tsv", ".xlsx", ".xls", ".parquet"):
        raise InputError(f"{path}: is a table, but a TOML, JSON or YAML file is needed here; name the table in one")
    syntax = _SYNTAXES.get(format_suffix(path))
    text = read_text(path, _MOST_BYTES[syntax or "TOML"], notes)
    data = parse(text, syntax or _syntax_of(text), str(path))
    if data is None or data == {}:
        raise InputError(f"{path}: the file is empty")
    if not isinstance(data, dict):
        raise InputError(f"{path}: must hold keys and their values, not {describe(data)}")
    return data


def parse(text: str, syntax: str, source: str) -> Any:
    """The value that `text` spells in "TOML", "JSON" or "YAML". Errors begin with `source`."""
    if not text.strip():
        return None
    try:
        data = {"TOML": _toml, "JSON": _json, "YAML": _yaml}[syntax](text)
        _check_depth(data)
    except RecursionError:
        raise InputError(f"{source}: {TOO_DEEP}") from None
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except ValueError as error:
        raise InputError(f"{source}: not valid {syntax}: {error}{_hint(text, str(error))}") from None
    return data


def describe(value: Any) -> str:
    """A value as a message should show it: short, and in a file's own terms."""
    if isinstance(value, bool) or value is None:
        return json.dumps(value)
    if isinstance(value, list | tuple | dict):
        return "a table of keys" if isinstance(value, dict) else "a list"
    shown = repr(value)
    return shown if len(shown) <= 60 else f"{shown[:57]}..."


def _syntax_of(text: str) -> str:
    if text.lstrip().startswith("{"):
        return "JSON"
    return "TOML" if re.search(r"^[ \t]*+[\w-]++[ \t]*+=", text, re.MULTILINE) else "YAML"


def _toml(text: str) -> Any:
    import tomllib

    if _DEEP_KEY.search(text):  # the parser takes quadratic time and memory over a long dotted key
        raise InputError(TOO_DEEP)
    return tomllib.loads(text)


def _json(text: str) -> Any:
    return json.loads(text, object_pairs_hook=_without_repeats)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        where = f" in the entry named {describe(table['name'])}" if "name" in table else ""
        raise InputError(f"the key {key!r} is repeated{where}")
    return table


def _yaml(text: str) -> Any:
    from jaxplan.tables.plain_yaml import parse_yaml

    return parse_yaml(text, MOST_DEPTH)


def _check_depth(data: Any) -> None:
    level = [data] if isinstance(data, dict | list) else []
    for _ in range(MOST_DEPTH):
        inside = (item.values() if isinstance(item, dict) else item for item in level)
        level = list({id(v): v for values in inside for v in values if isinstance(v, (dict, list))}.values())
    if level:
        raise InputError(TOO_DEEP)


def _hint(text: str, message: str) -> str:
    """The line that a parser stopped at, and the likely slip."""
    line = ""
    if found := re.search(r"line (\d+)", message):
        with suppress(IndexError):
            line = text.split("\n")[int(found[1]) - 1].strip()
    if not line or len(line) > 200:
        return ""
    slips = (
        (r"[\u201c\u201d\u2018\u2019]", "use straight quotes"),
        (r"\xa0", "it has a no-break space"),
        (r'"[^"]*\\', "write paths with / rather than \\"),
        (r"[=:]\s*\d+([, ]\d+)+\s*$", "write numbers with a decimal point and no thousands separator"),
        (r"^(//|/\*)", "JSON has no comments, and TOML's begin with #"),
        (r"^[\]}],?$|,\s*[\]}]", "look for a comma before the closing bracket"),
    )
    advice = next((f" ({advice})" for pattern, advice in slips if re.search(pattern, line)), "")
    return f": {line!r}{advice}"
