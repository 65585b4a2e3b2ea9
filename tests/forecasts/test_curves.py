import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from jaxplan import Problem
from jaxplan.forecasts import (
    from_distribution,
    from_interval,
    from_mean_std,
    from_probabilities,
    from_quantiles,
    from_samples,
)
from tests.support.inputs import refusal

KNOWN = {
    "normal": stats.norm(100, 20),
    "weibull": stats.weibull_min(3, scale=110),
    "lognormal": stats.lognorm(0.25, scale=100),
    "gamma": stats.gamma(16, scale=6),
}
quick = settings(max_examples=200, derandomize=True, deadline=None, database=None)


def assert_is_a_curve(forecast):
    times = np.arange(0, 400, 0.5)
    chance = forecast.probability(times)
    assert chance[0] == 0
    assert (np.diff(chance) >= -1e-12).all()
    assert chance[-1] <= 1


@pytest.mark.parametrize("family", KNOWN)
def test_every_kind_of_forecast_of_one_life_gives_nearly_its_curve(family):
    life = KNOWN[family]
    truth = life.cdf(5 * np.arange(50))
    for forecast, tolerance in (
        (from_samples(life.rvs(5000, random_state=0), step=5), 0.02),
        (from_quantiles({level: life.ppf(level) for level in (0.1, 0.5, 0.9)}, step=5), 0.02),
        (from_interval(*life.interval(0.8), level=0.8, median=life.median(), step=5), 0.02),
        (from_probabilities({t: life.cdf(t) for t in (60, 80, 100, 130)}, step=5), 0.04),
        (from_mean_std(life.mean(), life.std(), step=5), 0.055),
        (from_mean_std(life.mean(), life.std(), step=5, family=family), 1e-6),
        (from_distribution(life, step=5), 1e-6),
    ):
        assert np.abs(forecast.cumulative(50) - truth).max() < tolerance


@quick
@given(st.dictionaries(st.integers(0, 100), st.integers(-3, 12), min_size=2, max_size=5))
def test_any_quantiles_give_a_curve_through_them(points):
    forecast = from_quantiles({level / 100: 10 * life for level, life in points.items()})
    assert_is_a_curve(forecast)
    lives = sorted(points.values())
    for level, life in zip(sorted(points), lives, strict=True):
        if life > 0 and lives.count(life) == 1:
            assert forecast.probability(10 * life) == pytest.approx(level / 100, abs=2e-4 * (level == 0) + 1e-9)


@quick
@given(st.dictionaries(st.integers(1, 200), st.sampled_from([0, 1e-6, 0.1, 0.5, 0.99, 1]), min_size=1, max_size=5))
def test_any_probabilities_give_a_curve_through_them(points):
    forecast = from_probabilities(points)
    assert_is_a_curve(forecast)
    horizons = sorted(points)
    assert forecast.probability(horizons) == pytest.approx(np.maximum.accumulate([points[t] for t in horizons]))


@quick
@given(st.floats(-1e6, 1e6), st.floats(0, 1e6), st.sampled_from(list(KNOWN)))
def test_any_mean_and_deviation_give_a_curve(mean, std, family):
    assert_is_a_curve(from_mean_std(mean, std, family=family))


CHANCES = st.sampled_from([0, 1e-6, 1e-4, 0.9999, 1 - 1e-6, 1]) | st.floats(0, 1)
AGES = np.arange(0, 600, 0.5)


def assert_no_safer(riskier, safer, ages=AGES):
    assert (riskier.probability(ages) >= safer.probability(ages) - 1e-12).all()


@quick
@given(st.dictionaries(st.integers(1, 200), st.tuples(CHANCES, CHANCES), min_size=1, max_size=5))
def test_riskier_probabilities_never_give_a_safer_curve(pairs):
    assert_no_safer(*(from_probabilities({t: pick(pair) for t, pair in pairs.items()}) for pick in (max, min)))


@quick
@given(st.lists(st.tuples(st.integers(1, 200), st.integers(0, 50)), min_size=2, max_size=5))
def test_shorter_lives_never_give_a_safer_curve(pairs):
    shorter, longer = np.sort([life for life, _ in pairs]), np.sort([life + more for life, more in pairs])
    assert_no_safer(from_samples(shorter), from_samples(longer))
    assert_no_safer(from_mean_std(shorter[0], 20), from_mean_std(longer[0], 20))
    # Past the outer quantiles, a wider forecast rightly has the longer tail on both sides.
    levels, spanned = np.linspace(0.1, 0.9, len(pairs)), AGES[(shorter[0] <= AGES) & (longer[-1] > AGES)]
    assert_no_safer(*(from_quantiles(dict(zip(levels, lives, strict=True))) for lives in (shorter, longer)), spanned)


def test_a_rounded_0_or_1_keeps_its_rank():
    def curve(soon, later):
        return from_probabilities({10: soon, 40: later})

    assert_no_safer(curve(0.25, 1), curve(0.2, 0.9999))
    assert_no_safer(curve(0.0001, 0.5), curve(0, 0.5))
    assert curve(0, 0.5).probability(AGES) == pytest.approx(curve(0.0001, 0.5).probability(AGES), abs=2e-4)


def test_the_tails_are_as_documented():
    normal = stats.norm(100, 10)
    quantiles = from_quantiles({0.25: normal.ppf(0.25), 0.75: normal.ppf(0.75)})
    assert quantiles.probability([75, 125]) == pytest.approx(normal.cdf([75, 125]))
    weibull = stats.weibull_min(2, scale=50)
    assert from_probabilities({20: weibull.cdf(20), 40: weibull.cdf(40)}).probability([5, 90]) == pytest.approx(
        weibull.cdf([5, 90])
    )
    assert from_probabilities({10: 0.5}).probability(20) == pytest.approx(0.75)
    steep = stats.weibull_min(5, scale=50)
    points = {20: steep.cdf(20), 40: steep.cdf(40)}
    assert from_probabilities(points, tail_shape=5).probability([5, 30, 60]) == pytest.approx(steep.cdf([5, 30, 60]))


@pytest.mark.parametrize(
    ("forecast", "curve", "change"),
    [
        (from_quantiles({0.1: 3, 0.5: 2, 0.9: 1}), [0, 0.1, 0.5, 0.9], "crossed"),
        (from_quantiles({0.1: 1, 0.5: 2, 0.9: 2}), [0, 0.1, 0.9, 0.9948], "tied"),
        (from_quantiles({0.1: 2, 0.9: 2}), [0, 0, 1, 1], "tied"),
        (from_quantiles({0.1: -5, 0.9: 2}), [0, 0.5, 0.9, 0.9948], "0 or less"),
        (from_quantiles({0.1: -5, 0.9: 0}), [0, 1, 1, 1], "0 or less"),
        (from_mean_std(2.1, 0, step=0.7), [0, 0, 0, 1], "deviation of 0"),
        (from_quantiles({0.1: -np.inf, 0.9: 2}), [0, 0.5, 0.9, 0.9948], "0 or less"),
        (from_quantiles({0.1: 1, 0.5: 2, 0.9: np.inf}), [0, 0.1, 0.5, 0.5], "last finite quantile"),
        (from_quantiles({0.1: 2, 0.9: np.inf}), [0, 0.05, 0.1, 0.1], "last finite quantile"),
        (from_quantiles({0.1: np.inf, 0.9: np.inf}), [0, 0, 0, 0], "last finite quantile"),
        (from_mean_std(np.inf, 2), [0, 0, 0, 0], "unbounded mean"),
        (from_samples([1, 2]).aged(2), [0, 1, 1, 1], "wholly outlived"),
        (from_samples([1] * 999 + [3]).aged(1), [0, 0, 1, 1], "under 1%"),
        (from_mean_std(-1, 2), [0, 1, 1, 1], "0 or less"),
        (from_probabilities({1: 0.2, 2: 0.1, 3: 1}), [0, 0.2, 0.2, 1], "fell"),
        (from_probabilities({1: 0}), [0, 0, 0, 0], "every probability is 0"),
        (from_samples([1, 2, None, np.nan]), [0, 0.25, 0.5, 0.5], "outlived"),
        (from_samples([0, 3]), [0, 0.5, 0.5, 1], "0 or less"),
    ],
)
def test_what_is_mended_is_recorded(forecast, curve, change):
    assert forecast.cumulative(4) == pytest.approx(curve, abs=1e-4)
    assert change in forecast.changes[0]


def test_a_distribution_is_conditioned_on_the_age_reached():
    assert from_distribution(stats.uniform(0, 10), age=6).cumulative(3) == pytest.approx([0, 0.25, 0.5])
    assert from_distribution(stats.uniform(0, 10), age=11).cumulative(2).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: from_quantiles({0.5: 3}), "at least two quantiles"),
        (lambda: from_quantiles({10: 3, 90: 5}), "for 10%, write 0.1"),
        (lambda: from_quantiles({0.1: 3, 0.9: np.nan}), "must be a finite number"),
        (lambda: from_mean_std(5, -1), "std: must not be negative"),
        (lambda: from_mean_std(5, 1, family="weibul"), "did you mean 'weibull'"),
        (lambda: from_samples([[1, 2], [3, 4]]), "one row of numbers"),
        (lambda: from_samples([1, 2], step=0), "step: must be above 0"),
        (lambda: from_probabilities({0: 0.5}), "horizon: must be above 0"),
        (lambda: from_distribution(stats.norm), "frozen"),
        (lambda: from_distribution(stats.norm([1, 2], 1)), "one asset"),
    ],
)
def test_bad_arguments(call, cause):
    assert cause in refusal(call)


def test_forecasts_are_cumulative_under_either_reading():
    before = [from_samples([1, 2]), from_quantiles({0.2: 1, 0.6: 2})]
    keys = {"after": from_mean_std(9, 2), "failure_cost": 1, "maintenance_cost": 1, "capacity": 1, "periods": 2}
    problem = Problem.from_arrays(before=before, curves="per-period", **keys)
    assert -np.expm1(-problem.before_hazard) == pytest.approx(np.array([[0, 0.5, 1], [0, 0.2, 0.6]]))
