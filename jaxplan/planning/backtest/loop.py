"""`backtest`: every policy through the same periods."""

from collections.abc import Callable, Iterable, Mapping
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from jaxplan.errors import InputError, unknown
from jaxplan.io.history import Setup, load_setup
from jaxplan.model import checks
from jaxplan.model.problem import Problem
from jaxplan.model.result import Seconds
from jaxplan.model.scalars import plain
from jaxplan.planning.backtest.calibration import calibrate
from jaxplan.planning.backtest.draws import draw
from jaxplan.planning.backtest.fleet import Fleet, Period
from jaxplan.planning.backtest.outcome import PERFECT, PLAN, Backtest, Outcome
from jaxplan.planning.backtest.planner import Planner
from jaxplan.planning.backtest.selection import cheapest, tune
from jaxplan.planning.backtest.sight import Forecasts, true_lives
from jaxplan.planning.backtest.simple import SimplePolicies
from jaxplan.planning.backtest.tuning import TUNING
from jaxplan.search.settings import Settings
from jaxplan.tables.text import FilePath

SEARCH = {"foresight": None, "notice": None, "life_value": None, "population": 4, "generations": 16}
"""The settings of each replan that a caller may change, and their defaults."""


class Job(NamedTuple):
    """The arguments of `backtest`, read and checked."""

    setup: Setup
    horizon: int
    every: int
    seeds: tuple[int, ...]
    settings: Settings


def backtest(
    problem: FilePath | Mapping[str, Any],
    *,
    horizon: int = 26,
    every: int = 1,
    seeds: int | Iterable[int] = 10,
    progress: Callable[[int, int], object] | None = None,
    **settings: Any,
) -> Backtest:
    """Replay a history under the planner and under simple policies, which are tuned on that same history.

    `problem` is a file with `[history]`, or its keys. The planner looks `horizon` periods ahead, and plans again after
    `every` periods. `seeds` is a count or a list. `settings` are those of `solve` that `SEARCH` names. `progress` is
    called with the periods that are done, and their total. Ctrl-C returns the periods that are done.
    """
    horizon, every = checked_rhythm(horizon, every)
    return replay(
        Job(load_setup(problem, horizon), horizon, every, checked_seeds(seeds), search_of(settings)), progress
    )


def checked_rhythm(horizon: Any, every: Any) -> tuple[int, int]:
    """The horizon and the periods between plans, as whole numbers that fit each other."""
    horizon, every = (int(checks.counts(*pair, least=1)) for pair in (("horizon", horizon), ("every", every)))
    if every > horizon:
        raise InputError(f"every: is {every}, but a plan with a horizon of {horizon} runs out before then")
    try:
        checks.check_size(1, horizon, 0)
    except InputError as error:
        raise InputError(f"horizon: {error}") from None
    return horizon, every


def checked_seeds(seeds: int | Iterable[int]) -> tuple[int, ...]:
    """The seeds that a count or a list stands for."""
    seeds = plain(seeds)
    if not isinstance(seeds, Iterable) or isinstance(seeds, str):
        return tuple(range(int(checks.counts("seeds", seeds, least=1, most=10_000))))
    listed = tuple(map(plain, seeds))
    if not listed or not all(isinstance(s, Integral) and int(s) >= 0 for s in listed) or len(set(listed)) < len(listed):
        raise InputError("seeds: must be a count, or a list of distinct whole numbers from 0")
    return tuple(map(int, listed))


def check_fit(problem: Problem, horizon: int, seeds: tuple[int, ...]) -> None:
    """Refuse a horizon or a number of seeds that does not suit this problem."""
    if len(seeds) * problem.pins.size > TUNING.logged_cells:
        raise InputError(f"seeds: at most {TUNING.logged_cells // problem.pins.size:,} fit a backtest of this size")
    if horizon < (longest := problem.model.task.duration.max()):
        raise InputError(f"horizon: is {horizon}, but a visit takes {longest} periods and must fit in it")


def search_of(changes: Mapping[str, Any]) -> Settings:
    """The settings of each replan."""
    for key in changes.keys() - SEARCH.keys():
        raise InputError(unknown("backtest setting", key, SEARCH))
    return Settings(steady=False).replace(
        **SEARCH | {key: value for key, value in changes.items() if value is not None}
    )


def replay(job: Job, progress: Callable[[int, int], object] | None = None) -> Backtest:
    """`backtest`, with everything read and checked."""
    from jaxplan.search.programs import Clock
    from jaxplan.search.rolling import Rolling

    setup, horizon, every, seeds, settings = job
    problem, history, clock = setup.problem, setup.history, Clock()
    check_fit(problem, horizon, seeds)
    if settings.foresight is None and every == 1:
        settings = settings.replace(foresight=TUNING.foresight)
    draws, forecasts, calibration = draw(setup, seeds), Forecasts(setup), calibrate(history)
    tried = tune(setup, draws, forecasts)

    fleets = [Fleet(setup, draws, sight) for sight in (forecasts, true_lives(setup))]
    planners = [Planner(Rolling(problem, settings, clock), horizon, every) for _ in fleets]
    done: list[list[Period]] = []
    try:
        while len(done) < problem.periods:
            done.append([fleet.step(planner(fleet)) for fleet, planner in zip(fleets, planners, strict=True)])
            if progress:
                progress(len(done), problem.periods)
    except KeyboardInterrupt:
        if not done:
            raise

    def outcome(setting: str, periods: Iterable[Period]) -> Outcome:
        return Outcome(setting, Period(*(np.stack(field, axis=-1) for field in zip(*periods, strict=True))), setup.pool)

    rhythm = f"a plan for {horizon} periods, made every " + ("period" if every == 1 else f"{every} periods")
    policies = {PLAN: outcome(rhythm, (both[0] for both in done))}
    for name, costs in tried.items():
        best, fleet = cheapest(costs, len(done)), Fleet(setup, draws, forecasts)
        orders = SimplePolicies(setup, [best] * len(seeds))
        policies[name] = outcome(str(best), [fleet.step(orders(fleet)) for _ in done])
    policies[PERFECT] = outcome("the planner, told each unit's true life", (both[1] for both in done))
    return Backtest(
        setup=setup,
        seeds=seeds,
        horizon=horizon,
        every=every,
        settings={key: getattr(settings, key) for key in SEARCH} | settings.outlook,
        periods=len(done),
        policies=policies,
        calibration=calibration,
        seconds=Seconds(clock.compile, clock.search),
    )
