"""A sweep's rows as a DataFrame and as CSV, and their summary."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from jaxplan.errors import InputError
from jaxplan.studies.records import DONE, OUTCOME, Row, outcome_columns
from jaxplan.studies.study import DEFAULT
from jaxplan.tables.csv_out import guard

if TYPE_CHECKING:
    from pandas import DataFrame


def columns(grid: Iterable[str]) -> list[str]:
    """The table's columns for a grid with these keys."""
    point = dict.fromkeys(["problem", *grid, "seed"])
    return ["run", *point, *outcome_columns(point).values(), "result"]


def to_frame(rows: Iterable[Row], grid: Iterable[str]) -> "DataFrame":
    """The rows in the order of their runs. A column's type does not depend on how the runs went."""
    import pandas as pd

    grid = list(grid)
    names = columns(grid)
    frame = pd.DataFrame(sorted(tuple(row[name] for name in names) for row in rows), columns=names)
    types = {column: OUTCOME[key] for key, column in outcome_columns(dict.fromkeys(grid)).items()}
    texts = {
        column: frame[column].astype("str").where(frame[column].notna()) for column in types if types[column] == "str"
    }
    return frame.astype({column: kind for column, kind in types.items() if kind != "str"}).assign(**texts)


def csv_line(cells: Iterable[Any]) -> str:
    """One line of CSV, whose text no spreadsheet takes for a formula."""
    line = io.StringIO()
    csv.writer(line).writerow(guard(cell) if isinstance(cell, str) else cell for cell in cells)
    return line.getvalue()


def case_keys(results: "DataFrame") -> list[str]:
    """`problem` and the grid's keys. Runs that agree in these differ only in their seed, and make one case."""
    names = list(results.columns)
    if not {"problem", "seed", "status", "total"} <= set(names):
        raise InputError("results: must be the table that `sweep` gave, with all its columns")
    return names[names.index("problem") : names.index("seed")]


def varying(results: "DataFrame") -> list[str]:
    """The case keys that have more than one value here."""
    return [key for key in case_keys(results) if results[key].nunique(dropna=False) > 1]


def shown(value: Any) -> str:
    """A value of the grid, for people."""
    import pandas as pd

    if isinstance(value, str):
        return value
    return DEFAULT if pd.isna(value) else f"{value:,.10g}"


def summarize(results: "DataFrame") -> "DataFrame":
    """One row for each case: the best, mean and worst cost over its seeds, and how many runs miss a mission."""
    keys = case_keys(results)
    done = results["status"] == DONE
    marked = results.assign(_done=done, _failed=~done, _missing=results["missed_missions"].fillna(0).astype(int) > 0)
    summary = marked.groupby(keys, sort=False, dropna=False).agg(
        runs=("_done", "sum"),
        failed=("_failed", "sum"),
        best=("total", "min"),
        mean=("total", "mean"),
        worst=("total", "max"),
        std=("total", "std"),
        runs_missing_a_mission=("_missing", "sum"),
        worst_gap=(outcome_columns(dict.fromkeys(keys))["gap"], "max"),
        mean_seconds=("search_seconds", "mean"),
    )
    if "minimised" in results and results["minimised"].notna().any():
        summary["mean_minimised"] = marked.groupby(keys, sort=False, dropna=False)["minimised"].mean().to_numpy()
    return summary.reset_index()


def summary_rows(results: "DataFrame") -> list[Sequence[Any]]:
    """The summary's header and rows, with None for a missing value."""
    summary = summarize(results).convert_dtypes()
    rows = summary.astype(object).where(summary.notna(), None).itertuples(index=False)
    return [summary.columns, *rows]
