"""From a program to an executable: tracing, and the options that XLA is given."""

import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import jax
from jax.stages import Compiled, Lowered

from jaxplan.engine.xla.forms import tracing_for

Options = dict[str, Any]
Tuning = tuple[tuple[str, Any], ...]

_CPU: Options = {
    # The steps are too small to share among threads: waking one costs more than the step. Cores are used through
    # islands and batches instead. The other two passes would undo the engine's barriers and staged reductions.
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner,cse_barrier_expander,tree_reduction_rewriter",
    "xla_cpu_experimental_ynn_fusion_type": "",  # its threads round sums differently on each number of cores
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_enable_fast_min_max": True,  # the engine has no NaN to pass on
}
_GPU: Options = {"xla_gpu_deterministic_ops": True}  # the same seed gives the same plan


@dataclass(frozen=True)
class Program:
    """`function(*static, state, *arrays)`, whose result begins with a new state. Equal ones compile once."""

    function: Callable[..., Any]
    static: tuple[Hashable, ...] = ()
    tuning: Tuning = ()  # further options on a CPU
    signature: str = field(default="", compare=False)  # names it across processes; empty if it holds a caller's code


def quick(level: int) -> Tuning:
    """For a program that runs for less time than it compiles: XLA's older emitters compile in about half the time.

    LLVM's levels 1 and 2 take a further third off level 3. They unroll less, which `fold` mostly makes up for.
    Level 0 runs ten times slower, and rounds differently. JAX 0.12 has only the newer emitters.
    """
    return ("xla_cpu_use_fusion_emitters", False), ("xla_backend_optimization_level", level)


def lower(program: Program, tree: Any, shapes: list[jax.ShapeDtypeStruct], platform: str) -> Lowered:
    """The program for arguments of this tree and these shapes. It takes and gives flat lists of arrays."""

    def flat(*leaves: jax.Array) -> list[jax.Array]:
        return jax.tree.leaves(program.function(*program.static, *jax.tree.unflatten(tree, leaves)))

    with tracing_for(platform):
        return jax.jit(flat).lower(*shapes)


def options_for(program: Program, platform: str) -> Options:
    """XLA's options for a program on this platform."""
    if platform != "cpu":
        return _GPU if platform in ("gpu", "cuda", "rocm") else {}
    options = _CPU | dict(program.tuning)
    if not program.signature:  # a caller's code may make NaN
        del options["xla_cpu_enable_fast_min_max"]
    return options


def build(lowered: Lowered, options: Options) -> Compiled:
    """Compile. XLA's options come and go, so those that it refuses are left out, with a warning."""
    try:
        return lowered.compile(options)
    except jax.errors.JaxRuntimeError as error:
        if not (refused := [name for name in options if name in str(error)]):
            raise
    for name in refused:
        _warn_once(name)
    return build(lowered, {name: value for name, value in options.items() if name not in refused})


def peak_bytes(compiled: Compiled) -> int:
    """What a call holds at once on one device, by XLA's own analysis."""
    use: Any = compiled.memory_analysis()
    return 0 if use is None else use.argument_size_in_bytes + use.output_size_in_bytes + use.temp_size_in_bytes


@cache
def _warn_once(option: str) -> None:
    warnings.warn(
        f"the XLA of JAX {jax.__version__} refuses the option {option}, so the search is compiled without it; it may "
        "be slower, or give other plans for a seed, but they are as legal and their costs and bounds as true",
        stacklevel=1,
    )
