"""`jaxplan compare`."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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
    save_files,
    search_options,
    searching,
    warn,
)
from jaxplan.errors import InputError
from jaxplan.search.settings import Settings

if TYPE_CHECKING:
    from jaxplan.planning.policies.compare import Comparison


@search_options
def command(
    problem_path: ProblemPath,
    plan_path: Annotated[
        Path | None, typer.Argument(metavar="[PLAN]", help="A result.json or a plan table; without one, search.")
    ] = None,
    out: Out = None,
    as_json: Json = False,
    quiet: Quiet = False,
    no_cache: NoCache = False,
    *,
    settings: Settings,
) -> None:
    """Set a plan beside fixed-interval maintenance and a risk threshold, each at its best setting.

    Without PLAN, the search starts from the cheaper policy. A PLAN that breaks a rule exits 1, and nothing is written.
    """
    from jaxplan.io.plans import load_actions
    from jaxplan.io.problem import load
    from jaxplan.planning.policies.compare import compare
    from jaxplan.report.plan.planning import show_comparison
    from jaxplan.tables.atomic import ensure_writable

    problem, plan = load(problem_path), None
    if plan_path is not None:
        if flags := [name for name, default in vars(Settings()).items() if getattr(settings, name) != default]:
            flag = flags[0].replace("_", "-")
            raise InputError(f"--{flag}: there is no search when a plan is given; leave out {plan_path} to search")
        problem, plan = load_actions(plan_path, problem)
    warn(problem.notes)
    if out is not None:
        ensure_writable(out)

    if plan is None:
        with searching(settings, quiet, no_cache) as progress:
            comparison = compare(problem, settings=settings, progress=progress)
    else:
        comparison = compare(problem, plan)
    try:
        if as_json:
            print_json(comparison.to_dict())
        else:
            show_comparison(console(), comparison)
    finally:
        if out is not None and not comparison.broken:
            note_saved(out, _save(comparison, out, plan_path))
    if comparison.broken:
        raise typer.Exit(1)


def _save(comparison: "Comparison", out: Path, plan_path: Path | None) -> list[Path]:
    """Write the report, comparison.json and each policy's plan table; after a search, the plan's files too."""
    import json

    from jaxplan.io.result_file import load_result
    from jaxplan.model.result import Result
    from jaxplan.report.plan.page import render_report
    from jaxplan.report.plan.rows import plan_rows
    from jaxplan.tables.atomic import write_text
    from jaxplan.tables.csv_out import write_csv

    problem, result = comparison.problem, comparison.result
    if result is not None:
        written = save_files(result, out, baselines=comparison.baselines)
    else:  # the given plan may live in this folder, so its files stay as they are
        result = Result(problem, comparison.actions, comparison.cost)
        if plan_path is not None:
            with suppress(InputError):  # only this problem's own result has a bound and a history to show
                result = load_result(plan_path, problem)
        written = [out / "report.html"]
        write_text(written[-1], render_report(result, comparison.baselines))
    written.append(out / "comparison.json")
    write_text(written[-1], json.dumps(comparison.to_dict(), indent=1, ensure_ascii=False) + "\n")
    for policy in comparison.baselines:
        written.append(out / f"{policy.name.replace(' ', '-')}.csv")
        if plan_path is None or written[-1].resolve() != plan_path.resolve():
            write_csv(written[-1], plan_rows(Result(problem, policy.actions, policy.cost)))
    return written
