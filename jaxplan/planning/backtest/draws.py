"""Which units a seed puts into each asset. They are drawn before any policy acts, so all policies meet the same."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxplan.io.history import Setup
from jaxplan.model.actions import Ints
from jaxplan.model.curves import Floats
from jaxplan.planning.backtest.tuning import TUNING


class Draws(NamedTuple):
    """The luck of some seeds."""

    units: Ints  # (seeds, turns, assets): each asset's units in turn, as indices into the pool
    age: Floats  # (seeds, assets): the age at which the first one starts


def draw(setup: Setup, seeds: Sequence[int]) -> Draws:
    """A seed's draws depend neither on the other seeds nor on the backtest's length."""
    (assets, periods), lives = setup.problem.shape, setup.pool.lives
    shares = np.stack([np.random.default_rng(seed).random((periods + 2, assets)) for seed in seeds])
    units = setup.pool.pick(shares[:, 1:])
    return Draws(units, TUNING.oldest_start * shares[:, 0] * lives[units[:, 0]])
