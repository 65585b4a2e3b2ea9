import numpy as np
import pytest
from scipy import stats

from jaxplan import problem_from_dict
from tests.support.inputs import LIFE, problem_keys, refusal, written

TABLE = "fan,made,run,life\nold,2029-07-09,182,200\nnew,2029-11-01,67,90\nnew,2030-01-06,1,20\n"
WEEKS = {"start_date": "2030-01-07", "period_length": "1 week"}


@pytest.fixture
def read(tmp_path):
    def read(text=TABLE, dates=WEEKS, **keys):
        forecasts = {"file": written(tmp_path, text), "id": "fan", "step": 7, "mean": "life", "std": 15, **keys}
        defaults = {"failure_cost": 1, "maintenance_cost": 1, "after": LIFE}
        return problem_from_dict(problem_keys(assets=None, defaults=defaults, forecasts=forecasts, **dates))

    return read


def hazards(mean, elapsed):
    life = stats.norm(mean, 15)
    return life.logsf(elapsed) - life.logsf(elapsed + 7 * np.arange(4))


def test_an_old_forecast_is_named_with_its_age(read):
    problem = read(latest="made")
    [warning] = problem.notes
    assert ': old (182 days) (to age them, write made_on = "made")' in warning
    assert problem.before_hazard[0] == pytest.approx(hazards(200, 0))


@pytest.mark.parametrize("keys", [{"made_on": "made"}, {"latest": "made", "elapsed": "run"}])
def test_a_forecast_is_aged_given_that_the_asset_still_works(read, keys):
    problem = read(**keys)
    assert problem.before_hazard == pytest.approx(np.array([hazards(200, 182), hazards(20, 1)]))
    assert problem.notes == ()


@pytest.mark.parametrize("keys", [{"made_on": "2029-12-24"}, {"elapsed": 14}])
def test_one_age_may_serve_the_whole_table(read, keys):
    assert read("fan,life\na,30", **keys).before_hazard[0] == pytest.approx(hazards(30, 14))


def test_days_become_forecast_units_by_the_step(read):
    fortnights = WEEKS | {"period_length": "2 weeks"}
    assert read("fan,life\na,30", fortnights, made_on="2029-12-24").before_hazard[0] == pytest.approx(hazards(30, 7))


def test_a_forecast_from_after_period_1_gets_a_warning(read):
    problem = read("fan,life\na,30", made_on="2030-02-07")
    assert "made after period 1 as made on its first day: a (31 days)" in problem.notes[0]
    assert problem.before_hazard[0] == pytest.approx(hazards(30, 0))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"made_on": "made", "dates": {}}, "made_on: the periods have no dates"),
        ({"made_on": "made", "elapsed": 3}, "not both"),
        ({"latest": "made", "wear_since": 3}, "wear_since: goes with made_on"),
        ({"made_on": "made", "wear_since": -3}, "wear_since must be finite and 0 or more"),
        ({"made_on": "run"}, "column 'run': must be a date"),
        ({"latest": "made", "elapsed": -1}, "elapsed must be finite and 0 or more"),
        ({"samples": "life", "mean": None, "std": None, "elapsed": "run"}, "row 4, asset 'new': elapsed differs"),
    ],
)
def test_bad_ages(read, keys, cause):
    assert cause in refusal(read, **keys)


@pytest.mark.parametrize("wear_since", [3, "rate"])
def test_wear_since_is_the_age_gained_in_each_period(read, wear_since):
    problem = read("fan,life,rate\na,60,3", WEEKS | {"idle_wear": 0}, made_on="2029-12-24", wear_since=wear_since)
    assert problem.before_hazard[0] == pytest.approx(hazards(60, 2 * 3 * 7))
    assert problem.notes == ()


@pytest.mark.parametrize(
    "wear", [{"idle_wear": 0.5}, {"missions": [{"name": "m", "demand": 1, "miss_cost": 1, "wear": 6}]}]
)
def test_dates_alone_do_not_tell_the_wear(read, wear):
    [warning] = read("fan,life\na,60", WEEKS | wear, made_on="2029-12-24").notes
    assert all(words in warning for words in ("a (14 days)", "`elapsed`", "wear_since = "))
    assert read("fan,life\na,60", WEEKS | wear, made_on="2030-01-07").notes == ()
