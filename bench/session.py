"""One benchmark session: its problems, its budget, and every run so far, which the sections share."""

import math
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median
from typing import Any

from bench.budget import Budget
from bench.peers import has_rules, is_paper_model, milp
from bench.problems import Case
from bench.processes import isolated
from bench.run import Run
from bench.solvers import COLUMNS, DEFAULT, EVOSAX, GA, MILP, OURS, SELF_STOPPING, run_seeds
from jaxplan import evaluate

_AGREEMENT = 1e-4  # float32 searches report costs this close to the exact one
_GRACE, _GRACE_WITH_JAX = 15, 300  # seconds past its limit before a run is ended


@dataclass
class Session:
    """`scratch` is an empty folder for caches and problem files, and `out` takes the plots."""

    cases: list[Case]
    budget: Budget
    scratch: Path
    out: Path
    release: Path | None = None  # an earlier release's source
    backtests: Sequence[Path] = ()  # problem files with [history]
    _runs: dict[tuple[Any, ...], dict[int, Run | None]] = field(default_factory=dict)

    def runs(
        self, solver: str, case: Case, seeds: Sequence[int] | None = None, seconds: float | None = None, **settings: Any
    ) -> list[Run]:
        """A solver's checked runs, on the budget's seeds and time unless told. Each is made once in a session.

        A solver that overruns its time by far is ended, and that run and the later ones are left out.
        """
        if seeds is None:
            seeds = (self.budget.seeds if solver in SELF_STOPPING else self.budget.peer_seeds)(case.problem)
        seconds = self._seconds(solver, case) if seconds is None else seconds
        made = self._runs.setdefault((solver, case, seconds, *settings.items()), {})
        if missing := [seed for seed in seeds if seed not in made]:
            print(f"  {case.name}: {solver}", file=sys.stderr, flush=True)
            made |= dict.fromkeys(missing)
            patience = (seconds or 0) + max(self.budget.scale, 1) * (
                _GRACE_WITH_JAX if solver in (*OURS, EVOSAX) else _GRACE
            )
            work = run_seeds, solver, case.problem, missing, seconds, settings
            try:
                runs = isolated(*work, cache=self._cache(solver, case), patience=patience)
                for seed, run in zip(missing, runs, strict=True):
                    made[seed] = check(solver, case, run)
            except TimeoutError:
                print(f"  {case.name}: {solver} was ended after {patience:.0f} s", file=sys.stderr, flush=True)
        return list(filter(None, (made[seed] for seed in seeds)))

    def best(self, case: Case) -> float:
        """The best known cost: the least of jaxplan's default runs and of the second opinion."""
        return min([self.second_opinion(case), *(run.cost for run in self.runs(DEFAULT, case))])

    def second_opinion(self, case: Case) -> float:
        """The reference cost, or else that of HiGHS's plan; infinite without either."""
        if case.best is not None:
            return case.best
        exact = exact_peer(case)
        return min((run.cost for run in self.runs(exact, case, seeds=[0])), default=math.inf) if exact else math.inf

    def excess(self, case: Case, cost: float) -> float:
        """How far `cost` is above the best known, as a share of it."""
        best = self.best(case)
        return cost / best - 1 if 0 < best < math.inf else 0.0 if cost <= best < math.inf else math.inf

    def _seconds(self, solver: str, case: Case) -> float | None:
        if solver in SELF_STOPPING:
            return self.budget.default_seconds
        return self.budget.exact_seconds if solver in (COLUMNS, MILP) else self.budget.equal_seconds(case.problem)

    def _cache(self, solver: str, case: Case) -> Path:
        """A method's first run on each of `cases` compiles from nothing. Other problems report no compile time."""
        place = self.cases.index(case) if case in self.cases else "others"
        return self.scratch / f"cache-{'ga' if solver == GA else 'default'}-{place}"


def exact_peer(case: Case) -> str | None:
    """The HiGHS peer that can take this problem."""
    return (
        COLUMNS
        if is_paper_model(case.problem)
        else MILP
        if milp.fits(case.problem) and not has_rules(case.problem)
        else None
    )


def check(solver: str, case: Case, run: Run) -> Run:
    """Hold a run to `jaxplan.evaluate`: its plan is legal, and costs what it says. Its last cost becomes exact."""
    if run.actions is None:
        return run
    found = evaluate(case.problem, run.actions)
    total = found.cost.total
    if found.broken:
        raise RuntimeError(f"{solver} on {case.name} broke a rule: {found.broken[0]}")
    if not math.isclose(run.cost, total, rel_tol=_AGREEMENT):
        raise RuntimeError(f"{solver} on {case.name} claims {run.cost:,.2f} for a plan that costs {total:,.2f}")
    if run.bound is not None and run.bound > (1 + 1e-6) * min(total, math.inf if case.best is None else case.best):
        raise RuntimeError(f"{solver} on {case.name} claims a bound of {run.bound:,.2f}, above a known plan")
    if case.bound is not None and total < (1 - 1e-6) * case.bound:
        raise RuntimeError(f"{solver} on {case.name} has a plan of {total:,.2f}, under the reference bound")
    last = run.cost
    run.history = [(at, total if cost <= last else max(cost, total)) for at, cost in run.history]
    return run


def typical(values: Iterable[float | None]) -> float | None:
    """The median over seeds, or None when nothing was measured."""
    known = [value for value in values if value is not None]
    return median(known) if known else None


def ratio(top: float | None, bottom: float | None) -> float | None:
    """`top / bottom`, or None unless both were measured and are finite."""
    return top / bottom if top is not None and bottom and math.isfinite(top + bottom) else None
