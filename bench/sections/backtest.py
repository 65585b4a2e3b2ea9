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
_SAMPLE, _DEFAULT_SAMPLE = 100, 20  # replans that are solved again, with the same settings and with solve's own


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
        f"The planner's replans in {seeds} seeds, compilation apart. An even sample of them is solved again, one "
        f"`solve` each, and that time is scaled to all: {_SAMPLE} with the same population and generations and no "
        f"steadying, and {_DEFAULT_SAMPLE} with the search's defaults. Excess is how much more the backtest's plans "
        "cost. The backtest uses every core, and the solves come one after another.",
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
    from jaxplan.report.backtest_words import interval
    from jaxplan.search.programs import Clock
    from jaxplan.search.rolling import Rolling
    from jaxplan.search.run import as_searched
    from jaxplan.search.settings import Settings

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
    for _ in range(found.periods):
        fleet.step(planner(fleet))
    together = clock.search

    def apart(count: int, settings: Settings) -> tuple[float, float, float]:
        seconds, own, other = 0.0, 0.0, 0.0
        sample = np.unique(np.linspace(0, len(replans) - 1, 3 if quick else count).round().astype(int))
        solve(replans[0][0], settings)
        for problem, actions in (replans[place] for place in sample):
            if broken := broken_rules(problem, actions):
                raise RuntimeError(f"a replan broke a rule: {broken[0]}")
            began = perf_counter()
            result = solve(problem, settings)
            seconds += perf_counter() - began - result.seconds.compile
            searched = as_searched(problem, settings)
            own, other = own + cost_of(searched, actions).total, other + cost_of(searched, result.actions).total
        seconds *= len(replans) / len(sample)
        return seconds, together / seconds, own / other - 1

    defaults = settings.replace(population=None, generations=None, steady=None)
    yield len(replans), together, *apart(_SAMPLE, settings), *apart(_DEFAULT_SAMPLE, defaults)
