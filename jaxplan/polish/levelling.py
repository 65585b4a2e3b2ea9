"""Levelling the wear of a plan: pairs of assets trade flights, so that their runs end at cheaper ages.

The search reads ages from a grid and moves one asset at a time. It therefore misses trades such as one flight of 101
hours and one of 19 for two of 59, which move just two hours from one run to another.
"""

import numpy as np
from numpy.random import Generator

from jaxplan.model.actions import FIRST_MISSION, Actions
from jaxplan.model.cost import broken_rules, cost_of, hazard_over_time
from jaxplan.model.curves import hazard_at
from jaxplan.model.lowered import Model
from jaxplan.model.runs import run_table
from jaxplan.polish.leeway import free_cells, leeway_within_limits
from jaxplan.polish.tuning import LEVELLING


def levelled(model: Model, actions: Actions) -> Actions:
    """The legal plan `actions` with its flights shared out at less risk, if that is found.

    Every visit and the number flown of each mission in each period are kept. The same arguments give the same plan.
    """
    rounds = min(LEVELLING.most_rounds, LEVELLING.most_work // actions.size)
    if not model.ageing.by_use or len(actions) < 2 or not rounds:
        return actions
    total = cost_of(model, actions).total
    trader, rng = _Trader(model, actions), np.random.default_rng(0)
    for _ in range(rounds):
        trader.trade(rng, LEVELLING.least_gain * total)
    cheaper = cost_of(model, trader.plan).total < total and not broken_rules(model, trader.plan)
    return trader.plan if cheaper else actions


class _Trader:
    """A plan, with the age and the leeway of each run, and the hazard of each asset."""

    def __init__(self, model: Model, actions: Actions) -> None:
        self.ageing, self.plan, self.free = model.ageing, actions.copy(), free_cells(model, actions)
        (self.column, self.age), self.leeway = run_table(model, actions), leeway_within_limits(model, actions)
        self.curves = np.concatenate(model.ageing.curves)
        self.hazard = hazard_over_time(model, actions, costed=True)[:, -1]
        ample = (model.open_allowance > 0) & ~model.rationed
        self.may_take = np.pad(ample, ((0, 0), (FIRST_MISSION, 0)), constant_values=True)
        self.shares = np.linspace(*LEVELLING.shares, LEVELLING.trades, dtype=np.float32)[:, None]

    def trade(self, rng: Generator, least_gain: float) -> None:
        """Pair the assets at random. Each pair tries some trades between two of its runs, and makes the best."""
        ageing, (gains, runs, spare), (assets, periods) = self.ageing, self.leeway, self.plan.shape
        pair, period = (
            rng.permutation(assets)[: assets // 2 * 2].reshape(2, -1),
            rng.integers(periods, size=assets // 2),
        )
        column, run, own = self.column[pair, period], runs[pair, period], self.plan[pair]
        offered = (self.column[pair] == column[..., None]) & self.free[pair] & self.may_take[pair[..., None], own[::-1]]
        gained = np.where(offered.all(axis=0), gains[:, own[1]] - gains[:, own[0]], 0)
        trades = rng.random((len(period), len(self.shares), periods), np.float32) < self.shares
        shift = np.einsum("pkt,cpt->cpk", trades, gained)[:, None] * np.array([1, -1])[:, None, None]

        row, age, hazard = pair + assets * (column > 0), self.age[pair, column][..., None], self.hazard[pair][..., None]
        added = hazard_at(self.curves, age + shift[0], row) - hazard_at(self.curves, age, row)
        dearer = ageing.failure_cost[pair][..., None] * (ageing.risk(hazard + added) - ageing.risk(hazard))
        dearer = np.where((shift <= spare[:, run, None]).all(axis=0), dearer, np.inf).sum(axis=0)

        made = np.flatnonzero(dearer.min(axis=1) < -least_gain)
        best, pair = dearer[made].argmin(axis=1), pair[:, made]
        self.plan[pair] = np.where(trades[made, best] & gained[:, made].any(axis=0), own[::-1, made], own[:, made])
        self.age[pair, column[:, made]] += shift[0][:, made, best]
        self.hazard[pair] += added[:, made, best]
        spare[:, run[:, made]] -= shift[:, :, made, best]
