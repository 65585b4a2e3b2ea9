"""The constants of the host loop, and those of the settings that a search chooses for itself."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Pacing:
    """How the host shares out time and memory."""

    chunk_seconds: float = 0.2  # of generations, between two looks at the clock and at Ctrl-C
    save_seconds: float = 1.0  # between checkpoints
    pricing_share: float = 0.35  # of the time that is left, for each stage of the ascent
    chunk_cells: int = 5_000_000  # asset-periods that a chunk of the ascent solves,
    wear_work: int = 20  # each of which counts so many times with unequal wear,
    longest_chunk: int = 1000  # in at most so many iterations
    most_queued: int = 4  # chunks; a short queue reuses its memory, and fresh pages cost a CPU up to a seventh more
    queued_bytes: int = 2**26
    large: int = 200_000  # cells, from which a second round comes before the multipliers are refined
    many_assets: int = 512  # from which LLVM's level 3 saves an eighth of the ascent's time
    warm_iterations: int = 40  # of the ascent of a replan that starts from the last one's prices


@dataclass(frozen=True)
class Batching:
    """How many searches share one call under `vmap`."""

    cpu_state_bytes: int = 2**17  # a CPU gains only while its working arrays, many times this, fit the cache
    cpu_narrowest: int = 4  # a narrower batch saves less than its dearer compilation
    widest: int = 256
    widest_replan: int = 16
    widest_cpu_replan: int = 8  # a CPU gains little from more, and takes a batch on each core


@dataclass(frozen=True)
class Patience:
    """The default method's `stall`, in generations."""

    shortest: int = 80
    longest: int = 600
    cells: int = 1_000_000  # between those, as many as cost about this many cells,
    wear_states: int = 9_000_000  # or with unequal wear, cells x periods
    factor: int = 10  # longer, if the caller has set a budget or the gap stays wide


PACING, BATCHING, PATIENCE = Pacing(), Batching(), Patience()
