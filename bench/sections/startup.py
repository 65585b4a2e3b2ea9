"""Whole processes, as a user waits for them: a first run, which compiles, and a second, which reads the cache."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from bench import tables
from bench.peers import is_paper_model
from bench.problems import CONFIGS, Case
from bench.processes import timed
from bench.session import Session, ratio
from bench.tables import Table
from jaxplan import evaluate, save_problem


def measure(session: Session) -> Iterator[Table]:
    repeats = 1 if session.budget.quick else 3
    yield _small(session.scratch / "cache-small", repeats)
    if cases := [case for case in session.cases if is_paper_model(case.problem) and len(case.problem.assets) <= 1_000]:
        yield _large(session, cases[-1], repeats)


def _small(cache: Path, repeats: int) -> Table:
    table = Table(
        "Start-up",
        f"Whole processes. A first run has an empty compilation cache; the other rows are medians of {repeats}.",
        {"Command": tables.text, "Time": tables.seconds, "Against the import": tables.times},
    )
    solve = ("-m", "jaxplan", "solve", CONFIGS / "case2-s1.toml")
    for label, args, count in (
        ('`python -c "import jax"`', ("-c", "import jax"), repeats),
        ("`jaxplan --help`", ("-m", "jaxplan", "--help"), repeats),
        ("`jaxplan solve configs/case2-s1.toml`, first run", solve, 1),
        ("`jaxplan solve configs/case2-s1.toml`, second run", solve, repeats),
    ):
        seconds = median(timed(*args, cache=cache)[0] for _ in range(count))
        table.add(label, seconds, ratio(seconds, table.rows[0][1] if table.rows else seconds))
    return table


def _large(session: Session, case: Case, repeats: int) -> Table:
    table = Table(
        f"From a file to a plan within 0.25%: {tables.text(case.name)}",
        "Whole processes that read the same file, stop at the same `--target` cost, and print the plan as JSON.",
        {"Process": tables.text, "Time": tables.seconds, "Against the peer": tables.times, "Excess": tables.percent},
    )
    path, cache = session.scratch / "large.json", session.scratch / "cache-large"
    save_problem(case.problem, path)
    stop = ("--target", 1.0025 * session.best(case), "--time-limit", 3 * session.budget.exact_seconds)
    ours = ("-m", "jaxplan", "solve", path, *stop, "--json")
    for label, args, count in (
        ("column generation", ("-m", "bench.peers.colgen", path, *stop), 1),
        ("`jaxplan solve`, first run", ours, 1),
        ("`jaxplan solve`, second run", ours, repeats),
    ):
        runs = [timed(*args, cache=cache) for _ in range(count)]
        seconds, cost = median(seconds for seconds, _ in runs), max(_cost(case, output) for _, output in runs)
        against = ratio(seconds, table.rows[0][1] if table.rows else seconds)
        table.add(label, seconds, against, session.excess(case, cost))
    return table


def _cost(case: Case, output: str) -> float:
    if (plan := json.loads(output)["plan"]) is None:
        return math.inf
    found = evaluate(case.problem, plan)
    if found.broken:
        raise RuntimeError(f"a plan for {case.name} broke a rule: {found.broken[0]}")
    return found.cost.total
