"""The problems that the benchmarks run on."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from jaxplan import InputError, generate, load
from jaxplan.model.problem import Problem
from jaxplan.tables.documents import read_document

ROOT = Path(__file__).resolve().parent.parent
CONFIGS = ROOT / "configs"

_SUFFIXES = (".toml", ".json", ".yaml", ".yml")
_SIZES = ((4, 10, 2), (20, 26, 3), (100, 52, 4), (1_000, 52, 4), (10_000, 52, 4))
_WEAR_SIZES = ((8, 14, 3), (30, 26, 3), (200, 52, 3))
_SHAPES: dict[str, dict[str, Any]] = {
    "expected risk": {"risk": "expected"},
    "depot far too small": {"depot": 0.01},
    "demand above the fleet": {"load": 1.2},
    "tight limits": {"limits": 0.45},
    "1 mission type": {"missions": 1},
    "6 mission types": {"missions": 6},
    "104 periods": {"periods": 104},
    "wear, union risk": {"assets": 30, "periods": 26, "missions": 3, "wear": True},
}


@dataclass(frozen=True, eq=False)
class Case:
    """A named problem, and what is known of its optimum from elsewhere."""

    name: str
    problem: Problem
    best: float | None = None
    bound: float | None = None


@cache
def fleet(assets: int, periods: int, missions: int) -> Case:
    """The generated fleet of this size in the paper's model. The smallest needs a depot place and slack to use it."""
    options: dict[str, Any] = {"limits": True} if assets >= 20 else {"load": 0.7, "bans": False}
    return Case(f"{assets:,} x {periods}", generate(assets, periods, missions, **options))


def generated(quick: bool) -> list[Case]:
    """The default problems: five sizes of the paper's model, and three with wear."""
    worn = [
        Case(f"wear {assets} x {periods}", generate(assets, periods, missions, risk="expected", limits=True, wear=True))
        for assets, periods, missions in (_WEAR_SIZES[:1] if quick else _WEAR_SIZES)
    ]
    return [fleet(*size) for size in (_SIZES[1:2] if quick else _SIZES)] + worn


def other_shapes(quick: bool) -> list[Case]:
    """Fleets that each differ in one way from 100 assets x 52 periods x 4 mission types."""
    usual = {"assets": 20, "periods": 26, "missions": 3} if quick else {"assets": 100}
    shapes = list(_SHAPES.items())[: 1 if quick else None]
    return [
        Case(name, generate(**{**usual, "limits": True, "seed": seed, **changes}))
        for seed, (name, changes) in enumerate(shapes, 1)
    ]


def from_files(paths: Sequence[Path], reference: Path | None) -> list[Case]:
    """The problem files among `paths` and in its folders, smallest first, each named by its file."""
    known = {} if reference is None else read_document(reference)
    files = [
        file
        for path in paths
        for file in (sorted(f for f in path.iterdir() if f.suffix.lower() in _SUFFIXES) if path.is_dir() else [path])
        if reference is None or file.resolve() != reference.resolve()
    ]
    if not files:
        raise InputError(f"{paths[0]}: holds no problem files")
    cases = []
    for file in files:
        costs = known.get(file.stem, {})
        if not isinstance(costs, dict) or not all(isinstance(v, int | float | None) for v in costs.values()):
            raise InputError(f'{reference}, {file.stem}: must be {{"best": cost, "bound": cost}}')
        cases.append(Case(file.stem, load(file), costs.get("best"), costs.get("bound")))
    return sorted(cases, key=lambda case: case.problem.shape)
