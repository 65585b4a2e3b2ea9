"""The folder of files that `backtest --out` writes."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jaxplan.planning.backtest.outcome import FORMAT, Backtest
from jaxplan.planning.backtest.savings import Saving
from jaxplan.report.backtest.terminal import Runs
from jaxplan.tables.atomic import ensure_writable, write_text
from jaxplan.tables.csv_out import write_csv
from jaxplan.tables.text import FilePath

SWEEP_TABLES = ("backtests.json", "backtests.csv")

_FIGURES = ("total", "failures", "visits", "missed", "unused_life")


def save_backtest(result: Backtest, folder: FilePath, *, extra: Mapping[str, Any] | None = None) -> list[Path]:
    """Write backtest.json, events.csv and backtest.html, and return their paths. `extra` goes into the JSON."""
    folder = ensure_writable(folder)
    paths = [folder / name for name in ("backtest.json", "events.csv", "backtest.html")]
    _write_json(paths[0], result.to_dict() | dict(extra or {}))
    write_csv(paths[1], event_rows(result))
    from jaxplan.report.backtest.page import render_backtest  # matplotlib is slow to load, so the figures go first

    write_text(paths[2], render_backtest(result))
    return paths


def event_rows(result: Backtest) -> Iterator[list[Any]]:
    """Every visit, failure and missed mission, by policy, seed and period, header first. Their costs are the totals."""
    problem, pool = result.setup.problem, result.setup.pool
    day = ["date"] if problem.dates else []
    yield ["policy", "seed", "period", *day, "event", "asset", "unit", "age", "life", "mission", "flights", "cost"]
    for name, outcome in result.policies.items():
        log = outcome.log
        busy = log.visits.any(axis=1) | log.failures.any(axis=1) | log.missed.any(axis=1)
        for run, t in np.argwhere(busy).tolist():
            when = [name, result.seeds[run], t + 1, *([problem.dates[t]] if problem.dates else [])]
            upkeep = problem.maintenance_cost * problem.model.task.factor[t]
            for event, cells, costs in (("visit", log.visits, upkeep), ("failure", log.failures, problem.failure_cost)):
                for a in np.flatnonzero(cells[run, :, t]):
                    unit, age = log.unit[run, a, t], float(f"{log.age[run, a, t]:.6g}")
                    who = [problem.assets[a], pool.units[unit], age, float(pool.lives[unit])]
                    yield [*when, event, *who, "", "", float(costs[a])]
            for m in np.flatnonzero(missed := log.missed[run, :, t]):
                what = [problem.missions[m], int(missed[m]), float(missed[m] * problem.miss_cost[m, t])]
                yield [*when, "missed", "", "", "", "", *what]


def sweep_to_dict(runs: Runs, planned: int) -> dict[str, Any]:
    """The object that `backtest --json` prints for a sweep of `planned` backtests."""
    interrupted = len(runs) < planned or runs[-1][1].interrupted
    backtests = [{"point": dict(point)} | result.to_dict() for point, result in runs]
    return {"format": FORMAT, "interrupted": interrupted, "backtests": backtests}


def save_sweep_tables(runs: Runs, planned: int, folder: Path) -> None:
    """Write the `SWEEP_TABLES` of the backtests so far."""
    _write_json(folder / SWEEP_TABLES[0], sweep_to_dict(runs, planned))
    rows: list[list[Any]] = [["folder", *runs[0][0], "periods", "policy", *_FIGURES, "saving", *Saving._fields[1:]]]
    for number, (point, result) in enumerate(runs, 1):
        for name, outcome in result.policies.items():
            figures = [getattr(outcome, key) for key in _FIGURES]
            saving = result.savings.get(name, [None] * len(Saving._fields))
            rows.append([number, *point.values(), result.periods, name, *figures, *saving])
    write_csv(folder / SWEEP_TABLES[1], rows)


def _write_json(path: Path, data: Any) -> None:
    write_text(path, json.dumps(data, allow_nan=False) + "\n")
