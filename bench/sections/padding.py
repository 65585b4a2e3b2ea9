"""What it costs to pad a problem to its bucket, at the sizes that are padded most."""

from collections.abc import Iterator
from typing import Any
from unittest.mock import patch

from bench import tables
from bench.processes import isolated
from bench.session import Session, ratio
from bench.solvers import start_jax
from bench.tables import Table
from jaxplan import generate

_SIZES = ((17, 17, 1), (33, 33, 3), (65, 65, 1), (129, 33, 5), (257, 65, 3), (1025, 33, 1))
_WEAR_SIZES = ((17, 17, 3), (33, 33, 3), (129, 33, 3))
_SETTINGS: dict[str, dict[str, Any]] = {
    "memetic": {"generations": 16, "gap": 0},
    "ga": {"method": "ga", "generations": 100},
}


def measure(session: Session) -> Iterator[Table]:
    table = Table(
        "The cost of padding",
        "Each size is one past a bucket's edge in assets, periods and mission types at once. Search time at equal "
        "generations and population, against a program compiled for the exact size; the quickest of five runs in turn.",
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
            table.add(*row, ratio(row[-1], row[-2]))
    yield table


def _times(sizes: tuple[tuple[int, int, int], ...], wear: bool) -> Iterator[tuple[Any, ...]]:
    start_jax()
    from jaxplan import solve
    from jaxplan.engine.layout import bucket_of, layout_of

    for size in sizes:
        problem = generate(*size, limits=True, wear=wear)
        labels = [" x ".join(map(str, shape)) for shape in (size, bucket_of(layout_of(problem))[:3])]
        labels[0] += ", wear" * wear
        for method, settings in _SETTINGS.items():
            exact, padded = [], []
            for _ in range(5):
                with patch("jaxplan.engine.frame.bucket_for", layout_of):
                    exact.append(solve(problem, **settings).seconds.search)
                padded.append(solve(problem, **settings).seconds.search)
            yield *labels, method, min(exact), min(padded)
