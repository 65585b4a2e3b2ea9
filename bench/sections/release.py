"""This code beside an earlier release, in one run: plans, search time, and what users wait for as whole processes."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import mean

from bench import tables
from bench.problems import CONFIGS, ROOT, Case
from bench.processes import timed
from bench.session import Session, ratio
from bench.tables import Table
from jaxplan import save_problem
from jaxplan.synthetic import generate_dict

_SOLVES = """
import json, sys
from jaxplan.search.runtime import configure
configure()
import jaxplan
problem, runs = jaxplan.load(sys.argv[1]), []
while len(runs) < int(sys.argv[2]) and sum(seconds for _, seconds in runs) < float(sys.argv[3]):
    result = jaxplan.solve(problem, seed=len(runs))
    runs.append((result.cost.total, result.seconds.search))
print(json.dumps(runs))
"""
_SCRIPT = "import jaxplan; print(jaxplan.solve(jaxplan.generate({}, {})).seconds.compile)"
_STUDY = {"generate": {"assets": 20, "periods": 52}, "seeds": 3, "grid": {"assets": list(range(20, 56, 5))}}
_SEEDS, _MOST_SECONDS = 5, 20


def measure(session: Session) -> Iterator[Table]:
    if session.release is None:
        print("  skipped: it needs --release, a folder with an earlier release's source", file=sys.stderr)
        return
    sides = {"release": session.release, "now": ROOT}
    yield _waiting(session, sides)
    yield _plans(session, sides)


def _waiting(session: Session, sides: dict[str, Path]) -> Table:
    table = Table(
        "What users wait for",
        "Whole processes, in turn, and each side's quickest. Each first run has an empty cache.",
        {"Job": tables.text, "Runs": tables.count}
        | {"Release": tables.seconds, "Now": tables.seconds, "Ratio": tables.times},
    )

    def both(label: str, cache: str, *args: object, repeats: int = 1) -> list[str]:
        """Add a row for a command, and return what each side printed. SIDE stands for its name, TURN for the run."""

        def run(side: str, turn: int) -> tuple[float, str]:
            folder = session.scratch / cache.replace("TURN", str(turn)) / side
            return timed(*(str(arg).replace("SIDE", side) for arg in args), cache=folder, root=sides[side])

        turns = [[run(side, turn) for side in sides] for turn in range(1 if session.budget.quick else repeats)]
        (before, said), (now, says) = map(min, zip(*turns, strict=True))
        if label:
            table.add(label, len(turns), before, now, ratio(now, before))
        return [said, says]

    out, solve = session.scratch / "out-SIDE", ("-m", "jaxplan", "solve")
    example = *solve, CONFIGS / "fleet.toml", "--out", out
    both("The README's example, first run", "example-TURN", *example, repeats=7)
    both("The README's example, compiled", "example-0", *example, repeats=7)
    if session.budget.quick:
        return table

    study = session.scratch / "sizes.json"
    study.write_text(json.dumps(_STUDY))
    both(
        "A sweep over 8 sizes from 20 to 55 assets, 3 seeds, first run",
        "sweep",
        "-m",
        "jaxplan",
        "sweep",
        study,
        "--out",
        f"{out}-sweep",
    )
    first = both("A script that solves 100 x 52, first run", "script", "-c", _SCRIPT.format(100, 52))
    second = both("The script again, at 101 x 51", "script", "-c", _SCRIPT.format(101, 51))
    for label, seconds in (("Compiling, in the first script", first), ("Compiling, in the second", second)):
        table.add(label, 1, *map(float, seconds), ratio(float(seconds[1]), float(seconds[0])))
    for assets, repeats in ((1_000, 5), (10_000, 2)):
        path = session.scratch / f"fleet-{assets}.json"
        path.write_text(json.dumps(generate_dict(assets, limits=True)))
        both("", "large", *solve, path, "--generations", 0)
        both(f"`solve --out` at {assets:,} assets, compiled", "large", *solve, path, "--out", out, repeats=repeats)
    return table


def _plans(session: Session, sides: dict[str, Path]) -> Table:
    table = Table(
        "Plans beside the release",
        f"Default settings, compilation apart; means over seeds 0 to {_SEEDS - 1}, or over those that begin within "
        f"{_MOST_SECONDS} s of search. The change is that of the cost. Problems that the release refuses are left out.",
        {
            "Problem": tables.text,
            "Release's cost": tables.count,
            "Change": tables.percent,
            "Worst seed against the release's": tables.percent,
            "Release's search": tables.seconds,
            "Search now": tables.seconds,
        },
    )

    def runs(case: Case, side: str) -> list[list[float]]:
        seeds = 1 if session.budget.quick else _SEEDS
        save_problem(case.problem, path := session.scratch / "problem.json")
        cache = session.scratch / "plans" / side
        return json.loads(timed("-c", _SOLVES, path, seeds, _MOST_SECONDS, cache=cache, root=sides[side])[1])

    for case in session.cases:
        try:
            (costs, seconds), (own_costs, own_seconds) = (zip(*runs(case, side), strict=True) for side in sides)
        except RuntimeError as error:
            if "InputError" not in str(error):
                raise
            continue
        changes = mean(own_costs) / mean(costs) - 1, max(own_costs) / max(costs) - 1
        table.add(case.name, mean(costs), *changes, mean(seconds), mean(own_seconds))
    table.add("All", None, None, None, *(sum(row[column] for row in table.rows) for column in (-2, -1)))
    return table
