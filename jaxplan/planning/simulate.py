"""Monte Carlo of a plan: how widely its cost may spread, and which assets fail.

The public name for the number of futures that are drawn is `runs`.
"""

import math
from dataclasses import asdict, dataclass
from functools import partial
from numbers import Integral
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxplan.errors import InputError, some
from jaxplan.model.actions import Actions, Ints
from jaxplan.model.cost import Cost, broken_rules, cost_of, hazard_over_time
from jaxplan.model.curves import Floats
from jaxplan.model.plan import to_actions
from jaxplan.model.problem import Problem
from jaxplan.model.runs import run_table
from jaxplan.model.scalars import plain

ASSUMPTIONS = {
    "union": "An asset pays its failure cost once, however often it might fail. "
    "The plan then goes on unchanged: the failure takes no depot place and misses no mission.",
    "expected": "An asset pays its failure cost at every failure, and is repaired at once to the age that it had. "
    "The plan then goes on unchanged: the repair takes no depot place and misses no mission.",
}
"""What happens after a failure, by risk rule. Under both, assets fail independently."""

_COMPONENTS = " An asset fails when any of its components does, at that component's cost if it has one."

PERCENTILES = (5, 25, 50, 75, 95, 99)
TAIL = 0.05
MOST_RUNS = 10_000_000
_CHUNK_CELLS = 2**19  # futures x assets drawn at once


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """The cost of every run, and each asset's failures over all of them."""

    problem: Problem
    seed: int
    expected: Cost  # the plan's computed cost, which `mean` estimates
    totals: Floats  # (runs,)
    failure_chance: dict[str, float]  # the share of runs in which the asset fails at least once
    mean_failures: dict[str, float]

    @property
    def runs(self) -> int:
        """How many futures were drawn."""
        return len(self.totals)

    @property
    def mean(self) -> float:
        """The mean cost."""
        return float(self.totals.mean())

    @property
    def std(self) -> float:
        """The standard deviation of the cost."""
        return float(self.totals.std(ddof=1))

    @property
    def standard_error(self) -> float:
        """The sampling error of `mean`."""
        return self.std / math.sqrt(self.runs)

    @property
    def percentiles(self) -> dict[int, float]:
        """The cost that this percentage of the runs stays within. Each is the cost of some run."""
        costs = np.percentile(self.totals, PERCENTILES, method="inverted_cdf")
        return dict(zip(PERCENTILES, costs.tolist(), strict=True))

    def tail_mean(self, share: float = TAIL) -> float:
        """The mean cost of the worst `share` of the runs: the conditional value at risk."""
        if not 0 < share <= 1:
            raise InputError(f"share: must be above 0 and at most 1, not {share!r}")
        weights = np.clip(share * self.runs - np.arange(self.runs), 0, 1)
        return float(np.average(np.sort(self.totals)[::-1], weights=weights))

    @property
    def assumes(self) -> str:
        """What happens after a failure."""
        return ASSUMPTIONS[self.problem.risk] + _COMPONENTS * (self.problem.components is not None)

    def to_dict(self) -> dict[str, Any]:
        """The object that `simulate --json` prints."""
        return {
            "format": 1,
            "runs": self.runs,
            "seed": self.seed,
            "risk": self.problem.risk,
            "assumes": self.assumes,
            "cost": asdict(self.expected),
            "mean": self.mean,
            "standard_error": self.standard_error,
            "std": self.std,
            "percentiles": {str(level): cost for level, cost in self.percentiles.items()},
            "tail_share": TAIL,
            "tail_mean": self.tail_mean(),
            "failure_chance": self.failure_chance,
            "mean_failures": self.mean_failures,
            "broken": [],
        }

    def __repr__(self) -> str:
        return f"Simulation(runs={self.runs}, mean={self.mean:,.2f}, standard_error={self.standard_error:,.2f})"


def simulate(problem: Problem, plan: Any, runs: int = 10_000, seed: int = 0) -> Simulation:
    """Draw `runs` futures of a legal plan. The same seed gives the same runs, and more runs only add to them."""
    runs, seed = plain(runs), plain(seed)
    for key, value, least, most in (("runs", runs, 2, MOST_RUNS), ("seed", seed, 0, 2**32 - 1)):
        if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
            raise InputError(f"{key}: must be a whole number from {least} to {most:,}, not {value!r}")
    actions = to_actions(problem, plan)
    if broken := broken_rules(problem.model, actions):
        raise InputError(f"plan: cannot be simulated, as it breaks a rule: {some(broken, 3)}")

    expected = cost_of(problem.model, actions)
    exact, costs, firsts = _causes_of_failure(problem, actions)
    hazard, assets = jnp.asarray(exact, dtype=jnp.float32), len(problem.assets)
    chunk = min(max(_CHUNK_CELLS // len(costs), 1), 2**14)
    totals, failed, failures = np.empty(runs), np.zeros(assets), np.zeros(assets)
    for first in range(0, runs, chunk):
        numbers = np.arange(first, first + chunk, dtype=np.uint32)
        with jax.threefry_partitionable(True):  # the caller's setting would change the draws
            counts = np.asarray(_draw(np.uint32(seed), numbers, hazard, problem.risk))[: runs - first]
        totals[first : first + chunk] = np.einsum("ra,a->r", counts, costs)  # in float64
        if len(costs) > assets:
            counts = np.add.reduceat(counts, firsts, axis=1)
        failed += np.count_nonzero(counts, axis=0)
        failures += counts.sum(axis=0)
    chance, mean = (dict(zip(problem.assets, (x / runs).tolist(), strict=True)) for x in (failed, failures))
    return Simulation(problem, int(seed), expected, totals + expected.maintenance + expected.missed, chance, mean)


def _causes_of_failure(problem: Problem, actions: Actions) -> tuple[Floats, Floats, Ints]:
    """The summed hazard and the cost of each thing that fails on its own, in the assets' order, and each asset's first.

    An asset is one such thing, unless components have costs of their own.
    """
    hazard, costs, parts = hazard_over_time(problem.model, actions)[:, -1], problem.failure_cost, problem.components
    everyone = np.arange(len(costs))
    if parts is None or np.isnan(parts.failure_cost).all():
        return hazard, costs, everyone
    column, ages = run_table(problem.model, actions)
    had = np.arange(ages.shape[1]) <= column[parts.asset, -1:]
    whole = np.setdiff1d(everyone, parts.asset)
    owner = np.append(whole, parts.asset)
    order = owner.argsort(kind="stable")
    hazard = np.append(hazard[whole], (parts.hazards(ages, problem.under_way > 0) * had).sum(axis=1))
    return hazard[order], np.append(costs[whole], parts.costs(costs))[order], np.searchsorted(owner[order], everyone)


@partial(jax.jit, static_argnames="risk")
def _draw(seed: jax.Array, numbers: jax.Array, hazard: jax.Array, risk: str) -> jax.Array:
    """The failures that are paid for in each numbered future: (futures, hazards).

    Measured in summed hazard, failures arrive as a Poisson process of rate 1, whatever the curves and the visits.
    """
    root = jax.random.wrap_key_data(jnp.stack([jnp.zeros_like(seed), seed]), impl="threefry2x32")

    def future(number: jax.Array) -> jax.Array:
        key = jax.random.fold_in(root, number)

        def wait(failure: jax.Array | int) -> jax.Array:
            return jax.random.exponential(jax.random.fold_in(key, failure), hazard.shape, hazard.dtype)

        if risk == "union":
            return (wait(0) < hazard).astype(jnp.int32)

        def count(state: tuple[Any, jax.Array, jax.Array]) -> tuple[Any, jax.Array, jax.Array]:
            failure, at, counts = state
            return failure + 1, at + wait(failure + 1), counts + (at < hazard).astype(jnp.int32)

        opening = 0, wait(0), jnp.zeros(hazard.shape, jnp.int32)
        return jax.lax.while_loop(lambda state: (state[1] < hazard).any(), count, opening)[2]

    return jax.vmap(future)(numbers)
