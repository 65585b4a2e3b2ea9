"""Asking the fitted models of lifelines, scikit-survival and SciPy. A parametric one can answer at any age."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from jaxplan.errors import InputError
from jaxplan.model.curves import Floats
from jaxplan.tables.finding import is_frame

_SMOOTH = ("spline", "piecewise")  # the baselines that make a Cox model parametric


@dataclass(frozen=True, eq=False)
class _Formula:
    """A model's cumulative hazard at ages above 0, as SciPy would give it."""

    hazard: Callable[[Floats], Any]

    def logsf(self, ages: Any) -> Floats:
        distinct, places = np.unique(ages, return_inverse=True)
        hazard = np.zeros(len(distinct))
        if (later := distinct > 0).any():
            hazard[later] = np.ravel(self.hazard(distinct[later]))
        return -hazard[places].reshape(np.shape(ages))


def formula_of(model: Any) -> Callable[[Any], Floats] | None:
    """The logarithm of one asset's chance of lasting to any age, if `model` is parametric."""
    if _is_a(model, "ParametricUnivariateFitter"):
        if not hasattr(model, "survival_function_"):
            raise InputError("survival: the model has not been fitted")
        model = _Formula(model.cumulative_hazard_at_times)
    return None if callable(model) else getattr(model, "logsf", None) or getattr(model, "logccdf", None)


def predictions(model: Any, covariates: Any) -> list[Any]:
    """For each row of `covariates`, a formula if the model has one, and otherwise its predicted curve."""
    if np.ndim(covariates) != 2:
        raise InputError("covariates: must be a table with a row for each asset")
    if formula_of(model) is not None or hasattr(model, "survival_function_"):  # it has no use for covariates
        return [model] * len(covariates)
    if not hasattr(model, "predict_survival_function"):
        raise InputError(f"model: must be a fitted model of lifelines or scikit-survival, not {type(model).__name__}")
    if is_frame(covariates) and _is_a(model, "RegressionFitter"):
        covariates = covariates.reset_index(drop=True)  # a stratified model answers in another order
        if _is_a(model, "ParametricRegressionFitter") or getattr(model, "baseline_estimation_method", "") in _SMOOTH:
            return [_Formula(partial(_hazard, model, covariates.iloc[[row]])) for row in range(len(covariates))]
    elif _is_a(model, "RegressionFitter"):
        raise InputError("covariates: must be a DataFrame for a model of lifelines")
    curves = model.predict_survival_function(covariates)
    return [curves[row] for row in range(len(covariates))]


def _hazard(model: Any, row: Any, ages: Floats) -> Any:
    return model.predict_cumulative_hazard(row, times=ages)


def _is_a(model: Any, base: str) -> bool:
    return any(kind.__name__ == base for kind in type(model).__mro__)
