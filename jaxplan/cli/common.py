"""What the commands share: options, the search's flags, and printing.

A command that searches looks like this:

    @search_options
    def command(problem: ProblemPath, quiet: Quiet = False, no_cache: NoCache = False, *, settings: Settings) -> None:
        fleet = load(problem)
        with searching(settings, quiet, no_cache) as progress:
            result = solve(fleet, settings, progress=progress)
        deliver(result, out=None, as_json=False)

Standard output takes the answer alone. Progress, warnings and errors go to standard error.
"""

import functools
import inspect
import json
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jaxplan.errors import InputError
from jaxplan.report.common.words import printable
from jaxplan.search.settings import CROSSOVERS, METHODS, SELECTIONS, Settings

if TYPE_CHECKING:
    from rich.console import Console

    from jaxplan.model.result import Progress, Result

ProblemPath = Annotated[Path, typer.Argument(metavar="PROBLEM", help="A problem file: TOML, JSON or YAML.")]
PlanPath = Annotated[Path, typer.Argument(metavar="PLAN", help="A result.json, or a plan table as CSV or xlsx.")]
Out = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Write result.json, the plan tables and the report here.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]
NoCache = Annotated[bool, typer.Option("--no-cache", help="Neither read nor write the compilation cache.")]

_FLAGS = {
    "method": ("|".join(METHODS), "How to search."),
    "seed": ("N", "The same seed gives the same plan."),
    "population": ("N", "Chromosomes, over all islands."),
    "islands": ("N", "Populations that evolve apart, spread over the devices."),
    "migration": ("N", "Generations between migrations."),
    "generations": ("N", "Stop after this many generations."),
    "time_limit": ("SECONDS", "Stop after this much search."),
    "stall": ("N", "Stop after this many generations without a better plan."),
    "target": ("COST", "Stop at this cost or less."),
    "gap": ("GAP", "Stop at this proven gap: a share (0.01) or a percentage (1%)."),
    "selection": ("|".join(SELECTIONS), "How parents are chosen."),
    "crossover": ("KIND", f"How parents are mixed: {', '.join(CROSSOVERS)}."),
    "crossover_rate": ("SHARE", "The share of children with two parents."),
    "mutation_rate": ("CHANCE", "The chance that a bit flips."),
    "move_rate": ("SHARE", "The share of children that get a move on their visits."),
    "elites": ("N", "Best chromosomes kept as they are."),
    "restart": ("N", "Generations without progress before a fresh population; 0 is never."),
    "steady": (None, "Among plans of equal cost, keep assets on their missions. On for memetic and coevolution."),
    "foresight": ("SHARE", "If you will plan again: the share of distant failures that later forecasts will warn of."),
    "notice": ("N", "Periods within which such a warning comes too late; 2 by default."),
    "life_value": ("X", "What life left at the horizon's end is worth; 1 is its long-run cost, as with --foresight."),
}


def search_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command a flag for every setting, in place of its `settings` parameter. They are checked first."""

    @functools.wraps(command)
    def run(*args: Any, **kwargs: Any) -> None:
        given = {name: kwargs.pop(name) for name in Settings.names() if name in kwargs}
        if given.get("gap") is not None:
            given["gap"] = parse_share("gap", given["gap"])
        command(*args, settings=Settings(**given), **kwargs)

    flag = functools.partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
    parameters = [p for p in inspect.signature(command, eval_str=True).parameters.values() if p.name != "settings"]
    for field in fields(Settings):
        metavar, text = _FLAGS.get(field.name, (None, None))
        name = field.name.replace("_", "-")
        option = typer.Option(f"--{name}" + f"/--no-{name}" * (field.type == bool | None), metavar=metavar, help=text)
        kind = str | None if field.name == "gap" else field.type
        parameters.append(flag(field.name, default=field.default, annotation=Annotated[kind, option]))
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def parse_share(key: str, text: str) -> float:
    """Read `0.01` or `1%`."""
    text = str(text).strip()
    try:
        share = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise InputError(f"{key}: must be a share such as 0.01 or a percentage such as 1%, not {text!r}") from None
    if share >= 1 and not text.endswith("%"):
        raise InputError(f"{key}: {text} as a share is {share:.0%}; for a percentage, write {text}%")
    return share


def console(stderr: bool = False) -> "Console":
    """A rich console that prints strings as they are: no markup, emoji codes or highlighting."""
    from jaxplan.report.common.console import plain_console

    return plain_console(stderr=stderr)


def searching(
    settings: Settings, quiet: bool, no_cache: bool
) -> AbstractContextManager["Callable[[Progress], None] | None"]:
    """Set up JAX's devices and the cache, which loads JAX. The context gives the `progress` argument of `solve`."""
    from jaxplan.search.runtime import configure

    configure(cache=not no_cache)
    if quiet:
        return nullcontext()
    from jaxplan.report.common.progress import showing_progress

    return showing_progress(console(stderr=True), settings)


def deliver(result: "Result", *, out: Path | None, as_json: bool, extra: Mapping[str, Any] | None = None) -> None:
    """Print a result, and save it to `out`. Either happens even if the other fails.

    `extra` holds further keys for the JSON object.
    """
    try:
        if as_json:
            from jaxplan.io.result_file import result_to_dict

            data = result_to_dict(result)
            print_json(data | dict(extra or {}))
            warn(data["warnings"][len(result.problem.notes) :])  # the notes were shown before the search
        else:
            from jaxplan.report.plan.terminal import MOST_ROWS

            print_result(result)
            if out is None and len(result.problem.assets) > MOST_ROWS:
                note("This is a summary. For the whole plan, pass --out DIR or --json.")
    finally:
        if out is not None:
            note_saved(out, save_files(result, out, extra))


def save_files(
    result: "Result", out: Path, extra: Mapping[str, Any] | None = None, baselines: Any = None
) -> list[Path]:
    """Save a result's files. If result.json is not among those written, keep it in a temporary folder."""
    import tempfile

    from jaxplan.io.result_file import write_result
    from jaxplan.report.plan.folder import save_result

    try:
        return save_result(result, out, baselines, extra=extra)
    except InputError as error:
        if out / "result.json" not in getattr(error, "written", ()):
            with suppress(InputError, OSError):
                rescue = Path(tempfile.mkdtemp(prefix="jaxplan-")) / "result.json"
                write_result(result, rescue, extra)
                error = InputError(f"{error}\nthe result is kept in {rescue}")
        raise error from None


def note_saved(out: Path, written: Sequence[Path]) -> None:
    """Say which files were written."""
    note(f"Saved in {out}: {', '.join(path.name for path in written)}")


def print_result(result: "Result") -> None:
    """Print the plan, its cost, and what a planner should know of it."""
    from jaxplan.report.plan.terminal import show_result

    show_result(console(), result)


def print_json(data: Any) -> None:
    """Print one JSON object."""
    print(json.dumps(data, allow_nan=False), flush=True)


def note(message: str) -> None:
    """Say something on standard error."""
    print("\n".join(printable(line) for line in message.split("\n")), file=sys.stderr, flush=True)


def warn(messages: Iterable[str]) -> None:
    """Print warnings, such as a problem's `notes`, on standard error."""
    for message in messages:
        note(f"warning: {message}")


def complain(message: str) -> None:
    """Print an error on standard error."""
    note(f"error: {message}")
