"""Numbers, lists and users' names as text for people. No heavy imports."""

import re
from collections.abc import Iterable

from jaxplan.errors import some

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """`text` with its control characters spelled out, so that a name cannot steer the terminal."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def money(amount: float) -> str:
    """A cost, to the cent; a tiny one to three digits."""
    return f"{amount:.3g}" if 1e-7 < abs(amount) < 0.1 else f"{amount:z,.2f}"


def about(amount: float) -> str:
    """An estimate, to three digits."""
    rounded = float(f"{amount:.3g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 100 else f"{rounded:g}"


def percent(share: float) -> str:
    """A gap, with the digits that a small one needs."""
    if 0 < share < 1e-5:
        return "<0.001%"
    return f"{share:.3%}" if 0 < share < 1e-3 else f"{share:.2%}"


def counted(count: int, noun: str) -> str:
    """`1 visit`, `1,200 visits`."""
    return f"{count:,} {noun}{'s' * (int(count) != 1)}"


def spans(periods: Iterable[int], most: int = 8) -> str:
    """Rising period numbers, with runs joined: `1-3, 7`."""
    runs: list[list[int]] = []
    for period in periods:
        if runs and runs[-1][1] == period - 1:
            runs[-1][1] = period
        else:
            runs.append([period, period])
    return some([f"{first}" if first == last else f"{first}-{last}" for first, last in runs], most)


def chance(probability: float) -> str:
    """A probability, which rounding turns into neither a certainty nor nothing."""
    if probability > 0.999:
        return ">99.9%"
    return "<0.1%" if 0 < probability < 0.001 else f"{probability:z.1%}"
