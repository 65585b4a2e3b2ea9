import jax
import numpy as np
import pytest

from jaxplan import engine
from jaxplan.engine.priced import ascent, memetic
from jaxplan.engine.priced.market import market_of
from jaxplan.search import pricing
from tests.support.problems import random_problem

TABLES = engine.tabulate(random_problem(0, 5, 6, 2, limits=False))


def test_init_and_step_work_under_the_callers_jit_vmap_and_scan():
    def search(key, restart):
        rates = engine.Rates(mutation=0.02, restart=restart)
        return jax.lax.scan(lambda s, _: engine.step(s, TABLES, rates), engine.init(key, TABLES, 32), length=80)

    state, info = jax.jit(jax.vmap(search))(jax.random.split(jax.random.key(0)), np.array([0, 3]))
    assert (np.diff(info.best_cost) <= 0).all()
    assert (info.best_cost[:, -1] < info.best_cost[:, 0]).all()
    assert info.restarted.any(axis=1).tolist() == [False, True]
    assert state.costs[0].min() == state.best_cost[0], "the elite survives"


def memetic_step(problem):
    """One generation of the memetic method, and its arguments."""
    tables, market = engine.tabulate(problem), market_of(problem)
    state = memetic.unborn(np.zeros(2, np.uint32), tables.layout, 4)
    arguments = state, tables, market, pricing.blank_guide(market), engine.Rates(0.01)
    return lambda *arguments: memetic.step(*arguments, engine.Operators()), arguments


@pytest.mark.parametrize("keys", [{}, {"wear": True, "long": True, "pins": True}])
def test_every_step_lowers_for_cuda_and_never_calls_the_host(keys):
    problem = random_problem(0, 200, 8, 2, **keys)
    tables, market = engine.tabulate(problem), market_of(problem)
    state = engine.ga.unborn(np.zeros(2, np.uint32), tables.layout, 16)
    steps = (engine.step, (state, tables)), (ascent.ascend, (ascent.begin(market), market, pricing.pace()))
    for step, arguments in (*steps, memetic_step(problem)):
        module = jax.export.export(jax.jit(step), platforms=["cuda"])(*arguments).mlir_module()
        assert "stablehlo.while" in module
        assert not any(word in module for word in ("callback", "outfeed", "stablehlo.send", "inlineable"))


@pytest.mark.parametrize("keys", [{}, {"wear": True, "long": True, "pins": True}])
def test_steps_keep_their_types_under_x64_and_strict_ranks(keys):
    problem = random_problem(0, 200, 8, 2, **keys)
    tables, market = engine.tabulate(problem), market_of(problem)
    steps = [
        (lambda *a: engine.step(*a)[0], (engine.ga.unborn(np.zeros(2, np.uint32), tables.layout, 16), tables)),
        (ascent.ascend, (ascent.begin(market), market, pricing.pace())),
        memetic_step(problem),
    ]
    with jax.enable_x64(True), jax.numpy_rank_promotion("raise"):
        for step, arguments in steps:
            after, before = (jax.tree.leaves(state) for state in (jax.eval_shape(step, *arguments), arguments[0]))
            assert [(x.shape, x.dtype) for x in after] == [(x.shape, x.dtype) for x in before]
