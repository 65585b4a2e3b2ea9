"""Selection asset by asset: its quality, every rule, and all that works with the other methods."""

import jax
import numpy as np
import pytest

from jaxplan import InputError, Settings, engine, evaluate, generate, solve
from jaxplan.engine import coevolution
from jaxplan.engine.xla.forms import tracing_for
from jaxplan.io.results import result_to_dict
from jaxplan.search.batch import solve_batch
from tests.support.new_rules import add_rules, landings, one_crane
from tests.support.paper import CASE_2, scenario
from tests.support.plans import small_fleet
from tests.support.problems import random_problem
from tests.support.programs import cheap_jit, in_both_forms

PROBLEM = scenario("case2-s1")
ALL_KEYS = {"wear": True, "long": True, "pins": True, "rules": True, "components": True}


def coevolved(problem, **keys):
    return solve(problem, method="coevolution", **keys)


def test_it_plans_a_large_fleet_close_to_the_bound_where_the_plain_ga_says_to_use_it():
    fleet = generate(140, periods=26, missions=3, seed=1, limits=True)
    result = coevolved(fleet, generations=1499)
    assert (result.bound, result.evaluations) == (None, 16 * 1500)
    assert result.cost.total < 1.01 * solve(fleet).bound
    with pytest.warns(UserWarning, match='use the method "memetic", or "coevolution"'):
        plain = solve(fleet, method="ga", generations=1)
    assert "coevolution" in result_to_dict(plain)["warnings"][-1]


@pytest.mark.parametrize("name", CASE_2)
def test_it_finds_the_papers_optima(name):
    assert coevolved(scenario(name)).cost.total == pytest.approx(CASE_2[name], abs=0.01)


def test_under_every_rule_each_generation_gives_a_legal_plan_at_its_true_cost_in_both_forms():
    problem = random_problem(3, 35, 9, 2, **ALL_KEYS)
    tables = engine.tabulate(problem)
    assert tables.layout.grounding and tables.layout.limited and tables.layout.depots

    def search(state, tables):
        def one(state, _):
            state, info = coevolution.step(state, tables)
            return state, (state.best, info.best_cost, state.representatives)

        return jax.lax.scan(one, state, length=40)[1]

    begun = coevolution.algorithm.unborn(np.zeros(2, np.uint32), tables.layout, 4)
    cpu, gpu = in_both_forms(search, begun, tables)
    np.testing.assert_array_equal(cpu[2][:3], gpu[2][:3])  # rounding may part them later
    for best, cost, representatives in (*zip(*cpu, strict=True), *zip(*gpu, strict=True)):
        found = evaluate(problem, engine.decode(best, 35))
        assert (found.broken, found.cost.total) == ([], pytest.approx(cost, rel=1e-5))
        assert all(fault.startswith("period") for fault in evaluate(problem, engine.decode(representatives, 35)).broken)
    assert cpu[1][-1] < cpu[1][0]


def test_it_plans_well_for_a_counter_that_no_shortest_path_follows(monkeypatch):
    add_rules(monkeypatch, landings(3), one_crane)
    problem = small_fleet("abc", 4, duration=1, miss_cost=900)
    assert coevolved(problem).cost.total == pytest.approx(solve(problem, method="exhaustive").cost.total, rel=1e-3)


def test_init_and_step_take_custom_operators_under_the_callers_vmap_and_scan():
    tables, frozen = engine.tabulate(PROBLEM), engine.Operators(mutate=lambda key, genes, *_: genes)

    def search(key, operators):
        state = coevolution.init(key, tables, 4, operators)
        return jax.lax.scan(lambda s, _: coevolution.step(s, tables, None, operators), state, length=100)[0].best

    with tracing_for("cpu"):
        found = cheap_jit(jax.vmap(lambda key: search(key, frozen)))(jax.random.split(jax.random.key(0)))
    for best in np.asarray(found):
        assert not (engine.decode(best, 4) == 1).any(), "only the given mutation could have added a visit"


def test_a_resumed_search_a_batched_one_and_a_warm_start(tmp_path):
    problem = PROBLEM.replace(capacity=1, demand=PROBLEM.demand + 1, miss_cost=400)
    coevolved(problem, generations=70, checkpoint=tmp_path)
    resumed = coevolved(problem, generations=150, checkpoint=tmp_path)
    batch = solve_batch([(problem, Settings("coevolution", seed)) for seed in range(4)], [[150]] * 4, width=4)
    for seed, [batched] in enumerate(batch):
        alone = coevolved(problem, generations=150, seed=seed)
        assert (batched.plan, batched.history[-1].cost) == (alone.plan, alone.history[-1].cost)
    assert resumed.plan == batch[0][0].plan
    assert coevolved(problem, generations=0, start=resumed).history[0].cost == pytest.approx(resumed.cost.total)


def test_islands_give_one_plan_on_any_number_of_devices():
    spread = coevolved(PROBLEM, islands=2, generations=60)
    with jax.default_device(jax.local_devices()[0]):
        together = coevolved(PROBLEM, islands=2, generations=60)
    assert [point.cost for point in spread.history] == [point.cost for point in together.history]


def test_it_cannot_stop_on_a_gap():
    with pytest.raises(InputError, match="proves no bound"):
        coevolved(PROBLEM, gap=0.01)
