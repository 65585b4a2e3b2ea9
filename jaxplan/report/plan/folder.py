"""The folder of files that `--out` writes."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from jaxplan.errors import InputError
from jaxplan.io.result_file import write_result
from jaxplan.model.result import Result
from jaxplan.planning.policies.compare import Baseline
from jaxplan.report.plan.rows import plan_rows, visit_rows
from jaxplan.report.plan.workbook import render_workbook
from jaxplan.tables.atomic import ensure_writable, write_bytes, write_text
from jaxplan.tables.csv_out import write_csv
from jaxplan.tables.text import FilePath


class PartlySaved(InputError):
    """Some of a result's files could not be written. `written` lists those that were."""

    def __init__(self, message: str, written: Sequence[Path] = ()) -> None:
        super().__init__(message)
        self.written = list(written)


def save_result(
    result: Result,
    folder: FilePath,
    baselines: Sequence[Baseline] | None = None,
    *,
    extra: Mapping[str, Any] | None = None,
) -> list[Path]:
    """Write result.json, plan.csv, visits.csv, plan.xlsx and report.html, and return their paths.

    The report sets the plan beside `baselines`, which are computed if not given; `[]` leaves them out.
    A file that fails does not stop the others: `PartlySaved` is raised at the end.
    """

    def write_report(path: Path) -> None:
        from jaxplan.report.plan.page import render_report  # matplotlib is slow to load, so the plan is saved first

        write_text(path, render_report(result, baselines))

    writers: dict[str, Callable[[Path], None]] = {
        "result.json": lambda path: write_result(result, path, extra),
        "plan.csv": lambda path: write_csv(path, plan_rows(result)),
        "visits.csv": lambda path: write_csv(path, visit_rows(result)),
        "plan.xlsx": lambda path: write_bytes(path, render_workbook(result)),
        "report.html": write_report,
    }
    folder = ensure_writable(folder)
    written, failures = [], {}
    for name, write in writers.items():
        try:
            write(folder / name)
            written.append(folder / name)
        except Exception as error:
            known = isinstance(error, InputError)
            failures[str(error) if known else f"{folder / name}: could not be made: {error!r}"] = error
    if failures:
        saved = f"saved: {', '.join(path.name for path in written) or 'nothing'}"
        raise PartlySaved("\n".join([*failures, saved]), written) from next(iter(failures.values()))
    return written
