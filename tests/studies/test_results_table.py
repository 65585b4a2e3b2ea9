import pandas as pd
import pytest

from jaxplan import InputError
from jaxplan.studies.results_table import columns, to_frame
from jaxplan.studies.sweep import summarize


def frame(grid, *rows):
    blank = dict.fromkeys(columns(grid)) | {"problem": "fleet", "status": "done", "missed_missions": 0}
    return to_frame((blank | row | {"run": run, "seed": run} for run, row in enumerate(rows, 1)), grid)


def test_the_summary_has_a_row_for_each_case():
    results = frame(
        ["population"],
        {"population": 64, "total": 10.0, "gap": 0.1},
        {"population": 64, "total": 50.0, "gap": 0.3, "missed_missions": 2},
        {"population": 64, "status": "failed", "missed_missions": None},
        {"population": None, "total": 7.0},
    )
    first, default = summarize(results).to_dict("records")
    expected = {"runs": 2, "failed": 1, "best": 10, "mean": 30, "worst": 50, "runs_missing_a_mission": 1}
    assert first.items() >= (expected | {"population": 64, "worst_gap": 0.3}).items()
    assert pd.isna(default["population"])
    assert (default["runs"], default["mean"]) == (1, 7)


def test_a_gap_in_the_grid_does_not_hide_the_proven_gap():
    [case] = summarize(frame(["gap"], {"gap": 0.01, "proven_gap": 0.004, "total": 1.0})).to_dict("records")
    assert (case["gap"], case["worst_gap"]) == (0.01, 0.004)


def test_another_table_is_refused():
    with pytest.raises(InputError, match="must be the table that `sweep` gave"):
        summarize(pd.DataFrame({"total": [1]}))
