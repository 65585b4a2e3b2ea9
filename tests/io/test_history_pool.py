"""Units that still work, in the lives that a backtest draws."""

import numpy as np
import pytest

from jaxplan.io.history import load_setup
from jaxplan.planning.backtest.draws import draw
from jaxplan.planning.backtest.selection import cheapest, tune
from jaxplan.planning.backtest.sight import Forecasts
from tests.support.histories import cut_off, history_keys, history_rows, weibull_lives

EVENLY = (np.arange(60_000) + 0.5) / 60_000


def cut(lives, ages, **keys):
    return load_setup(history_keys(cut_off(history_rows(lives, error=0.1), ages), {"failed": "failed"}, **keys))


def test_drawn_lives_are_kaplan_meiers_by_hand():
    # At 20, one of 5 fails, since the unit last seen at 20 was at risk. At 40, one of 3; then the other two.
    pool = cut([20, 90, 90, 40, 60, 60], [99, 10, 20, 99, 99, 99]).pool
    assert pool.lives.tolist() == [20, 40, 60, 60]
    assert np.bincount(pool.pick(EVENLY)) / len(EVENLY) == pytest.approx([1 / 5, *[4 / 15] * 3], abs=1e-3)


def test_lives_past_the_last_failure_follow_the_fit_and_have_forecasts_to_the_end():
    lives = weibull_lives(400)
    setup = cut(lives, [90] * 400)
    pool, late = setup.pool, [life for life in lives if life > 90]
    drawn = pool.lives[pool.pick(EVENLY)]
    assert (drawn > 90).mean() == pytest.approx(len(late) / 400, abs=1e-3) == setup.history.tail
    assert drawn[drawn > 90].mean() == pytest.approx(np.mean(late), rel=0.03)
    for unit in range(len(setup.history.units), len(pool.units)):
        ages = pool.age[rows := pool.rows(unit)]
        assert ages[0] == 0 and (np.diff(ages) > 0).all() and 0 < pool.lives[unit] - ages[-1] <= 10 + 1e-9
        assert pool.forecasts[rows[-1]].probability(20) > 0.9


def test_one_failure_is_enough_if_the_after_curve_is_given():
    setup = cut([30, 90, 90], [50] * 3)
    assert setup.pool.shares.sum() == pytest.approx(1) and (setup.pool.lives[1:] > 50).all()


def test_cutting_the_records_off_moves_no_simple_policys_cost_by_5_percent():
    lives = weibull_lives(200)
    missions = [{"name": "line", "demand": 8, "miss_cost": 300}]
    keys = {"periods": 60, "capacity": 3, "assets": [{"name": f"A{n}"} for n in range(10)], "missions": missions}

    def costs(ages):
        setup = cut(lives, ages, **keys)
        tried = tune(setup, draw(setup, range(12)), Forecasts(setup)).values()
        return [trials[cheapest(trials, 60)][-1] for trials in tried]

    assert costs(np.random.default_rng(1).integers(45, 135, 200).tolist()) == pytest.approx(
        costs([999] * 200), rel=0.05
    )
