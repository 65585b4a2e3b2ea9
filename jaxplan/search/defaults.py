"""What each method chooses for the settings that are left open."""

from typing import Any

from jaxplan.engine import coevolution
from jaxplan.engine.coevolution.algorithm import generations_in
from jaxplan.engine.lagrangian.tuning import ROUNDS
from jaxplan.engine.tables.layout import Layout, bucket_of
from jaxplan.errors import InputError
from jaxplan.search.settings import Settings
from jaxplan.search.tuning import PATIENCE

MOST_EXHAUSTIVE_BITS = 28


def resolve(settings: Settings, layout: Layout) -> Settings:
    """Settings with every open choice made. They depend on the problem's size, never on the machine."""
    if settings.method == "exhaustive":
        return _exhaustive(settings, layout)
    chosen = {"ga": _ga, "coevolution": _coevolution, "memetic": _memetic}[settings.method](settings, layout)
    settings = settings.replace(method=str.__str__(settings.method))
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
        "steady": False,
        "crossover_rate": 0.9,
    }


def _coevolution(settings: Settings, layout: Layout) -> dict[str, Any]:
    islands, rates = settings.islands or 1, coevolution.default_rates(layout)
    return {
        "islands": islands,
        "population": islands * 16,
        "migration": 25,
        "generations": generations_in(6) - 1 if settings.time_limit is None and settings.stall is None else None,
        "mutation_rate": rates.mutation,
        "restart": 0,
        "crossover": "time-window",
        "steady": True,
        "crossover_rate": rates.crossover,
    }


def patient_stall(settings: Settings, layout: Layout) -> int:
    """The stall of a search whose gap stays wide, or 0 if the caller has said when to stop."""
    if settings.method != "memetic" or settings.stall is not None or _has_budget(settings):
        return 0
    return PATIENCE.factor * min(_affordable_stall(layout), PATIENCE.longest)


def _has_budget(settings: Settings) -> bool:
    return not (settings.generations is None and settings.time_limit is None and settings.gap is None)


def _affordable_stall(layout: Layout) -> int:
    """The generations that take a few seconds at most."""
    cells = layout.assets * layout.periods
    if not layout.ages:
        return PATIENCE.cells // cells
    # Subproblems with wear take longer the more ages there are, and a small fleet tries few schedules in a generation.
    return int(PATIENCE.wear_states // (cells * layout.periods) * min(max(40 / layout.assets, 1) ** 2, 8))


def _memetic(settings: Settings, layout: Layout) -> dict[str, Any]:
    cells, islands = layout.assets * layout.periods, settings.islands or 1
    if layout.ages:  # its bound is seldom as tight
        gap = min(cells * 4e-7, 8e-4)
    else:
        gap = min(cells * 4e-8, 1e-4 if cells <= 20_000 else 3.5e-4 if cells <= 200_000 else 4.9e-4)
    assets = bucket_of(layout).assets  # one population for a whole bucket, which then shares its programs
    # A budget or a gap of the caller's own is a reason to keep trying for longer.
    patience = PATIENCE.factor if _has_budget(settings) else 1
    return {
        "islands": islands,
        "population": islands * (16 if assets <= 32 else 8 if assets <= 2048 else 4),
        "migration": 1,
        "gap": max(gap, 1e-5),
        "stall": patience * min(max(_affordable_stall(layout), PATIENCE.shortest), PATIENCE.longest),
        "mutation_rate": 1 / layout.bits,
        "restart": 0,
        "crossover": "time-window",
        "steady": True,
        "crossover_rate": ROUNDS.crossover_rate,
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
    return settings.replace(
        population=population, islands=1, migration=1, generations=generations, steady=bool(settings.steady)
    )


def fine_buckets(settings: Settings) -> bool:
    """Whether problems are padded to the finer buckets. Only the default method skips most of the padding."""
    return settings.method != "memetic"
