"""A sweep's summary for the terminal."""

from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table

from jaxplan.report.common.words import counted, money, percent, printable
from jaxplan.studies.records import FAILED
from jaxplan.studies.results_table import case_keys, shown, summarize, varying

if TYPE_CHECKING:
    from pandas import DataFrame

MOST_CASES = 60
MOST_CAUSES = 5


def show_summary(console: Console, results: "DataFrame") -> None:
    """Print what all runs share, and a line for each case."""
    keys, summary = varying(results), summarize(results)
    shared = [f"{key} {shown(results[key].iloc[0])}" for key in case_keys(results) if key not in keys]
    console.print(printable(", ".join([counted(len(results), "run"), *shared])))

    cells = {printable(key): summary[key].map(shown).map(printable) for key in keys}
    cells["runs"] = summary["runs"].map(str)
    if summary["failed"].any():
        cells["failed"] = summary["failed"].map(str)
    cells |= {key: summary[key].map(money, na_action="ignore") for key in ("best", "mean", "worst")}
    if "mean_minimised" in summary:
        cells["mean\nminimised"] = summary["mean_minimised"].map(money, na_action="ignore")
    cells["miss a\nmission"] = summary["runs_missing_a_mission"].map(str)
    if summary["worst_gap"].notna().any():
        cells["worst\ngap"] = summary["worst_gap"].map(percent, na_action="ignore")

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for heading in cells:
        table.add_column(heading, justify="left" if heading == "problem" else "right")
    for row in list(zip(*cells.values(), strict=True))[:MOST_CASES]:
        table.add_row(*(cell if isinstance(cell, str) else "-" for cell in row))
    # A narrow terminal may wrap the lines, but no digit is cut off.
    table.width = console.measure(table, options=console.options.update_width(10_000)).maximum
    console.print()
    console.print(table, crop=False)
    if len(summary) > MOST_CASES:
        console.print(f"and {counted(len(summary) - MOST_CASES, 'more case')}, in summary.csv")


def failure_notes(results: "DataFrame") -> list[str]:
    """A sentence for each of the commonest causes of failure."""
    causes = results["error"][results["status"] == FAILED].value_counts()
    notes = [f"{counted(count, 'run')} failed: {cause}" for cause, count in causes.head(MOST_CAUSES).items()]
    if len(causes) > MOST_CAUSES:
        notes.append(f"{counted(causes.iloc[MOST_CAUSES:].sum(), 'more run')} failed; results.csv has each cause")
    return notes
