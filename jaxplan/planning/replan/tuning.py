"""The constants of a replan."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """How missions are given back to the assets that had them."""

    passes: int = 4  # over the horizon, at most
    thrift: float = 0.5  # the weight of sparing an allowance, beside 1 for keeping a cell as it was


TUNING = Tuning()
