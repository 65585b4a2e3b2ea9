import pandas as pd
import pytest

from jaxplan import problem_from_dict
from tests.support.inputs import problem_keys, refusal

MISSIONS = [{"name": "survey", "miss_cost": 1}, {"name": "lift", "miss_cost": 1}]


@pytest.fixture
def read(tmp_path):
    def read(text, **changes):
        (tmp_path / "t.csv").write_text(text)
        return problem_from_dict(problem_keys(start_date="2030-01-07", period_length="1 week", **changes), tmp_path)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "survey,lift\n1,3\n0,4\n2,5",
        "Period;Lift;Survey\n3;5;2\n1;3;1\n2;4;0",
        "date,survey,lift\n2029-12-31,9,9\n2030-01-07,1,3\n2030-01-21,2,5\n2030-01-14,0,4",
        "mission,period,demand\nlift,1,3\nlift,2,4\nlift,3,5\nSurvey,1,1\nSurvey,2,0\nSurvey,3,2",
        "mission,1,2,3\nlift,3,4,5\nsurvey,1,0,2",
    ],
)
def test_layouts_of_demand(read, text):
    each = [mission | {"demand": "t.csv"} for mission in MISSIONS]
    assert read(text, missions=each).demand.tolist() == [[1, 0, 2], [3, 4, 5]]
    assert read(text, missions=MISSIONS, demand="t.csv").demand.tolist() == [[1, 0, 2], [3, 4, 5]]


@pytest.mark.parametrize(
    "capacity",
    ["t.csv", {"file": "t.csv", "column": "capacity"}, pd.DataFrame({"bays": [2, 0, 1]}), pd.Series([2, 0, 1])],
)
def test_capacity(read, capacity):
    assert read("week,capacity\n1,2\n2,0\n3,1", capacity=capacity).capacity.tolist() == [2, 0, 1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("survey,lift\n1,1\n1,1", "has 2 rows, but there are 3 periods"),
        ("period,survey,lift\n1,1,1\n3,1,1", "has no row for period 2"),
        ("period,survey,lift\n1,1,1\n1,1,1", "row 3: repeats the period of row 2"),
        ("period,survey,lift\n0,1,1\n1,1,1\n2,1,1", "periods count from 1"),
        ("date,survey,lift\n2030-01-08,1,1", "no period begins on 2030-01-08"),
        ("survey,lift\n1,1\n1,\n1,1", "row 3, column 'lift': is empty"),
        ("survey,lyft\n1,1\n1,1\n1,1", "no column 'lift' or 'demand'"),
        ("mission,1,2,3\nlift,1,1,1\nsurvey,1,1,1\nlyft,1,1,1", "unknown mission 'lyft'"),
    ],
)
def test_a_bad_demand_table(read, text, cause):
    assert cause in refusal(read, text, missions=MISSIONS, demand="t.csv")


def test_what_is_left_out_gets_a_warning(read):
    [warning] = read(
        "period,survey,lift,tow\n1,1,1,1\n2,1,1,1\n3,1,1,1\n4,1,1,1", missions=MISSIONS, demand="t.csv"
    ).notes
    assert "ignored rows outside the 3 periods; ignored columns that name no mission ('tow')" in warning
