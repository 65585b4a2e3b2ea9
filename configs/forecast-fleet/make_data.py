"""Write this folder's tables. They are synthetic: lives are drawn from a Weibull with scale 2,600 hours and shape 4."""

from pathlib import Path

import numpy as np
import pandas as pd

TUGS, WEEKS, HOURS_A_WEEK = 30, 26, 60

rng = np.random.default_rng(1)
names = [f"T{number:02}" for number in range(1, TUGS + 1)]
large = rng.random(TUGS) < 0.4
fleet = {"name": names, "type": np.where(large, "large", "small"), "failure_cost": np.where(large, 140_000, 80_000)}

left = 2600 * rng.weibull(4, TUGS) * rng.uniform(0.1, 1, TUGS)
forecasts = []
for week in (1, 2, 3):
    medians = (left + (3 - week) * HOURS_A_WEEK) * rng.lognormal(0, 0.15, TUGS)
    for name, median in zip(names, medians, strict=True):
        low, middle, high = (round(median * factor) for factor in (0.8, 1, 1.25))
        forecasts.append({"tug": name, "week": week, "hours_p10": low, "hours_p50": middle, "hours_p90": high})

lives, watched = 2600 * rng.weibull(4, 80), rng.uniform(1500, 4500, 80)
lifetimes = {"hours": np.minimum(lives, watched).round().astype(int), "still_running": (lives > watched).astype(int)}

weeks = np.arange(1, WEEKS + 1)
berthing = (17 + 3 * np.sin(np.pi * weeks / 13)).round().astype(int)
demand = {"period": weeks, "berthing": berthing, "escort": rng.integers(5, 9, WEEKS)}

for name, table in {"fleet": fleet, "forecasts": forecasts, "lifetimes": lifetimes, "demand": demand}.items():
    pd.DataFrame(table).to_csv(Path(__file__).with_name(f"{name}.csv"), index=False, lineterminator="\n")
