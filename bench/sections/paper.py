"""The scenarios of Camci et al. (2018), beside the figures printed there."""

import csv
from collections.abc import Iterator, Sequence
from statistics import mean, median
from typing import Any, NamedTuple

import numpy as np

from bench import tables
from bench.peers import colgen
from bench.peers.fitness import Fitness, code_bits
from bench.problems import CONFIGS
from bench.processes import isolated, timed
from bench.session import Session
from bench.solvers import start_jax
from bench.tables import Table
from jaxplan import evaluate, load
from jaxplan.model.cost import Cost
from jaxplan.model.problem import Problem

Visits = Sequence[Sequence[int]]
"""The periods, from 1, of each asset's visits."""

# The best cost, and how many of ten runs found it.
CASE_1 = {"case1-base": (1409.2, 10), "case1-s1": (1774.8, 10), "case1-s2": (13_784, 8), "case1-s3": (13_192, 6)}
LOCAL_OPTIMA: dict[str, tuple[float, Visits]] = {"case1-s2": (14_192, [[2], []]), "case1-s3": (13_202, [[1], [2]])}
# The best plans: tables 10, 12 and 14.
CASE_2: dict[str, tuple[float, Visits]] = {
    "case2-s1": (24_758, [[1, 7], [4, 9], [1], [2]]),
    "case2-s2": (26_865, [[2], [2, 6], [4, 9], [8]]),
    "case2-s3": (25_689, [[2, 8], [1, 7], [4, 7], [2]]),
}
# Tables 9, 11 and 13, by scenario and generations: best, mean, worst, and runs that miss a mission.
EXPERIMENT = {
    ("case2-s1", 1000): (24_758, 25_872, 27_523, 0),
    ("case2-s2", 1000): (27_023, 120_522, 625_978, 2),
    ("case2-s2", 3000): (26_865, 59_699, 327_003, 1),
    ("case2-s3", 1000): (25_689, 116_499, 326_299, 3),
}


class _Outcome(NamedTuple):
    cost: Cost
    seconds: float


def measure(session: Session) -> Iterator[Table]:
    seeds = 2 if session.budget.quick else 10
    jobs = [(name, method, seeds) for name in (*CASE_1, *CASE_2) for method in ("ga", "memetic")]
    jobs += [(name, "exhaustive", 1) for name in CASE_1]
    outcomes = isolated(_solve_all, jobs, cache=session.scratch / "cache")
    found = {(name, method): runs for (name, method, _), runs in zip(jobs, outcomes, strict=True)}
    yield _case_1(found)
    yield _printed_plans()
    yield _case_2(found)
    yield _experiment(session)


def scenario(name: str) -> Problem:
    return load(CONFIGS / f"{name}.toml")


def cost_with(problem: Problem, visits: Visits) -> float:
    """The cost of these visits, when the other assets fly what they can."""
    bits = np.zeros((len(problem.assets), code_bits(problem), problem.periods), dtype=bool)
    for asset, periods in enumerate(visits):
        bits[asset, 0, [period - 1 for period in periods]] = True
    return evaluate(problem, Fitness(problem).plans(bits.reshape(1, -1))[0]).cost.total


def _solve_all(jobs: list[tuple[str, str, int]]) -> Iterator[list[_Outcome]]:
    start_jax()
    from jaxplan import solve

    for name, method, seeds in jobs:
        results = [solve(scenario(name), method=method, seed=seed) for seed in range(seeds)]
        yield [_Outcome(result.cost, result.seconds.search) for result in results]


_SEARCHES = {
    "`ga` optimal": tables.text,
    "`ga` time": tables.seconds,
    "Default optimal": tables.text,
    "Default time": tables.seconds,
}


def _searches(found: dict[tuple[str, str], list[_Outcome]], name: str, optimum: float) -> Iterator[Any]:
    for runs in (found[name, "ga"], found[name, "memetic"]):
        yield f"{sum(run.cost.total < optimum + 0.005 for run in runs)} of {len(runs)}"
        yield median(run.seconds for run in runs)


def _case_1(found: dict[tuple[str, str], list[_Outcome]]) -> Table:
    table = Table(
        "The paper's case 1",
        "Times are the median search, compilation apart. The paper's GA took about 6 s, and its enumeration 27 s.",
        {
            "Scenario": tables.text,
            "Paper's best": tables.money,
            "Paper optimal": tables.text,
            "`exhaustive`": tables.money,
            "`exhaustive` time": tables.seconds,
            **_SEARCHES,
        },
    )
    for name, (printed, hits) in CASE_1.items():
        ((cost, seconds),) = found[name, "exhaustive"]
        table.add(name, printed, f"{hits} of 10", cost.total, seconds, *_searches(found, name, cost.total))
    return table


def _printed_plans() -> Table:
    table = Table(
        "The paper's plans, costed here",
        "Case 1's local optima and case 2's best plans. The paper does not fix case 2's curves exactly, so compare "
        "jaxplan's case 2 costs with the last column.",
        {"Scenario": tables.text, "Visits by asset": tables.text, "Printed": tables.money, "`evaluate`": tables.money},
    )
    for name, (printed, visits) in (LOCAL_OPTIMA | CASE_2).items():
        shown = " / ".join(", ".join(map(str, periods)) or "none" for periods in visits)
        table.add(name, shown, printed, cost_with(scenario(name), visits))
    return table


def _case_2(found: dict[tuple[str, str], list[_Outcome]]) -> Table:
    table = Table(
        "The paper's case 2",
        "The optimum is proven by column generation. The last column counts the runs of both methods.",
        {
            "Scenario": tables.text,
            "Paper's best plan": tables.money,
            "Optimum": tables.money,
            **_SEARCHES,
            "Miss a mission": tables.count,
        },
    )
    for name, (_, visits) in CASE_2.items():
        problem = scenario(name)
        exact = colgen.solve(problem, seed=0, seconds=30, gap=1e-6)
        if exact.bound is None or exact.bound < exact.cost * (1 - 1e-5):
            raise RuntimeError(f"column generation did not prove the optimum of {name}")
        missing = sum(run.cost.missed > 0 for run in found[name, "ga"] + found[name, "memetic"])
        table.add(name, cost_with(problem, visits), exact.cost, *_searches(found, name, exact.cost), missing)
    return table


def _experiment(session: Session) -> Table:
    out, study = session.scratch / "case2", CONFIGS / "studies" / "paper-case2.toml"
    seconds, _ = timed("-m", "jaxplan", "sweep", study, "--out", out, cache=session.scratch / "cache-case2")
    with open(out / "results.csv", newline="", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    table = Table(
        "The paper's case 2 experiment",
        f"`jaxplan sweep configs/studies/paper-case2.toml` made all {len(rows)} runs in {tables.seconds(seconds)} as a "
        "whole process, compilation and plots included. The paper's took about 900 to 4,700 s each.",
        {
            "Scenario": tables.text,
            "Generations": tables.count,
            "By": tables.text,
            **dict.fromkeys(("Best", "Mean", "Worst", "Miss a mission"), tables.count),
        },
    )
    for (name, generations), printed in EXPERIMENT.items():
        runs = [row for row in rows if row["problem"] == name and int(row["generations"]) == generations]
        totals, missing = [float(run["total"]) for run in runs], sum(float(run["missed"]) > 0 for run in runs)
        table.add(name, generations, "paper", *printed)
        table.add(name, generations, "jaxplan ga", min(totals), mean(totals), max(totals), missing)
    return table
