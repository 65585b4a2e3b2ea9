import jax
import numpy as np
import pytest
from scipy import stats

import jaxplan
from jaxplan import InputError, Problem
from jaxplan.model.cost import hazard_over_time
from jaxplan.planning.policies.compare import baselines
from tests.support.problems import random_problem

IDLE = [[0]]


def coin(chance, risk="union"):
    return Problem.from_arrays(
        periods=1, before=[[0, chance]], after=[0, 0], failure_cost=100, maintenance_cost=1, capacity=1, risk=risk
    )


@pytest.mark.parametrize("risk", ["union", "expected"])
@pytest.mark.parametrize("seed", range(5))
def test_the_mean_and_the_chances_agree_with_the_model(risk, seed):
    problem = random_problem(seed, risk=risk, wear=True, long=True, pins=True, rules=seed > 2, components=seed > 2)
    policy = baselines(problem)[0]
    simulation = jaxplan.simulate(problem, policy.actions, runs=40_000, seed=seed)
    assert abs(simulation.mean - policy.cost.total) < 4 * simulation.standard_error < 0.02 * policy.cost.total
    chances = -np.expm1(-hazard_over_time(problem.model, policy.actions)[:, -1])
    assert list(simulation.failure_chance.values()) == pytest.approx(chances, abs=0.01)


def test_under_union_an_asset_pays_once():
    simulation = jaxplan.simulate(coin(0.02), IDLE, runs=100_000)
    assert set(simulation.totals) == {0, 100}
    assert simulation.percentiles == {5: 0, 25: 0, 50: 0, 75: 0, 95: 0, 99: 100}
    assert simulation.tail_mean() == pytest.approx(simulation.mean / 0.05)
    assert simulation.tail_mean(1) == pytest.approx(simulation.mean)
    assert simulation.standard_error == pytest.approx(100 * np.sqrt(0.02 * 0.98 / 100_000), rel=0.05)
    assert "once" in simulation.assumes


@pytest.mark.parametrize("chance", [0.8, 1.0])
def test_under_expected_the_failures_are_poisson(chance):
    problem = coin(chance, "expected")
    simulation = jaxplan.simulate(problem, IDLE, runs=50_000)
    counts = np.arange(40)
    drawn = (simulation.totals[:, None] <= 100 * counts).mean(axis=0)
    assert drawn == pytest.approx(stats.poisson.cdf(counts, problem.before_hazard[0, 1]), abs=0.01)
    assert "every failure" in simulation.assumes


def test_a_safe_plan_has_no_spread():
    simulation = jaxplan.simulate(coin(0.5), [[1]])
    assert (simulation.mean, simulation.std, simulation.failure_chance) == (1, 0, {"asset1": 0})


def test_a_seed_fixes_the_runs_whatever_their_number():
    few, many, other = (jaxplan.simulate(coin(0.5), IDLE, runs, seed) for runs, seed in ((99, 1), (40_001, 1), (99, 2)))
    assert few.totals.tolist() == many.totals[:99].tolist() != other.totals.tolist()
    assert many.runs == 40_001
    assert many.failure_chance["asset1"] == pytest.approx(many.mean / 100)


@pytest.mark.parametrize("arguments", [{"runs": 1}, {"runs": 2.5}, {"runs": 10**9}, {"seed": -1}, {"seed": True}])
def test_bad_numbers_are_refused(arguments):
    with pytest.raises(InputError, match=f"{next(iter(arguments))}: must be a whole number"):
        jaxplan.simulate(coin(0.5), IDLE, **arguments)


def test_an_illegal_plan_is_refused():
    with pytest.raises(InputError, match="capacity is 0"):
        jaxplan.simulate(coin(0.5).replace(capacity=0), [[1]])


@pytest.mark.parametrize(("setting", "value"), [("default_prng_impl", "rbg"), ("threefry_partitionable", False)])
def test_the_runs_do_not_depend_on_how_jax_is_set_to_draw(setting, value):
    problem = random_problem(0, risk="expected")
    plan = baselines(problem)[0].actions
    usual = jaxplan.simulate(problem, plan, runs=200, seed=3).totals
    with getattr(jax, setting)(value):
        assert (jaxplan.simulate(problem, plan, runs=200, seed=3).totals == usual).all()
    assert usual.std() > 0
