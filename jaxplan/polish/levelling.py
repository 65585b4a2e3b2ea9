"""Levelling the wear of a plan: pairs of assets trade flights, so that their runs end at cheaper ages.

The search reads ages from a grid and moves one asset at a time. It therefore misses trades such as one flight of 101
hours and one of 19 for two of 59, which move just two hours from one run to another.
"""

import numpy as np
from numpy.random import Generator

from jaxplan.model.actions import FIRST_MISSION, Actions
from jaxplan.model.cost import broken_rules, cost_of, hazard_over_time
from jaxplan.model.counters import TOLERANCE
from jaxplan.model.curves import hazard_at
from jaxplan.model.problem import Problem
from jaxplan.model.runs import run_table
from jaxplan.polish.steadiness.dealing import free_cells

_SHARES = np.linspace(0.05, 0.6, 32, dtype=np.float32)  # of a pair's periods, in each trade that a round tries
_MOST_ROUNDS, _MOST_WORK = 400, 1_000_000  # the work is rounds x cells
_LEAST_GAIN = 1e-9  # of the plan's cost


def levelled(problem: Problem, actions: Actions) -> Actions:
    """The legal plan `actions` with its flights shared out at less risk, if that is found.

    Every visit and the number flown of each mission in each period are kept. The same arguments give the same plan.
    """
    rounds = min(_MOST_ROUNDS, _MOST_WORK // actions.size)
    if (problem.wear == problem.idle_wear).all() or len(actions) < 2 or not rounds:
        return actions
    total = cost_of(problem.model, actions).total
    trader, rng = _Trader(problem, actions), np.random.default_rng(0)
    for _ in range(rounds):
        trader.trade(rng, _LEAST_GAIN * total)
    cheaper = cost_of(problem.model, trader.plan).total < total and not broken_rules(problem.model, trader.plan)
    return trader.plan if cheaper else actions


class _Trader:
    """A plan, with the age of each run and the hazard of each asset."""

    def __init__(self, problem: Problem, actions: Actions) -> None:
        self.problem, self.plan, self.free = problem, actions.copy(), free_cells(problem, actions)
        self.column, self.age = run_table(problem.model, actions)
        self.failure_cost, self.curves = problem.costed_hazards[0], np.concatenate(problem.costed_hazards[1:])
        self.hazard = hazard_over_time(problem.model, actions, costed=True)[:, -1]
        unlimited = (problem.model.open_allowance > 0) & ~problem.model.rationed
        self.may_take = np.pad(unlimited, ((0, 0), (FIRST_MISSION, 0)), constant_values=True)

    def trade(self, rng: Generator, least_gain: float) -> None:
        """Pair the assets at random. Each pair tries some trades between two of its runs, and makes the best."""
        problem, (assets, periods) = self.problem, self.plan.shape
        pair = rng.permutation(assets)[: assets // 2 * 2].reshape(2, -1)
        run, own = self.column[pair, rng.integers(periods, size=assets // 2)], self.plan[pair]
        offered = (self.column[pair] == run[..., None]) & self.free[pair] & self.may_take[pair[..., None], own[::-1]]
        gained = np.where(offered.all(axis=0), problem.action_wear[own[1]] - problem.action_wear[own[0]], 0)
        trades = rng.random((len(gained), len(_SHARES), periods), np.float32) < _SHARES[:, None]
        shift = np.einsum("pkt,pt->pk", trades, gained) * np.array([1, -1])[:, None, None]

        later, age = (run > 0) | (problem.under_way[pair] > 0), self.age[pair, run][..., None]
        row, hazard = pair + assets * later, self.hazard[pair][..., None]
        added = hazard_at(self.curves, age + shift, row) - hazard_at(self.curves, age, row)
        dearer = self.failure_cost[pair][..., None] * (
            problem.model.ageing.risk(hazard + added) - problem.model.ageing.risk(hazard)
        )
        # A run that ends within its limit was within it at every flight.
        within = age + shift <= problem.oldest_flight[pair, later.astype(int)][..., None] - TOLERANCE / 2
        dearer = np.where(within, dearer, np.inf).sum(axis=0)

        made = np.flatnonzero(dearer.min(axis=1) < -least_gain)
        best, pair, run = dearer[made].argmin(axis=1), pair[:, made], run[:, made]
        self.plan[pair] = np.where(trades[made, best] & (gained[made] != 0), own[::-1, made], own[:, made])
        self.age[pair, run] += shift[:, made, best]
        self.hazard[pair] += added[:, made, best]
