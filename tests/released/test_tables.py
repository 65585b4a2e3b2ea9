"""Custom operators are handed `Tables`. What they could read of it in version 0.1.0, they still can."""

import jax.numpy as jnp
import numpy as np
import pytest

from jaxplan import engine, evaluate, solve
from tests.support.problems import random_problem

PROBLEM = random_problem(1, 37, 6, 3, wear=True, pins=True).replace(miss_cost=[5, 900, 40])
PINNED = np.array([PROBLEM.pins == 2 + m for m in range(3)])
LEFT = PROBLEM.allowance.T - PINNED.sum(axis=2)


def flags(sets):
    return np.unpackbits(np.ascontiguousarray(sets[..., 0]).view(np.uint8), axis=-1, bitorder="little")[..., :37]


def test_the_quotas_are_net_of_pins_and_in_the_problems_own_order():
    tables, in_depot = engine.tabulate(PROBLEM), (PROBLEM.pins == 1) | PROBLEM.still_in_depot
    assert PINNED.any() and in_depot.any()
    np.testing.assert_array_equal(tables.demand, (PROBLEM.demand - PINNED.sum(axis=1))[..., None, None], strict=False)
    np.testing.assert_array_equal(tables.room, (PROBLEM.capacity - in_depot.sum(axis=0))[:, None, None])
    np.testing.assert_array_equal(flags(tables.eligible), LEFT > 0)
    np.testing.assert_array_equal((flags(tables.limits) << np.arange(3)[:, None]).sum(axis=1), LEFT)
    assert tables.fill_order.tolist() == [1, 2, 0]
    assert tables.harmless.tolist() == (PROBLEM.wear <= PROBLEM.idle_wear).tolist()
    assert engine.tabulate(PROBLEM.replace(limits=6, pins=-1)).limits is None
    with pytest.raises(AttributeError):
        tables.demand = None


def test_an_operator_that_reads_them_runs():
    def rest_the_banned(key, genes, tables, rates):
        dearest = tables.fill_order[0]
        busy = (tables.demand[dearest] > tables.room) & ~tables.harmless[dearest]
        may_fly = tables.eligible[dearest] & jnp.bitwise_or.reduce(tables.limits[dearest], axis=0)
        return jnp.where(busy, genes & may_fly, genes)

    operators = engine.Operators(mutate=engine.chain(engine.bit_flip, rest_the_banned))
    result = solve(PROBLEM, method="ga", population=8, generations=5, operators=operators)
    assert not evaluate(PROBLEM, result).broken
