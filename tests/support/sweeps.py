"""What the sweep tests share: two problem files of one shape, and a quick stand-in for the search."""

from pathlib import Path

import numpy as np
import pytest

from jaxplan import Progress, Result
from jaxplan.model.actions import MAINTENANCE
from jaxplan.model.cost import cost_of

ROOT = Path(__file__).parents[2]
CASE, OTHER_CASE = (ROOT / "configs" / f"case2-s{number}.toml" for number in (1, 2))


class FakeSearch:
    """Stands in for `solve_batch` where the search is not the point. The plan has one visit, placed by the seed."""

    def __init__(self):
        self.batches = []
        self.before = lambda problem, settings: None

    @property
    def seeds(self):
        return sorted(seed for seeds, _, _ in self.batches for seed in seeds)

    def __call__(self, runs, budgets, *, width, device=None):
        for run in runs:
            self.before(*run)
        self.batches.append(([settings.seed for _, settings in runs], width, device))
        return [[self._result(*run, budget or 50) for budget in own] for run, own in zip(runs, budgets, strict=True)]

    @staticmethod
    def _result(problem, settings, generations):
        actions = np.zeros(problem.shape, dtype=np.int8)
        actions[0, settings.seed % problem.periods] = MAINTENANCE
        cost = cost_of(problem.model, actions)
        history = tuple(Progress(g, 0.0, cost.total + generations - g, None) for g in range(generations + 1))
        return Result(problem, actions, cost, generations=generations, settings=vars(settings), history=history)


@pytest.fixture
def search(monkeypatch):
    fake = FakeSearch()
    monkeypatch.setattr("jaxplan.search.batch.solve_batch", fake)
    monkeypatch.setattr("jaxplan.search.batch.prepare", lambda *_: None)
    return fake


def outcomes(results):
    """All of a sweep's table that does not depend on the clock, with each plan."""
    steady = results.drop(columns=["search_seconds", "compile_seconds", "result"])
    return steady.to_csv(), [saved and saved.plan for saved in results["result"]]


def contents(folder):
    """Every file below a folder."""
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
