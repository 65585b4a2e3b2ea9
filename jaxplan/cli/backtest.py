"""`jaxplan backtest`."""

import math
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxplan.cli.common import Json, NoCache, Quiet, console, note, note_saved, print_json, warn
from jaxplan.errors import InputError


def command(
    problem_path: Annotated[Path, typer.Argument(metavar="PROBLEM", help="A problem file with [history].")],
    horizon: Annotated[str, typer.Option(metavar="N[,N]", help="The periods that each plan looks ahead.")] = "26",
    every: Annotated[str, typer.Option(metavar="N[,N]", help="The periods between plans.")] = "1",
    seeds: Annotated[int, typer.Option(metavar="N", help="Runs, each with its own draw of units.")] = 10,
    first_seed: Annotated[int, typer.Option(metavar="N", help="The seeds count from this one.")] = 0,
    life_value: Annotated[
        str | None, typer.Option(metavar="X[,X]", help="The value of life left at the horizon's end; 1 with foresight.")
    ] = None,
    foresight: Annotated[
        str | None,
        typer.Option(
            metavar="X[,X]", help="The share of distant failures that later forecasts warn of; 0.95 if --every is 1."
        ),
    ] = None,
    notice: Annotated[
        str | None,
        typer.Option(metavar="N[,N]", help="Periods within which they are too late; 2 by default."),
    ] = None,
    population: Annotated[
        str | None, typer.Option(metavar="N[,N]", help="Chromosomes in each replan; 4 by default.")
    ] = None,
    generations: Annotated[
        str | None, typer.Option(metavar="N[,N]", help="Generations of each replan; 16 by default.")
    ] = None,
    what_if: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=X[,X]", help="Change the problem, as in capacity=3,4 or demand_scale=1.1."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="Write backtest.json, events.csv and backtest.html here."),
    ] = None,
    as_json: Json = False,
    quiet: Quiet = False,
    no_cache: NoCache = False,
) -> None:
    """Replay a history of failures under the planner and under simple policies, and show what planning saves.

    Several values, separated by commas, make a sweep over every combination. With --out, the same command resumes it.
    Ctrl-C gives the periods that are done.
    """
    from jaxplan.report.backtest import files as backtest_files
    from jaxplan.report.backtest import terminal as backtest_terminal
    from jaxplan.search.runtime import configure
    from jaxplan.studies.backtests import sweep_backtests
    from jaxplan.tables.atomic import ensure_writable

    flags = {"horizon": horizon, "every": every, "life_value": life_value, "foresight": foresight, "notice": notice}
    flags |= {"population": population, "generations": generations}
    changes = _changes(what_if or ())
    for key in changes.keys() & flags.keys():
        raise InputError(f"what-if: {key} has a flag of its own, --{key.replace('_', '-')}")
    grid = {key: _numbers(key, text) for key, text in (flags | changes).items() if text is not None}
    if not 1 <= seeds <= 10_000 or first_seed < 0:
        raise InputError(f"seeds: must be from 1 to 10,000 and count from 0 or more, not {seeds} from {first_seed}")
    if out is not None:
        ensure_writable(out)
    configure(cache=not no_cache)
    planned, drawn = math.prod(map(len, grid.values())), range(first_seed, first_seed + seeds)
    with nullcontext() if quiet else backtest_terminal.showing_periods(console(stderr=True)) as progress:
        folder = out if planned > 1 else None
        found = sweep_backtests(problem_path, grid, seeds=drawn, progress=progress, out=folder, notify=note)

    first = found[0][1]
    varied = [key for key, values in grid.items() if len(values) > 1 or key in changes]
    runs = [({key: point[key] for key in varied}, result) for point, result in found]
    warn([*first.setup.problem.notes, *found[-1][1].warnings])
    if len(found) < planned:
        warn([f"interrupted: {len(found):,} of {planned:,} backtests were begun"])
    extra = {"point": runs[0][0]} if changes else {}
    try:
        if as_json:
            print_json(backtest_files.sweep_to_dict(runs, planned) if planned > 1 else first.to_dict() | extra)
        elif planned > 1:
            backtest_terminal.show_sweep(console(), runs)
        else:
            backtest_terminal.show_backtest(console(), first)
    finally:
        if out is not None and planned > 1:
            note_saved(out, [out / str(name) for name in (*backtest_files.SWEEP_TABLES, *range(1, len(runs) + 1))])
        elif out is not None:
            note_saved(out, backtest_files.save_backtest(first, out, extra=extra))


def _changes(texts: Sequence[str]) -> dict[str, str]:
    changes: dict[str, str] = {}
    for text in texts:
        key, equals, values = text.rpartition("=")
        if not equals or key.strip() in changes:
            raise InputError(f"what-if: give each key once, as in capacity=3,4, not {text!r}")
        changes[key.strip()] = values
    return changes


def _numbers(key: str, text: str) -> list[Any]:
    parts = text.split(",")
    try:
        numbers = [float(part) for part in parts]
    except ValueError:
        raise InputError(f"{key}: must be a number, or several with commas between, not {text!r}") from None
    if any(part.startswith("0") and part[1:2].isdigit() for part in parts[1:]):
        raise InputError(f"{key}: commas separate values, so write the numbers in {text!r} without any")
    return list(dict.fromkeys(int(number) if number.is_integer() else number for number in numbers))
