import numpy as np
import pandas as pd
import pytest
from scipy import stats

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
    assert "is 1.5 for lifetime 2" in refusal(fit_weibull, [5, 6, 9], count=[1, 1.5, 2])
    assert "at least 2 failures" in refusal(fit_weibull, [5, 6, 9], count=[0, 0, 2])
    assert "entry: must be an age from 0 to the lifetime" in refusal(fit_weibull, [5, 6, 9], entry=[0, 7, 0])
    assert "none was watched" in refusal(fit_weibull, [5, 6, 9], entry=[5, 6, 9])
    assert "no Weibull is the most likely" in refusal(fit_weibull, [10.1, 10.2, 900, 900], [0, 0, 1, 1], entry=10)


def likelihood(scale, shape, lives, censored, count=1, entry=0.0):
    life = stats.weibull_min(shape, scale=scale)
    return (count * (np.where(censored, life.logsf(lives), life.logpdf(lives)) - life.logsf(entry))).sum()


def assert_is_the_maximum(fit, *data):
    best = likelihood(fit.scale, fit.shape, *data)
    for scale in (0.9, 0.99, 1, 1.01, 1.1):
        for shape in (0.99, 0.999, 1, 1.001, 1.01):
            assert likelihood(fit.scale * scale, fit.shape * shape, *data) <= best


@pytest.mark.parametrize("early", [[1, 4, 9], [0.5, 2, 6, 30], [2, 3]])
def test_a_few_early_failures_among_many_survivors(early):
    lives = np.append(early, np.full(4000, 20_000.0))
    working = lives == 20_000
    fit, grouped = (
        fit_weibull(lives, working),
        fit_weibull([*early, 20_000], working[: len(early) + 1], count=[1] * len(early) + [4000]),
    )
    assert_is_the_maximum(fit, lives, working)
    assert (fit.shape, np.log(fit.scale)) == pytest.approx((grouped.shape, np.log(grouped.scale)), rel=1e-3)


@pytest.fixture(scope="module")
def records():
    """Units that were listed only if they lasted to a random age, were watched for a while, and are grouped."""
    random = np.random.default_rng(1)
    life, entry = 100 + 200 * random.weibull(2.5, 20_000), 10.0 * random.integers(0, 30, 20_000)
    seen = pd.DataFrame({"age": np.minimum(life, entry + 150), "working": life > entry + 150, "entry": entry})
    return seen[life > entry].assign(age=lambda units: np.ceil(units["age"])).value_counts().reset_index()


def test_counts_and_entry_ages_together_with_censoring_and_a_location(records):
    keys = {"count": records["count"], "entry": records["entry"]}
    fit = fit_weibull(records["age"], records["working"], location=True, **keys)
    assert (fit.scale, fit.shape, fit.location) == pytest.approx((200, 2.5, 100), rel=0.05)
    assert fit.failures + fit.censored == records["count"].sum()
    plain = fit_weibull(records["age"], records["working"], **keys)
    assert_is_the_maximum(plain, records["age"], records["working"], *keys.values())


def test_counts_and_entry_ages_agree_with_lifelines(records):
    model = pytest.importorskip("lifelines").WeibullFitter()
    model.fit(records["age"], ~records["working"], weights=records["count"], entry=records["entry"])
    fit = fit_weibull(records["age"], records["working"], count=records["count"], entry=records["entry"])
    assert (fit.scale, fit.shape) == pytest.approx((model.lambda_, model.rho_), rel=1e-4)


def test_series_and_mappings_are_matched_by_name():
    lives = pd.Series({"a": 30, "b": 45, "c": 70, "d": 90})
    expected = fit_weibull(lives.tolist(), [0, 0, 0, 1], count=[1, 2, 3, 4], entry=[0, 0, 20, 50])
    keys = {"count": {"d": 4, "c": 3, "b": 2, "a": 1}, "entry": pd.Series({"c": 20, "a": 0, "d": 50, "b": 0})}
    assert fit_weibull(lives, (lives == 90)[::-1], **keys) == expected
    assert fit_weibull(lives.to_dict(), [0, 0, 0, 1], **keys) == expected
    assert "censored: has no entry for 'a'" in refusal(fit_weibull, lives, (lives == 90)[1:])
