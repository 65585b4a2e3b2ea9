import pickle
import sys
from datetime import date, timedelta
from decimal import Decimal

import pandas as pd
import pytest

from jaxplan import load_plan
from jaxplan.tables.finding import read_table
from tests.support.inputs import refusal, written
from tests.support.results import PLAN, small_problem


@pytest.fixture
def saved(tmp_path):
    pytest.importorskip("pyarrow")

    def saved(frame, name="t.parquet"):
        frame.to_parquet(tmp_path / name)
        return tmp_path / name

    return saved


def test_each_type_of_column_is_read_whatever_the_file_is_called(saved):
    columns = {
        "unit": pd.Categorical(["007", "B"]),
        "cost": [Decimal("1.50"), None],
        "age": [timedelta(hours=30, minutes=30), timedelta(0)],
        "made": [date(2030, 1, 31)] * 2,
        "samples": [[1.0, 2.0], [3.0]],
    }
    table = read_table(saved(pd.DataFrame(columns).set_index("unit"), "export.dat"), ["unit"])
    assert (table.names("unit"), table.number_lists("samples")) == (["007", "B"], [[1, 2], [3]])
    assert table.numbers("cost").tolist() == pytest.approx([1.5, float("nan")], nan_ok=True)
    assert (table.numbers("age").tolist(), table.moments("made")[0].date()) == ([30.5, 0], date(2030, 1, 31))


def test_a_plan_may_be_parquet(saved):
    frame = pd.DataFrame.from_dict(PLAN, orient="index", columns=["1", "2", "3", "4"])
    assert load_plan(saved(frame), small_problem()) == PLAN


def test_a_damaged_or_huge_file_is_refused(saved, tmp_path, monkeypatch):
    path = saved(pd.DataFrame({"life": range(9)}))
    assert "cut short" in refusal(read_table, written(tmp_path, path.read_bytes()[:-9]), ["life"])
    monkeypatch.setattr("jaxplan.tables.columns.MOST_ROWS", 8)
    assert "too large" in refusal(read_table, path, ["life"])


def test_without_pyarrow_the_message_says_what_to_do(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert "is a Parquet file, which needs pyarrow" in refusal(read_table, written(tmp_path, b"PAR1\x15\x04\0"), [])


@pytest.mark.parametrize(("data", "name"), [(b"ARROW1\0\0", "Feather"), (pickle.dumps({"life": [1]}, 4), "pickle")])
def test_another_binary_format_is_named(tmp_path, data, name):
    assert f"in the {name} format" in refusal(read_table, written(tmp_path, data), [])
