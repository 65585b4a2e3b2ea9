from types import SimpleNamespace

import jax
import numpy as np
import pytest

from jaxplan import InputError, Problem, Settings, Weibull, engine, evaluate, solve
from jaxplan.search import memory, pricing
from jaxplan.search.batch import footprint, solve_batch
from tests.support.paper import CASE_2, scenario

PROBLEM = scenario("case2-s1")
OPTIMUM = CASE_2["case2-s1"]
METHODS = ["ga", "memetic"]


@pytest.fixture
def compilations():
    seen = []

    def listen(event, seconds, **_):
        if "compile" in event:
            seen.append(event)

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield seen
    jax.monitoring.unregister_event_duration_listener(listen)


@pytest.mark.parametrize("method", METHODS)
def test_only_shapes_compile(method, compilations):
    solve(PROBLEM, method=method, generations=3)
    compilations.clear()
    solve(PROBLEM, method=method, generations=7, seed=1, mutation_rate=0.1, crossover_rate=0.3, stall=9, restart=2)
    other = scenario("case2-s2").replace(risk="expected", capacity=1)
    assert solve(other, method=method, generations=5, start=np.zeros((4, 10))).seconds.compile == 0
    assert compilations == []


@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        ({"generations": 17}, "generations"),
        ({"stall": 5}, "stall"),
        ({"target": 24000}, "target"),
        ({"time_limit": 0}, "time"),
    ],
)
def test_the_result_says_why_it_stopped(rule, reason):
    result = solve(PROBLEM, method="ga", **rule)
    assert result.stopped == reason
    assert result.generations == rule.get("generations", result.history[-1].generation)
    assert result.evaluations == 128 * (result.generations + 1)
    assert result.cost.total <= rule.get("target", np.inf)
    assert result.bound is None


def test_a_proven_gap_stops_the_search():
    result = solve(PROBLEM, gap=0.05)
    assert result.stopped == "gap"
    assert result.gap <= 0.05


def test_a_time_limit_of_nothing_still_gives_a_plan_and_a_bound():
    result = solve(PROBLEM, time_limit=0)
    assert result.bound <= OPTIMUM <= result.cost.total + 0.01


def test_ctrl_c_returns_the_best_plan_so_far():
    seen = []

    def progress(point):
        seen.append(point)
        if point.generation >= 10:
            raise KeyboardInterrupt

    result = solve(PROBLEM, method="ga", progress=progress)
    assert (result.stopped, result.generations) == ("interrupted", 10)
    assert result.cost.total == pytest.approx(seen[-1].cost)


def test_ctrl_c_while_prices_are_learnt_returns_a_legal_plan(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(pricing.Pricing, "run", interrupt)
    result = solve(PROBLEM)
    assert result.stopped == "interrupted"
    assert not evaluate(PROBLEM, result).broken


@pytest.mark.parametrize("method", METHODS)
def test_a_warm_start_never_ends_worse(method):
    best = solve(PROBLEM)
    for generations in (0, 2):
        assert solve(PROBLEM, method=method, start=best, generations=generations, seed=3).cost.total <= best.cost.total


def test_an_illegal_start_is_repaired():
    result = solve(PROBLEM, method="ga", start=np.full((4, 10), 2), generations=0)
    assert not evaluate(PROBLEM, result).broken


def test_a_seed_fixes_the_plan():
    plans = [solve(PROBLEM, method="ga", seed=seed, generations=5).plan for seed in (1, 1, 2)]
    assert plans[0] == plans[1] != plans[2]


def test_the_history_stays_short():
    history = solve(PROBLEM, method="ga", generations=20_000).history
    assert len(history) < 120
    assert [point.cost for point in history] == sorted((point.cost for point in history), reverse=True)


@pytest.mark.parametrize(("method", "population"), [("ga", 32), ("memetic", 16)])
def test_islands_give_one_plan_on_any_number_of_devices(method, population):
    assert jax.local_device_count() >= 2
    problem = PROBLEM.replace(capacity=1, demand=PROBLEM.demand + 1, miss_cost=400)
    settings = {"method": method, "islands": 4, "population": population, "generations": 40, "migration": 3}
    settings |= {"gap": 0} if method == "memetic" else {}
    spread = solve(problem, **settings)
    with jax.default_device(jax.local_devices()[0]):
        together = solve(problem, **settings)
    assert spread.plan == together.plan
    assert [point.cost for point in spread.history] == [point.cost for point in together.history]


def early_visits(actions):
    return 50_000.0 * (actions[:, :2] == 1).sum()


def test_an_extra_cost_term_steers_the_search_and_withholds_the_bound():
    result = solve(PROBLEM, extra_cost=early_visits, stall=30)
    closed_early = solve(PROBLEM.replace(capacity=[0, 0] + [5] * 8))
    assert result.cost.total == pytest.approx(closed_early.cost.total)
    assert (result.bound, result.extra_cost) == (None, 0)
    assert OPTIMUM - 1 < solve(PROBLEM, extra_cost=early_visits, extra_floor=0, stall=30).bound < OPTIMUM + 0.01


def test_a_floor_that_the_extra_cost_goes_under_gives_no_bound():
    with pytest.warns(UserWarning, match="extra_floor: is 7, but extra_cost is 0"):
        assert solve(PROBLEM, extra_cost=early_visits, extra_floor=7, stall=30).bound is None


def test_a_callers_functions_are_read_anew_for_each_search(tmp_path, compiled):
    shut, spared = np.zeros(10), [0]

    def surcharge(actions):
        return 1e6 * ((actions == 1) * shut).sum()

    def idle(key, genes, tables, rates):
        return engine.bit_flip(key, genes, tables, rates) & ~np.uint32(1 << spared[0])

    def visits(**changes):
        settings = {"method": "ga", "generations": 100, "population": 32, "restart": 0, "elites": 0}
        operators = engine.Operators(mutate=idle, extra_cost=surcharge)
        return solve(PROBLEM, operators=operators, **settings, **changes).actions == 1

    shut[:5] = 1
    first = visits(checkpoint=tmp_path)
    assert first.any() and not first[:, :5].any()
    assert (visits() == first).all() and len(compiled) == 1
    shut[:] = 1 - shut
    assert not visits()[:, 5:].any()
    with pytest.raises(InputError, match="made with another extra_cost"):
        visits(checkpoint=tmp_path)
    spared[0] = 1
    visits()
    assert len(compiled) == 3


@pytest.mark.parametrize("method", METHODS)
def test_a_plan_whose_extra_cost_is_nan_ranks_last(method):
    def undefined_without_visits(actions):
        assert actions.shape == (2, 4), "padding must not show"
        return jax.numpy.where((actions[0] == 1).any(), jax.numpy.nan, 0.0)

    with pytest.warns(UserWarning, match="extra_cost gave NaN"):
        result = solve(scenario("case1-base"), method=method, extra_cost=undefined_without_visits, generations=20)
    assert "maintenance" not in result.plan["UAV1"]
    assert (result.extra_cost, result.cost.missed) == (0, 0)


def test_an_extra_cost_that_is_never_finite_is_refused():
    with pytest.warns(UserWarning, match="NaN"), pytest.raises(InputError, match="extra_cost: gave NaN"):
        solve(scenario("case1-base"), method="ga", extra_cost=lambda actions: jax.numpy.nan, generations=2)


def test_the_result_names_its_device():
    assert solve(PROBLEM, generations=0).device == "cpu"


def test_the_priced_crossover_is_still_accepted():
    assert solve(PROBLEM, crossover="priced").cost.total == pytest.approx(OPTIMUM)


def test_a_callers_operator_replaces_the_given_one():
    frozen = engine.Operators(cross=lambda key, mothers, *_: mothers, mutate=lambda key, genes, *_: genes, elites=2)
    result = solve(PROBLEM, method="ga", operators=frozen, selection="rank", generations=20)
    assert len({point.cost for point in result.history}) == 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"populaton": 4}, "did you mean 'population'"),
        ({"method": "gaa"}, "did you mean 'ga'"),
        ({"mutation_rate": 2}, "from 0 to 1"),
        ({"mutation_rate": float("nan")}, "from 0 to 1"),
        ({"seed": 1.5}, "whole number"),
        ({"population": 10, "islands": 4}, "equal islands"),
        ({"method": "ga", "gap": 0.01}, "proves no bound"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        solve(PROBLEM, **settings)


def test_memory_is_what_the_compiled_program_says(monkeypatch):
    needed = footprint(PROBLEM, Settings(method="ga"))
    monkeypatch.setattr("jaxplan.search.memory.available", lambda: needed)
    solve(PROBLEM, method="ga", generations=1)
    monkeypatch.setattr("jaxplan.search.memory.available", lambda: needed - 1)
    with pytest.raises(InputError, match="lower the population"):
        solve(PROBLEM, method="ga", generations=1)


def test_a_population_past_memory_is_refused_before_it_is_allocated():
    curve = Weibull(50, 3)
    fleet = Problem.from_arrays(
        periods=104, before=curve, after=curve, failure_cost=np.ones(20_000), maintenance_cost=1, capacity=1
    )
    with pytest.raises(InputError, match="GiB"):
        solve(fleet, population=2**20)


def test_a_gpu_that_does_not_report_its_memory_is_not_given_the_hosts(monkeypatch):
    monkeypatch.setattr(jax, "local_devices", lambda: [SimpleNamespace(platform="gpu", memory_stats=lambda: None)])
    assert memory.available() is None


def test_a_batched_runs_history_has_its_own_share_of_the_time():
    runs = [(PROBLEM, Settings(method="ga", seed=seed)) for seed in range(4)]
    for [result] in solve_batch(runs, [[30]] * 4, width=4):
        assert 0 < result.history[-1].seconds <= result.seconds.search
