"""Failure curves, and the tables of hazard by age that they become."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaxplan.errors import InputError

Floats = NDArray[np.float64]

MOST_LIKELY = 1 - 1e-9
"""Probabilities stop here, which keeps every hazard finite."""

_BLOCK = 2**15  # entries computed at a time


@runtime_checkable
class Forecast(Protocol):
    """A curve of any length. It is cumulative whatever the problem's `curves` says."""

    def cumulative(self, length: int) -> Floats:
        """The probability of failure by each whole age, 0 to `length - 1`."""
        ...


@dataclass(frozen=True)
class Weibull:
    """A Weibull life that has lasted to `age`; entry k is read `start + k * step` later."""

    scale: float
    shape: float
    location: float = 0.0
    start: float = 0.0
    step: float = 1.0
    age: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not isinstance(value, (float, Real)) or not math.isfinite(value):
                raise InputError(f"weibull {name}: must be a finite number, not {value!r}")
            if name in ("scale", "shape", "step") and value <= 0:
                raise InputError(f"weibull {name}: must be above 0, not {value!r}")
            if name in ("start", "age") and value < 0:
                raise InputError(f"weibull {name}: must not be negative, but is {value!r}")

    def entries(self, length: int) -> Floats:
        """The first `length` entries of the curve."""
        return _weibull_entries([self], length)[0]


def _weibull_entries(lives: Sequence[Weibull], length: int) -> Floats:
    parameters = np.array([(w.scale, w.shape, w.location, w.start, w.step, w.age) for w in lives], dtype=np.float64)
    scale, shape, location, start, step, age = parameters.T[..., None]
    ages = np.hstack([age, age + (start + step * np.arange(length))])
    with np.errstate(over="ignore", invalid="ignore"):
        hazard = (np.maximum(ages - location, 0) / scale) ** shape
        gained = np.where(ages == age, 0.0, hazard - hazard[:, :1])[:, 1:]
    return -np.expm1(-np.where(np.isnan(gained), np.inf, gained))


Curve = Weibull | Forecast | ArrayLike


def hazards(curve: Curve, oldest: int, length: int, per_period: bool) -> Floats:
    """Hazard at ages 0 to `length - 1`. The curve must reach age `oldest`, or end at 1."""
    if isinstance(curve, Weibull):
        entries = curve.entries(length)
    elif isinstance(curve, Forecast):
        entries, per_period = curve.cumulative(length), False
    else:
        entries = _listed(curve)
    _check(entries, oldest + (not per_period), oldest, per_period)
    return _to_hazards(entries, length, per_period)


def _to_hazards(entries: Floats, length: int, per_period: bool) -> Floats:
    if per_period:
        entries = 1 - np.cumprod(np.insert(1 - entries, 0, 1.0, axis=-1), axis=-1)
    entries = entries[..., np.minimum(np.arange(length), entries.shape[-1] - 1)]
    return -np.log1p(-np.minimum(entries, MOST_LIKELY))


def hazard_table(
    key: str, curves: Any, names: Sequence[str], oldest: Sequence[int], length: int, per_period: bool
) -> Floats:
    """One row of hazards an asset, from one curve for them all or one curve each."""
    if is_one_curve(curves):
        curves = [curves] * len(names)
    curves = _rows(curves)
    if len(curves) != len(names):
        raise InputError(f"{key}: {len(curves)} curves for {len(names)} assets")
    table = np.empty((len(names), length))
    lives = [row for row, curve in enumerate(curves) if type(curve) is Weibull]  # valid at any age, so left unchecked
    step = max(_BLOCK // length, 1)
    for rows in (lives[i : i + step] for i in range(0, len(lives), step)):
        table[rows] = _to_hazards(_weibull_entries([curves[row] for row in rows], length), length, per_period)
    seen: dict[tuple[int, int], tuple[int, Any]] = {}  # holding the curve keeps its id unique
    for row, (name, curve, age) in enumerate(zip(names, curves, oldest, strict=True)):
        if type(curve) is Weibull:
            continue
        first, _ = seen.setdefault((id(curve), age), (row, curve))
        try:
            table[row] = hazards(curve, age, length, per_period) if first == row else table[first]
        except InputError as error:
            raise InputError(f"asset {name!r}, {key}: {error}") from None
    return table


def continued(before: Any, after: Any, per_period: bool) -> Any:
    """`before`, with each forecast that ends at a ceiling carried on by its `after`. Each is one curve, or several."""
    if is_one_curve(before) and is_one_curve(after):
        return before.continued(after, per_period) if hasattr(before, "continued") else before
    firsts = [before] if is_one_curve(before) else before
    if not any(hasattr(curve, "continued") for curve in firsts):
        return before
    count = len(after if is_one_curve(before) else before)
    firsts, seconds = ([c] * count if is_one_curve(c) else _rows(c) for c in (before, after))
    if len(seconds) != count:
        return before  # `hazard_table` refuses them
    return [continued(first, second, per_period) for first, second in zip(firsts, seconds, strict=True)]


def _rows(curves: Any) -> Any:
    return curves if isinstance(curves, Sequence) else np.asarray(curves)


def is_one_curve(curves: Any) -> bool:
    """Whether this is a single curve rather than one for each asset."""
    if isinstance(curves, Weibull | Forecast | str) or not hasattr(curves, "__len__"):
        return True
    if isinstance(curves, Sequence):
        return all(isinstance(entry, Real) for entry in curves[:1])
    array = np.asarray(curves)
    return array.ndim < 2 and array.dtype != object


def hazard_at(table: Floats, ages: ArrayLike, rows: NDArray[np.intp] | None = None) -> Floats:
    """Read `table` (assets, ages), or these `rows` of it, at `ages` (assets, k). It is linear between whole ages."""
    last = table.shape[1] - 1
    at = np.clip(np.asarray(ages, dtype=np.float64), 0, last)
    whole = at.astype(np.intp)
    flat, first = table.ravel(), (np.arange(len(table)) if rows is None else rows)[..., None] * (last + 1)
    low = flat.take(first + whole)
    if (at == whole).all():
        return low
    high = flat.take(first + np.minimum(whole + 1, last))
    return low + (at - whole) * (high - low)


def oldest_within(table: Floats, chance: Floats) -> Floats:
    """For each row, the greatest age at which the curve reads at most `chance`: -1 if none, or infinity if all."""
    with np.errstate(divide="ignore"):
        most = -np.log1p(-np.minimum(chance, 1))
    within = (table <= most[:, None]).sum(axis=1)
    ages = np.where(within == 0, -1.0, np.inf)
    rows = np.flatnonzero((within > 0) & (within < table.shape[1]))
    low, high = table[rows, within[rows] - 1], table[rows, within[rows]]
    ages[rows] = within[rows] - 1 + np.clip((most[rows] - low) / np.maximum(high - low, 1e-300), 0, 1)
    return ages


def _listed(curve: Any) -> Floats:
    try:
        entries = np.asarray(curve, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        entries = np.empty(0)
    if entries.ndim != 1 or not entries.size:
        raise InputError("a curve is a list of probabilities, a Weibull or a forecast")
    return entries


def _check(entries: Floats, needed: int, oldest: int, per_period: bool) -> None:
    outside = np.flatnonzero(~((entries >= 0) & (entries <= 1)))
    if outside.size:
        k = outside[0]
        raise InputError(f"entry {k + 1} is {entries[k]:g}, but a probability lies between 0 and 1")
    falls = np.flatnonzero(np.diff(entries) < -1e-15)
    if falls.size and not per_period:
        k = falls[0]
        raise InputError(
            f"the curve falls from {entries[k]:g} to {entries[k + 1]:g} at entry {k + 2}; "
            'a cumulative curve may not fall (for a chance in each period, set curves = "per-period")'
        )
    if len(entries) < needed and entries[-1] < 1:
        raise InputError(
            f"the curve is too short: it has {len(entries)} entries, and age {oldest} can be reached, "
            f"which needs {needed}; lengthen it, or end it at 1"
        )
