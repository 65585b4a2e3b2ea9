"""Problems of different sizes, padded to one layout and stacked for `vmap`."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import jax
import numpy as np
from numpy.typing import ArrayLike

from jaxplan.engine.lagrangian.relaxation import Ages, Relaxation, relaxation_of, wear_levels
from jaxplan.engine.tables.frame import Frame
from jaxplan.engine.tables.layout import Layout, layout_of
from jaxplan.engine.tables.tables import Tables, tables_of
from jaxplan.errors import InputError
from jaxplan.model.actions import Actions, code_type
from jaxplan.model.lowered import Model
from jaxplan.model.plan import to_actions
from jaxplan.model.problem import Problem
from jaxplan.model.rules import places
from jaxplan.model.slots import EMPTY


class Stack:
    """Several problems in one layout. Its arrays are NumPy's, with the problems on their first axis.

    A problem's own assets are the last of the layout's, and its own periods and mission types are the first. The
    padding costs nothing, and is idle in every repaired plan.
    """

    def __init__(self, problems: Sequence[Problem]) -> None:
        self.problems = tuple(problems)
        models = [problem.model for problem in problems]
        self.layout = layout = _holding(models)
        self._frames = [
            Frame(_with_places(model, layout.places), layout, np.arange(layout.assets)[-len(model.assets) :])
            for model in models
        ]

    def __len__(self) -> int:
        return len(self.problems)

    @cached_property
    def tables(self) -> Tables:
        """What `tabulate` gives, for each problem."""
        return _stacked([tables_of(frame) for frame in self._frames])

    @cached_property
    def relaxation(self) -> Relaxation:
        """What `memetic.relax` gives, for each problem."""
        levels = max(map(wear_levels, self._frames))
        return _stacked([_with_levels(relaxation_of(frame), levels) for frame in self._frames])

    def pad(self, plans: Iterable[Any]) -> Actions:
        """A plan for each problem, in any form that `evaluate` takes, as codes (problems, assets, periods)."""
        if len(plans := list(plans)) != len(self):
            raise InputError(f"plans: there are {len(plans)} for {len(self)} problems")
        each = zip(self._frames, self.problems, plans, strict=True)
        padded = [frame.embed(to_actions(problem, plan)) for frame, problem, plan in each]
        return np.stack(padded).astype(code_type(self.layout.missions))

    def unpad(self, actions: ArrayLike) -> list[Actions]:
        """The inverse of `pad`: each problem's plan, in its own shape."""
        plans, shape = np.asarray(actions), (len(self), self.layout.assets, self.layout.periods)
        if plans.shape != shape:
            raise InputError(f"actions: has shape {plans.shape}, but needs (problems, assets, periods) = {shape}")
        return [frame.extract(plan) for frame, plan in zip(self._frames, plans, strict=True)]


def stack(problems: Iterable[Problem]) -> Stack:
    """Pad problems to the least layout that holds them all, so that one `vmap` can search them."""
    listed = list(problems) if isinstance(problems, Iterable) else []
    if not listed or not all(isinstance(problem, Problem) for problem in listed):
        raise InputError("problems: needs a list of one `Problem` or more")
    return Stack(listed)


def _holding(models: list[Model]) -> Layout:
    """The greatest of each size, and every feature that any of the models uses."""
    layout = Layout._make(map(max, zip(*map(layout_of, models), strict=True)))
    if not layout.ages:
        return layout
    # Models whose actions wear alike are now costed by age too.
    return layout._replace(
        ages=max(model.ageing.curves.later.shape[1] for model in models),
        calendar=any((model.flying_periods[:, 1] < model.periods - 1).any() for model in models),
    )


def _with_places(model: Model, count: int) -> Model:
    """The model with depots that no asset visits, up to this many rows."""
    if not (spare := count - len(model.places)):
        return model
    unused = places([""] * spare, np.zeros((spare, len(model.assets)), bool), np.zeros((spare, model.periods), int))
    return replace(model, places=model.places.joined(unused))


def _with_levels(relaxation: Relaxation, count: int) -> Relaxation:
    """The relaxation with room for this many levels of wear."""
    if not isinstance(ages := relaxation.assets.ageing, Ages):
        return relaxation
    levels: Any = np.pad(ages.levels, ((count - len(ages.levels), 0), (0, 0), (0, 0)), constant_values=EMPTY)
    return replace(relaxation, assets=relaxation.assets._replace(ageing=ages._replace(levels=levels)))


def _stacked(trees: list[Any]) -> Any:
    return jax.tree.map(lambda *leaves: np.stack(leaves), *trees)
