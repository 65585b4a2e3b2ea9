"""Values that come one for each asset or unit, matched by name where they have names."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from jaxplan.errors import InputError, some
from jaxplan.tables.finding import is_frame
from jaxplan.tables.names import NameIndex
from jaxplan.tables.numbers import as_text


def labels_of(values: Any) -> list[str] | None:
    """The keys of a mapping or the index of a Series, as text. Anything else has none."""
    if isinstance(values, Mapping):
        return [as_text(label) for label in values]
    return [as_text(label) for label in values.index] if is_frame(values) and values.ndim == 1 else None


def is_counting(labels: Sequence[str]) -> bool:
    """Whether these are 0, 1, 2 and so on, which pandas gives to what has no labels."""
    return all(label == str(place) for place, label in enumerate(labels))


def without_labels(values: Any) -> Any:
    """The values of a mapping or a Series as a list, and anything else as it is."""
    return values if labels_of(values) is None else [value for _, value in values.items()]


def in_order(key: str, values: Any, *namings: Sequence[str] | None) -> Any:
    """A mapping or a Series as a list, by the first of `namings` that its labels cover. Anything else is left as it is.

    Each naming labels the same things in the same order. Labels beyond them are passed over.
    """
    labels, known = labels_of(values), [names for names in namings if names is not None]
    if labels is None:
        return values
    entries, index = without_labels(values), NameIndex(labels)
    places, counts = {label: place for place, label in enumerate(labels)}, Counter(labels)
    for names in known:
        if list(names) == labels:
            return entries
        found = [label for name in names if (label := index.find(name)) is not None]
        if len(found) == len(names):
            if repeated := [label for own in (counts, Counter(found)) for label in found if own[label] > 1]:
                raise InputError(f"{key}: the label {repeated[0]!r} is repeated, so it cannot be matched by name")
            return [entries[places[label]] for label in found]
    if is_frame(values) and (not known or (is_counting(labels) and len(labels) == len(known[0]))):
        return entries
    if not known:
        raise InputError(f"{key}: is given by name, but what it goes with has no names; pass a list")
    lacking = [repr(name) for name in known[0] if index.find(name) is None]
    raise InputError(
        f"{key}: has no entry for {some(lacking, 5)}; its labels are {some(labels, 5) or 'none'}. "
        "To go by position, pass a list"
    )
