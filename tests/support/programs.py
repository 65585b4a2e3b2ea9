"""Compiling and inspecting the engine's functions, for tests that take far longer to compile than to run."""

import re
from functools import cache

import jax
import numpy as np

from jaxplan.engine.xla.forms import tracing_for
from jaxplan.search import compiler

KEY = np.zeros(2, np.uint32)


@cache
def _cheap_options():
    wanted = compiler.options_for(compiler.Program(abs, tuning=compiler.quick(0)), "cpu")
    return {name: value for name, value in wanted.items() if _accepted(name, value)}


def _accepted(name, value):
    try:
        jax.jit(abs).lower(0.0).compile({name: value})
    except jax.errors.JaxRuntimeError:
        return False
    return True


@cache
def cheap_jit(function):
    """`jax.jit` without the optimisations that take most of the time to compile."""
    return jax.jit(function, compiler_options=_cheap_options())


def in_both_forms(function, *arguments):
    """The function's result in the CPU's form, and then in an accelerator's."""
    for platform in ("cpu", "gpu"):
        with tracing_for(platform):
            yield jax.device_get(cheap_jit(function)(*arguments))


def loops(jaxpr):
    """The number of turns of each loop, outermost first; None where that depends on the data."""
    for equation in jaxpr.eqns:
        if equation.primitive.name == "scan":
            yield equation.params["length"]
        if equation.primitive.name == "while":
            fixed = re.search(r"= lt \w+ (\d+):", str(equation.params["cond_jaxpr"]))
            yield fixed and int(fixed[1])
        for inner in jax.tree.leaves(list(equation.params.values())):
            if hasattr(inner, "eqns"):
                yield from loops(inner)
