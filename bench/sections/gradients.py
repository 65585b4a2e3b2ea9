"""The gradients of `engine.cost` against finite differences of `evaluate`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bench import tables
from bench.processes import isolated
from bench.session import Session
from bench.tables import Table
from jaxplan import evaluate, generate

_KEYS = ("before_hazard", "after_hazard", "failure_cost", "maintenance_cost", "miss_cost")
_STEP = 1e-4
_KINDS: dict[str, dict[str, Any]] = {
    "100 x 52": {"assets": 100},
    "expected risk, 20 x 104": {"assets": 20, "periods": 104, "risk": "expected"},
    "wear 30 x 26": {"assets": 30, "periods": 26, "wear": True},
}


def measure(session: Session) -> Iterator[Table]:
    table = Table(
        "Gradients against finite differences",
        "A random plan's slope as each row of an array grows by its own random share. The worst relative error of the "
        "seeds, each of which is another fleet.",
        {"Problem": tables.text, **dict.fromkeys(_KEYS, "{:.0e}".format)},
    )
    for row in isolated(_rows, 1 if session.budget.quick else 5, cache=session.scratch / "cache"):
        table.add(*row)
    yield table


def _rows(seeds: int) -> Iterator[tuple[Any, ...]]:
    for name, keys in _KINDS.items():
        yield name, *np.max([list(_errors(keys, seed)) for seed in range(seeds)], axis=0).tolist()


def _errors(keys: dict[str, Any], seed: int) -> Iterator[float]:
    import jax

    from jaxplan import engine

    problem, rng = generate(seed=seed, **keys), np.random.default_rng(seed)
    plan, tabulated = rng.integers(len(problem.actions), size=problem.shape), engine.tabulate(problem)
    arrays = {key: getattr(problem, key) for key in _KEYS}
    slopes = jax.grad(lambda arrays: engine.cost(tabulated.replace(**arrays), plan).total)(arrays)
    for key, array in arrays.items():
        change = (array.T * rng.random(len(array))).T
        up, down = (evaluate(problem.replace(**{key: array + h * change}), plan).cost.total for h in (_STEP, -_STEP))
        yield abs(np.vdot(slopes[key], change) / ((up - down) / (2 * _STEP)) - 1)
