"""Curves from survival curves, as lifelines and scikit-survival give them. Neither library is imported."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxplan.errors import InputError
from jaxplan.forecasts.life import RemainingLife, numbers
from jaxplan.forecasts.probabilities import run_backwards, through_chances
from jaxplan.model import checks
from jaxplan.model.curves import Floats
from jaxplan.tables.finding import is_frame
from jaxplan.tables.numbers import as_text


def from_survival(
    survival: Any, *, step: float = 1.0, elapsed: float = 0.0, tail_shape: float | None = None
) -> RemainingLife:
    """One asset's remaining life under a survival curve, given that it has lasted to the time `elapsed` on it.

    `survival` is `{time: chance of lasting past it}`, a Series by time, a fitted univariate model of lifelines, or a
    step function of scikit-survival. The curve is that of `from_probabilities`.
    """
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
    return through_chances(times, failed, step, tail_shape).aged(elapsed)


def from_survival_curves(
    prediction: Any,
    ids: Sequence[object] | None = None,
    *,
    step: float = 1.0,
    elapsed: Any = 0.0,
    tail_shape: float | None = None,
) -> dict[str, RemainingLife]:
    """A curve for each asset, from what `predict_survival_function` returns in lifelines or scikit-survival.

    That is a DataFrame with a row for each time and a column for each asset, or an array of step functions. `ids`
    default to the frame's columns, or count from 0. `elapsed` is one number, or one for each asset in order.
    """
    if is_frame(prediction) and prediction.ndim == 2:
        labels, curves = list(prediction.columns), [column for _, column in prediction.items()]
    elif isinstance(prediction, list | tuple) or getattr(prediction, "dtype", None) == np.dtype(object):
        labels, curves = list(range(len(prediction))), list(prediction)
    else:
        raise InputError(
            "prediction: must be a DataFrame with a column for each asset, or an array of step functions; "
            "in scikit-survival, leave return_array false"
        )
    names = checks.names("id", map(as_text, labels if ids is None else ids))
    if len(names) != len(curves):
        raise InputError(f"ids: there are {len(names):,} for {len(curves):,} curves")
    lives = {}
    for name, curve, used in zip(names, curves, checks.amounts("elapsed", elapsed, ("asset", names)), strict=True):
        try:
            lives[name] = from_survival(curve, step=step, elapsed=used, tail_shape=tail_shape)
        except InputError as error:
            raise InputError(f"asset {name!r}: {error}") from None
    return lives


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
