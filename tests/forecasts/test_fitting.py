import numpy as np
import pandas as pd
import pytest

from jaxplan import problem_from_dict
from jaxplan.forecasts import fit_weibull
from tests.support.inputs import problem_keys, refusal

LIVES = 200 * np.random.default_rng(0).weibull(3, 2000)
SEEN, WORKING = np.minimum(LIVES, 180), LIVES > 180


@pytest.mark.parametrize("unit", [1e-3, 1, 1e6])
def test_censored_lifetimes_give_the_true_life(unit):
    fit = fit_weibull(SEEN * unit, WORKING)
    assert (fit.scale / unit, fit.shape, fit.location) == pytest.approx((200, 3, 0), rel=0.05)
    assert (fit.failures, fit.censored) == ((~WORKING).sum(), WORKING.sum())


def test_a_location_can_be_fitted():
    fit = fit_weibull(500 + LIVES, location=True)
    assert (fit.scale, fit.shape, fit.location) == pytest.approx((200, 3, 500), rel=0.08)


@pytest.mark.parametrize("flag", [{"censored": "running"}, {"failed": "broke"}])
def test_a_fit_in_a_problem_file(tmp_path, flag):
    table = pd.DataFrame({"hours": SEEN, "running": WORKING, "broke": 1 - WORKING})
    table.to_csv(tmp_path / "lives.csv", sep=";", decimal=",")
    after = {"fit": {"file": "lives.csv", "column": "hours", "step": 50, **flag}}
    problem = problem_from_dict(problem_keys(curves="per-period", assets=[{"name": "A", "after": after}]), tmp_path)
    assert -np.expm1(-problem.after_hazard[0]) == pytest.approx(fit_weibull(SEEN, WORKING, step=50).cumulative(4))


def test_lifetimes_that_cannot_be_fitted():
    assert "at least 2 failures" in refusal(fit_weibull, [5, 5, 9], [False, False, True])
    assert "lifetime 2: must be a finite number above 0" in refusal(fit_weibull, [5, -1, 9])
    assert "for each of the 3 lifetimes" in refusal(fit_weibull, [5, 6, 9], [True])
