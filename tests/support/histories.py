"""Small histories as the keys of a problem file. They share one layout, and so one compiled program."""

import numpy as np

HORIZON, SEEDS = 8, 2
QUANTILES = {"low": 0.1, "mid": 0.5, "high": 0.9}


def history_rows(lives, spread=0.2, error=0.0, every=10):
    """A forecast for each unit at every few units of age. With `error`, each unit's are off by a factor."""
    factors = np.exp(error * np.random.default_rng(0).normal(size=len(lives)))
    return [
        {"unit": f"U{number}", "age": age, "life": life}
        | {key: float((life - age) * factor * np.exp(k * spread)) for k, key in enumerate(QUANTILES, -1)}
        for number, (life, factor) in enumerate(zip(lives, factors, strict=True))
        for age in range(0, life, every)
    ]


def cut_off(rows, ages):
    """The rows as they stood when each unit's record ended at its age among `ages`, with a column `failed`."""
    ends = {f"U{number}": age for number, age in enumerate(ages)}
    return [
        row | {"failed": int(row["life"] <= end), "life": min(row["life"], end)}
        for row in rows
        if row["age"] <= (end := ends[row["unit"]])
    ]


def weibull_lives(count, seed=0):
    return np.ceil(100 * np.random.default_rng(seed).weibull(4, count)).astype(int).tolist()


def history_keys(rows, history=None, defaults=None, **changes):
    """Three assets, of which two must fly, over 12 periods of 10 units of age. A change to None leaves a key out."""
    table = {"file": rows, "id": "unit", "age": "age", "life": "life", "step": 10, "quantiles": QUANTILES}
    shared = {"failure_cost": 1000, "maintenance_cost": 100, "after": {"weibull": {"scale": 6, "shape": 6}}}
    keys = {
        "periods": 12,
        "capacity": 1,
        "risk": "expected",
        "missions": [{"name": "line", "demand": 2, "miss_cost": 300}],
        "assets": [{"name": name} for name in "ABC"],
        "defaults": _given(shared | (defaults or {})),
        "history": _given(table | (history or {})),
    }
    return _given(keys | changes)


def _given(keys):
    return {key: value for key, value in keys.items() if value is not None}
