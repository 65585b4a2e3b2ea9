import pandas as pd
import pytest

from jaxplan import problem_from_dict
from tests.support.inputs import problem_keys, refusal


@pytest.fixture
def read(tmp_path):
    """Build the usual problem with one key taken from a table."""

    def read(key, text, options=None, **changes):
        (tmp_path / "t.csv").write_text(text, "utf-8")
        return problem_from_dict(problem_keys(**{key: {"file": "t.csv", **(options or {})}}, **changes), tmp_path)

    return read


def test_a_table_gives_the_same_problem_as_entries(read):
    table = read(
        "assets",
        "Name,Type,Failure cost (EUR),duration,under way,limit survey,banned,before,after.scale\n"
        'A,small,900,2,,1,,"[0, 0.1, 0.2, 0.4]",\n'
        "B,large,,,1,,survey; lift,,20\n",
    )
    entries = [
        {"name": "A", "failure_cost": 900, "duration": 2, "limits": {"survey": 1}, "before": [0, 0.1, 0.2, 0.4]},
        {"name": "B", "under_way": 1, "banned": ["survey", "lift"], "after": {"weibull": {"scale": 20, "shape": 2}}},
    ]
    assert table.fingerprint == problem_from_dict(problem_keys(assets=entries)).fingerprint
    assert (table.types, table.notes) == (("small", "large"), ())


@pytest.mark.parametrize("cell", ["survey=1; lift=2", '"{survey = 1, lift = 2}"', "\"{'survey': 1, 'lift': 2}\""])
def test_limits_in_one_cell(read, cell):
    assert read("assets", f"name,limits\nA,{cell}").limits.tolist() == [[1, 2]]


def test_a_frame_may_hold_lists_and_gaps():
    frame = pd.DataFrame({"name": [7.0, 8.0], "failure_cost": [5, None], "before": [[0, 0.5, 1], None]})
    entries = [{"name": "7", "failure_cost": 5, "before": [0, 0.5, 1]}, {"name": "8"}]
    from_frame, listed = (problem_from_dict(problem_keys(assets=assets)) for assets in (frame, entries))
    assert from_frame.fingerprint == listed.fingerprint


def test_other_columns_and_placeholders_share_one_warning(read):
    [warning] = read("assets", "name,owner,failure_cost\nA,me,n/a").notes
    assert "ignored the column 'owner'; took 'n/a' in column 'failure_cost' as an empty cell" in warning


@pytest.mark.parametrize("column", ["failure_cots", "Failure cost (k$)", "duration (days)", "limits.patrol"])
def test_a_column_that_looks_like_a_key_is_not_ignored(read, column):
    assert f"unknown column {column!r}" in refusal(read, "assets", f"name,{column}\nA,5")
    assert read("assets", f"name,{column}\nA,5", {"ignore": [column]}).notes == ()


def test_columns_can_be_named(read):
    assert "no 'name' column; the choices are unit, loss" in refusal(read, "assets", "unit,loss\nA,5")
    problem = read("assets", "unit,loss\nA,5", {"columns": {"name": "unit", "failure_cost": "loss"}})
    assert (problem.assets, problem.failure_cost.tolist()) == (("A",), [5])


def test_a_ban_reaches_a_type_in_other_letter_case(read):
    missions = [{"name": "lift", "demand": 1, "miss_cost": 1, "banned_types": ["small"]}]
    problem = read("assets", "name,type\nA,Small\nB,small\nC,large", missions=missions)
    assert problem.banned[:, 0].tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,failure_cost\nA,1\nB,-2", "row 3, column 'failure_cost': must not be negative"),
        ("name\nA\nB\nA", "row 4: the name 'A' is repeated from row 2"),
        ("name,failure_cost,Failure Cost\nA,1,2", "both give failure_cost"),
        ("name,before,before.age\nA,0 1,2", "both whole and in parts"),
        ("name,failure_cost\n", "has no rows"),
    ],
)
def test_a_bad_asset_table(read, text, cause):
    assert cause in refusal(read, "assets", text)


def test_missions_from_a_table(read):
    problem = read(
        "missions", "name,demand,miss_cost,wear,banned_types\nsurvey,[1 0 2],9,0.37,\nlift,1,8,,small; large"
    )
    assert problem.demand.tolist() == [[1, 0, 2], [1, 1, 1]]
    assert problem.wear.tolist() == [0.37, 1]
    assert problem.banned.tolist() == [[False, True]] * 2


def test_pins_from_a_table(read):
    problem = read("pins", "asset,period,action\n7.0,2,Maintenance\n7,3,lift", assets=[{"name": "007"}])
    assert problem.pins.tolist() == [[-1, 1, 3]]
    assert (read("pins", "asset,period,action\n").pins == -1).all()
