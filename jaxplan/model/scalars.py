"""Scalars of NumPy's and JAX's, told apart without importing either."""

from contextlib import suppress
from typing import Any


def plain(value: Any) -> Any:
    """Such a scalar as Python's own number, truth value or text. Anything else is left as it is."""
    if getattr(value, "shape", None) == ():
        with suppress(TypeError, AttributeError, NotImplementedError):  # a tracer, or a random key
            return value.item()
    return value
