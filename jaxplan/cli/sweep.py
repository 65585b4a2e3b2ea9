"""`jaxplan sweep`."""

from pathlib import Path
from typing import Annotated

import typer

from jaxplan.cli.common import NoCache, Quiet, console, note, warn
from jaxplan.errors import InputError


def command(
    study: Annotated[Path, typer.Argument(metavar="STUDY", help="A study file: TOML, JSON or YAML.")],
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="A new folder, or this study's own to resume.")],
    ray: Annotated[
        str | None, typer.Option("--ray", metavar="ADDRESS", help="Run on this Ray cluster: HOST:PORT, or auto.")
    ] = None,
    ray_gpu: Annotated[
        bool | None,
        typer.Option("--ray-gpu/--no-ray-gpu", help="Ask Ray for a GPU for each batch. By default, only if one is up."),
    ] = None,
    devices: Annotated[
        int | None, typer.Option("--devices", metavar="N", help="Use only this many cores or GPUs.")
    ] = None,
    batch_size: Annotated[
        int | None, typer.Option("--batch-size", metavar="N", help="Put at most this many searches in a batch.")
    ] = None,
    no_plots: Annotated[bool, typer.Option("--no-plots", help="Write the tables alone.")] = False,
    quiet: Quiet = False,
    no_cache: NoCache = False,
) -> None:
    """Run a study: a grid over problems, what-ifs, settings and seeds.

    Runs are saved as they end. After an interruption, the same command does only what is missing.
    """
    from jaxplan.model.problem import Problem
    from jaxplan.search.runtime import configure
    from jaxplan.studies.reading import read_study
    from jaxplan.studies.records import FAILED
    from jaxplan.studies.sweep import run_study
    from jaxplan.studies.terminal import failure_notes, show_summary

    checked = read_study(study)
    for name, problem in checked.problems.items():
        warn(f"{name}: {message}" for message in (problem.notes if isinstance(problem, Problem) else ()))
    configure(cache=not no_cache)
    try:
        results = run_study(
            checked,
            out,
            ray=ray,
            ray_gpu=ray_gpu,
            devices=devices,
            batch_size=batch_size,
            progress=not quiet,
            plots=not no_plots,
        )
    except KeyboardInterrupt:
        note(f"The finished runs are saved in {out}; the same command does the rest.")
        raise
    show_summary(console(), results)
    warn(failure_notes(results))
    files = {file.name for file in out.iterdir() if file.suffix in (".csv", ".png")}
    note(f"Saved in {out}: {', '.join(sorted(files.difference(results.attrs['stale']))) or 'the runs'}")
    if (results["status"] == FAILED).all():
        raise InputError(f"{study}: every run failed")
