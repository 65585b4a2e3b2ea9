import jax
import numpy as np

from jaxplan.engine.priced import ascent
from jaxplan.engine.priced.market import market_of
from jaxplan.model.bound import lower_bound
from jaxplan.model.result import Prices
from jaxplan.search.pricing import pace
from tests.support.problems import random_problem


def test_both_forms_of_the_ascent_agree_with_each_other_and_with_the_float64_bound(monkeypatch):
    problem = random_problem(0, 150, 7, 2, risk="expected", long=True, pins=True)
    market = market_of(problem)

    def after(count):
        return jax.device_get(ascend(ascent.begin(market), market, pace(50, 0, 0.01, count)))

    ascend = jax.jit(lambda *arguments: ascent.ascend(*arguments))
    earlier, in_turn = after(5), after(6)
    prices = Prices(*(price.astype(float) for price in earlier.prices))
    np.testing.assert_allclose(in_turn.value, lower_bound(problem, prices), rtol=1e-4)

    monkeypatch.setattr(jax.lax, "platform_dependent", lambda *arguments, cpu, default: default(*arguments))
    ascend = jax.jit(lambda *arguments: ascent.ascend(*arguments))
    at_once = after(6)
    np.testing.assert_allclose(at_once.value, in_turn.value, rtol=1e-4)
    np.testing.assert_allclose(at_once.prices.mission, in_turn.prices.mission, atol=0.5)
