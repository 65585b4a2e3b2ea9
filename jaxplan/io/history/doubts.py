"""Signs that a history does not mean what its keys say, or cannot carry a backtest."""

import math

import numpy as np

from jaxplan.errors import InputError, some
from jaxplan.forecasts.life import RemainingLife
from jaxplan.io.history.spec import HistorySpec
from jaxplan.io.history.units import History, Units
from jaxplan.model.actions import Ints

_MOST_UNITS, _MOST_PEERS = 200, 25  # that a test looks at
_MEDIAN_GRID = np.geomspace(1e-3, 30, 120)  # in typical lives
_MOST_BACKWARDS = 0.8  # of the units
_UNLIKELY, _RULED_OUT = 0.01, 1e-6  # chances that a last forecast gave its unit's failure
_FEW_FAILURES, _MOST_TAIL = 10, 0.2
_REMOVAL_SCORE, _REMOVAL_RANK = 2.75, 0.42  # chance alone passes the score in 3 histories of 1,000


def refuse_countdown(spec: HistorySpec, history: History) -> None:
    """Refuse ages that run the wrong way: nearly every unit is forecast to fail as it starts, and not as it ends."""
    backwards, typical = [], _typical(history)
    for units in (history, history.working):
        for rows in (units.rows(unit) for unit in _few(np.unique(units.unit), _MOST_UNITS)):
            if len(rows) > 1:
                first, last = (_median(units.forecasts[row], typical) for row in rows[[0, -1]])
                backwards.append(first < last / 3 and last - first > float(np.ptp(units.age[rows])) / 4)
    if backwards and sum(backwards) >= _MOST_BACKWARDS * len(backwards):
        wrong, right, way = ("age", "remaining", "down to the failure") if spec.age else ("remaining", "age", "up")
        raise InputError(
            f"{history.source}: the units' forecast lives rise as they age, so column {spec.clock!r} seems to count "
            f'{way}; write {right} = "{spec.clock}" in place of {wrong}'
        )


def unforeseen_ends(history: History) -> str | None:
    """For a table whose last rows were taken as failures: a note, if their forecasts say that some were not."""
    from scipy.special import bdtrc

    chances, near = {}, max(history.step, _typical(history) / 10)
    for unit in np.unique(history.unit).tolist():
        ages, last = history.age[rows := history.rows(unit)], history.forecasts[rows[-1]]
        until = history.lives[unit] - ages[-1] + max(near, np.diff(ages[-2:]).max(initial=0))
        chances[history.units[unit]] = float(last.probability(until))
    odd = [name for name, chance in chances.items() if chance < _UNLIKELY]
    if not odd or (min(chances.values()) > _RULED_OUT and bdtrc(len(odd) - 1, len(chances), 2 * _UNLIKELY) > _UNLIKELY):
        return None
    return (
        f"took each unit's last row as its failure, but the last forecasts of {some(odd)} give that almost no chance "
        '(name a column that says which units failed, as in failed = "status", or one of ages at failure under `life`)'
    )


def few_failures(history: History) -> str | None:
    """A warning, if the units that still work leave the lives to a fit or to a handful of failures."""
    failed, count = len(history.units), len(history.units) + len(history.survivors)
    start = f"too few units failed ({failed:,} of {count:,})"
    if history.tail > _MOST_TAIL:
        return (
            f"{start}: {history.tail:.0%} of lives end after the last failure, at {history.lives.max():g}, and are "
            "drawn from a Weibull fit, so the figures rest on that fit as well as on the history"
        )
    if history.shares.sum() ** 2 / (history.shares**2).sum() < min(_FEW_FAILURES, count / 2) - 1e-9:
        return f"{start}: the others go on as those, so a handful of lives decides the figures"
    return None


def telling_removals(history: History) -> str | None:
    """A warning, if the records of working units end when their forecasts are worse than others' at the same age.

    Where records end for no such reason, a unit's rank among those that were then in service is uniform.
    """
    typical, groups, ranks = _typical(history), (history, history.working), []
    first = np.concatenate([_first_forecasts(units) for units in groups])
    ends, failed = np.append(history.lives, history.survivors), len(history.units)

    def forecast_life(place: int, age: float) -> float:
        units, unit = (history, place) if place < failed else (history.working, place - failed)
        rows = units.rows(unit)
        row = rows[np.searchsorted(units.age[rows], age, side="right") - 1]
        return _median(units.forecasts[row].aged(float(age - units.age[row])), typical)

    rng = np.random.default_rng(0)
    for place in _few(failed + np.unique(history.working.unit), _MOST_UNITS):
        age = ends[place]
        peers = np.setdiff1d(np.flatnonzero((first <= age) & (ends >= age)), place)
        if peers.size:
            others = np.array([forecast_life(peer, age) for peer in rng.permutation(peers)[:_MOST_PEERS]])
            ranks.append((np.sign(forecast_life(place, age) - others).sum() / (len(others) + 1) + 1) / 2)
    if not ranks or (rank := float(np.mean(ranks))) > min(
        _REMOVAL_RANK, 0.5 - _REMOVAL_SCORE / math.sqrt(12 * len(ranks))
    ):
        return None
    return (
        f"removals seem to follow the forecasts: where a working unit's record ends, {1 - rank:.0%} of the units of "
        "that age had a better forecast; the replay gives it the life of any of them, so lives come out too long and "
        "failures too rare"
    )


def _first_forecasts(units: Units) -> np.ndarray:
    first = np.full(len(units.units), np.inf)
    np.minimum.at(first, units.unit, units.age)
    return first


def _typical(history: History) -> float:
    return float(np.median(history.lives))


def _median(forecast: RemainingLife, typical: float) -> float:
    times = typical * _MEDIAN_GRID
    return float(np.interp(0.5, np.maximum.accumulate(forecast.probability(times)), times))


def _few(places: Ints, most: int) -> list[int]:
    return places[:: len(places) // most + 1].tolist()
