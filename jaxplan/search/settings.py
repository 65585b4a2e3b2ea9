"""A search's settings, checked. This module does not import JAX."""

import math
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any

from jaxplan.errors import InputError, unknown
from jaxplan.model.scalars import plain

METHODS = ("memetic", "coevolution", "ga", "exhaustive")
SELECTIONS = ("tournament", "rank")
CROSSOVERS = ("priced", "mixed", "one-point", "uniform", "whole-asset", "time-window")

_MOST = 2**31 - 1
_WHOLE = {
    "seed": (0, 2**32 - 1),
    "population": (2, 2**20),
    "islands": (1, 1024),
    "generations": (0, _MOST),
    "stall": (1, _MOST),
    "elites": (0, 2**20),
    "restart": (0, _MOST),
    "migration": (1, _MOST),
    "notice": (1, 1000),
}
_REAL = {
    "time_limit": (0, math.inf),
    "target": (-math.inf, math.inf),
    "gap": (0, 1),
    "mutation_rate": (0, 1),
    "crossover_rate": (0, 1),
    "move_rate": (0, 1),
    "foresight": (0, 0.999),
    "life_value": (0, 100),
}


class Unasked(str):
    """A method that the caller did not name."""


@dataclass(frozen=True)
class Settings:
    """How to search and when to stop. None leaves a choice to the method, which looks at the problem."""

    method: str = Unasked("memetic")  # or "coevolution", which `solve` takes for an `asset_cost`
    seed: int = 0
    population: int | None = None  # over all islands
    islands: int | None = None
    migration: int | None = None  # generations between migrations
    generations: int | None = None
    time_limit: float | None = None  # seconds
    stall: int | None = None  # generations without a better plan
    target: float | None = None  # a cost that is good enough
    gap: float | None = None  # a proven gap that is good enough, as a share: 0.01 is 1%
    selection: str = "tournament"
    crossover: str | None = None
    crossover_rate: float | None = None  # the share of children with two parents
    mutation_rate: float | None = None  # the chance that a bit flips
    move_rate: float = 0.4  # the share of children that get a move on their visits
    elites: int = 1
    restart: int | None = None  # generations without progress before a fresh population; 0 is never
    steady: bool | None = None  # among plans of equal cost, prefer one that keeps assets on their missions
    foresight: float | None = None  # the share of distant failures that later forecasts will warn of in time
    notice: int | None = None  # periods within which they come too late
    life_value: float | None = None  # what life left at the horizon's end is worth; 1 is its long-run cost

    def __post_init__(self) -> None:
        for key in self.names():
            object.__setattr__(self, key, plain(getattr(self, key)))
        optional = {field.name for field in fields(self) if field.default is None}
        for key, choices in (("method", METHODS), ("selection", SELECTIONS), ("crossover", CROSSOVERS)):
            if getattr(self, key) not in (*choices, *[None] * (key in optional)):
                raise InputError(unknown(key, getattr(self, key), choices))
        for key, (least, most) in (_WHOLE | _REAL).items():
            value, whole = getattr(self, key), key in _WHOLE
            if value is None and key in optional:
                continue
            if not _is_number(value, whole):
                raise InputError(f"{key}: must be a {'whole ' * whole}number, not {value!r}")
            if not least <= value <= most:
                span = f"at least {least}" if most == math.inf else f"from {least} to {most:,}"
                raise InputError(f"{key}: must be {span}, not {value!r}")
            object.__setattr__(self, key, int(value) if whole else float(value))
        if not isinstance(self.steady, bool | None):
            raise InputError(f"steady: must be true or false, not {self.steady!r}")
        if self.crossover == "priced" and self.method in ("ga", "coevolution"):
            raise InputError(f"crossover: method {self.method!r} has no prices to cross by")
        if self.gap is not None and self.method in ("ga", "coevolution"):
            raise InputError(
                f"gap: method {self.method!r} proves no bound as it goes; use memetic, or stop on `target`"
            )

    @classmethod
    def names(cls) -> tuple[str, ...]:
        """Every setting's name."""
        return tuple(field.name for field in fields(cls))

    @property
    def outlook(self) -> dict[str, Any]:
        """The settings that allow for later plans, with their defaults filled in."""
        foresight = self.foresight or 0.0
        # With foresight alone, new units would look safe and life cost nothing, which brings visits too early.
        life_value = float(foresight > 0) if self.life_value is None else self.life_value
        return {"foresight": foresight, "notice": self.notice or 2, "life_value": life_value}

    def replace(self, **changes: Any) -> "Settings":
        """A checked copy with some settings changed."""
        for key in changes.keys() - set(self.names()):
            raise InputError(unknown("setting", key, self.names()))
        return Settings(**(vars(self) | changes))


def _is_number(value: object, whole: bool) -> bool:
    return isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
