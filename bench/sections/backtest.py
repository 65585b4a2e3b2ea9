"""Backtests: what planning saves, and the time of their replans against the same ones as separate `solve` calls."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from bench import tables
from bench.problems import CONFIGS
from bench.processes import isolated
from bench.session import Session
from bench.solvers import start_jax
from bench.tables import Table
from jaxplan.model.actions import Actions
from jaxplan.model.problem import Problem

_HORIZON = 26
_DEFAULT_EVERY = 5  # of the replans that are solved again, one in this many also gets solve's own settings


def measure(session: Session) -> Iterator[Table]:
    seeds = 2 if session.budget.quick else 10
    share = "{:z.1%}".format
    savings = Table(
        "Backtests",
        f"Mean cost over {seeds} seeds, and the plan's saving over the simple policies, tuned with hindsight.",
        {"Backtest": tables.text, "Plan": tables.count}
        | {"Under the best fixed interval": share, "Under the best threshold": share, "95% interval": tables.text}
        | {"Perfect forecasts": tables.count, "Whole backtest": tables.seconds},
    )
    times = Table(
        "A backtest's replans against separate solves",
        f"The planner's replans in {seeds} seeds, compilation apart. After each period, one seed's replan is solved "
        "again by `solve`, with the same population and generations and no steadying; after every "
        f"{_DEFAULT_EVERY}th, also with the search's defaults. Those times are scaled to all replans. The backtest "
        "uses every core, and a solve one. Excess is how much more the backtest's plans cost.",
        {"Backtest": tables.text, "Replans": tables.count, "In the backtest": tables.seconds}
        | {"As solves": tables.seconds, "Share": share, "Excess": tables.percent}
        | {"As default solves": tables.seconds, "Share of that": share, "Excess over that": tables.percent},
    )
    for path in session.backtests or [CONFIGS / "backtest" / "problem.toml"]:
        name = path.stem if session.backtests else "synthetic gearboxes"
        saved, timed = isolated(_run, path, seeds, session.budget.quick, cache=session.scratch / "cache")
        savings.add(name, *saved)
        times.add(name, *timed)
    yield from (savings, times)


def _run(path: Path, seeds: int, quick: bool) -> Iterator[tuple[Any, ...]]:
    start_jax()
    from jaxplan import backtest, solve
    from jaxplan.model.cost import broken_rules, cost_of
    from jaxplan.planning.backtest.draws import draw
    from jaxplan.planning.backtest.fleet import Fleet
    from jaxplan.planning.backtest.planner import Planner
    from jaxplan.planning.backtest.sight import Forecasts
    from jaxplan.report.backtest.words import interval
    from jaxplan.search.programs import Clock
    from jaxplan.search.rolling import Rolling
    from jaxplan.search.settings import Settings
    from jaxplan.search.trial import as_searched

    every = 8 if quick else 1
    found = backtest(path, horizon=_HORIZON, every=every, seeds=seeds)
    fixed, threshold = found.savings["fixed-interval"], found.savings["risk-threshold"]
    plan, perfect = (found.policies[name].total for name in ("plan", "perfect-forecasts"))
    yield plan, fixed.share, threshold.share, interval(threshold), perfect, found.seconds.search

    # The planner's part once more, by itself. Its time includes building each problem and living through each period.
    settings, clock, replans = Settings(steady=False, **found.settings), Clock(), list[tuple[Problem, Actions]]()
    rolling = Rolling(found.setup.problem, settings, clock)

    def recorded(problems: Sequence[Problem], elapsed: int) -> list[Actions]:
        plans = rolling(problems, elapsed)
        replans.extend(zip(problems, plans, strict=True))
        return plans

    fleet, planner = (
        Fleet(found.setup, draw(found.setup, found.seeds), Forecasts(found.setup)),
        Planner(recorded, _HORIZON, every),
    )

    def again(problem: Problem, actions: Actions, settings: Settings) -> tuple[float, float, float]:
        """The seconds of a separate solve, then the cost of the backtest's plan and of the solve's."""
        if broken := broken_rules(problem.model, actions):
            raise RuntimeError(f"a replan broke a rule: {broken[0]}")
        began = perf_counter()
        result = solve(problem, settings)
        seconds, searched = perf_counter() - began - result.seconds.compile, as_searched(problem, settings).model
        return seconds, cost_of(searched, actions).total, cost_of(searched, result.actions).total

    # Solves and periods take turns, so that a drift in the machine's speed meets both.
    defaults = settings.replace(population=None, generations=None, steady=None)
    together, alike, usual = 0.0, list[tuple[float, ...]](), list[tuple[float, ...]]()
    for period in range(found.periods):
        began = clock.search
        fleet.step(planner(fleet))
        together += clock.search - began
        if period % every == 0:
            alike.append(again(*replans[len(alike) % seeds - seeds], settings))
        if period % (every * _DEFAULT_EVERY) == 0:
            usual.append(again(*replans[len(usual) % seeds - seeds], defaults))

    def compared(sample: list[tuple[float, ...]]) -> tuple[float, float, float]:
        seconds, own, other = np.mean(sample[1:], axis=0).tolist()  # the first solve loads its programs
        return seconds * len(replans), together / (seconds * len(replans)), own / other - 1

    yield len(replans), together, *compared(alike), *compared(usual)
