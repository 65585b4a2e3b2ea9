import numpy as np
import pytest

from jaxplan.io.history import load_setup
from jaxplan.planning.backtest.calibration import calibrate
from tests.support.histories import cut_off, history_keys, history_rows, weibull_lives


def calibration(rows, **history):
    return calibrate(load_setup(history_keys(rows, history)).history)


def test_the_shares_by_hand():
    # With 35, 25, 15 and 5 left, the truth is under all quantiles, under two, under one, and under none.
    forecasts = {0: (40, 50, 60), 10: (20, 30, 40), 20: (5, 10, 20), 30: (1, 2, 3)}
    rows = [{"unit": 1, "age": age, "life": 35, "low": a, "mid": b, "high": c} for age, (a, b, c) in forecasts.items()]
    found = calibration(rows)
    assert (found.ends.tolist(), found.counts.tolist()) == ([1, 2, 4], [1, 1, 2])
    assert found.under.tolist() == [[0, 0, 0], [0, 0, 1], [0.5, 1, 1]]
    assert (found.coverage, found.overall.tolist()) == (0.5, [0.25, 0.5, 0.75])


@pytest.mark.parametrize(("error", "warned"), [(0.05, False), (0.2 / 1.2816, False), (0.4, True)])
def test_only_overconfident_forecasts_are_warned_of(error, warned):
    found = calibration(history_rows([40, 50, 60] * 40, spread=0.2, error=error))
    assert found.overconfident == warned == ("their 80% band holds" in (found.warning or ""))


def test_a_point_forecast_that_is_right_is_not_overconfident():
    found = calibration(history_rows([40, 50, 60]), quantiles=None, samples="mid")
    assert found.coverage == 1 and not np.any(found.under)


@pytest.mark.parametrize(("error", "warned"), [(0.2 / 1.2816, False), (0.4, True)])
def test_records_that_end_early_do_not_change_the_verdict(error, warned):
    rows = history_rows(weibull_lives(300), spread=0.2, error=error)
    whole = calibration(rows)
    cut = calibration(cut_off(rows, np.random.default_rng(1).integers(40, 110, 300).tolist()), failed="failed")
    assert cut.overconfident == whole.overconfident == warned
    assert warned or cut.coverage == pytest.approx(whole.coverage, abs=0.05)
