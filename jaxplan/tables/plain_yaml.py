"""YAML as people mean it: `3e5` is a number, while `no`, `007` and `1:30` are text.

Values are built from the parser's events, which bounds depth and the growth of aliases before they cost anything.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from jaxplan.errors import InputError
from jaxplan.tables.numbers import SpelledFloat

MOST_VALUES = 10_000_000
"""How many values a document may hold, once its aliases are written out."""

_WHOLE = r"(?:0|[1-9][0-9]*|[1-9][0-9]{0,2}(?:_[0-9]{3})+)"
_INTEGER = re.compile(rf"[-+]?{_WHOLE}")
_FLOAT = re.compile(rf"[-+]?(?:{_WHOLE}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_WORDS_FOR_FLOATS = (".nan", ".inf", "+.inf", "-.inf")
_TAGS = {None, "!", *(f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool", "null", "seq", "map"))}


def parse_yaml(text: str, most_depth: int) -> Any:
    """The value of a single YAML document. Keys are always text."""
    events = yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    builder = _Builder(events, most_depth)
    try:
        documents = [builder.build(next(events), 0) for event in events if isinstance(event, yaml.DocumentStartEvent)]
    except yaml.MarkedYAMLError as error:
        where = f" at line {error.problem_mark.line + 1}" if error.problem_mark else ""
        tabs = "; indent with spaces, not tabs" if re.search(r"^ *\t", text, re.MULTILINE) else ""
        raise ValueError(f"{error.problem}{where}{tabs}") from None
    except yaml.YAMLError as error:
        raise ValueError(str(error).splitlines()[0]) from None
    documents = [document for document in documents if document is not None]
    if len(documents) > 1:
        raise InputError(f"it holds {len(documents)} documents, divided by ---; keep one")
    return documents[0] if documents else None


class _Builder:
    def __init__(self, events: Iterator[Any], most_depth: int) -> None:
        self.events = events
        self.most_depth = most_depth
        self.anchors: dict[str, tuple[Any, int]] = {}  # each anchor's value, and how many values that holds
        self.count = 0

    def build(self, event: Any, depth: int) -> Any:
        if depth > self.most_depth:
            raise RecursionError
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        if event.tag not in _TAGS:
            raise _refusal(event, f"the tag {event.tag!r} is not supported")
        before = self.count
        self.count += 1
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.build(item, depth + 1) for item in self._children()]
        else:
            value = self._mapping(depth)
        if event.anchor:
            self.anchors[event.anchor] = value, self.count - before
        return value

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self.anchors:
            raise _refusal(event, f"the alias *{event.anchor} refers to nothing that ends above it")
        value, size = self.anchors[event.anchor]
        self.count += size
        if self.count > MOST_VALUES:
            raise _refusal(event, f"the file is too large: its aliases expand to more than {MOST_VALUES:,} values")
        return value

    def _mapping(self, depth: int) -> dict[str, Any]:
        table: dict[str, Any] = {}
        parents: list[Any] | None = None
        for key in self._children():
            if not isinstance(key, yaml.ScalarEvent):
                raise _refusal(key, "a key must be plain text")
            merges = key.value == "<<" and not _is_marked_text(key)
            if parents is not None if merges else key.value in table:
                raise _refusal(key, f"the key {key.value!r} is repeated")
            value = self.build(next(self.events), depth + 1)
            if not merges:
                table[key.value] = value
                continue
            parents = value if isinstance(value, list) else [value]
            if not all(isinstance(parent, dict) for parent in parents):
                raise _refusal(key, "<< can only merge keys and their values")
        for parent in parents or ():
            table = parent | table
        return table


def _is_marked_text(event: Any) -> bool:
    """Whether quotes or a tag say that a scalar is text, whatever it looks like."""
    return bool(event.tag.endswith(("str", "!")) if event.tag else event.style)


def _scalar(event: Any) -> Any:
    text = event.value
    if _is_marked_text(event):
        return text
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text):
        return SpelledFloat(text)
    if text.lower() in _WORDS_FOR_FLOATS:
        return float(text.replace(".", ""))
    return _WORDS.get(text.lower(), text)


def _refusal(event: Any, cause: str) -> InputError:
    return InputError(f"line {event.start_mark.line + 1}: {cause}")
