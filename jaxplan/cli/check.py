"""`jaxplan check`."""

from typing import Annotated

import typer

from jaxplan.cli.common import Json, ProblemPath, console, print_json, warn
from jaxplan.errors import InputError

_SHOWN = 12


def command(
    problem_path: ProblemPath,
    as_json: Json = False,
    every_asset: Annotated[
        bool, typer.Option("--all", help=f"List every asset and mission type, not only the first {_SHOWN}.")
    ] = False,
) -> None:
    """Validate a problem without searching.

    Shows what was read, and points out grounded assets and demand that no plan can meet. For a backtest's problem, it
    also shows the history's lives and how well its forecasts held.
    """
    from jaxplan.io.history import has_history, load_setup
    from jaxplan.io.problem import load_with_sources
    from jaxplan.report.backtest.overview import setup_overview, show_history
    from jaxplan.report.plan.overview import overview, show_overview

    try:
        facts = overview(*load_with_sources(problem_path))
    except InputError:  # so an ordinary problem is read once, and may come from a pipe
        if not has_history(problem_path):
            raise
        facts = setup_overview(load_setup(problem_path))
    warn(facts["warnings"])
    if as_json:
        print_json(facts)
    else:
        show_overview(console(), facts, None if every_asset else _SHOWN)
        if "history" in facts:
            show_history(console(), facts["history"])
