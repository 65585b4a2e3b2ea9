"""`jaxplan check`."""

from typing import Annotated

import typer

from jaxplan.cli.common import Json, ProblemPath, console, print_json, warn

_SHOWN = 12


def command(
    problem_path: ProblemPath,
    as_json: Json = False,
    every_asset: Annotated[
        bool, typer.Option("--all", help=f"List every asset and mission type, not only the first {_SHOWN}.")
    ] = False,
) -> None:
    """Validate a problem without searching.

    Shows what was read, and points out grounded assets and demand that no plan can meet.
    """
    from jaxplan.io.problem import load_with_sources
    from jaxplan.report.plan.overview import overview, show_overview

    problem, sources = load_with_sources(problem_path)
    facts = overview(problem, sources)
    warn(facts["warnings"])
    if as_json:
        print_json(facts)
    else:
        show_overview(console(), facts, None if every_asset else _SHOWN)
