import jax
import numpy as np
import pytest

from jaxplan import InputError, engine, evaluate
from jaxplan.engine import memetic
from tests.support.problems import random_problem
from tests.support.programs import KEY, cheap_jit

SIZES = [random_problem(0, 3, 9, 1), random_problem(1, 34, 5, 3, limits=False), random_problem(2, 6, 7, 0)]
KINDS = [
    random_problem(3, 5, 8, 2, wear=True, long=True, pins=True),
    random_problem(4, 7, 6, 3, rules=True, components=True, pins=True),
    random_problem(5, 4, 9, 1).replace(wear=0, idle_wear=0),
    random_problem(6, 4, 10, 1, long=True),
]


def assert_legal_at(costs, batch, genes):
    plans = batch.unpad(engine.decode(genes, batch.layout))
    for problem, plan, cost in zip(batch.problems, plans, costs, strict=True):
        evaluation = evaluate(problem, plan)
        assert (plan.shape, evaluation.broken) == (problem.shape, [])
        assert cost == pytest.approx(evaluation.cost.total, rel=1e-5)
    return plans


@pytest.mark.parametrize("problems", [SIZES, KINDS], ids=["sizes", "kinds"])
def test_one_vmap_searches_unlike_problems(problems):
    def search(tables):
        state = engine.init(KEY, tables, population=8)
        return state.best, state.best_cost

    batch = engine.stack(problems)
    best, costs = cheap_jit(jax.vmap(search))(batch.tables)
    plans = assert_legal_at(costs, batch, best)
    np.testing.assert_array_equal(batch.pad(plans), engine.decode(best, batch.layout.assets))
    np.testing.assert_allclose(jax.vmap(engine.cost)(batch.tables, batch.pad(plans)).total, costs, rtol=1e-5)


def test_the_default_method_searches_a_stack():
    def search(relaxation):
        state = memetic.init(KEY, relaxation, population=2)
        return state.best, state.best_cost

    batch = engine.stack(KINDS)
    best, costs = cheap_jit(jax.vmap(search))(batch.relaxation)
    assert_legal_at(costs, batch, best)


def test_stacked_tables_take_padded_arrays_whatever_the_padding_holds():
    slow = SIZES[0].replace(wear=0.4, idle_wear=0.4, end_margin=2.5)
    batch, rng = engine.stack([*SIZES, slow]), np.random.default_rng(0)
    assets, periods, missions = batch.layout[:3]
    curves = rng.exponential(0.05, (2, len(batch), assets, periods + 1)).cumsum(axis=-1)
    miss_cost = rng.uniform(0, 500, (len(batch), missions, periods))
    plans = [rng.integers(0, len(problem.actions), problem.shape) for problem in batch.problems]

    def total(tables, before, after, miss_cost, plan):
        tables = tables.replace(before_hazard=before, after_hazard=after, miss_cost=miss_cost, failure_cost=900)
        return engine.cost(tables, plan).total

    totals = cheap_jit(jax.vmap(total))(batch.tables, *curves, miss_cost, batch.pad(plans))
    for k, problem in enumerate(batch.problems):
        before, after = curves[:, k, -len(problem.assets) :]
        own = miss_cost[k, : len(problem.missions), : problem.periods]
        changed = problem.replace(before_hazard=before, after_hazard=after, miss_cost=own, failure_cost=900)
        assert totals[k] == pytest.approx(evaluate(changed, plans[k]).cost.total, rel=1e-5)


def test_misuse_is_refused():
    batch = engine.stack(SIZES)
    for call, message in (
        (lambda: engine.stack([]), "needs a list"),
        (lambda: engine.stack([engine.tabulate(SIZES[0])]), "needs a list"),
        (lambda: batch.pad([]), "0 for 3 problems"),
        (lambda: batch.unpad(np.zeros((34, 9, 3))), r"\(3, 34, 9\)"),
        (lambda: batch.tables.replace(failure_cost=1), "under jax.vmap"),
    ):
        with pytest.raises(InputError, match=message):
            call()
