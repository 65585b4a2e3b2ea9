"""A trial: one problem to search, with every setting resolved. This is all that the device is given of it."""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import Mesh
from optax import GradientTransformation

from jaxplan import engine
from jaxplan.bound.forced import forced_costs, nothing_forced
from jaxplan.engine import exhaustive, memetic
from jaxplan.engine.coevolution import algorithm as coevolution
from jaxplan.engine.ga import algorithm as ga
from jaxplan.engine.islands import Status, advance, advance_islands
from jaxplan.engine.kernel.terms import NO_TERMS, AssetCost, ExtraCost, Terms
from jaxplan.engine.lagrangian import ascent
from jaxplan.engine.lagrangian.optimiser import ADAM
from jaxplan.engine.lagrangian.relaxation import Relaxation, relaxation_of
from jaxplan.engine.tables.frame import Frame
from jaxplan.engine.tables.layout import layout_of
from jaxplan.engine.tables.tables import tables_of
from jaxplan.engine.xla.indexing import single
from jaxplan.model.actions import Actions
from jaxplan.model.cost import Cost, cost_of
from jaxplan.model.curves import Floats
from jaxplan.model.lowered import Model
from jaxplan.model.outlook import with_outlook
from jaxplan.model.plan import to_actions
from jaxplan.model.problem import Problem
from jaxplan.search import defaults, snapshots
from jaxplan.search.compiler import Program, quick
from jaxplan.search.settings import Settings
from jaxplan.search.tuning import PACING

_SELECT = {"tournament": engine.tournament, "rank": engine.rank}
_CROSS: dict[str | None, Any] = {
    "mixed": engine.mixed,
    "one-point": engine.one_point,
    "uniform": engine.uniform,
    "whole-asset": engine.whole_asset,
    "time-window": engine.time_window,
}


@dataclass(frozen=True, kw_only=True)
class Extras:
    """What a caller may bring beside a problem and settings, as `solve` describes it."""

    start: Any = None
    operators: engine.Operators | None = None
    extra_cost: ExtraCost | None = None
    asset_cost: AssetCost | None = None
    parameters: Any = None
    action_cost: Floats | None = None
    extra_floor: float | None = None
    bookings: Floats | None = None
    optimiser: GradientTransformation | None = None
    features: Iterable[str] = ()  # flags of the layout to set even if this problem does without, to share a program


NO_EXTRAS = Extras()


class Inputs(NamedTuple):
    """The traced arguments of every generation."""

    problem: engine.Tables | Relaxation
    rates: engine.Rates


class Trial:
    """A problem and its settings, as a frame, a first state and a program."""

    def __init__(self, problem: Problem, settings: Settings, extras: Extras = NO_EXTRAS) -> None:
        self.stated, self.asked, self.extras = problem, settings, extras
        self.problem = as_searched(problem, settings)
        model = self.problem.model
        if extras.bookings is not None or extras.action_cost is not None:
            model = replace(model, task=replace(model.task, forfeit=extras.bookings), action_cost=extras.action_cost)
        self.model = model
        self.settings = settings = defaults.resolve(settings, layout_of(model))
        self.population, self.islands = settings.population or 0, settings.islands or 1
        self.priced, self.exhaustive = settings.method == "memetic", settings.method == "exhaustive"
        self.start = None if extras.start is None else to_actions(problem, extras.start)
        named = engine.Operators(_SELECT[settings.selection], _CROSS.get(settings.crossover), elites=settings.elites)
        self.operators = _override(named, extras)
        self._built_in, plain = self.operators == named, self.operators.terms == NO_TERMS
        self.floor = 0.0 if plain else extras.extra_floor
        """The least that the caller's functions can cost, if that is known."""
        coevolving, asked = settings.method == "coevolution", not plain or extras.action_cost is not None
        self.bounded = self.priced or (coevolving and asked and self.floor is not None)
        """Whether multipliers are found, for a bound. Coevolution does without, unless own costs come with a floor."""
        self.forced = (
            forced_costs(model, may_lower=plain) if coevolving or (self.priced and plain) else nothing_forced(model)
        )
        # A caller's own code sees the problem as it is, and exhaustive search counts its bits.
        if self._built_in and not self.exhaustive:
            frame = Frame.bucketed(self.forced.searched, defaults.fine_buckets(settings))
        else:
            frame = Frame.exact(self.forced.searched)
        flags: dict[str, Any] = dict.fromkeys(extras.features, True)
        resting = self.operators.asset_cost is not None or (self.exhaustive and not plain)
        self.layout = frame.layout._replace(resting=resting, **flags)
        self.frame = replace(frame, layout=self.layout, forced=self.forced)
        self.optimiser = ADAM if extras.optimiser is None else snapshots.of_optimiser(extras.optimiser, settings.method)
        if not self._built_in:
            with self.precision():
                self.operators = snapshots.of_operators(self.operators, self.tables, self.inputs.rates, self.members)

    @property
    def members(self) -> int:
        """Those of one island."""
        return self.population // self.islands

    @property
    def refine_at(self) -> int:
        """A search that goes past this generation first lets its multipliers settle further.

        In a large fleet that takes longer than a round and seldom raises the bound, so a second round comes first.
        """
        return memetic.generations_in(2 if self.layout.assets * self.layout.periods > PACING.large else 1) - 1

    def precision(self) -> AbstractContextManager[object]:
        """The context in which its programs are built and called."""
        return jax.enable_x64(self.exhaustive or jax.enable_x64.value)

    def program(self, mesh: Mesh | None = None, batched: bool = False) -> Program:
        """The program that runs a chunk of generations: `(state, inputs, stop)` to `(state, status)`."""
        s, islands = self.settings, self.islands > 1
        signature = repr((s.method, s.selection, s.crossover, s.elites, islands, batched)) if self._built_in else ""
        chunk = _Chunk(s.method, self.operators, islands, mesh, batched)
        return Program(_Chunk.run, (chunk,), quick(2) if self.priced else (), signature)

    @cached_property
    def inputs(self) -> Inputs:
        """Tables and rates, as NumPy arrays."""
        s = self.settings
        rates = engine.Rates(s.mutation_rate or 0.0, s.crossover_rate or 0.0, s.move_rate, s.restart or 0)
        return Inputs(self.relaxation if self.priced else self.tables, jax.tree.map(single, rates))

    @cached_property
    def tables(self) -> engine.Tables:
        """What the kernel reads."""
        return replace(tables_of(self.frame, double=self.exhaustive), parameters=self.extras.parameters)

    @cached_property
    def relaxation(self) -> Relaxation:
        """What the multipliers are found from."""
        return relaxation_of(self.frame, self.tables)

    def begun(self) -> ascent.Ascent:
        """The ascent before its first step."""
        return ascent.begin(self.layout, self.optimiser)

    def unborn(self, found: ascent.Ascent | None = None) -> Any:
        """The state before generation 0, with a first axis for islands if there are several."""
        keys = np.random.SeedSequence(self.settings.seed).generate_state(2 * self.islands).reshape(-1, 2)
        start = (
            None if self.start is None else single(engine.encode(self.frame.embed(self.start), self.layout.missions))
        )
        shape = single(keys[0]), self.layout, self.members
        if self.priced:
            state: Any = memetic.unborn(*shape, found or self.begun(), start)
        else:
            state = (coevolution.unborn if self.settings.method == "coevolution" else ga.unborn)(*shape, start)
        if self.exhaustive:
            state = state._replace(costs=state.costs.astype(float), best_cost=state.best_cost.astype(float))
        return state if self.islands == 1 else self.on_every_island(state)._replace(key=keys)

    def on_every_island(self, tree: Any) -> Any:
        """A tree of NumPy arrays with the islands' axis, if there is one."""
        axis = (self.islands,) * (self.islands > 1)
        return jax.tree.map(lambda leaf: np.broadcast_to(leaf, axis + leaf.shape), tree)

    def plan(self, genes: Any) -> Actions:
        """A chromosome on the problem's own assets and periods."""
        return self.frame.extract(engine.decode(np.asarray(genes), self.layout.assets))

    def cost(self, actions: Actions, model: Model | None = None) -> tuple[Cost, float | None]:
        """A plan's cost in float64, by default in the trial's own model; and the caller's own part of that."""
        model, terms, parameters = model or self.model, self.operators.terms, self.extras.parameters
        cost, own = cost_of(model, actions), 0.0
        if terms == NO_TERMS and model.action_cost is None:
            return cost, None
        if terms != NO_TERMS:
            codes, parameters = jax.tree.map(jax.numpy.asarray, (actions.astype(np.int32), parameters))
            rows = np.asarray(terms.of_rows(parameters, jax.numpy.arange(len(codes), dtype=np.int32), codes.T), float)
            own = float(np.nan_to_num(float(terms.of_plan(parameters, codes)) + rows.sum(), nan=np.inf, posinf=np.inf))
        return replace(cost, total=cost.total + own), own + model.action_costs(actions)


def as_searched(problem: Problem, settings: Settings) -> Problem:
    """The problem whose cost the search minimises."""
    return with_outlook(problem, **settings.outlook)


def stack(trees: list[Any]) -> Any:
    """Trees of NumPy arrays as one tree with a new first axis."""
    return jax.tree.map(lambda *leaves: np.stack(leaves), *trees)


def _override(named: engine.Operators, extras: Extras) -> engine.Operators:
    """The operators that the settings name, except where the caller gave their own."""
    own = (extras.operators or named)._asdict()
    changed: dict[str, Any] = {key: value for key, value in own.items() if value != getattr(ga.DEFAULT_OPERATORS, key)}
    changed |= {key: term for key in Terms._fields if (term := getattr(extras, key)) is not None}
    return named._replace(**changed)


class _Chunk(NamedTuple):
    """All that is static about a chunk of generations."""

    method: str
    operators: engine.Operators
    islands: bool
    mesh: Mesh | None
    batched: bool

    def run(self, *arrays: Any) -> tuple[Any, Status]:
        chunk = partial(advance_islands, self.step, self.mesh) if self.islands else partial(advance, self.step)
        return (jax.vmap(chunk) if self.batched else chunk)(*arrays)

    def step(self, state: Any, inputs: Inputs) -> Any:
        problem, rates = inputs
        if isinstance(problem, Relaxation):
            return memetic.step(state, problem, rates, self.operators)[0]
        if self.method == "exhaustive":
            return exhaustive.step(state, problem, self.operators.terms)
        return (coevolution if self.method == "coevolution" else ga).step(state, problem, rates, self.operators)[0]
