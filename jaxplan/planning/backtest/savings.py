"""What one policy saves over another that met the same units, and how sure that is."""

import math
from typing import NamedTuple

from jaxplan.model.curves import Floats

CONFIDENCE = 0.95


class Saving(NamedTuple):
    """How much less the plan cost than another policy. The amount's interval is Student's, the share's Fieller's."""

    amount: float
    low: float | None  # None with one seed
    high: float | None
    share: float | None  # of the other policy's cost; None if that is 0
    share_low: float | None
    share_high: float | None


def paired_saving(own: Floats, other: Floats) -> Saving:
    """The saving of `own` costs over `other` costs of the same seeds."""
    from scipy.special import stdtrit

    saved, base = other - own, float(other.mean())
    amount = float(saved.mean())
    share = amount / base if base else None
    if len(saved) < 2:
        return Saving(amount, None, None, share, None, None)
    reach = float(stdtrit(len(saved) - 1, (1 + CONFIDENCE) / 2)) / math.sqrt(len(saved))
    margin = reach * float(saved.std(ddof=1))
    shares = _fieller(saved, other, reach) if base else (None, None)
    return Saving(amount, amount - margin, min(amount + margin, base), share, *shares)


def _fieller(saved: Floats, other: Floats, reach: float) -> tuple[float, float]:
    """The shares `s` for which the mean of `saved - s * other` is within `reach` standard deviations of 0.

    Dividing the amount's interval by the other cost would count the luck that the two have in common. Where so few
    seeds cannot tell that cost from 0, these shares have no bounds, and the first-order interval serves.
    """
    base = float(other.mean())
    share = float(saved.mean()) / base
    rest, spread = (saved - share * other) / base, other / base - 1
    weight = reach**2 / (len(saved) - 1)
    square, cross = 1 - weight * float(spread @ spread), weight * float(rest @ spread)
    if square <= 0:
        square, cross = 1.0, 0.0
    root = math.sqrt(cross**2 + square * weight * float(rest @ rest))
    return share - (cross + root) / square, min(share - (cross - root) / square, 1.0)  # no saving exceeds the cost
