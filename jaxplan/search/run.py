"""One search, as the host sees it: what it starts from, when it stops, and the result that it makes."""

import math
import warnings
from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import Mesh

from jaxplan import engine
from jaxplan.engine import exhaustive, ga, memetic
from jaxplan.engine.frame import Frame
from jaxplan.engine.islands import Status, Stop, advance, advance_islands
from jaxplan.engine.kernel import ExtraCost
from jaxplan.engine.lagrangian import ascent
from jaxplan.engine.lagrangian.relaxation import Relaxation, as_prices, relaxation_of
from jaxplan.engine.layout import layout_of
from jaxplan.engine.tables import single, tables_of
from jaxplan.errors import InputError
from jaxplan.model.actions import Actions
from jaxplan.model.bound import ROUNDING, lower_bound
from jaxplan.model.cost import Cost, broken_rules, cost_of
from jaxplan.model.curves import Floats
from jaxplan.model.forced import forced_costs, nothing_forced
from jaxplan.model.levelling import levelled
from jaxplan.model.outlook import with_outlook
from jaxplan.model.plan import to_actions, visit_starts
from jaxplan.model.problem import Problem
from jaxplan.model.result import WIDE_GAP, Prices, Progress, Result, Seconds
from jaxplan.model.steadiness import steadied
from jaxplan.search import defaults
from jaxplan.search.compiler import Program, quick
from jaxplan.search.programs import Clock
from jaxplan.search.settings import Settings
from jaxplan.search.snapshots import snapshots

NEVER = 2**31 - 1
_FLOAT32 = 1e-6  # its rounding, as a share
_LARGE = 200_000  # cells
_SELECT = {"tournament": engine.tournament, "rank": engine.rank}
_CROSS: dict[str | None, Any] = {
    "mixed": engine.mixed,
    "one-point": engine.one_point,
    "uniform": engine.uniform,
    "whole-asset": engine.whole_asset,
    "time-window": engine.time_window,
}


class Inputs(NamedTuple):
    """The traced arguments of every generation."""

    problem: engine.Tables | Relaxation
    rates: engine.Rates


class Run:
    """A problem with resolved settings, and what has been learnt about it so far."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        start: Any = None,
        operators: engine.Operators | None = None,
        extra_cost: ExtraCost | None = None,
        extra_floor: float | None = None,
        bookings: Floats | None = None,
        features: Iterable[str] = (),
    ) -> None:
        """`features` are flags of the layout to set even if this problem does without, to share a program."""
        self.stated = problem
        self.problem = problem = as_searched(problem, settings)
        own = layout_of(problem)
        self._patient_stall = defaults.patient_stall(settings, own)
        self.settings = settings = defaults.resolve(settings, own)
        self.population, self.islands = settings.population or 0, settings.islands or 1
        self.start = None if start is None else to_actions(problem, start)
        named = engine.Operators(_SELECT[settings.selection], _CROSS.get(settings.crossover), elites=settings.elites)
        self.operators = _override(named, operators, extra_cost)
        self._built_in = self.operators == named
        # A caller's own code sees the problem as it is, and exhaustive search counts its bits.
        exact = not self._built_in or settings.method == "exhaustive"
        self.priced = settings.method == "memetic"
        # An extra term may be worth any miss, so the costs then stay as they are.
        self.forced = (
            forced_costs(problem) if self.priced and self.operators.extra_cost is None else nothing_forced(problem)
        )
        searched = self.forced.problem
        frame = Frame.exact(searched) if exact else Frame.bucketed(searched, defaults.fine_buckets(settings))
        self.double = settings.method == "exhaustive"
        flags: dict[str, Any] = dict.fromkeys(features, True)
        flags["resting"] = self.double and self.operators.extra_cost is not None  # the term may make a miss pay
        self.layout = frame.layout._replace(**flags)
        self.frame = replace(frame, layout=self.layout, forced=self.forced, bookings=bookings)
        self.operators = self.operators if self._built_in else self._as_they_stand()
        self.extra_floor = 0.0 if self.operators.extra_cost is None else extra_floor
        self.bound: float | None = None
        self._searched_bound = -math.inf  # of the latest multipliers, and of the miss costs that the engine sees
        self.prices: Prices | None = None
        self.history: list[Progress] = []

    def precision(self) -> AbstractContextManager[object]:
        """The context in which this run's programs are built and called."""
        return jax.enable_x64(self.double or jax.enable_x64.value)

    def program(self, mesh: Mesh | None = None, batched: bool = False) -> Program:
        """The program that runs a chunk of generations: `(state, inputs, stop)` to `(state, status)`."""
        s = self.settings
        signature = (
            repr((s.method, s.selection, s.crossover, s.elites, self.islands > 1, batched)) if self._built_in else ""
        )
        tuning = quick(2) if self.priced else ()
        return Program(_chunk, (s.method, self.operators, self.islands > 1, mesh, batched), tuning, signature)

    @property
    def refine_at(self) -> int:
        """A search that goes past this generation first lets its multipliers settle further.

        In a large fleet that takes longer than a round and seldom raises the bound, so a second round comes first.
        """
        return memetic.generations_in(2 if self.layout.assets * self.layout.periods > _LARGE else 1) - 1

    @cached_property
    def inputs(self) -> Inputs:
        """Tables and rates, as NumPy arrays."""
        s = self.settings
        rates = engine.Rates(s.mutation_rate or 0.0, s.crossover_rate or 0.0, s.move_rate, s.restart or 0)
        problem = relaxation_of(self.frame) if self.priced else tables_of(self.frame, self.double)
        return Inputs(problem, jax.tree.map(single, rates))

    def unborn(self, found: ascent.Ascent | None = None) -> Any:
        """The state before generation 0, with a first axis for islands if there are several."""
        keys = np.random.SeedSequence(self.settings.seed).generate_state(2 * self.islands).reshape(-1, 2)
        start = (
            None if self.start is None else single(engine.encode(self.frame.embed(self.start), self.layout.missions))
        )
        shape = single(keys[0]), self.layout, self.population // self.islands
        state = (
            memetic.unborn(*shape, found or ascent.begin(self.layout), start)
            if self.priced
            else ga.unborn(*shape, start)
        )
        if self.double:
            state = state._replace(costs=state.costs.astype(float), best_cost=state.best_cost.astype(float))
        return state if self.islands == 1 else self.on_every_island(state)._replace(key=keys)

    def on_every_island(self, tree: Any) -> Any:
        """A tree of NumPy arrays with the islands' axis, if there is one."""
        axis = (self.islands,) * (self.islands > 1)
        return jax.tree.map(lambda leaf: np.broadcast_to(leaf, axis + leaf.shape), tree)

    def learn(self, dual: ascent.Dual) -> None:
        """Take the multipliers as prices, unless the bound that float64 confirms for them is below the last one."""
        own = self.frame.extract_prices(as_prices(dual.multipliers))
        offered = list(self.forced.true_prices(own, self.problem))
        if self.extra_floor is None:
            self.prices = offered[0]
            return
        bounds = [lower_bound(self.problem, prices, self.frame.bookings) for prices in offered]
        bounds = [max(bound, self.forced.total) + self.extra_floor for bound in bounds]
        self._searched_bound = bounds[0]
        if self.bound is None or max(bounds) >= self.bound:
            self.prices, self.bound = offered[int(np.argmax(bounds))], max(bounds)

    def stop(self, until: int) -> Stop:
        """The rule that ends a chunk at generation `until` at the latest."""
        target = max(self._asked_target(), self._gap_target())
        stall, migration = self.settings.stall or NEVER, self.settings.migration or 1
        return Stop(*map(single, (until, stall, float(target), migration)))

    def reason(self, status: Status, budget: int | None) -> str | None:
        """Why the search is over, if it is. One that stalls at a wide gap first gets a longer `stall`, if it may."""
        if (
            self.settings.method == "exhaustive"
            and (int(status.generation) + 1) * self.population == 2**self.layout.bits
        ):
            return "exhausted"
        if status.on_target:
            return "target" if status.best_cost <= np.float32(self._asked_target()) else "gap"
        if status.stalled and not self._waits_longer():
            return "stall"
        return "generations" if budget is not None and status.generation >= budget else None

    def note(self, status: Status, clock: Clock) -> Progress:
        """Add a point to the history. Points between marks give way to the next, which keeps it short."""
        lowered = self.forced.problem is not self.problem
        cost = self._cost(self.best(status))[0].total if lowered else float(status.best_cost) + self.forced.offset
        point = Progress(int(status.generation), clock.search, cost, self.bound)
        if self.history:
            last = self.history[-1].generation
            if last == point.generation or next_mark(last - 1) != last:
                self.history.pop()
        self.history.append(point)
        return point

    def result(self, status: Status, stopped: str, clock: Clock, device: Any) -> Result:
        """Cost the best plan in float64, beside a legal start, and keep the cheaper."""
        plans = [self.best(status)]
        if self.start is not None and not broken_rules(self.problem, self.start):
            plans.insert(0, self.start)
        actions, cost, extra = min(((plan, *self._cost(plan)) for plan in plans), key=lambda found: found[1].total)
        if extra is None:  # the caller's own term may care who flies what
            found = actions
            actions = levelled(self.problem, actions) if self.priced and stopped == "stall" else actions
            actions = steadied(self.problem, actions) if self.settings.steady else actions
            cost = cost if actions is found else self._cost(actions)[0]
        if not math.isfinite(cost.total):
            raise InputError("extra_cost: gave NaN or infinity for every plan that the search tried")
        if broken := broken_rules(self.problem, actions):
            raise RuntimeError(f"the search returned an illegal plan, which is a bug in jaxplan: {broken[0]}")
        generations = int(status.generation)
        bound = cost.total if stopped == "exhausted" else self._confirmed_bound(cost.total, extra)
        result = Result(
            problem=self.problem,
            actions=actions,
            cost=cost,
            bound=bound,
            stopped=stopped,
            generations=generations,
            evaluations=(generations + 1) * self.population,
            seconds=Seconds(clock.compile, clock.search),
            settings=dict(vars(self.settings)),
            history=tuple(self.history),
            prices=self.prices,
            extra_cost=extra,
            device=device.device_kind,
            forced=self.forced.total,
            move_cost=self._move_cost(actions),
        )
        if self.problem is self.stated:
            return result
        # The cost is that of the problem as stated. The bound and the prices are not, so they are withheld.
        own = cost_of(self.stated, actions)
        own = replace(own, total=own.total + (result.move_cost or 0.0) + (extra or 0.0))
        return replace(result, problem=self.stated, cost=own, bound=None, prices=None, forced=0.0, minimised=cost.total)

    def best(self, status: Status) -> Actions:
        """The best plan so far, on the problem's own assets and periods."""
        return self.frame.extract(engine.decode(np.asarray(status.best), self.layout.assets))

    def engine_cost(self, genes: np.ndarray) -> float:
        """A legal chromosome's cost as the engine counts it, but in float64."""
        actions = self.frame.extract(engine.decode(genes, self.layout.assets))
        lowered = cost_of(self.forced.problem, actions).total - cost_of(self.problem, actions).total
        return self._cost(actions)[0].total + lowered - (self.forced.offset - self.forced.excess)

    def _as_they_stand(self) -> engine.Operators:
        """The operators, with each of the caller's functions tied to what it computes now."""
        tables, members = tables_of(self.frame, self.double), self.population // self.islands
        rates = engine.Rates(*map(single, (0.0, 0.0, 0.0, 0)))
        with self.precision():
            return snapshots(self.operators, tables, rates, members)

    def _confirmed_bound(self, total: float, extra: float | None) -> float | None:
        """The bound, which a plan of this cost must not contradict."""
        if self.bound is None:
            return None
        floor = self.extra_floor or 0.0
        if extra is not None and extra < floor - _FLOAT32 * abs(floor):
            warnings.warn(
                f"extra_floor: is {floor:g}, but extra_cost is {extra:g} for the best plan; the bound is withheld",
                stacklevel=2,
            )
            return None
        if self.bound - total > ROUNDING * abs(total) + _FLOAT32 * abs(floor):
            raise RuntimeError(f"the bound {self.bound!r} is above a plan's cost {total!r}, which is a bug in jaxplan")
        return min(self.bound, total)

    def _waits_longer(self) -> bool:
        """Lengthen the stall if the gap was still wide after that many generations, as a resumed search sees too."""
        stall = self.settings.stall or NEVER
        if self._patient_stall <= stall or self.bound is None:
            return False
        cost = min((point.cost for point in self.history if point.generation <= stall), default=math.inf)
        if wide := (1 - WIDE_GAP) * (cost - self.forced.total) > self.bound - self.forced.total:
            self.settings = self.settings.replace(stall=self._patient_stall)
        return wide

    def _move_cost(self, actions: Actions) -> float | None:
        bookings = self.frame.bookings
        return None if bookings is None else float(bookings[~visit_starts(self.problem, actions)].sum())

    def _cost(self, actions: Actions) -> tuple[Cost, float | None]:
        cost = cost_of(self.problem, actions)
        cost = replace(cost, total=cost.total + (self._move_cost(actions) or 0.0))
        if self.operators.extra_cost is None:
            return cost, None
        extra = float(self.operators.extra_cost(jax.numpy.asarray(actions, np.int32)))
        extra = math.inf if math.isnan(extra) else extra
        return replace(cost, total=cost.total + extra), extra

    def _asked_target(self) -> float:
        """`target` in the engine's terms, where it must not let in a miss whose true cost the engine does not see."""
        if self.settings.target is None or (self.bound is not None and self.settings.target < self.bound):
            return -np.inf
        surely = max(self._searched_bound, 0.0) + self.forced.step / 2
        return float(np.clip(min(self.settings.target, surely) - self.forced.offset, -1e38, 1e38))

    def _gap_target(self) -> float:
        """The cost, in the engine's terms, at which the gap of the avoidable cost is small enough."""
        if self.bound is None or self.settings.gap is None:
            return -np.inf
        forced, bound = self.forced, self._searched_bound
        # A little under the exact figure, so that float32 rounding cannot claim a gap that float64 does not confirm.
        enough = forced.total + (bound - forced.total) / max(1 - self.settings.gap + 1e-6, 1e-6)
        return min(min(enough, bound + forced.step / 2) - forced.offset, 1e38)


def as_searched(problem: Problem, settings: Settings) -> Problem:
    """The problem whose cost the search minimises."""
    return with_outlook(problem, **settings.outlook)


def next_mark(generation: int) -> int:
    """The next generation that the history keeps: all up to 16, then eight for each doubling."""
    spacing = 1 << max(generation.bit_length() - 4, 0)
    return min((generation // spacing + 1) * spacing, NEVER)


def stack(trees: list[Any]) -> Any:
    """Trees of NumPy arrays as one tree with a new first axis."""
    return jax.tree.map(lambda *leaves: np.stack(leaves), *trees)


def _override(named: engine.Operators, own: engine.Operators | None, extra_cost: ExtraCost | None) -> engine.Operators:
    """The operators that the settings name, except where the caller gave their own."""
    changed: dict[str, Any] = {
        key: value for key, value in (own or named)._asdict().items() if value != getattr(ga.DEFAULT_OPERATORS, key)
    }
    operators = named._replace(**changed)
    return operators if extra_cost is None else operators._replace(extra_cost=extra_cost)


def _chunk(
    method: str, operators: engine.Operators, islands: bool, mesh: Mesh | None, batched: bool, *arrays: Any
) -> tuple[Any, Status]:
    def step(state: Any, inputs: Inputs) -> Any:
        problem, rates = inputs
        if isinstance(problem, Relaxation):
            return memetic.step(state, problem, rates, operators)[0]
        if method == "exhaustive":
            return exhaustive.step(state, problem, operators.extra_cost)
        return ga.step(state, problem, rates, operators)[0]

    chunk = partial(advance_islands, step, mesh) if islands else partial(advance, step)
    return (jax.vmap(chunk) if batched else chunk)(*arrays)
