"""Histories that do not mean what their keys say, and sound ones that must raise no doubt."""

from datetime import date, timedelta

import numpy as np
import pytest

from jaxplan.io.history import load_setup
from tests.support.histories import cut_off, history_keys, history_rows, weibull_lives
from tests.support.inputs import refusal

FORECAST = ("low", "mid", "high")


def read(rows, **history):
    rows = [{key: value for key, value in row.items() if key != "life" or history.get("life")} for row in rows]
    return load_setup(history_keys(rows, {"life": None} | history))


def notes(rows, **history):
    return " ".join(read(rows, **history).problem.notes)


def shuffled(rows, seed=0):
    return [rows[place] for place in np.random.default_rng(seed).permutation(len(rows))]


def test_records_that_stop_long_before_the_forecast_failure_are_named():
    rows = history_rows([51, 61, 71, 81, 91])
    assert notes(rows) == ""
    rows = [row for row in rows if row["life"] < 80 or row["age"] <= 30]
    assert "the last forecasts of U3, U4 give that almost no chance" in notes(rows)
    assert notes(rows, life="life") == ""


@pytest.mark.parametrize("shape", [0.6, 1, 4])
def test_forecasts_that_know_only_the_age_raise_no_doubt(shape):
    def left(age, level):
        return 100 * ((age / 100) ** shape - np.log1p(-level)) ** (1 / shape) - age

    rows = [
        {"unit": unit, "age": age}
        | {key: left(age, level) for key, level in zip(FORECAST, (0.1, 0.5, 0.9), strict=True)}
        for unit, life in enumerate(100 * np.random.default_rng(0).weibull(shape, 100))
        for age in np.linspace(0, life, 5).tolist()
    ]
    assert "last forecasts" not in notes(rows)


def pumps():
    """Two ids with five lives between them, each read at ages of its own."""
    rows = []
    for name, lives in {"P": [41, 72, 53], "Q": [64, 45]}.items():
        for life in lives:
            for age in range(life % 10, life + 1, 10):
                forecast = {key: life - age + 2 + 2 * k for k, key in enumerate(FORECAST)}
                rows.append({"unit": name, "seen": str(date(2030, 1, 1) + timedelta(len(rows))), "age": age} | forecast)
    return rows


def test_an_age_that_starts_again_is_warned_of_by_date_or_by_the_files_order():
    assert 'again for P, Q (if a new life begins there, write order = "seen")' in notes(shuffled(pumps()))
    undated = [{key: value for key, value in row.items() if key != "seen"} for row in pumps()]
    assert "starts again" in notes(undated) and "starts again" in notes(undated[::-1])
    assert 'order = "date"' in refusal(read, [row | {"age": row["age"] // 10} for row in pumps()])


def test_order_splits_an_id_into_its_lives():
    rows = pumps()
    rows[5]["seen"] = rows[4]["seen"]  # the second life begins on the day that the first ends
    setup = read(shuffled(rows), order="seen")
    assert setup.history.units == ("P #1", "P #2", "P #3", "Q #1", "Q #2")
    assert setup.history.lives.tolist() == [41, 72, 53, 64, 45]
    assert "starts again" not in str(setup.problem.notes)
    marked = [row | {"failed": int(row["low"] == 2 and row is not rows[-1])} for row in rows]
    assert read(marked, order="seen", failed="failed").history.working.units == ("Q #2",)


def test_no_order_of_a_sound_table_looks_like_a_restart():
    rows = history_rows([41, 51, 61, 71])
    for mixed in (rows[::-1], rows + rows, rows[1:] + rows[:1], *(shuffled(rows, seed) for seed in range(30))):
        assert "starts again" not in notes(mixed)


def test_an_age_that_counts_down_is_refused_and_remaining_reads_it():
    rows = history_rows([45, 55, 65])
    down = [row | {"age": row["life"] - row["age"]} for row in rows]
    assert 'write remaining = "age" in place of age' in refusal(read, down)
    assert 'write age = "age" in place of remaining' in refusal(read, rows, age=None, remaining="age")
    setup, usual = read(down, age=None, remaining="age"), read(rows, life="life").history
    assert setup.problem.notes == () and setup.history.lives.tolist() == [45, 55, 65]
    assert setup.history.age.tolist() == usual.age.tolist()


@pytest.mark.parametrize("seed", range(5))
def test_only_removals_that_follow_the_forecasts_are_warned_of(seed):
    lives, rng = weibull_lives(80, seed), np.random.default_rng(seed)
    rows, keys = history_rows(lives, error=0.2), {"life": "life", "failed": "failed"}
    assert notes(cut_off(rows, rng.integers(50, 160, 80).tolist()), **keys) == ""
    ends = [max(life - 12, 1) if rng.random() < 0.4 else 999 for life in lives]
    assert "removals seem to follow the forecasts" in notes(cut_off(rows, ends), **keys)


def test_too_few_failures_are_warned_of():
    keys = {"life": "life", "failed": "failed"}
    assert "drawn from a Weibull fit" in notes(cut_off(history_rows(weibull_lives(60)), [70] * 60), **keys)
    found = notes(cut_off(history_rows(weibull_lives(60)), [5] * 55 + [999] * 5), **keys)
    assert "too few units failed (5 of 60)" in found and "a handful of lives" in found
