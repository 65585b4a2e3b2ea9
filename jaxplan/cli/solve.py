"""`jaxplan solve`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jaxplan.cli.common import Json, NoCache, Out, ProblemPath, Quiet, deliver, search_options, searching, warn
from jaxplan.search.settings import Settings

if TYPE_CHECKING:
    from jaxplan.model.actions import Actions
    from jaxplan.model.problem import Problem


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
    no_cache: NoCache = False,
    *,
    settings: Settings,
) -> None:
    """Find a plan for a problem.

    Settings that you leave out are chosen to suit the problem. Ctrl-C ends the search and keeps the best plan so far.
    """
    from jaxplan.tables.atomic import ensure_writable

    problem, first = _read(problem_path, start)
    if out is not None:
        ensure_writable(out)
    with searching(settings, quiet, no_cache) as progress:
        from jaxplan.search.solve import solve

        result = solve(problem, settings, start=first, checkpoint=checkpoint, progress=progress)
    deliver(result, out=out, as_json=as_json)


def _read(problem_path: Path, start: Path | None) -> tuple["Problem", "Actions | None"]:
    """The problem and the plan to start from, with what the user should know of them said."""
    from jaxplan.io.problem import load

    problem, first = load(problem_path), None
    if start is not None:
        from jaxplan.io.plans import load_actions
        from jaxplan.model.cost import broken_rules

        problem, first = load_actions(start, problem)
        if broken := broken_rules(problem.model, first):
            more = f" (and {len(broken) - 1:,} more)" if len(broken) > 1 else ""
            warn([f"{start} breaks a rule, and will be repaired: {broken[0]}{more}"])
    warn(problem.notes)
    return problem, first
