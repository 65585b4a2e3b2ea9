"""`jaxplan replan`."""

from pathlib import Path
from typing import Annotated

import typer

from jaxplan.cli.common import (
    Json,
    NoCache,
    Out,
    ProblemPath,
    Quiet,
    console,
    note_saved,
    print_json,
    print_result,
    save_files,
    search_options,
    searching,
    warn,
)
from jaxplan.search.settings import Settings


@search_options
def command(
    problem_path: ProblemPath,
    previous: Annotated[
        Path, typer.Argument(metavar="PREVIOUS", help="The previous result.json, its folder, or a plan table.")
    ],
    elapsed: Annotated[int, typer.Option(metavar="N", help="Periods of the previous plan that have gone by.")],
    freeze: Annotated[int, typer.Option(metavar="K", help="Keep the next K periods as they were planned.")] = 0,
    move_cost: Annotated[
        float, typer.Option(metavar="X", help="The cost of each previous visit that is moved or dropped.")
    ] = 0.0,
    out: Out = None,
    as_json: Json = False,
    quiet: Quiet = False,
    checkpoint: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save the search here as it goes, and resume from it.")
    ] = None,
    no_cache: NoCache = False,
    *,
    settings: Settings,
) -> None:
    """Plan again with fresh forecasts, starting from the previous plan, and list what changed.

    PROBLEM describes the fleet as it is now: its period 1 is period N + 1 of the previous plan. Visits under way go on.
    """
    from jaxplan.io.problem import load
    from jaxplan.io.result_file import result_to_dict
    from jaxplan.planning.replan.carry_over import carry_over
    from jaxplan.planning.replan.resume import resume
    from jaxplan.report.plan.planning import change_rows, show_changes
    from jaxplan.tables.atomic import ensure_writable
    from jaxplan.tables.csv_out import write_csv

    carried = carry_over(previous, elapsed, load(problem_path), freeze)
    warn(carried.problem.notes)
    if out is not None:
        ensure_writable(out)
    with searching(settings, quiet, no_cache) as progress:
        result = resume(carried, move_cost=move_cost, settings=settings, checkpoint=checkpoint, progress=progress)

    extra = {"changes": result.changes.to_dict()}
    try:
        if as_json:
            print_json(result_to_dict(result) | extra)
        else:
            print_result(result)
            show_changes(console(), result.changes)
    finally:
        if out is not None:
            written = [*save_files(result, out, extra), out / "changes.csv"]
            write_csv(written[-1], change_rows(result.problem, result.changes))
            note_saved(out, written)
