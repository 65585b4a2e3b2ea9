"""What was read from a backtest's problem file, as data and in the terminal."""

from typing import Any

import numpy as np
from rich.console import Console

from jaxplan.io.fleet import ProblemSources
from jaxplan.io.history import Setup
from jaxplan.planning.backtest.calibration import calibrate
from jaxplan.report.backtest.words import units
from jaxplan.report.common.words import about, counted, printable
from jaxplan.report.plan.overview import overview

_LEVELS = (0.1, 0.5, 0.9)


def setup_overview(setup: Setup) -> dict[str, Any]:
    """The object that `check --json` prints: a problem's, with `history` in place of the `before` curves."""
    history, pool, sources = setup.history, setup.pool, ProblemSources(".")
    sources.fits += [(history.source, setup.fit)] if setup.fit else []
    facts, calibration = overview(setup.problem, sources), calibrate(history)
    for asset in facts["assets"]:
        del asset["before"]
    by_life = np.argsort(pool.lives)
    lives = pool.lives[by_life[np.searchsorted(pool.shares[by_life].cumsum(), np.array(_LEVELS) - 1e-9)]]
    gaps = np.concatenate([np.diff(own.age)[np.diff(own.unit) == 0] for own in (history, history.working)])
    facts["warnings"] += filter(None, [calibration.warning])
    facts["history"] = {
        "source": history.source,
        "failed": len(history.units),
        "working": len(history.survivors),
        "forecasts": len(history.forecasts) + len(history.working.forecasts),
        "usual_gap": float(np.median(gaps)) if gaps.size else None,
        "step": history.step,
        "downtime": history.downtime,
        "lives": dict(zip(map(str, _LEVELS), lives.tolist(), strict=True)),
        "tail": history.tail,
        "calibration": calibration.to_dict(),
    }
    return facts


def show_history(console: Console, facts: dict[str, Any]) -> None:
    """Print the `history` of a `setup_overview`."""
    (short, median, long), calibration = facts["lives"].values(), facts["calibration"]
    gap = "" if facts["usual_gap"] is None else f", usually {facts['usual_gap']:,.6g} apart in age"
    lines = [
        ("lives", f"a median of {about(median)}; a tenth end by {about(short)}, and nine tenths by {about(long)}"),
        (
            "periods",
            f"each adds {facts['step']:,.6g} at a wear of 1, so a median life is {about(median / facts['step'])}",
        ),
        ("downtime", f"{counted(facts['downtime'], 'period')} after that of a failure"),
        ("forecasts", f"{facts['forecasts']:,}{gap}"),
    ]
    if facts["tail"]:
        lines.insert(1, ("tail", f"{facts['tail']:.0%} of lives end after the last failure, and come from a fit"))
    if calibration["coverage"] is not None:
        band = f"their {100 * calibration['band']:.3g}% band holds {calibration['coverage']:.0%} of the true lives"
        lines.append(("", band))
    console.print()
    title = f"{facts['source']}: {units(facts['failed'], facts['working'])}"
    console.print(printable(title), style="bold", soft_wrap=True)
    for label, text in lines:
        console.print(f"  {label:<9} {text}", soft_wrap=True)
