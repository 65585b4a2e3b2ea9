"""`jaxplan solve`."""

from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from jaxplan.cli.common import Json, Out, ProblemPath, Quiet, deliver, progress_display, search_options, warn
from jaxplan.search.settings import Settings


@search_options
def command(
    problem_path: ProblemPath,
    out: Out = None,
    as_json: Json = False,
    quiet: Quiet = False,
    start: Annotated[
        Path | None, typer.Option(metavar="PLAN", help="Start from this result.json or plan table.")
    ] = None,
    checkpoint: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save the search here as it goes, and resume from it.")
    ] = None,
    *,
    settings: Settings,
) -> None:
    """Find a plan for a problem.

    Settings that you leave out are chosen to suit the problem. Ctrl-C ends the search and keeps the best plan so far.
    """
    from jaxplan.io.problem import load
    from jaxplan.tables.atomic import ensure_writable

    problem, first = load(problem_path), None
    if start is not None:
        from jaxplan.io.plans import load_actions
        from jaxplan.model.cost import broken_rules

        problem, first = load_actions(start, problem)
        if broken := broken_rules(problem, first):
            more = f" (and {len(broken) - 1:,} more)" if len(broken) > 1 else ""
            warn([f"{start} breaks a rule, and will be repaired: {broken[0]}{more}"])
    warn(problem.notes)
    if out is not None:
        ensure_writable(out)

    with progress_display(settings, quiet) as progress:
        from jaxplan.report.folder import prepare
        from jaxplan.search.jobs import after_tracing
        from jaxplan.search.solve import solve

        # The report's policies need no plan, so they are run beside the search, unless that is against the clock.
        with after_tracing(partial(prepare, problem)) if out and settings.time_limit is None else nullcontext():
            result = solve(problem, settings, start=first, checkpoint=checkpoint, progress=progress)
    deliver(result, out=out, as_json=as_json)
