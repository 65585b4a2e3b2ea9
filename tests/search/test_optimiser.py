"""A caller's own optax optimiser takes the multipliers' steps."""

import jax
import numpy as np
import optax
import pytest

from jaxplan import InputError, solve
from jaxplan.engine.lagrangian import ascent
from jaxplan.engine.lagrangian.optimiser import Range, Slope, step
from jaxplan.engine.lagrangian.relaxation import Multipliers, relax
from jaxplan.engine.xla.forms import tracing_for
from tests.support.paper import CASE_2, scenario
from tests.support.programs import cheap_jit

PROBLEM = scenario("case2-s1").replace(capacity=1)


def test_it_finds_other_prices_for_as_tight_a_bound_and_its_checkpoint_is_its_own(tmp_path):
    usual, own = solve(PROBLEM), solve(PROBLEM, optimiser=optax.rmsprop(0.5, eps=1e-4), checkpoint=tmp_path)
    assert not np.array_equal(own.prices.depot, usual.prices.depot)
    assert CASE_2["case2-s1"] < 0.999 * usual.bound < own.bound <= usual.cost.total
    with pytest.raises(InputError, match="made with optimiser"):
        solve(PROBLEM, checkpoint=tmp_path)


@pytest.mark.parametrize(
    "optimiser",
    [optax.scale_by_adam(), optax.adamw(1.0), optax.noisy_sgd(1.0, eta=1e-6, key=0)],
    ids=["no learning rate", "reads parameters", "holds a key"],
)
def test_any_kind_raises_the_price_of_a_crowded_depot(optimiser):
    relaxation = relax(PROBLEM)
    begun = ascent.begin(relaxation.tables.layout, optimiser)
    excess = Multipliers(*map(np.zeros_like, begun.multipliers))
    excess.rows[0, 4] = 2
    at = Slope(begun.multipliers, excess, np.float32(10), begun.iteration)
    within = Range(relaxation.lowest, relaxation.highest, relaxation.typical_cost)
    with tracing_for("cpu"):
        multipliers, memory = cheap_jit(lambda *arrays: step(optimiser, *arrays))(within, at, begun.memory)
    assert multipliers.rows[0].argmax() == 4 and multipliers.rows[0, 4] > 1
    assert jax.tree.map(np.shape, memory) == jax.tree.map(np.shape, begun.memory)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"optimiser": optax.lbfgs()}, "steps from gradients alone"),
        ({"optimiser": optax.adam}, "needs an optax optimiser"),
        ({"optimiser": optax.adam(1.0), "method": "ga"}, "method 'ga' has none"),
    ],
)
def test_one_that_cannot_serve_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        solve(PROBLEM, **keys)
