"""Curves from survival models and curves, as lifelines and scikit-survival give them. Neither library is imported."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from jaxplan.errors import InputError
from jaxplan.forecasts.ceiling import capped
from jaxplan.forecasts.distributions import from_log_survival
from jaxplan.forecasts.from_table import summarise_changes
from jaxplan.forecasts.labels import in_order, is_counting, labels_of, without_labels
from jaxplan.forecasts.life import RemainingLife, not_negative, numbers
from jaxplan.forecasts.probabilities import run_backwards, through_chances
from jaxplan.forecasts.survival_models import formula_of, predictions
from jaxplan.forecasts.units import Unit
from jaxplan.model import checks
from jaxplan.model.curves import Floats
from jaxplan.tables.finding import is_frame
from jaxplan.tables.numbers import as_text


def from_survival(
    survival: Any,
    *,
    step: float = 1.0,
    elapsed: float = 0.0,
    tail_shape: float | None = None,
    ceiling: float | None = None,
) -> RemainingLife:
    """One asset's remaining life under a survival curve, given that it has lasted to the time `elapsed` on it.

    `survival` is `{time: chance of lasting past it}`, a Series by time, a fitted univariate model of lifelines, a
    step function of scikit-survival, or a SciPy distribution. A parametric model is asked at the ages that are needed.
    Otherwise the curve is that of `from_probabilities`.
    """
    if (log_survival := formula_of(survival)) is not None:
        if tail_shape is not None:
            warnings.warn("tail_shape: is not used, since a parametric model has its own tail", stacklevel=2)
        if ceiling is None:
            return from_log_survival(log_survival, step, not_negative("elapsed", elapsed))
        return capped(from_log_survival(log_survival, step, 0.0), ceiling).aged(elapsed)
    times, chances = _points(getattr(survival, "survival_function_", survival))
    if len(times) != len(chances) or not (np.isfinite(times) & (times >= 0)).all() or len(set(times)) < len(times):
        raise InputError("survival: needs one chance for each time, and times that are distinct and 0 or more")
    order = np.argsort(times)
    order = order[~np.isnan(chances[order])]
    times, chances = times[order], chances[order]
    for place in np.flatnonzero((chances < 0) | (chances > 1 + 1e-6)):
        raise InputError(f"survival: the chance at {times[place]:g} must lie between 0 and 1, not {chances[place]:g}")
    failed = 1 - np.minimum(chances, 1)
    if run_backwards([failed]):
        raise InputError("survival: the curve rises with time; for chances of failure, use from_probabilities")
    return through_chances(times, failed, step, tail_shape, ceiling).aged(elapsed)


def from_survival_curves(
    prediction: Any,
    ids: Sequence[object] | None = None,
    *,
    step: float = 1.0,
    elapsed: Any = 0.0,
    tail_shape: float | None = None,
    ceiling: float | None = None,
) -> dict[str, RemainingLife]:
    """A curve for each asset, from what `predict_survival_function` returns in lifelines or scikit-survival.

    That is a DataFrame with a row for each time and a column for each asset, or an array of step functions; a mapping
    of curves serves too. `ids` default to the frame's columns, or count from 0. `elapsed` is one number, a Series or a
    mapping by name, or a list in order. Whatever had to be mended or assumed is summed up in one warning.
    """
    labels: list[str] | None
    if is_frame(prediction) and prediction.ndim == 2:
        labels, curves = [as_text(name) for name in prediction.columns], [column for _, column in prediction.items()]
    elif isinstance(prediction, list | tuple | Mapping) or getattr(prediction, "dtype", None) == np.dtype(object):
        labels, curves = labels_of(prediction), list(without_labels(prediction))
        if ids is None and is_frame(prediction):
            ids = range(len(curves))
    else:
        raise InputError(
            "prediction: must be a DataFrame with a column for each asset, or an array of step functions; "
            "in scikit-survival, leave return_array false; for a fitted model, use from_survival_model"
        )
    build = partial(from_survival, step=step, tail_shape=tail_shape, ceiling=ceiling)
    return _each(curves, labels, ids, elapsed, build)


def from_survival_model(
    model: Any,
    covariates: Any,
    ids: Sequence[object] | None = None,
    *,
    step: float = 1.0,
    elapsed: Any = 0.0,
    tail_shape: float | None = None,
    ceiling: float | None = None,
) -> dict[str, RemainingLife]:
    """A curve for each row of `covariates`, from a fitted model of lifelines or scikit-survival.

    A parametric model is asked at the ages that are needed, which a table of its predictions may not reach. `ids`
    default to the index of `covariates`. The rest is as for `from_survival_curves`.
    """
    labels = [as_text(label) for label in covariates.index] if is_frame(covariates) else None
    build = partial(from_survival, step=step, tail_shape=tail_shape, ceiling=ceiling)
    return _each(predictions(model, covariates), labels, ids, elapsed, build)


def _each(
    curves: list[Any], labels: list[str] | None, ids: Any, elapsed: Any, build: Callable[..., RemainingLife]
) -> dict[str, RemainingLife]:
    """Give each curve its name and its age. `labels` are those that the curves came with."""
    names = _names(labels, ids, len(curves))
    if labels is None and ids is None and is_frame(elapsed) and not is_counting(labels_of(elapsed) or ()):
        warnings.warn("elapsed: took the Series in order, since the curves have no names; pass ids", stacklevel=3)
        elapsed = without_labels(elapsed)
    if is_frame(ids) and is_frame(elapsed) and ids.index.equals(elapsed.index):  # two columns of one table
        elapsed = dict(zip(map(as_text, ids), elapsed, strict=True))
    elapsed = in_order("elapsed", elapsed, names, labels or labels_of(ids))
    ages = checks.amounts("elapsed", elapsed, ("asset", names))
    lives = {}
    for name, curve, age in zip(names, curves, ages, strict=True):
        try:
            lives[name] = build(curve, elapsed=age)
        except InputError as error:
            raise InputError(f"asset {name!r}: {error}") from None
    if changes := summarise_changes({Unit(name): life for name, life in lives.items()}):
        warnings.warn("; ".join(changes), stacklevel=3)
    return lives


def _names(labels: list[str] | None, ids: Any, count: int) -> tuple[str, ...]:
    """`ids` rename the curves in order, unless they are given by label, or are the labels in another order."""
    if ids is None:
        return checks.names("id", labels or range(count))
    is_named = labels is not None and not is_counting(labels)
    if isinstance(ids, Mapping) or (is_frame(ids) and is_named and set(labels or ()) <= set(labels_of(ids) or ())):
        return checks.names("id", map(as_text, in_order("ids", ids, labels or [str(k) for k in range(count)])))
    names = checks.names("id", map(as_text, ids))
    if len(names) != count:
        raise InputError(f"ids: there are {len(names):,} for {count:,} curves")
    return tuple(labels) if labels and is_named and set(names) == set(labels) else names


def _points(curve: Any) -> tuple[Floats, Floats]:
    if isinstance(curve, Mapping):
        times, chances = list(curve), list(curve.values())
    elif is_frame(curve):
        if curve.ndim == 2 and curve.shape[1] != 1:
            raise InputError(f"survival: has {curve.shape[1]:,} columns; for several assets, use from_survival_curves")
        times, chances = curve.index, curve.iloc[:, 0] if curve.ndim == 2 else curve
    elif callable(curve) and hasattr(curve, "x"):
        times, chances = curve.x, curve(curve.x)
    else:
        raise InputError(
            "survival: must be {time: chance}, a Series by time, a fitted univariate model of lifelines or a step "
            f"function of scikit-survival, not {type(curve).__name__}"
        )
    return numbers("survival, times", times), numbers("survival", chances)
