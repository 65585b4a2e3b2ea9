"""A backtest's problem file: a fleet with `[history]` in place of forecasts and curves.

`spec` has the keys. `table` reads the `rows` of each unit into `units`, and raises `doubts`. `pool` makes whole lives.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from jaxplan.errors import InputError, some
from jaxplan.forecasts.ceiling import CappedLife
from jaxplan.forecasts.fitting import WeibullFit
from jaxplan.io.history.pool import Pool, fit_lives, pool_of
from jaxplan.io.history.spec import HistorySpec
from jaxplan.io.history.table import read_history
from jaxplan.io.history.units import History, Units
from jaxplan.io.problem import problem_from_dict
from jaxplan.io.schema import check_format, validate
from jaxplan.model.curves import Curve
from jaxplan.model.problem import Problem
from jaxplan.tables.documents import describe, read_document
from jaxplan.tables.sources import Sources
from jaxplan.tables.text import FilePath

_NO_CURVE = [0.0, 1.0]  # stands for `before`, which each replan takes from the history
_LONGEST_LIFE = 1e6  # periods

U = TypeVar("U", bound=Units)


@dataclass(frozen=True, eq=False)
class Setup:
    """What a backtest replays."""

    problem: Problem  # over the whole backtest; its `before` curves are its `after` curves
    history: History
    fit: WeibullFit | None  # the life of a new unit, unless the file gives a default `after` curve
    pool: Pool  # the lives that are drawn


def load_setup(source: FilePath | Mapping[str, Any], horizon: int = 1) -> Setup:
    """Read a problem file with `[history]`, or the same keys from Python, for plans of up to `horizon` periods."""
    if isinstance(source, Mapping):
        return _build(source, Sources("."), horizon)
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        raise InputError(f"a backtest takes a problem file with [history], or its keys, not {type(source).__name__}")
    sources, notes = Sources(Path(source).parent), list[str]()
    data = read_document(source, notes)
    sources.remarks += [f"{source}: {note}" for note in notes]
    try:
        return _build(data, sources, horizon)
    except InputError as error:
        raise InputError("\n".join(f"{source}: {line}" for line in str(error).split("\n"))) from None


def has_history(path: FilePath) -> bool:
    """Whether a problem file is one for a backtest. One that cannot be read is not."""
    try:
        return read_document(path, []).get("history") is not None
    except InputError:
        return False


def _build(data: Mapping[str, Any], sources: Sources, horizon: int) -> Setup:
    check_format(data)
    if data.get("history") is None:
        raise InputError("the key 'history' is missing; a backtest needs a table of units that ran to failure")
    if data.get("forecasts") is not None:
        raise InputError("forecasts: a backtest takes its forecasts from [history]; remove [forecasts]")
    if data.get("assets") is None:
        raise InputError("the key 'assets' is missing; list the places that the history's units fill, or name a table")
    defaults = data.get("defaults") or {}
    if not isinstance(defaults, Mapping):
        raise InputError(f"defaults: must be a table of keys and values, not {describe(defaults)}")
    history = read_history(validate(HistorySpec, data["history"], "history"), sources)
    if (longest := history.lives.max() / history.step) > _LONGEST_LIFE:
        raise InputError(f"history, step: a life is {longest:,.0f} periods; step is the age that one period adds")

    fit = None if defaults.get("after") is not None else _fitted(history)
    curves = {"before": _NO_CURVE} | ({"after": fit} if fit else {})
    keys = {key: value for key, value in data.items() if key != "history"} | {"defaults": {**defaults, **curves}}
    problem = problem_from_dict(keys, sources.folder)
    if problem.components is not None:
        raise InputError("components: a backtest replays one unit in each asset; give the history of whole assets")
    if defaults.get("before") is not None or (problem.before_hazard != problem.before_hazard[0]).any():
        sources.remarks.append("ignored `before` curves, since the history gives each asset's")
    if horizon > problem.periods:  # a wider margin makes the curves reach the ages of a longer plan
        margin = problem.end_margin + (horizon - problem.periods) * problem.action_wear.max()
        problem = problem_from_dict(keys | {"end_margin": margin}, sources.folder).replace(
            end_margin=problem.end_margin
        )
    after = fit or -np.expm1(-problem.after_hazard.mean(axis=0))
    history = replace(_continued(history, after), working=_continued(history.working, after))
    notes = (*problem.notes, *sources.notes())
    return Setup(problem.replace(before_hazard=problem.after_hazard, notes=notes), history, fit, pool_of(history))


def _continued(units: U, after: Curve) -> U:
    """Past its ceiling, a forecast fails at the rate of a unit of that age on the fleet's `after` curve."""
    made = zip(units.forecasts, units.age.tolist(), strict=True)
    whole = (life.continued(after, age=age) if isinstance(life, CappedLife) else life for life, age in made)
    return replace(units, forecasts=tuple(whole))


def _fitted(history: History) -> WeibullFit:
    try:
        return fit_lives(history)
    except InputError as error:
        found = some([f"{life:g}" for life in history.lives], 3)
        raise InputError(
            f"{history.source}: {error}, but the lives are {found}; give `after` under [defaults]"
        ) from None
