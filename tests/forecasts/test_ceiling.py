import numpy as np
import pytest
from scipy import stats

from jaxplan import Problem, Weibull, forecasts, problem_from_dict
from tests.support.inputs import problem_keys, refusal, written

AFTER = {"weibull": {"scale": 15, "shape": 3}}
TIMES = 10.0 * np.arange(17)
MEANS = "fan,life\na,85\nb,85\nc,85\nd,30"
QUANTILES = {"quantiles": {"low": 0.1, "mid": 0.5, "high": 0.9}}
MOMENTS = {"mean": "life", "std": 8}


def past(ceiling, times=TIMES):
    """The hazard that a unit on `AFTER` gains past the ceiling."""
    return (np.maximum(times, ceiling) / 150) ** 3 - (ceiling / 150) ** 3


@pytest.fixture
def read(tmp_path):
    def read(text, after=AFTER, top=None, **keys):
        table = {"file": written(tmp_path, text), "id": "fan", "step": 10, **keys}
        defaults = {"failure_cost": 1, "maintenance_cost": 1, "after": after}
        keys = problem_keys(periods=16, missions=[], assets=None, defaults=defaults, forecasts=table, **top or {})
        return problem_from_dict(keys)

    return read


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("fan,life\na,85", MOMENTS),
        ("fan,life\na,86.5", MOMENTS | {"family": "weibull"}),
        ("fan,low,mid,high\na,85,85,85", QUANTILES),
        ("fan,low,high\na,85,85", {"interval": {"lower": "low", "upper": "high", "level": 0.9}}),
        ("fan,life\na,85\na,\na,85", {"samples": "life"}),
        ("fan,40,85,100\na,0,1,1", {"probabilities": True}),
        ("fan,40,80,120\na,1,1,0", {"survival": True}),
        ("fan,part,life\na,rotor,85", MOMENTS | {"component": "part"}),
    ],
)
def test_past_the_ceiling_every_kind_follows_the_after_curve(read, text, keys):
    problem = read(text, ceiling=85, **keys)
    assert problem.before_hazard[0] == pytest.approx(past(85))
    assert problem.notes == ()


def test_a_forecast_well_under_the_ceiling_is_unchanged(read):
    assert read(MEANS, ceiling=85, **MOMENTS).before_hazard[3, :8] == pytest.approx(
        read(MEANS, **MOMENTS).before_hazard[3, :8]
    )


def test_those_that_reach_the_ceiling_go_on_from_there(read):
    hazard = read("fan,life\na,20\na,85\na,85\na,85", ceiling=85, samples="life").before_hazard[0]
    assert hazard[2:] == pytest.approx(-np.log(0.75) + past(85)[2:])


@pytest.mark.parametrize("true_mean", [60, 80, 85, 100])
def test_the_mean_of_a_capped_life_gives_back_the_life(true_mean):
    life = stats.norm(true_mean, 8)
    mean = life.expect(lambda x: x, ub=85) + 85 * life.sf(85)
    curve = forecasts.from_mean_std(mean, 8, ceiling=85)
    assert curve.probability([70, 84]) == pytest.approx(life.cdf([70, 84]), abs=1e-6)


def test_a_quantile_at_the_ceiling_only_bounds_the_curve():
    life = stats.norm(80, 10)
    curve = forecasts.from_quantiles({p: min(life.ppf(p), 85) for p in (0.1, 0.5, 0.9, 0.99)}, ceiling=85)
    assert curve.probability([70, 85, 200]) == pytest.approx(life.cdf([70, 85, 85]))
    assert curve.changes == ()
    lone = forecasts.from_quantiles({0.1: 60, 0.5: 85, 0.9: 85}, ceiling=85)
    assert lone.probability([60, 85, 200]) == pytest.approx([0.1, 0.5, 0.5])


@pytest.mark.parametrize("elapsed", [30, 110])
def test_an_old_forecast_is_nearer_to_its_ceiling_or_past_it(read, elapsed):
    hazard = read(MEANS, ceiling=85, elapsed=elapsed, **MOMENTS).before_hazard[0]
    assert hazard == pytest.approx(past(max(85, elapsed), TIMES + elapsed))


def test_every_kind_of_after_curve_serves(read):
    chances = -np.expm1(-past(0))
    fit = forecasts.WeibullFit(150, 3, 0, 10, 2, 0)
    life = forecasts.from_distribution(stats.weibull_min(3, scale=150), step=10)
    each_period = -np.expm1(-np.diff(past(0)))
    for after, curves in [(after, "cumulative") for after in (chances, {"hazard": past(0)}, fit, life)] + [
        (each_period, "per-period"),
        (fit, "per-period"),
    ]:
        problem = read(MEANS, after, {"curves": curves}, ceiling=80, **MOMENTS)
        assert problem.before_hazard[0] == pytest.approx(past(80))


def test_an_after_curve_that_ends_before_the_ceiling(read):
    assert read(MEANS, [0, 0.5, 1], ceiling=85, **MOMENTS).before_hazard[0, 8:10] == pytest.approx([0, 20.7], abs=0.1)
    steady = {"hazard": 0.01 * np.arange(17)}
    assert read(MEANS, steady, ceiling=85, elapsed=300, **MOMENTS).before_hazard[0] == pytest.approx(steady["hazard"])


def test_in_python_each_asset_takes_its_own_after_curve():
    life = forecasts.from_interval(85, 85, level=0.9, step=10, ceiling=85)
    after = [Weibull(15, 3), Weibull(30, 3)]
    problem = Problem.from_arrays(before=life, after=after, failure_cost=1, maintenance_cost=1, capacity=1, periods=16)
    assert problem.before_hazard == pytest.approx(np.array([past(85), past(85) / 8]))
    older = life.continued(after[0], age=40)
    assert older.probability(TIMES) == pytest.approx(-np.expm1(-past(125, TIMES + 40)))


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (MEANS, MOMENTS),
        ("fan,low,mid,high\na,70,85,85\nb,61,80,85\nc,9,12,20", QUANTILES),
        ('fan,life\na,"[85,85,71]"\nb,"[85,12,30]"', {"samples": "life"}),
        ("fan,day,life\na,1,85\na,2,85\na,3,70\nb,1,85", MOMENTS | {"latest": "day"}),
    ],
)
def test_a_pile_at_the_largest_value_gets_a_warning_with_the_key(read, text, keys):
    assert "write ceiling = 85)" in read(text, **keys).notes[0]


def test_rounding_is_no_ceiling(read):
    lives = 10 * np.random.default_rng(0).integers(3, 10, 60)
    assert read("fan,life\n" + "".join(f"f{k},{life}\n" for k, life in enumerate(lives)), **MOMENTS).notes == ()
    assert read("fan,life\na,85\nb,85\nc,30", **MOMENTS).notes == ()


def test_doubtful_ceilings(read):
    assert 'lives of up to 85 as "8.5 or more"' in read(MEANS, ceiling=8.5, **MOMENTS).notes[0]
    assert "ceiling: must be above 0" in refusal(read, MEANS, ceiling=0, **MOMENTS)
    assert "under the ceiling" in refusal(read, "fan,90\na,0.5", ceiling=85, probabilities=True)
