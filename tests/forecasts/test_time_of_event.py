import numpy as np
import pytest

from jaxplan.forecasts import from_progpy
from tests.support.inputs import refusal

progpy = pytest.importorskip("progpy")
uncertain = progpy.uncertain_data

NOW = 100.0


class Wear(progpy.PrognosticsModel):
    """Loses one unit of health in a unit of time, so its remaining life is its health."""

    inputs, states, outputs, events = [], ["health"], ["health"], ["worn"]

    def dx(self, x, u):
        return self.StateContainer({"health": -1.0})

    def output(self, x):
        return self.OutputContainer({"health": x["health"]})

    def event_state(self, x):
        return {"worn": x["health"] / 100}


def test_monte_carlo_times_are_absolute_and_none_outlives_the_horizon():
    model = Wear(process_noise=0)
    states = uncertain.UnweightedSamples([model.StateContainer({"health": life}) for life in (3.0, 5.0, 8.0, 50.0)])
    prediction = progpy.predictors.MonteCarlo(model).predict(states, t0=NOW, dt=1, horizon=20, n_samples=4)
    assert prediction.time_of_event.key("worn") == [103, 105, 108, None]
    for given in (prediction, prediction.time_of_event):
        assert from_progpy(given, now=NOW, step=2).cumulative(6).tolist() == [0, 0, 0.25, 0.5, 0.75, 0.75]


def test_an_unscented_prediction_is_a_normal_life():
    state = uncertain.MultivariateNormalDist(["health"], [20.0], [[9.0]])
    predictor = progpy.predictors.UnscentedTransformPredictor(Wear(process_noise=0), Q=np.zeros((1, 1)), kappa=1)
    prediction = predictor.predict(state, t0=NOW, dt=0.1, horizon=1000)
    assert from_progpy(prediction, now=NOW).probability([17, 20, 23]) == pytest.approx([0.16, 0.5, 0.84], abs=0.03)


def test_a_certain_time():
    assert from_progpy(uncertain.ScalarData({"worn": 102}), now=NOW).cumulative(3).tolist() == [0, 0, 1]


def test_one_of_several_events_must_be_named():
    times = uncertain.UnweightedSamples([{"warm": 101, "worn": 102}, {"warm": 101}, None, {"worn": 101}])
    assert "several events (warm, worn)" in refusal(from_progpy, times, now=NOW)
    assert "did you mean 'worn'" in refusal(from_progpy, times, now=NOW, event="wornn")
    assert from_progpy(times, now=NOW, event="worn").cumulative(3).tolist() == [0, 0.25, 0.5]
    assert "ProgPy predictor" in refusal(from_progpy, [101, 102], now=NOW)
