import gzip

import numpy as np
import pytest
from scipy import stats

from jaxplan import problem_from_dict
from jaxplan.forecasts import fit_weibull
from tests.support.inputs import LIFE, problem_keys, refusal, written

LIVES = [40, 55, 40, 72, 90]
CENSORED = [0, 1, 0, 0, 1]


@pytest.fixture
def read(tmp_path):
    def read(text, assets=({"name": "A"},), **keys):
        fit = {"file": written(tmp_path, text), "column": "life", "step": 10, **keys}
        defaults = {"failure_cost": 1, "maintenance_cost": 1, "before": {"fit": fit}, "after": LIFE}
        return problem_from_dict(problem_keys(assets=assets, defaults=defaults))

    return read


def assert_fits(problem, censored=None):
    assert -np.expm1(-problem.before_hazard[0]) == pytest.approx(fit_weibull(LIVES, censored, step=10).cumulative(4))


def with_status(failed, censored):
    return "life,status\n" + "".join(f"{x},{censored if c else failed}\n" for x, c in zip(LIVES, CENSORED, strict=True))


@pytest.mark.parametrize(
    ("words", "keys"),
    [
        (("failed", "suspended"), {"failed": "status"}),
        (("Failure", "In service"), {"censored": "status"}),
        (("F", "S"), {"failed": "status"}),
        (("T", "F"), {"failed": "status"}),
        (("no", "yes"), {"censored": "status"}),
        (("Burst", "running"), {"failed": "status", "failed_words": ["burst", "leak"]}),
        ((2, 1), {"failed": "status", "failed_words": 2, "censored_words": 1}),
    ],
)
def test_status_words(read, words, keys):
    assert_fits(read(with_status(*words), **keys), CENSORED)


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        (with_status("failed", "sold"), {"failed": "status"}, "row 3, column 'status': 'sold' does not say"),
        (with_status(1, 2), {"failed": "status"}, "row 3, column 'status': '2' does not say"),
        (with_status(2, 1), {"failed": "status", "failed_words": 2}, "'1' does not say"),
        (with_status(2, 1), {"failed": "status", "failed_words": 2, "censored_words": 2}, "among both"),
        (with_status(2, 1), {"failed_words": 2}, "name the column that holds the words"),
        ("life\n40\ninf", {}, "row 3, column 'life': a lifetime must be above 0, but is inf; for a unit that"),
    ],
)
def test_bad_lifetimes(read, text, keys, cause):
    assert cause in refusal(read, text, **keys)


@pytest.mark.parametrize(
    ("head", "words", "keys"),
    [
        ("remark", ("failed", "running"), 'failed = "remark")'),
        ("F/S", ("F", "S"), 'failed = "F/S")'),
        ("Event observed", (1, 0), 'failed = "Event observed")'),
        ("isCensored", ("no", "yes"), 'censored = "isCensored")'),
        ("still_running", ("false", "true"), 'censored = "still_running")'),
        ("state", (1, 0), 'failed = "state", or censored = "state" if'),
        ("cause", ("leak", "in service"), 'failed = "cause" and list its other words in failed_words'),
        ("status", (2, 1), 'failed = "status" and list its values in failed_words'),
    ],
)
def test_a_status_column_that_is_not_named_gets_a_warning_with_its_key(read, head, words, keys):
    problem = read(with_status(*words).replace("status", head))
    [warning] = problem.notes
    assert f"write {keys}" in warning
    assert_fits(problem)


@pytest.mark.parametrize(
    ("head", "words"),
    [
        ("status", ("failed", "Failure")),
        ("failed", (1, 1)),
        ("censored", (0, 0)),
        ("site", ("N", "S")),
        ("state", ("TX", "OH")),
        ("coated", (1, 0)),
        ("failure_mode", ("leak", "crack")),
        ("running_hours", (300, 410)),
    ],
)
def test_other_columns_get_no_warning(read, head, words):
    assert read(with_status(*words).replace("status", head)).notes == ()


def test_every_lifetime_of_a_file_without_a_header_is_fitted(read):
    text = "\n".join(map(str, LIVES))
    assert_fits(read(text, column=1, header=False))
    assert_fits(read(gzip.compress(text.encode()), header=["life"]))
    for column in ("1", "40", "72"):
        message = refusal(read, text, column=column)
        assert "header = false" in message
        assert "did you mean" not in message


def test_a_fitted_life_takes_each_asset_s_age(read, monkeypatch):
    fits = []
    monkeypatch.setattr("jaxplan.io.lifetimes.fit_weibull", lambda *a, **k: fits.append(a) or fit_weibull(*a, **k))
    fleet = {"file": [{"name": "A", "run": 0}, {"name": "B", "run": 35}], "columns": {"before.age": "run"}}
    problem, fit = read("life\n" + "\n".join(map(str, LIVES)), assets=fleet), fit_weibull(LIVES, step=10)
    life = stats.weibull_min(fit.shape, scale=fit.scale)
    for hazard, age in zip(problem.before_hazard, (0, 35), strict=True):
        assert hazard == pytest.approx(life.logsf(age) - life.logsf(age + 10 * np.arange(4)))
    assert len(fits) == 1
    defaults = {"failure_cost": 1, "maintenance_cost": 1, "before": fit, "after": LIFE}
    assert problem_from_dict(problem_keys(assets=fleet, defaults=defaults)).before_hazard == pytest.approx(
        problem.before_hazard
    )


GROUPS = "life,status,lot,since\n40,F,2,0\n55,S,9,30\n47,F,1,\n72,F,3,50\n90,S,6,10\n95,F,0,0\n"


@pytest.mark.parametrize("location", [False, True])
def test_counts_and_entry_ages(read, location):
    problem = read(GROUPS, failed="status", count="lot", entry="since", location=location, age=45)
    lives, censored, entry = np.repeat(
        [[40, 55, 47, 72, 90], [0, 1, 0, 0, 1], [0, 30, 0, 50, 10]], [2, 9, 1, 3, 6], axis=1
    )
    fit = fit_weibull(lives, censored, entry=entry, step=10, location=location)
    assert -np.expm1(-problem.before_hazard[0]) == pytest.approx(fit.aged(45).cumulative(4), rel=1e-4)
    assert problem.notes == ()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (",9,", ",2.5,", "row 3, column 'lot': a count must be a whole number"),
        (",9,", ",,", "row 3, column 'lot': a count must be a whole number from 0 to 1,000,000,000, but is empty"),
        (",30", ",60", "row 3, column 'since': an age at entry must lie between 0 and the lifetime of 55"),
    ],
)
def test_bad_counts_and_entry_ages(read, old, new, cause):
    assert cause in refusal(read, GROUPS.replace(old, new), failed="status", count="lot", entry="since")


@pytest.mark.parametrize(
    ("old", "head", "key"),
    [
        *(("lot", head, "count") for head in ("Qty", "n", "Number in State", "unit_count", "No. of units", "freq")),
        *(("since", head, "entry") for head in ("entry", "AgeAtEntry", "start", "hours_first_seen", "left truncation")),
    ],
)
def test_a_count_or_an_entry_age_that_is_not_named_gets_a_warning_with_its_key(read, old, head, key):
    [warning] = read(GROUPS.replace(old, head), failed="status").notes
    assert f'write {key} = "{head}")' in warning


@pytest.mark.parametrize(
    ("head", "cells"),
    [
        ("number", [1, 2, 3, 4, 5]),
        ("entry", [1, 2, 3, 4, 5]),
        ("serial_number", [7, 2, 31, 4, 15]),
        ("cycle_count", [7, 2, 31, 4, 15]),
        ("starts", [7, 2, 31, 4, 15]),
        ("count", [1] * 5),
        ("quantity", ["much"] * 5),
        ("entry", [0] * 5),
        ("start", [1999, 2004, 2001, 2011, 2008]),
        ("entry_date", ["2020-03-01"] * 5),
    ],
)
def test_what_is_no_count_and_no_entry_age_gets_no_warning(read, head, cells):
    assert read(f"life,{head}\n" + "".join(f"{x},{cell}\n" for x, cell in zip(LIVES, cells, strict=True))).notes == ()
