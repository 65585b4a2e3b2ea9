"""A caller's functions as they stand when a search begins.

JAX knows a function by its identity, so it would run an old program after a value that the function reads has changed.
A snapshot is known by what the function computes as well.
"""

import hashlib
from collections.abc import Callable
from functools import partial
from typing import Any, cast

import jax
import numpy as np
from optax import GradientTransformation

from jaxplan.engine import Operators, Rates, Tables
from jaxplan.errors import InputError


class Snapshot:
    """A function that equals another snapshot only if both lower to the same program."""

    def __init__(self, function: Callable[..., Any], call: Callable[..., Any], *arguments: Any) -> None:
        """`call(function, *arguments)` is a typical use of it."""
        self._function = function
        self.__qualname__ = getattr(function, "__qualname__", type(function).__name__)
        text = jax.jit(lambda *traced: call(self.__call__, *traced)).lower(*arguments).as_text()
        self._digest = hashlib.sha256(text.encode()).digest()

    def __call__(self, *arguments: Any) -> Any:
        # While a program holds a NumPy array, JAX sees no change that is made to it in place. So programs get copies.
        traced, shape = jax.make_jaxpr(lambda: self._function(*arguments), return_shape=True)()
        constants = [value if isinstance(value, jax.Array) else np.array(value) for value in traced.consts]
        return jax.tree.unflatten(jax.tree.structure(shape), jax.core.eval_jaxpr(traced.jaxpr, constants))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Snapshot) and (self._digest, self._function) == (other._digest, other._function)

    def __hash__(self) -> int:
        return hash(self._digest)


def of_optimiser(optimiser: GradientTransformation, method: str) -> GradientTransformation:
    """A snapshot of an optax optimiser, which must be able to step from a gradient and the parameters alone."""
    if method != "memetic":
        raise InputError(f"optimiser: it takes the steps of the multipliers, and method {method!r} has none")
    try:
        one = jax.ShapeDtypeStruct((1,), np.float32)
        update = Snapshot(optimiser.update, lambda update, x: update(x, optimiser.init(x), x), one)
    except (AttributeError, TypeError) as error:
        raise InputError(
            f"optimiser: needs an optax optimiser that steps from gradients alone, such as optax.adam(1.0): {error}"
        ) from None
    return GradientTransformation(optimiser.init, cast(Any, update))


def of_operators(operators: Operators, tables: Tables, rates: Rates, members: int) -> Operators:
    """The operators, with a snapshot of each that is not the default."""
    layout, key, defaults = tables.layout, jax.eval_shape(jax.random.key, 0), Operators()
    genes, costs = jax.ShapeDtypeStruct((*layout.genes, members), np.uint32), np.zeros(members, np.float32)

    parameters = () if tables.parameters is None else (tables.parameters,)

    def codes(*shape: int) -> jax.ShapeDtypeStruct:
        return jax.ShapeDtypeStruct(shape, np.int32)

    def call(function: Callable[..., Any], *arguments: Any) -> Any:
        return function(*arguments)

    uses: dict[str, tuple[Any, ...]] = {
        "select": (lambda select, *arguments: select(*arguments, members), key, costs),
        "cross": (call, key, genes, genes, tables),
        "mutate": (call, key, genes, tables, rates),
        "extra_cost": (partial(_number, "extra_cost"), codes(layout.assets, layout.periods), *parameters),
        "asset_cost": (partial(_number, "asset_cost"), codes(layout.periods), codes(), *parameters),
    }
    own = {name: function for name in uses if (function := getattr(operators, name)) != getattr(defaults, name)}
    taken: dict[str, Any] = {name: Snapshot(function, *uses[name]) for name, function in own.items()}
    return operators._replace(**taken)


def _number(key: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """A cost function's value, which must be one number."""
    try:
        cost = function(*arguments)
    except (jax.errors.ConcretizationTypeError, jax.errors.TracerArrayConversionError) as error:
        raise InputError(
            f"{key}: must be written in JAX, with jnp.where in place of `if`, and jnp.asarray(table)[asset] in place "
            f"of a NumPy array's own indexing: {str(error).splitlines()[0]}"
        ) from error
    if np.shape(cost) != ():
        raise InputError(f"{key}: must give one number, but gives an array of shape {np.shape(cost)}")
    return cost
