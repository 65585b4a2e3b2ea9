"""What it costs to pad a problem to its bucket, at the sizes that are padded most."""

from collections.abc import Iterator
from operator import truediv
from statistics import median
from typing import Any
from unittest.mock import patch

from bench import tables
from bench.processes import isolated
from bench.session import Session
from bench.solvers import start_jax
from bench.tables import Table
from jaxplan import generate

_SIZES = ((9, 9, 3), (17, 17, 1), (17, 17, 3), (33, 33, 3), (65, 65, 1), (129, 33, 9), (257, 65, 3), (1025, 33, 1))
_WEAR_SIZES = ((17, 17, 3), (33, 33, 3), (129, 33, 3))
_PAIRS = 7
_GA_CELLS = 2_000_000  # over all generations: enough that the search outweighs what comes before it


def measure(session: Session) -> Iterator[Table]:
    table = Table(
        "The cost of padding",
        "Each size is one past a bucket's edge in assets, periods and mission types at once. Search time at equal "
        f"generations and population, against a program compiled for the exact size; medians of {_PAIRS} pairs.",
        {
            "Assets x periods x mission types": tables.text,
            "Bucket": tables.text,
            "Method": tables.text,
            "Exact": tables.seconds,
            "Padded": tables.seconds,
            "Ratio": tables.times,
        },
    )
    for sizes, wear in [(_SIZES[:1], False)] if session.budget.quick else [(_SIZES, False), (_WEAR_SIZES, True)]:
        for row in isolated(_times, sizes, wear, cache=session.scratch / "cache"):
            table.add(*row)
    yield table


def _times(sizes: tuple[tuple[int, int, int], ...], wear: bool) -> Iterator[tuple[Any, ...]]:
    start_jax()
    from jaxplan import solve
    from jaxplan.engine.tables.layout import bucket_of, layout_of

    for size in sizes:
        problem = generate(*size, limits=True, wear=wear)
        label = " x ".join(map(str, size)) + ", wear" * wear
        generations = min(max(_GA_CELLS // (size[0] * size[1] * (8 if wear else 1)), 50), 2000)
        methods: dict[str, dict[str, Any]] = {
            "memetic": {"generations": 16, "gap": 0},
            "ga": {"generations": generations},
        }
        for method, settings in methods.items():
            exact, padded = [], []
            for _ in range(_PAIRS):
                with patch("jaxplan.engine.tables.frame.bucket_for", lambda model, fine: layout_of(model)):
                    exact.append(solve(problem, method=method, **settings).seconds.search)
                padded.append(solve(problem, method=method, **settings).seconds.search)
            bucket = " x ".join(map(str, bucket_of(layout_of(problem.model), method == "ga")[:3]))
            yield label, bucket, method, median(exact), median(padded), median(map(truediv, padded, exact))
