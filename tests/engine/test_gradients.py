import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxplan import InputError, engine, evaluate
from jaxplan.engine.kernel import assess as kernel
from jaxplan.engine.tables.replacing import CURVES, KEYS
from tests.support.problems import random_problem
from tests.support.programs import KEY, cheap_jit, in_both_forms

KINDS = {
    "plain": lambda seed, **keys: random_problem(seed, 6, 8, 3, **keys),
    "wear": lambda seed, **keys: random_problem(seed, 6, 8, 2, wear=True, long=True, pins=True, **keys),
    "slow ageing": lambda seed, **keys: random_problem(seed, 6, 8, 2, long=True, **keys).replace(
        wear=0.37, idle_wear=0.37, end_margin=1.5, under_way=[1, 0, 0, 0, 0, 0], capacity=2
    ),
    "rules": lambda seed, **keys: random_problem(seed, 6, 8, 2, rules=True, pins=True, **keys).replace(risk_limit=1),
}


def arrays_of(problem):
    return {key: np.array(getattr(problem, key)) for key in KEYS}


def any_plans(problem, count=8):
    """Plans that keep no rule: visits are cut short, pins ignored, and demand exceeded."""
    return np.random.default_rng(0).integers(0, len(problem.actions), (count, *problem.shape))


def noise(tables, count=4):
    return np.random.default_rng(0).integers(0, 2**32, (*tables.layout.genes, count), dtype=np.uint32)


def finite_differences(problem, plan, key, step=1e-5):
    def total(array):
        return evaluate(problem.replace(**{key: array}), plan).cost.total

    base = np.array(getattr(problem, key))
    nudges = step * np.eye(base.size).reshape(-1, *base.shape)
    return ((np.array([total(base + nudge) for nudge in nudges]) - total(base)) / step).reshape(base.shape)


def costs_of(tables, plans):
    return jax.vmap(engine.cost, (None, 0))(tables, plans)


@pytest.mark.parametrize(
    "problem",
    [
        *(make(seed) for make in KINDS.values() for seed in (0, 1)),
        random_problem(2, 35, 9, 2, rules=True, components=True, long=True, pins=True, risk="expected"),
        random_problem(3, 4, 7, 0),
        random_problem(4, 1, 1, 1),
    ],
)
def test_any_plan_costs_what_evaluate_says(problem):
    plans = any_plans(problem)
    for parts in in_both_forms(costs_of, engine.tabulate(problem), plans):
        for number, plan in enumerate(plans):
            found = {name: part[number] for name, part in parts._asdict().items()}
            assert found == pytest.approx(vars(evaluate(problem, plan).cost), rel=1e-5)


@pytest.mark.parametrize("risk", ["union", "expected"])
@pytest.mark.parametrize("kind", KINDS)
def test_gradients_agree_with_finite_differences_of_evaluate(kind, risk):
    problem = KINDS[kind](1, risk=risk)
    tables = engine.tabulate(problem)

    def gradients(arrays, population):
        def first_member(arrays):
            genes, costs = engine.assess(tables.replace(**arrays), population)
            return costs[0], engine.decode(genes[..., 0], tables.layout)

        through_assess, plan = jax.grad(first_member, has_aux=True)(arrays)
        return plan, through_assess, jax.grad(lambda arrays: engine.cost(tables.replace(**arrays), plan).total)(arrays)

    plan, *both = cheap_jit(gradients)(arrays_of(problem), noise(tables))
    for key in KEYS:
        expected = finite_differences(problem, plan, key)
        assert expected.any()
        for found in both:
            np.testing.assert_allclose(found[key], expected, rtol=1e-3, atol=1e-5 * np.abs(expected).max(), err_msg=key)


@pytest.mark.parametrize("keys", [*([key] for key in KEYS), KEYS], ids="+".join)
@pytest.mark.parametrize("kind", KINDS)
def test_replaced_tables_are_those_of_the_replaced_problem(kind, keys):
    problem, rng = KINDS[kind](1), np.random.default_rng(0)
    changes = {key: getattr(problem, key)[::-1] * rng.uniform(0.5, 2) for key in keys}
    found, expected = engine.tabulate(problem).replace(**changes), engine.tabulate(problem.replace(**changes))
    for (path, mine), theirs in zip(jax.tree.leaves_with_path(found), jax.tree.leaves(expected), strict=True):
        assert mine.dtype == theirs.dtype, path
        np.testing.assert_allclose(mine, theirs, rtol=1e-5 * (mine.dtype.kind == "f"), atol=1e-7, err_msg=str(path))


def test_one_number_stands_for_a_whole_axis():
    problem = KINDS["plain"](0)
    changes, plan = {"failure_cost": 7, "miss_cost": [1.0, 20.0, 300.0]}, any_plans(problem)[0]
    found = engine.cost(engine.tabulate(problem).replace(**changes), plan).total
    assert found == pytest.approx(evaluate(problem.replace(**changes), plan).cost.total, rel=1e-5)


def test_a_batch_of_searches_runs_and_is_differentiated_inside_one_jit():
    problem = KINDS["plain"](0)
    tables = engine.tabulate(problem)

    def search(scale):
        own = tables.replace(before_hazard=scale * problem.before_hazard.astype(np.float32))
        state = engine.init(KEY, own, population=8)
        state = jax.lax.scan(lambda state, _: engine.step(state, own), state, length=10)[0]
        return state.best_cost, state.best

    scales = [0.1, 3.0]
    (costs, best), slopes = cheap_jit(jax.vmap(jax.value_and_grad(search, has_aux=True)))(jnp.array(scales))
    for scale, cost, slope, plan in zip(scales, costs, slopes, engine.decode(best, 6), strict=True):
        at, above = (
            evaluate(problem.replace(before_hazard=s * problem.before_hazard), plan).cost.total
            for s in (scale, scale + 1e-6)
        )
        assert (cost, slope) == pytest.approx((at, (above - at) / 1e-6), rel=1e-4)


def test_a_population_that_is_assessed_in_blocks_has_a_gradient(monkeypatch):
    monkeypatch.setattr(kernel, "_block", lambda member_bytes, count: count // 2)
    problem = KINDS["plain"](0)
    tables = engine.tabulate(problem)

    def summed(price):
        genes, costs = engine.assess(tables.replace(maintenance_cost=price), noise(tables, 10))
        return costs.sum(), genes

    slope, genes = cheap_jit(jax.grad(summed, has_aux=True))(1.0)
    assert float(slope) == int((engine.decode(genes, 6) == 1).sum()) > 0


@pytest.mark.parametrize(
    ("kind", "changes", "message"),
    [
        ("plain", {"failure_costs": 1}, "did you mean 'failure_cost'"),
        ("plain", {"failure_cost": np.ones(5)}, r"has shape \(5,\), but needs \(assets,\) = \(6,\)"),
        ("plain", {"miss_cost": np.ones((8, 3))}, r"needs \(mission types, periods\) = \(3, 8\)"),
        ("plain", {"maintenance_cost": "dear"}, "must be an array of numbers"),
        ("plain", {"before_hazard": np.ones(9)}, r"needs \(assets, ages\)"),
        ("plain", {"before_hazard": np.ones((6, 8))}, "has 8 ages"),
        ("wear", {"after_hazard": np.ones((6, 18))}, "has 18 ages"),
    ],
)
def test_bad_replacements_are_refused(kind, changes, message):
    tables = jax.device_put(engine.tabulate(KINDS[kind](0)))
    with pytest.raises(InputError, match=message):
        jax.jit(lambda: tables.replace(**changes))()


@pytest.mark.parametrize(
    ("problem", "refused", "message"),
    [
        (random_problem(0, components=True, risk="expected"), (*CURVES, "failure_cost"), "components"),
        (random_problem(0).replace(risk_limit=0.5), CURVES, "risk_limit"),
        (random_problem(0, components=True, risk="union"), (), ""),
    ],
)
def test_what_other_tables_follow_from_is_refused_or_under_a_trace_is_nan(problem, refused, message):
    tables, plan = engine.tabulate(problem), any_plans(problem)[0]
    for key, array in arrays_of(problem).items():

        def total(tables, changes={key: array}):  # noqa: B006
            return engine.cost(tables.replace(**changes), plan).total

        if key in refused:
            with pytest.raises(InputError, match=f"{key}: cannot be replaced, since .*{message}"):
                total(tables)
            assert np.isnan(cheap_jit(total)(tables))
        else:
            assert total(tables) == pytest.approx(evaluate(problem, plan).cost.total, rel=1e-5)


def test_bad_plans_are_refused():
    problem = KINDS["plain"](0)
    tables, plan = engine.tabulate(problem), any_plans(problem)[0]
    for bad, message in ((plan.T, r"\(6, 8\)"), (plan * 1.0, "whole"), (plan + 1, "0 to 4"), ({"a": []}, "array")):
        with pytest.raises(InputError, match=message):
            engine.cost(tables, bad)
    assert np.isnan(jax.jit(engine.cost)(tables, plan + 1).total)


def test_the_gradient_of_assess_reaches_the_parameters_of_a_callers_costs():
    tables = engine.tabulate(random_problem(0, 3, 4, 2))
    noise = jax.random.bits(jax.random.key(0), (*tables.layout.genes, 4), "uint32")

    def per_visit(row, asset, price):
        return price * (row == 1).sum().astype(price.dtype)

    def total(price):
        genes, costs = engine.assess(tables.replace(parameters=price), noise, asset_cost=per_visit)
        return costs.sum(), genes

    slope, genes = jax.grad(total, has_aux=True)(np.float32(3))
    assert float(slope) == (engine.decode(np.asarray(genes), tables.layout) == 1).sum() > 0
