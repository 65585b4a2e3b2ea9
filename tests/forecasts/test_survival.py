import numpy as np
import pandas as pd
import pytest
from scipy import stats

from jaxplan.forecasts import (
    from_probabilities,
    from_survival,
    from_survival_curves,
    from_survival_model,
    read_forecasts,
)
from tests.support.inputs import refusal, written

WIDE = "fan,R15,R30,R60\ngood,0.97,0.93,0.85\npoor,0.4,0.1,0\n"
COLUMNS = {"R15": 15, "R30": 30, "R60": 60}
LONG = "fan,day,r\ngood,60,0.85\npoor,15,0.4\ngood,0,1\ngood,15,0.97\ngood,30,0.93\npoor,30,0.1\npoor,60,0\n"
BY_COLUMN = "day,good,poor\n0,1,1\n15,0.97,0.4\n30,0.93,0.1\n60,0.85,0\n"
AGES = np.arange(100)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (WIDE, {"id": "fan", "survival": COLUMNS}),
        (WIDE.replace("R", ""), {"id": "fan", "survival": True}),
        (WIDE.replace("R", "").replace("fan", ""), {"id": "", "survival": True}),
        ("fan;15;30;60\ngood;97;93;85\npoor;40;10;0", {"id": "fan", "survival": True, "percent": True}),
        (LONG, {"id": "fan", "time": "day", "survival": "r"}),
        (BY_COLUMN, {"time": "day", "survival": True}),
        ("Fans,,\ngood,,poor\n0.97,15,0.4\n0.93,30,0.1\n0.85,60,0", {"time": "", "survival": True}),
        (BY_COLUMN.replace("day", ""), {"time": "", "survival": True}),
    ],
)
def test_every_layout_gives_the_same_curves(tmp_path, text, keys):
    curves = read_forecasts(written(tmp_path, text), **keys)
    assert list(curves) == ["good", "poor"]
    assert curves["good"].probability(60) == pytest.approx(0.15)
    for name, chances in (("good", [0.03, 0.07, 0.15]), ("poor", [0.6, 0.9, 1])):
        expected = from_probabilities(dict(zip(COLUMNS.values(), chances, strict=True)))
        assert curves[name].probability(AGES) == pytest.approx(expected.probability(AGES))


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        (WIDE, {"id": "fan", "probabilities": COLUMNS}, "name them with the `survival` key"),
        ("fan,1,2\na,0.999,0.998", {"id": "fan", "probabilities": True}, "name them with the `survival` key"),
        (LONG, {"id": "fan", "probabilities": "r"}, "name them with the `survival` key"),
        (LONG, {"id": "fan", "time": "day", "probabilities": "r"}, "name them with the `survival` key"),
        (BY_COLUMN, {"time": "day", "probabilities": True}, "name them with the `survival` key"),
        ("fan,1,2\na,0.01,0.02", {"id": "fan", "survival": True}, "name them with the `probabilities` key"),
        (LONG + "poor,30,0.2", {"id": "fan", "time": "day", "survival": "r"}, "row 9, column 'day': repeats the time"),
        (LONG + "poor,,0.2", {"id": "fan", "time": "day", "survival": "r"}, "row 9, column 'day': a time must be"),
        (LONG, {"id": "fan", "time": "day", "survival": True}, "name the column of chances"),
        (WIDE, {"id": "fan", "survival": True}, "no column is headed by a time"),
        (WIDE, {"survival": True}, "the key 'id' is missing, or 'time'"),
        (BY_COLUMN.replace("poor", "GOOD"), {"time": "day", "survival": True}, "are both asset 'good'"),
        (BY_COLUMN.replace("day", ""), {"time": "t", "survival": True}, '"" (the first, which has no name)'),
        ("day,a,b\n5,0.9,\n9,0.8,", {"time": "day", "survival": True}, "asset 'b': no forecast"),
    ],
)
def test_bad_tables(tmp_path, text, keys, cause):
    assert cause in refusal(read_forecasts, written(tmp_path, text), **keys)


@pytest.mark.parametrize(
    ("text", "probabilities", "warning"),
    [
        ("fan,survival\na,0.97", {"survival": 30}, "took 'survival' as the chance of failure"),
        ("fan,1,2\na,0.021,0.02", True, "raised probabilities that fell"),
        ("fan,site,1\na,north,0.02", True, "ignored columns that are not headed by a time"),
    ],
)
def test_what_is_doubtful_gets_a_warning(tmp_path, text, probabilities, warning):
    with pytest.warns(UserWarning, match=warning):
        read_forecasts(written(tmp_path, text), id="fan", probabilities=probabilities)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: from_survival({1: 0.1, 2: 0.5}), "use from_probabilities"),
        (lambda: from_survival({1: 2.5}), "between 0 and 1"),
        (lambda: from_survival({-1: 0.5}), "0 or more"),
        (lambda: from_survival([0.9, 0.5]), "not list"),
        (lambda: from_survival(pd.DataFrame({"a": [1], "b": [1]})), "use from_survival_curves"),
        (lambda: from_survival_curves(np.ones((2, 3))), "leave return_array false"),
        (lambda: from_survival_curves([{1: 0.5}], ids=["a", "b"]), "there are 2 for 1 curves"),
    ],
)
def test_bad_objects(call, cause):
    assert cause in refusal(call)


@pytest.fixture(scope="module")
def history():
    random = np.random.default_rng(0)
    load = random.normal(size=80)
    life = np.ceil(60 * random.weibull(2.5, 80) * np.exp(-load / 3))
    return pd.DataFrame({"load": load, "life": life, "failed": random.random(80) < 0.8})


FLEET = pd.DataFrame({"load": [-0.5, 1.0]}, index=["light", "heavy"])


def test_predictions_of_lifelines_as_objects_and_as_files(history, tmp_path):
    model = pytest.importorskip("lifelines").CoxPHFitter().fit(history, "life", "failed")
    prediction = model.predict_survival_function(FLEET)
    long = prediction.rename_axis("t").reset_index().melt("t")
    for curves in (
        from_survival_curves(prediction),
        read_forecasts(prediction, time="", survival=True),
        read_forecasts(prediction.T, id="", survival=True),
        read_forecasts(written(tmp_path, prediction.to_csv()), time="", survival=True),
        read_forecasts(written(tmp_path, prediction.T.to_csv()), id="", survival=True),
        read_forecasts(written(tmp_path, long.to_csv()), id="variable", time="t", survival="value"),
    ):
        assert list(curves) == ["light", "heavy"]
        for name, curve in curves.items():
            assert curve.probability(prediction.index) == pytest.approx(1 - prediction[name].to_numpy())


def test_elapsed_time_agrees_with_the_conditioning_of_lifelines(history):
    model = pytest.importorskip("lifelines").WeibullAFTFitter().fit(history, "life", "failed")
    times = np.arange(1.0, 40)
    theirs = model.predict_survival_function(FLEET, times=times, conditional_after=[30, 10])
    ours = from_survival_curves(model.predict_survival_function(FLEET), FLEET.index, elapsed=[30, 10])
    for curve, (_, survival) in zip(ours.values(), theirs.items(), strict=True):
        assert curve.probability(times) == pytest.approx(1 - survival.to_numpy(), abs=1e-4)


def test_a_fitted_kaplan_meier_model(history):
    model = pytest.importorskip("lifelines").KaplanMeierFitter().fit(history["life"], history["failed"])
    assert from_survival(model).probability(model.timeline) == pytest.approx(1 - model.predict(model.timeline).values)


def test_predictions_of_scikit_survival_as_objects_and_as_a_file(history, tmp_path):
    outcomes = pytest.importorskip("sksurv.util").Surv.from_dataframe("failed", "life", history)
    model = pytest.importorskip("sksurv.linear_model").CoxPHSurvivalAnalysis().fit(history[["load"]], outcomes)
    functions, times = model.predict_survival_function(FLEET), model.unique_times_
    saved = pd.DataFrame(model.predict_survival_function(FLEET, return_array=True), FLEET.index, times).to_csv()
    for curves in (
        from_survival_curves(functions, FLEET.index),
        read_forecasts(written(tmp_path, saved), id="", survival=True),
    ):
        for name, function in zip(FLEET.index, functions, strict=True):
            assert curves[name].probability(times) == pytest.approx(1 - function(times))
    assert "asset '0': survival: " in refusal(from_survival_curves, model.predict_cumulative_hazard_function(FLEET))


CURVES = pd.DataFrame({"a": [0.9, 0.5, 0.1], "b": [0.8, 0.3, 0.05]}, index=[20, 40, 60])


def risks(curves):
    return {name: float(curve.probability(10)) for name, curve in curves.items()}


@pytest.mark.parametrize(
    "keys",
    [
        {"elapsed": pd.Series({"b": 30, "a": 5})},
        {"elapsed": {"sold": 99, "B": 30, "a": 5}},
        {"elapsed": pd.Series([5, 30])},
        {"elapsed": {"b": 30, "a": 5}, "ids": ["b", "a"]},
    ],
)
def test_ages_are_matched_by_name(keys):
    assert risks(from_survival_curves(CURVES, **keys)) == risks(from_survival_curves(CURVES, elapsed=[5, 30]))


def test_ages_are_matched_to_curves_that_ids_rename():
    expected = risks(from_survival_curves(CURVES, ["x", "y"], elapsed=[5, 30]))
    fleet, nameless = pd.DataFrame({"name": ["x", "y"], "age": [5, 30]}, index=[8, 3]), [CURVES["a"], CURVES["b"]]
    for curves in (
        from_survival_curves(CURVES, ["x", "y"], elapsed={"y": 30, "x": 5}),
        from_survival_curves(CURVES, {"b": "y", "a": "x"}, elapsed={"b": 30, "a": 5}),
        from_survival_curves(CURVES, pd.Series({"b": "y", "a": "x"}), elapsed=pd.Series({"b": 30, "a": 5})),
        from_survival_curves(nameless, fleet["name"], elapsed=fleet["age"]),
        from_survival_curves(nameless, fleet["name"], elapsed=fleet["age"][::-1]),
        from_survival_curves({"x": CURVES["a"], "y": CURVES["b"]}, elapsed={"y": 30, "x": 5}),
    ):
        assert risks(curves) == expected
    with pytest.warns(UserWarning, match="took the Series in order"):
        assert list(risks(from_survival_curves(nameless, elapsed=fleet["age"])).values()) == list(expected.values())


@pytest.mark.parametrize(
    ("elapsed", "cause"),
    [
        (pd.Series({"p": 5, "q": 30}), "elapsed: has no entry for 'a', 'b'; its labels are p, q"),
        ({"a": 5}, "has no entry for 'b'"),
        (pd.Series([5, 6, 30], ["a", "a", "b"]), "the label 'a' is repeated"),
        ({"b": -1, "a": 5}, "asset 'b', elapsed: must not be negative"),
    ],
)
def test_labels_that_do_not_fit_are_refused(elapsed, cause):
    assert cause in refusal(from_survival_curves, CURVES, elapsed=elapsed)


LEVEL = {10: 0.8, 20: 0.6, 30: 0.4, 45: 0.4, 80: 0.4}


@pytest.mark.parametrize("age", [29, 30, 50, 80, 120])
def test_an_asset_on_a_level_end_is_not_safe(age):
    gained = -np.log(0.4) * ((age + 10) ** 2 - max(age, 30) ** 2) / 80**2
    for curve in (from_survival(LEVEL, elapsed=age), from_survival(LEVEL).aged(age)):
        at_once = curve.probability(max(30 - age, 0))
        assert 1 - curve.probability(10) == pytest.approx((1 - at_once) * np.exp(-gained))
        assert "past the last failure" in curve.changes[0]


def test_the_warning_of_an_assumed_tail_names_the_asset():
    table = pd.DataFrame([{"fan": name, "age": age} | LEVEL for name, age in (("young", 5), ("old", 50))])
    with pytest.warns(UserWarning, match="past the last failure on its curve for asset old$"):
        curves = read_forecasts(table, id="fan", survival=True, elapsed="age")
    with pytest.warns(UserWarning, match="past the last failure on its curve for asset old$"):
        again = from_survival_curves({"young": LEVEL, "old": LEVEL}, elapsed=[5, 50])
    assert risks(curves) == pytest.approx(risks(again))
    assert curves["old"].probability(10) > 0.1


@pytest.mark.parametrize("kind", ["Weibull", "LogNormal", "LogLogistic", "Exponential", "GeneralizedGamma"])
def test_a_parametric_model_is_asked_beyond_its_table(history, kind):
    model = getattr(pytest.importorskip("lifelines"), f"{kind}Fitter")()
    model.fit(np.minimum(history["life"], 70), history["failed"] & (history["life"] < 70))
    for age in (0, 2, 65, 110):
        curve, later = from_survival(model, step=7, elapsed=age), age + 7.0 * np.arange(1, 5)
        lasted = model.predict(age) if age else 1
        assert curve.cumulative(5)[1:] == pytest.approx(1 - model.predict(later).to_numpy() / lasted)
        assert curve.changes == ()


def test_a_scipy_distribution_is_a_parametric_model():
    life = stats.gamma(6, scale=10)
    assert from_survival(life, elapsed=90).probability(20) == pytest.approx(1 - life.sf(110) / life.sf(90))


@pytest.mark.parametrize(
    ("kind", "keys"),
    [
        ("WeibullAFTFitter", {}),
        ("LogNormalAFTFitter", {}),
        ("CoxPHFitter", {"baseline_estimation_method": "spline", "n_baseline_knots": 2}),
    ],
)
def test_a_parametric_regression_is_asked_beyond_its_table(history, kind, keys):
    model = getattr(pytest.importorskip("lifelines"), kind)(**keys).fit(history, "life", "failed")
    ages = {"heavy": 1, "light": history["life"].max() + 20}
    for name, curve in from_survival_model(model, FLEET, elapsed=ages).items():
        now, later = model.predict_survival_function(FLEET, times=[ages[name], ages[name] + 10])[name]
        assert curve.probability(10) == pytest.approx(1 - later / now)


def test_other_models_give_their_predictions(history):
    lifelines, fleet = pytest.importorskip("lifelines"), FLEET.assign(site=[1, 0])
    cox = lifelines.CoxPHFitter().fit(history.assign(site=history.index % 2), "life", "failed", strata="site")
    expected = risks(from_survival_curves(cox.predict_survival_function(fleet), elapsed=20))
    assert risks(from_survival_model(cox, fleet, elapsed=20)) == expected
    outcomes = pytest.importorskip("sksurv.util").Surv.from_dataframe("failed", "life", history)
    cox = pytest.importorskip("sksurv.linear_model").CoxPHSurvivalAnalysis().fit(history[["load"]], outcomes)
    expected = risks(from_survival_curves(cox.predict_survival_function(FLEET), FLEET.index, elapsed=[20, 10]))
    assert risks(from_survival_model(cox, FLEET, elapsed={"heavy": 10, "light": 20})) == expected
    assert "must be a fitted model" in refusal(from_survival_model, "cox", FLEET)
