import jax
import numpy as np

from jaxplan import engine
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
