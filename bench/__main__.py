"""`python -m bench`: run the sections, and write their tables as they end."""

import json
import sys
import tempfile
import traceback
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from time import perf_counter
from typing import Annotated

import typer

from bench.sections import SECTIONS
from bench.tables import Table, text
from jaxplan.errors import InputError, unknown
from jaxplan.io.history import load_setup
from jaxplan.tables.atomic import ensure_writable, write_text

_EXTRA = ("evosax", "highspy", "psutil", "pygad", "pymoo")


def main(
    sections: Annotated[
        list[str] | None, typer.Argument(metavar="[SECTION]...", help=f"All by default: {', '.join(SECTIONS)}.")
    ] = None,
    problems: Annotated[
        list[Path] | None, typer.Option(metavar="PATH", help="A folder of problems, or one file; may be repeated.")
    ] = None,
    reference: Annotated[
        Path | None, typer.Option(metavar="FILE", help='Known costs by file name: {"name": {"best": 1, "bound": 1}}.')
    ] = None,
    release: Annotated[
        Path | None, typer.Option(metavar="DIR", help="An earlier release's source, to run beside.")
    ] = None,
    backtests: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A problem file with [history]; may be repeated.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the tables and the plot go.")] = Path("build/bench"),
    quick: Annotated[bool, typer.Option("--quick", help="Small problems and one seed, to see that it runs.")] = False,
    scale: Annotated[float, typer.Option(metavar="X", min=0.01, help="Multiply every time limit.")] = 1.0,
) -> None:
    """Measure jaxplan beside its peers. Run nothing else meanwhile."""
    try:
        for name in set(sections or ()) - set(SECTIONS):
            raise InputError(unknown("section", name, SECTIONS))
        if reference and not problems:
            raise InputError("--reference: goes with --problems")
        if release and not (release / "jaxplan" / "__init__.py").exists():
            raise InputError(f"--release: {release} has no jaxplan package")
        if missing := [name for name in _EXTRA if not find_spec(name)]:
            raise InputError(f'{", ".join(missing)}: not installed; run pip install -e ".[bench]"')
        chosen = [name for name in SECTIONS if not sections or name in sections]
        for path in backtests or ():
            load_setup(path)
        release, out = release and release.resolve(), ensure_writable(out)
        failed = _run(chosen, problems, reference, release, backtests or [], out, quick, scale)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        raise typer.Exit(2) from None
    print(f"Saved in {out}" + (f"; failed: {', '.join(failed)}" if failed else ""), file=sys.stderr)
    raise typer.Exit(bool(failed))


def _run(
    sections: list[str],
    paths: list[Path] | None,
    reference: Path | None,
    release: Path | None,
    backtests: list[Path],
    out: Path,
    quick: bool,
    scale: float,
) -> list[str]:
    """Returns the sections that failed. One's failure does not stop the others."""
    from bench import machine, problems
    from bench.budget import Budget
    from bench.processes import isolated
    from bench.session import Session

    cases = problems.from_files(paths, reference) if paths else problems.generated(quick)
    failed = []
    with tempfile.TemporaryDirectory(prefix="jaxplan-bench-") as scratch:
        session = Session(cases, Budget(quick, scale), Path(scratch), out, release, backtests)
        (facts,) = isolated(machine.describe, cache=session.scratch / "cache")
        facts["budget"] = f"{'quick' if quick else 'full'}, time limits x {scale:g}"
        for name in sections:
            print(f"{name}:", file=sys.stderr, flush=True)
            began, tables = perf_counter(), []
            try:
                for table in import_module(f"bench.sections.{name}").measure(session):
                    if table.rows:
                        tables.append(table)
                        print(f"\n{table.markdown()}", flush=True)
            except Exception:
                traceback.print_exc()
                failed.append(name)
            _save(out / name, facts, tables, perf_counter() - began)
    _gather(out, sections, facts)
    return failed


def _save(stem: Path, facts: dict[str, str], tables: list[Table], took: float) -> None:
    print(f"{stem.name} took {took:.0f} s", file=sys.stderr, flush=True)
    data = {"format": 1, "machine": facts, "seconds": took, "tables": [table.to_dict() for table in tables]}
    write_text(stem.with_suffix(".json"), json.dumps(data, indent=1, allow_nan=False) + "\n")
    write_text(stem.with_suffix(".md"), "\n".join(table.markdown() for table in tables))


def _gather(out: Path, sections: list[str], facts: dict[str, str]) -> None:
    machine = Table(
        "Machine", "Every figure below comes from one run.", {"What": text, "Value": text}, [*facts.items()]
    )
    parts = [machine.markdown(), *((out / f"{name}.md").read_text(encoding="utf-8") for name in sections)]
    write_text(out / "results.md", "\n".join(filter(None, parts)))


if __name__ == "__main__":
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.command()(main)
    app(prog_name="python -m bench")
