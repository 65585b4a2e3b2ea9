"""Checks on a problem's names, numbers and size, with messages that name the place."""

import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxplan.errors import InputError

MOST_ASSETS = 100_000
MOST_PERIODS = 1_000
MOST_MISSIONS = 1_000
MOST_OPEN = 62
MOST_DEPOTS = 64
MOST_CELLS = 20_000_000
MOST_CURVE_ENTRIES = 50_000_000
MOST_COUNT = 1_000_000_000
MOST_COST = 1e15

Axis = tuple[str, Sequence[object]]
"""What one axis of an array counts, and the label of each entry."""


def check_size(assets: int, periods: int, missions: int, ages: int = 0) -> None:
    """Refuse a problem that is past the size limits. Call it before allocating anything."""
    if assets < 1:
        raise InputError("assets: a problem needs at least one asset")
    for what, size, most in (
        ("assets", assets, MOST_ASSETS),
        ("periods", periods, MOST_PERIODS),
        ("mission types", missions, MOST_MISSIONS),
        ("assets x periods", assets * periods, MOST_CELLS),
        ("assets x mission types", assets * missions, MOST_CELLS),
        ("assets x reachable ages (periods x the largest wear + end_margin)", assets * ages, MOST_CURVE_ENTRIES),
    ):
        if size > most:
            raise InputError(f"the problem is too large: {what} is {size:,}, and the limit is {most:,}")


def names(kind: str, given: Iterable[object], reserved: Sequence[str] = ()) -> tuple[str, ...]:
    """Names as text: none blank, repeated or reserved."""
    found = tuple(str(name) for name in given)
    for place, name in enumerate(found, 1):
        if not name.strip():
            raise InputError(f"{kind} {place}, name: must not be blank")
        if name.strip().lower() in reserved:
            raise InputError(f"{kind} {place}, name: {name!r} is reserved for an action; choose another")
    for name, count in Counter(found).items():
        if count > 1:
            places = [str(place) for place, other in enumerate(found, 1) if other == name]
            raise InputError(f"{kind}s {places[0]} and {places[1]}: the name {name!r} is repeated")
    return found


def amounts(key: str, value: Any, *axes: Axis, least: float = 0, most: float = MOST_COST) -> NDArray[np.float64]:
    """`value` as a read-only float64 array over `axes`; one number stands for a whole axis."""
    array = _spread(key, value, axes)
    if not array.size or least <= array.min() <= array.max() <= min(most, sys.float_info.max):
        return frozen(array)
    _refuse(key, array, axes, ~np.isfinite(array), "must be a finite number")
    _refuse(key, array, axes, array < least, "must not be negative" if least == 0 else f"must be at least {least:g}")
    _refuse(key, array, axes, array > most, f"must be at most {most:g}")
    return frozen(array)


def counts(key: str, value: Any, *axes: Axis, least: int = 0, most: int = MOST_COUNT) -> NDArray[np.int64]:
    """Like `amounts`, for whole numbers."""
    array = amounts(key, value, *axes, least=least, most=most)
    _refuse(key, array, axes, array != np.floor(array), "must be a whole number")
    return frozen(array.astype(np.int64))


def ceilings(key: str, value: Any, *axes: Axis, whole: bool = False) -> NDArray[np.float64]:
    """Like `amounts`, for limits: infinity or None means that there is none."""
    if isinstance(value, list | tuple):
        value = [np.inf if entry is None else entry for entry in value]
    array = _spread(key, np.inf if value is None else value, axes)
    (counts if whole else amounts)(key, np.where(array == np.inf, 0, array), *axes)
    return frozen(array)


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """Make `array` read-only, and return it."""
    array.setflags(write=False)
    return array


def _spread(key: str, value: Any, axes: Sequence[Axis]) -> NDArray[np.float64]:
    shape = tuple(len(labels) for _, labels in axes)
    try:
        array = np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        array = None
    if array is not None and (array.ndim == 0 or array.shape == shape):
        return np.full(shape, array)
    if not axes or isinstance(value, str) or not hasattr(value, "__len__"):
        raise InputError(f"{key}: must be a number, not {value!r}")
    kind, labels = axes[0]
    if len(value) != len(labels):
        raise InputError(
            f"{key}: has {len(value)} entries, but needs one number, or {len(labels)}: one for each {kind}"
        )
    rows = [_spread(f"{kind} {label!r}, {key}", row, axes[1:]) for label, row in zip(labels, value, strict=True)]
    return np.array(rows).reshape(shape)


def _refuse(key: str, array: NDArray[Any], axes: Sequence[Axis], bad: NDArray[np.bool_], cause: str) -> None:
    if bad.any():
        at = np.unravel_index(np.argmax(bad), bad.shape)
        place = [f"{kind} {labels[int(i)]!r}" for (kind, labels), i in zip(axes, at, strict=True)]
        raise InputError(f"{', '.join([*place, key])}: {cause}, but is {array[at]:g}")
