"""What the host has learnt of a trial: its bound and its history, whether it is over, and its result."""

import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from jaxplan.bound.dual import ROUNDING, lower_bound
from jaxplan.engine.islands import Status, Stop
from jaxplan.engine.kernel.terms import NO_TERMS
from jaxplan.engine.lagrangian.ascent import Dual
from jaxplan.engine.tables.layout import layout_of
from jaxplan.engine.xla.indexing import single
from jaxplan.errors import InputError
from jaxplan.model.actions import Actions
from jaxplan.model.cost import broken_rules, cost_of, forfeited
from jaxplan.model.prices import Prices
from jaxplan.model.result import WIDE_GAP, Progress, Result, Seconds
from jaxplan.polish.levelling import levelled
from jaxplan.polish.steadiness import steadied
from jaxplan.search import defaults
from jaxplan.search.programs import Clock
from jaxplan.search.trial import Trial

NEVER = 2**31 - 1

_FLOAT32 = 1e-6  # its rounding, as a share


class Ledger:
    """The host's record of one trial. The engine's costs leave out what is forced; those here are the true ones."""

    def __init__(self, trial: Trial) -> None:
        self.trial, self.stall = trial, trial.settings.stall
        self.floor = trial.floor
        self.bound: float | None = None
        self.prices: Prices | None = None
        self.history: list[Progress] = []
        self._searched_bound = -math.inf  # of the latest multipliers, and of the miss costs that the engine sees

    def learn(self, dual: Dual) -> None:
        """Take the multipliers as prices, unless the bound that float64 confirms for them is below the last one."""
        model, forced = self.trial.model, self.trial.forced
        offered = list(forced.true_prices(self.trial.frame.extract_prices(dual.multipliers.prices()), model))
        if self.floor is None:
            self.prices = offered[0]
            return
        bounds = [max(lower_bound(model, prices), forced.total) + self.floor for prices in offered]
        self._searched_bound = bounds[0]
        if self.bound is None or max(bounds) >= self.bound:
            self.prices, self.bound = offered[int(np.argmax(bounds))], max(bounds)

    def note(self, status: Status, clock: Clock) -> Progress:
        """Add a point to the history. Points between marks give way to the next, which keeps it short."""
        trial, cost = self.trial, float(status.best_cost) + self.trial.forced.offset
        if trial.forced.searched is not trial.model:
            cost = trial.cost(trial.plan(status.best))[0].total
        point = Progress(int(status.generation), clock.search, cost, self.bound)
        if self.history:
            last = self.history[-1].generation
            if last == point.generation or next_mark(last - 1) != last:
                self.history.pop()
        self.history.append(point)
        return point

    def stop(self, until: int) -> Stop:
        """The rule that ends a chunk at generation `until` at the latest."""
        return stop_at(until, self.trial, self.stall or NEVER, max(self._asked_target(), self._gap_target()))

    def reason(self, status: Status, budget: int | None) -> str | None:
        """Why the search is over, if it is. One that stalls at a wide gap first gets a longer `stall`, if it may."""
        trial = self.trial
        if trial.exhaustive and (int(status.generation) + 1) * trial.population == 2**trial.layout.bits:
            return "exhausted"
        if status.on_target:
            return "target" if status.best_cost <= np.float32(self._asked_target()) else "gap"
        if status.stalled and not self._waits_longer():
            return "stall"
        return "generations" if budget is not None and status.generation >= budget else None

    def result(self, status: Status, stopped: str, clock: Clock, device: Any) -> Result:
        """The best plan, polished, checked and costed in float64."""
        trial, generations = self.trial, int(status.generation)
        actions = self._final_plan(status, stopped)
        cost, extra = trial.cost(actions)
        if not math.isfinite(cost.total):
            raise InputError(
                f"{trial.operators.terms.names}: gave NaN or infinity for every plan that the search tried"
            )
        if broken := broken_rules(trial.model, actions):
            raise RuntimeError(f"the search returned an illegal plan, which is a bug in jaxplan: {broken[0]}")
        result = Result(
            problem=trial.problem,
            actions=actions,
            cost=cost,
            bound=cost.total
            if stopped == "exhausted"
            else self._confirmed_bound(cost.total, (extra or 0.0) - trial.model.action_costs(actions)),
            stopped=stopped,
            generations=generations,
            evaluations=(generations + 1) * trial.population,
            seconds=Seconds(clock.compile, clock.search),
            settings=vars(trial.settings) | {"stall": self.stall},
            history=tuple(self.history),
            prices=self.prices,
            extra_cost=extra,
            device=device.device_kind,
            forced=trial.forced.total if trial.bounded and trial.operators.terms == NO_TERMS else 0.0,
            move_cost=forfeited(trial.model, actions),
        )
        if trial.problem is trial.stated:
            return result
        # The cost is that of the problem as stated. The bound and the prices are not, so they are withheld.
        own = cost_of(trial.stated.model, actions)
        own = replace(own, total=own.total + (result.move_cost or 0.0) + (extra or 0.0))
        return replace(
            result, problem=trial.stated, cost=own, bound=None, prices=None, forced=0.0, minimised=cost.total
        )

    def _final_plan(self, status: Status, stopped: str) -> Actions:
        trial, actions = self.trial, self.trial.plan(status.best)
        if trial.start is not None and not broken_rules(trial.model, trial.start):
            actions = min(trial.start, actions, key=lambda plan: trial.cost(plan)[0].total)
        if trial.operators.terms != NO_TERMS or trial.model.flight_surcharge is not None:  # it may matter who flies
            return actions
        actions = levelled(trial.model, actions) if trial.priced and stopped == "stall" else actions
        return steadied(trial.model, actions) if trial.settings.steady else actions

    def _confirmed_bound(self, total: float, terms: float) -> float | None:
        """The bound, which a plan of this cost must not contradict. The caller's functions give it `terms`."""
        if self.bound is None or self.floor is None:
            return None
        if self.trial.operators.terms != NO_TERMS and terms < self.floor - _FLOAT32 * abs(self.floor) - ROUNDING * abs(
            total
        ):
            warnings.warn(
                f"extra_floor: is {self.floor:g}, but {self.trial.operators.terms.names} is {terms:g} for the best "
                "plan; the bound is withheld",
                stacklevel=2,
            )
            return None
        if self.bound - total > ROUNDING * abs(total) + _FLOAT32 * abs(self.floor):
            raise RuntimeError(f"the bound {self.bound!r} is above a plan's cost {total!r}, which is a bug in jaxplan")
        return min(self.bound, total)

    def _waits_longer(self) -> bool:
        """Lengthen the stall if the gap was still wide after that many generations, as a resumed search sees too."""
        stall, forced = self.stall or NEVER, self.trial.forced.total
        patient = defaults.patient_stall(self.trial.asked, layout_of(self.trial.model))
        if patient <= stall or self.bound is None:
            return False
        cost = min((point.cost for point in self.history if point.generation <= stall), default=math.inf)
        if wide := (1 - WIDE_GAP) * (cost - forced) > self.bound - forced:
            self.stall = patient
        return wide

    def _asked_target(self) -> float:
        """`target` in the engine's terms, where it must not let in a miss whose true cost the engine does not see."""
        target, forced = self.trial.settings.target, self.trial.forced
        if target is None or (self.bound is not None and target < self.bound):
            return -np.inf
        surely = max(self._searched_bound, 0.0) + forced.step / 2
        return float(np.clip(min(target, surely) - forced.offset, -1e38, 1e38))

    def _gap_target(self) -> float:
        """The cost, in the engine's terms, at which the gap of the avoidable cost is small enough."""
        gap, forced, bound = self.trial.settings.gap, self.trial.forced, self._searched_bound
        if self.bound is None or gap is None:
            return -np.inf
        # A little under the exact figure, so that float32 rounding cannot claim a gap that float64 does not confirm.
        enough = forced.total + (bound - forced.total) / max(1 - gap + _FLOAT32, _FLOAT32)
        return min(min(enough, bound + forced.step / 2) - forced.offset, 1e38)


def stop_at(until: int, trial: Trial, stall: int = NEVER, target: float = -math.inf) -> Stop:
    """The rule that ends a chunk, as NumPy numbers."""
    return Stop(*map(single, (until, stall, float(target), trial.settings.migration or 1)))


def next_mark(generation: int) -> int:
    """The next generation that the history keeps: all up to 16, then eight for each doubling."""
    spacing = 1 << max(generation.bit_length() - 4, 0)
    return min((generation // spacing + 1) * spacing, NEVER)
