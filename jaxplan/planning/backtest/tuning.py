"""The constants of a backtest."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """How a history is replayed, which simple policies are tried on it, and how its forecasts are judged."""

    oldest_start: float = 0.8  # an asset's first unit has used up to this share of its life
    foresight: float = 0.95  # the default where a plan is made in every period; rarer plans gain nothing from it
    ticks: int = 100  # a forecast is aged in so many steps a period, so that worlds share its curves
    least_ages: int = 32  # for which such a curve is kept
    logged_cells: int = 50_000_000  # the most seeds x assets x periods

    thrift: float = 0.5  # the weight of sparing an allowance, and a versatile asset, beside that of sparing a worn one
    assets_at_once: int = 50_000  # of all the worlds that are replayed side by side
    most_intervals: int = 80  # ages that are tried as a mark's level,
    chances: tuple[float, ...] = (1e-4, 0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 0.3, 0.5, 0.9)
    leads: tuple[int, ...] = (1, 2, 3, 4, 5, 7)  # or else each of those chances, within each of these periods
    notices: tuple[int, ...] = (0, 1, 2, 3, 5, 8)
    rounds: int = 2  # in which each part of the best policy is changed in turn

    usual_levels: tuple[float, ...] = (0.05, 0.25, 0.5, 0.75, 0.95)  # that are checked, if the forecasts name none
    most_forecasts: int = 50_000  # that are checked
    least_shortfall: float = 0.03  # of coverage, for a warning,
    shortfall_confidence: float = 0.95  # which must be this sure


TUNING = Tuning()
