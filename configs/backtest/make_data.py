"""Write history.csv. It is synthetic: gearbox lives are drawn from a Weibull with scale 2,400 hours and shape 4.

A made-up prognostic model reads each gearbox every 50 hours. Its error is about a fifth of the life that remains, plus
some 30 hours, and drifts slowly from reading to reading. Its quantiles allow for just that error.
"""

import csv
from pathlib import Path
from statistics import NormalDist

import numpy as np

UNITS, EVERY, WATCHED = 120, 50, 3200  # a gearbox that lasts longer than it was watched has not failed yet
ERROR, FLOOR, MEMORY = 0.2, 150, 0.9
LEVELS = (0.05, 0.5, 0.95)

rng = np.random.default_rng(1)
rows = [["gearbox", "hours", "status", "life", "left_p05", "left_p50", "left_p95"]]
for number, life in enumerate(np.ceil(2400 * rng.weibull(4, UNITS)).astype(int), 1):
    status = ["failed", life] if life <= WATCHED else ["running", ""]
    error = rng.normal()
    for hours in range(0, min(life, WATCHED + 1), EVERY):
        error = MEMORY * error + (1 - MEMORY**2) ** 0.5 * rng.normal()
        left = [(life - hours + FLOOR) * np.exp(ERROR * (error + NormalDist().inv_cdf(p))) - FLOOR for p in LEVELS]
        rows.append([f"G{number:03}", hours, *status, *(max(round(x), 0) for x in left)])

with Path(__file__).with_name("history.csv").open("w", newline="") as file:
    csv.writer(file, lineterminator="\n").writerows(rows)
