"""The error that bad input raises, and helpers that word it."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the place and the cause; the command line prints it and exits 2."""


def some(names: Sequence[object], most: int = 8) -> str:
    """List the first few names and count the rest."""
    shown = ", ".join(str(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def nearest(name: object, known: Iterable[str]) -> str | None:
    """The known name that `name` may be a slip for."""
    lowered = {choice.lower(): choice for choice in known}
    return next((lowered[near] for near in get_close_matches(str(name).lower(), lowered, n=1, cutoff=0.5)), None)


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Say that `name` is not a known `kind`, with the nearest valid one."""
    choices = list(known)
    if (near := nearest(name, choices)) is not None:
        return f"unknown {kind} {name!r}; did you mean {near!r}?"
    return f"unknown {kind} {name!r}; " + (f"the choices are {some(choices)}" if choices else "there are none")
