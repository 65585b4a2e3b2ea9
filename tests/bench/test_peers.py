import itertools
import math

import numpy as np
import pytest

for _package in ("evosax", "highspy", "pygad", "pymoo"):
    pytest.importorskip(_package)

from bench.peers import colgen, evosax_ga, milp, pygad_ga, pymoo_ga  # noqa: E402
from bench.peers.colgen.pricing import cheapest  # noqa: E402
from bench.peers.fitness import Fitness  # noqa: E402
from jaxplan import evaluate, generate  # noqa: E402
from jaxplan.model.cost import hazard_over_time  # noqa: E402


def optimum(problem):
    """The least cost of any legal plan, by trying them all."""
    plans = itertools.product(range(len(problem.actions)), repeat=math.prod(problem.shape))
    found = (evaluate(problem, np.reshape(plan, problem.shape)) for plan in plans)
    return min(each.cost.total for each in found if not each.broken)


def assert_honest(problem, run, tolerance=1e-9):
    found = evaluate(problem, run.actions)
    assert found.broken == []
    assert run.cost == pytest.approx(found.cost.total, rel=tolerance)


@pytest.mark.parametrize("missions", range(8))
def test_random_bits_repair_to_legal_plans_at_the_exact_cost(missions):
    problem = generate(17, 9, missions, missions, risk=("union", "expected")[missions % 2], depot=0.2, limits=0.5)
    fitness = Fitness(problem)
    chromosomes = np.random.default_rng(0).random((8, fitness.length)) < np.linspace(0, 1, 8)[:, None]
    for plan, cost in zip(fitness.plans(chromosomes), fitness(chromosomes), strict=True):
        found = evaluate(problem, plan)
        assert found.broken == []
        assert cost == pytest.approx(found.cost.total, rel=1e-12)


def test_repair_gives_open_missions_to_free_assets():
    problem = generate(12, 9, 3, load=0.6, bans=False)
    fitness = Fitness(problem)
    assert evaluate(problem, fitness.plans(np.zeros((1, fitness.length), bool))[0]).cost.missed == 0


@pytest.mark.parametrize("peer", [pymoo_ga, pygad_ga, evosax_ga])
def test_a_ga_peer_returns_the_plan_that_it_costed(peer):
    problem = generate(8, 10, 2, limits=0.5)
    run = peer.solve(problem, seed=0, seconds=0)
    assert_honest(problem, run, tolerance=1e-5)
    assert run.rate > 0


@pytest.mark.parametrize("risk", ["union", "expected"])
def test_pricing_finds_the_cheapest_schedule(risk):
    problem = generate(40, 6, 0, risk=risk)
    prices = np.random.default_rng(1).exponential(20_000, problem.shape)
    values = []
    for visits in itertools.product([0, 1], repeat=6):
        hazard = hazard_over_time(problem.model, np.tile(np.int8(visits), (40, 1)))[:, -1]
        tolls = (prices + problem.maintenance_cost[:, None]) @ visits
        values.append(problem.failure_cost * problem.model.ageing.risk(hazard) + tolls)
    found = cheapest(problem, np.arange(40), prices, np.full(40, np.inf))
    np.testing.assert_allclose(found.value, np.min(values, axis=0), rtol=1e-9)
    np.testing.assert_allclose(found.floor, found.value, rtol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_column_generation_brackets_the_optimum(seed):
    problem = generate(2, 3, 1, seed, risk=("union", "expected")[seed % 2], limits=0.5)
    run, best = colgen.solve(problem, seed=0, seconds=60), optimum(problem)
    assert_honest(problem, run)
    assert run.bound <= best * (1 + 1e-9)
    assert run.cost == pytest.approx(best)


def test_column_generation_rounds_a_fleet_with_tight_limits():
    problem = generate(30, 20, 4, limits=0.5)
    run = colgen.solve(problem, seed=0, seconds=60, gap=0.0025)
    assert_honest(problem, run)
    assert run.bound <= run.cost * (1 + 1e-9) <= run.bound * 1.0026


@pytest.mark.parametrize(("assets", "periods", "missions"), [(1, 6, 1), (1, 5, 2), (2, 3, 1)])
def test_the_milp_finds_the_optimum_with_wear(assets, periods, missions):
    problem = generate(assets, periods, missions, seed=periods, risk="expected", wear=True, load=1)
    problem = problem.replace(wear=[0.37, 0.9][:missions], idle_wear=0.1, end_margin=0.5)
    run, best = milp.solve(problem, seed=0, seconds=60), optimum(problem)
    assert_honest(problem, run)
    assert run.cost == pytest.approx(best, rel=2e-4)
    assert run.bound == pytest.approx(best, rel=2e-4)
