import pickle

import jax
import numpy as np
import pytest

from jaxplan import engine
from tests.support.problems import random_problem

ASSETS, PERIODS, MEMBERS = 40, 12, 64
TABLES = engine.tabulate(random_problem(0, ASSETS, PERIODS, 2))
KEY = jax.random.key(0)
ALWAYS = engine.Rates(mutation=0.0, move=1.0)


def filled(code):
    return np.full((ASSETS, PERIODS, MEMBERS), code)


def crossed(cross):
    """Which cells each child took from its father: (members, assets, periods)."""
    children = jax.jit(cross)(KEY, engine.encode(filled(0), 2), engine.encode(filled(3), 2), TABLES)
    cells = np.moveaxis(engine.decode(np.asarray(children), ASSETS), -1, 0)
    assert set(np.unique(cells)) == {0, 3}, "a cell's bits must stay together"
    return cells == 3


def test_one_point_cuts_the_string_once():
    assert (np.diff(crossed(engine.one_point).reshape(MEMBERS, -1)).sum(axis=1) <= 1).all()


def test_uniform_tosses_a_coin_for_each_cell():
    taken = crossed(engine.uniform)
    assert taken.mean() == pytest.approx(0.5, abs=0.02)
    assert np.diff(taken, axis=2).mean() == pytest.approx(0.5, abs=0.02)


def test_whole_asset_keeps_schedules_whole():
    assert not np.diff(crossed(engine.whole_asset), axis=2).any()


def test_time_window_takes_one_window_for_all_assets():
    taken = crossed(engine.time_window)
    assert not np.diff(taken, axis=1).any()
    assert (np.diff(taken[:, 0], prepend=False).sum(axis=1) <= 2).all()


def test_mixed_uses_several_kinds():
    taken = crossed(engine.mixed)
    by_asset, by_period = (np.diff(taken, axis=axis).any(axis=(1, 2)) for axis in (1, 2))
    assert {(True, True), (True, False), (False, True)} <= set(zip(by_asset, by_period, strict=True))


@pytest.mark.parametrize("rate", [0, 0.002, 0.02, 0.1, 0.7, 1])
def test_bits_flip_at_the_given_rate(rate):
    flipped = jax.jit(engine.bit_flip)(KEY, np.zeros((3, 50, 4, 256), np.uint32), TABLES, engine.Rates(float(rate)))
    assert np.bitwise_count(flipped).mean() / 32 == pytest.approx(rate, rel=0.04)


def moved(move, rates=ALWAYS):
    """Plans before and after a move; asset a starts with one visit, in period a mod 12."""
    before = filled(2)
    before[np.arange(ASSETS), np.arange(ASSETS) % PERIODS] = 1
    after = jax.jit(move)(KEY, engine.encode(before, 2), TABLES, rates)
    return before == 1, engine.decode(np.asarray(after), ASSETS) == 1


def test_add_and_drop_change_one_visit():
    before, after = moved(engine.add_visit)
    assert (after >= before).all()
    assert (after > before).sum(axis=(0, 1)).max() == 1
    before, after = moved(engine.drop_visit)
    assert ((before != after).sum(axis=(0, 1)) == 1).all()
    assert (after <= before).all()


def test_shift_moves_one_visit_a_little():
    before, after = moved(engine.shift_visit)
    assert (after.sum(axis=1) == 1).all()
    assert set(np.unique(after.argmax(axis=1) - before.argmax(axis=1))) == set(range(-3, 4))


def test_a_move_finds_its_asset_in_a_fleet_of_many_words():
    before = np.full((300, PERIODS, MEMBERS), 2)
    before[np.arange(300), np.arange(300) % PERIODS] = 1
    tables = engine.tabulate(random_problem(0, 300, PERIODS, 2))
    after = engine.decode(np.asarray(jax.jit(engine.drop_visit)(KEY, engine.encode(before, 2), tables, ALWAYS)), 300)
    assert ((after != before).sum(axis=(0, 1)) == 1).all()
    assert (before[after != before] == 1).all()


def test_swap_leaves_every_total_as_it_was():
    before, after = moved(engine.swap_visits)
    assert (before != after).any(axis=(0, 1)).mean() > 0.7
    for axis in (0, 1):
        np.testing.assert_array_equal(before.sum(axis=axis), after.sum(axis=axis))


def test_no_move_is_made_at_rate_zero():
    np.testing.assert_array_equal(*moved(engine.move_visit, ALWAYS._replace(move=0.0)))


@pytest.mark.parametrize(("select", "mean_place"), [(engine.tournament, 1 / 4), (engine.rank, 1 / 3)])
def test_selection_favours_the_cheap(select, mean_place):
    costs = np.random.default_rng(0).permutation(200).astype(np.float32)
    chosen = jax.jit(select, static_argnums=2)(KEY, costs, 5000)
    assert costs[chosen].mean() / 200 == pytest.approx(mean_place, abs=0.02)


def test_operators_come_back_from_a_pickle_equal():
    moves = engine.chain(engine.add_visit, engine.drop_visit, engine.chain(engine.shift_visit, engine.swap_visits))
    crosses = (engine.one_point, engine.uniform, engine.whole_asset, engine.time_window, engine.mixed)
    for operators in (engine.Operators(), *(engine.Operators(engine.rank, cross, moves) for cross in crosses)):
        copy = pickle.loads(pickle.dumps(operators))
        assert (copy, hash(copy)) == (operators, hash(operators))


def test_a_chain_that_is_asked_for_is_not_taken_for_the_default():
    asked = engine.chain(engine.bit_flip, engine.move_visit)
    assert asked == engine.chain(engine.bit_flip, engine.move_visit) != engine.chain(engine.move_visit, engine.bit_flip)
    assert asked != engine.Operators().mutate
