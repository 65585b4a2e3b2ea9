import pytest

from jaxplan import problem_from_dict
from jaxplan.tables.finding import read_table
from jaxplan.tables.picking import rows_where
from jaxplan.tables.sources import Sources
from jaxplan.tables.spec import TableSpec, validate
from tests.support.inputs import problem_keys, refusal, written

TEXT = "model;level;day;used\nforest;0,90;31.01.2030;TRUE\nboost;0,5;01.02.2030;FALSE\nForest;0,5;01.02.2030;TRUE\n"


def picked(tmp_path, where):
    spec = validate(TableSpec, {"file": written(tmp_path, TEXT), "where": where})
    return list(Sources(".").table(spec, "forecasts", []).row_numbers)


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ({"model": "forest"}, [2, 4]),
        ({"Model": ["boost", "forest"], "level": 0.5}, [3, 4]),
        ({"level": 0.9}, [2]),
        ({"day": "2030-02-01", "used": True}, [4]),
    ],
)
def test_rows_are_picked_by_name_number_or_date(tmp_path, where, rows):
    assert picked(tmp_path, where) == rows


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        ({"model": ["forest", "bost"]}, "no row has 'bost' in column 'model', only 'forest', 'boost'"),
        ({"model": "boost", "level": 0.9}, "no row has the given 'model' and 'level' together"),
        ({"modle": "boost"}, "did you mean 'model'?"),
        ({"model": []}, "not an empty list"),
    ],
)
def test_a_choice_that_picks_nothing_is_refused(tmp_path, where, cause):
    assert cause in refusal(picked, tmp_path, where)


def test_any_table_of_a_problem_can_be_picked_from():
    def of_north(north, south):
        rows = [row | {"site": "north"} for row in north] + [row | {"site": "south"} for row in south]
        return {"file": rows, "where": {"site": "north"}}

    problem = problem_from_dict(
        problem_keys(
            assets=of_north([{"name": "A"}], [{"name": "A"}, {"name": "B"}]),
            missions=of_north([{"name": "lift", "miss_cost": 5}], [{"name": "tow", "miss_cost": 5}]),
            demand=of_north([{"lift": 1}, {"lift": 0}, {"lift": 1}], [{"lift": 9}]),
        )
    )
    assert (problem.assets, problem.demand.tolist(), problem.notes) == (("A",), [[1, 0, 1]], ())


def test_a_version_that_looks_like_a_date_is_picked_as_text():
    table = read_table([{"model": "1.14.10"}, {"model": "1.15.10"}], ["model"])
    assert rows_where(table, {"model": ["1.15.10"]}).rows == [["1.15.10"]]
