"""What each method chooses for the settings that are left open."""

import math
from typing import Any

from jaxplan.engine.tables import Layout
from jaxplan.errors import InputError
from jaxplan.search.settings import Settings

MOST_EXHAUSTIVE_BITS = 28


def resolve(settings: Settings, layout: Layout) -> Settings:
    """Settings with every open choice made. They depend on the problem's size, never on the machine."""
    if settings.method == "exhaustive":
        return _exhaustive(settings, layout)
    chosen = _ga(settings, layout) if settings.method == "ga" else _memetic(settings, layout)
    settings = settings.replace(**{key: value for key, value in chosen.items() if getattr(settings, key) is None})
    assert settings.population and settings.islands
    members, odd = divmod(settings.population, settings.islands)
    if odd or members < 2:
        raise InputError(
            f"population: {settings.population} does not split into {settings.islands} equal islands of 2 or more"
        )
    if settings.elites >= members:
        raise InputError(f"elites: must be fewer than the {members} members of an island, not {settings.elites}")
    return settings


def footprint(settings: Settings, layout: Layout) -> int:
    """About how many bytes a search needs, from above."""
    plane, cells = 4 * math.prod(layout.genes[1:]), layout.assets * layout.periods
    member = plane * (8 * layout.genes[0] + 4 * layout.missions) + 40 * layout.assets + 8 * cells * bool(layout.ages)
    shared = 100 * cells
    if settings.method == "memetic":
        member += 30 * cells + 8 * 1024 * layout.periods * bool(layout.ages)
        shared += 30 * cells * (layout.missions + 1) + 64 * 1024 * layout.assets * bool(layout.ages)
    return member * (settings.population or 1) + shared


def _ga(settings: Settings, layout: Layout) -> dict[str, Any]:
    islands = settings.islands or 1
    return {
        "islands": islands,
        "population": islands * max(128 // islands, 8),
        "migration": 25,
        "generations": 3000 if settings.time_limit is None and settings.stall is None else None,
        "mutation_rate": 1 / layout.bits,
        "restart": 50,
        "crossover": "mixed",
        "crossover_rate": 0.9,
    }


def _memetic(settings: Settings, layout: Layout) -> dict[str, Any]:
    cells = layout.assets * layout.periods
    islands = settings.islands or (
        1 if settings.population and (settings.population < 4 or settings.population % 2) else 2
    )
    # A budget or a gap of the caller's own is a reason to keep trying for longer.
    patience = 1 if settings.generations is None and settings.time_limit is None and settings.gap is None else 10
    return {
        "islands": islands,
        "population": islands * (8 if cells <= 3000 else 4),
        "migration": 1,
        "gap": min(max(cells * 4e-8, 1e-5), 5e-4) if not layout.ages else min(max(cells * 4e-7, 1e-5), 1e-3),
        "stall": patience * min(max(1_000_000 // cells, 60), 600),
        "mutation_rate": 1 / layout.bits,
        "restart": 0,
        "crossover": "priced",
        "crossover_rate": 0.5,
    }


def _exhaustive(settings: Settings, layout: Layout) -> Settings:
    if layout.bits > MOST_EXHAUSTIVE_BITS:
        raise InputError(
            f"method: this problem has 2^{layout.bits} chromosomes, and exhaustive search takes at most "
            f"2^{MOST_EXHAUSTIVE_BITS}; the memetic method proves a gap at any size"
        )
    population = min(2**layout.bits, 4096)
    last = 2**layout.bits // population - 1
    generations = last if settings.generations is None else min(settings.generations, last)
    return settings.replace(population=population, islands=1, migration=1, generations=generations)
