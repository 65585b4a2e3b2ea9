"""The operating rules in problem files and tables."""

import math
from datetime import date

import numpy as np
import pandas as pd
import pytest

from jaxplan import problem_from_dict
from jaxplan.io.problem import load_with_sources, save_problem
from tests.support.inputs import problem_keys, refusal, written

INF = math.inf
DEPOTS = [{"name": "north", "capacity": 1}, {"name": "south", "capacity": [0, 2, "inf"]}]
WEEKS = {"start_date": "2030-01-07", "period_length": "1 week"}
FLEET = """\
name,Wear limit,wear_left,calendar_limit,calendar_left,risk_limit,earliest_visit,depot
A,2.5,1,,,5%,2030-01-08,North
B,unlimited,NA,4,0,inf,,south
"""


def read(**changes):
    return problem_from_dict(problem_keys(**changes))


def defaults(**more):
    return problem_keys()["defaults"] | more


def job(**keys):
    return [{"name": "job", "demand": 2, "miss_cost": 7} | keys]


def test_entries_tables_and_frames_give_the_same_rules(tmp_path):
    listed = [
        {"name": "A", "wear_limit": 2.5, "wear_left": 1, "risk_limit": 0.05, "earliest_visit": 2, "depot": "north"},
        {"name": "B", "wear_limit": None, "calendar_limit": 4, "calendar_left": 0, "depot": "south"},
    ]
    shared = {"depots": DEPOTS, "capacity": None, "maintenance_factor": [1, 2, 0.5], **WEEKS}
    problem = read(assets=listed, **shared)
    assert problem.wear_limit.tolist() == [2.5, INF]
    assert problem.wear_left.tolist() == [1, INF]
    assert problem.calendar_limit.tolist() == [INF, 4]
    assert problem.calendar_left.tolist() == [INF, 0]
    assert problem.risk_limit.tolist() == [0.05, 1]
    assert problem.earliest_visit.tolist() == [2, 1]
    assert problem.maintenance_factor.tolist() == [1, 2, 0.5]
    assert problem.depot_capacities.tolist() == [[2, 2, 2], [1, 1, 1], [0, 2, 2]]
    assert problem.depot.tolist() == [0, 1]
    frame = pd.read_csv(written(tmp_path, FLEET), parse_dates=["earliest_visit"])
    frame.to_excel(tmp_path / "t.xlsx", index=False)
    for table in (tmp_path / "t.csv", tmp_path / "t.xlsx", frame):
        assert read(assets=table, **shared).fingerprint == problem.fingerprint


def test_an_empty_cell_takes_the_default_limit_and_only_an_unbounded_one_lifts_it(tmp_path):
    fleet = written(tmp_path, "name,wear_limit\nA,\nB,inf\nC,2")
    assert read(assets=fleet, defaults=defaults(wear_limit=5)).wear_limit.tolist() == [5, INF, 2]


def test_a_row_of_units_is_skipped_although_the_first_asset_lacks_a_limit(tmp_path):
    problem = read(assets=written(tmp_path, "name,wear_limit,calendar_limit\n,hours,weeks\nA,2,\nB,,1"))
    assert (problem.wear_limit.tolist(), problem.calendar_limit.tolist()) == ([2, INF], [INF, 1])


def test_columns_for_depots_and_components_are_ignored_in_a_problem_without_any(tmp_path):
    problem = read(assets=written(tmp_path, "name,depot,components\nA,Leeds,4\nB,York,2"))
    assert problem.fingerprint == read().fingerprint
    assert "ignored the columns 'depot', 'components'" in problem.notes[0]


@pytest.mark.parametrize(
    "table",
    [
        "period,north,south\n1,1,0\n2,1,2\n3,1,inf",
        "depot,1,2,3\nnorth,1,1,1\nsouth,0,2,2",
        "depot,period,capacity\nnorth,1,1\nnorth,2,1\nnorth,3,1\nSouth,3,2\nSouth,2,2\nSouth,1,0",
    ],
)
def test_depots_capacities_come_from_tables(tmp_path, table):
    depots = [{"name": name, "capacity": written(tmp_path, table)} for name in ("north", "south")]
    assert read(depots=depots, defaults=defaults(depot="north")).depot_capacity.tolist() == [[1, 1, 1], [0, 2, 2]]


def test_depots_and_the_factor_come_from_tables(tmp_path):
    problem = read(
        depots=written(tmp_path, "depot,capacity\nnorth,1\nsouth,[0 2 2]"),
        maintenance_factor=written(tmp_path, "period,maintenance factor\n1,1\n2,150%\n3,1", "f.csv"),
        defaults=defaults(depot="south"),
    )
    assert problem.depot_capacity.tolist() == [[1, 1, 1], [0, 2, 2]]
    assert problem.maintenance_factor.tolist() == [1, 1.5, 1]


@pytest.mark.parametrize(
    ("keys", "demand"),
    [
        ({"start": 2}, [0, 2, 2]),
        ({"end": 2}, [2, 2, 0]),
        ({"start": 2, "end": "unlimited"}, [0, 2, 2]),
        ({"start": 2, "end": 2}, [0, 2, 0]),
        ({"start": 2, "end": 3, "demand": [4, 5]}, [0, 4, 5]),
        ({"start": 2, "end": 2, "demand": [4, 5, 6]}, [0, 5, 0]),
        ({"start": 3, "end": 6, "demand": [4, 5, 6, 7]}, [0, 0, 4]),
        ({"start": date(2030, 1, 20), "end": "2030-01-21"}, [0, 2, 2]),
        ({"start": "2029-06-01", "end": "2030-01-13"}, [2, 0, 0]),
        ({"start": "2030-01-27", "end": "2031-01-01"}, [0, 0, 2]),
        ({"start": 2, "demand": pd.DataFrame({"period": [3, 2], "demand": [5, 4]})}, [0, 4, 5]),
        ({"start": 2, "demand": pd.DataFrame({"demand": [4, 5]})}, [0, 4, 5]),
        ({"start": 2, "demand": pd.DataFrame({"demand": [3, 4, 5]})}, [0, 4, 5]),
    ],
)
def test_a_job_has_demand_from_its_start_to_its_end(keys, demand):
    problem = read(missions=job(**keys), **WEEKS)
    assert problem.demand.tolist() == [demand]
    assert problem.miss_cost.tolist() == [[7, 7, 7]]
    assert not problem.notes


@pytest.mark.parametrize("keys", [{"start": 4}, {"end": "2030-01-06"}, {"start": "2030-01-28", "end": "2030-03-01"}])
def test_a_job_outside_the_horizon_is_pointed_out(keys):
    problem = read(missions=job(**keys), **WEEKS)
    assert not problem.demand.any()
    assert "outside the horizon (job)" in problem.notes[0]


def test_hundreds_of_jobs_share_one_reading_of_their_table(tmp_path):
    jobs = np.arange(300)
    pd.DataFrame({"name": jobs, "start": jobs // 10 + 1, "end": jobs // 10 + 1, "miss_cost": 9}).to_csv(
        tmp_path / "jobs.csv", index=False
    )
    pd.DataFrame({"mission": jobs, "period": jobs // 10 + 1, "demand": jobs}).to_csv(tmp_path / "d.csv", index=False)
    keys = problem_keys(periods=30, missions="jobs.csv", demand="d.csv")
    problem, sources = load_with_sources(written(tmp_path, pd.Series(keys).to_json(), "p.json"))
    assert problem.demand[jobs, jobs // 10].tolist() == problem.demand.sum(axis=1).tolist() == jobs.tolist()
    assert [key for key, _ in sources.tables] == ["missions", "demand"]
    save_problem(problem, tmp_path / "saved.toml")
    assert load_with_sources(tmp_path / "saved.toml")[0].fingerprint == problem.fingerprint


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"capacity": None}, "the key 'capacity' is missing"),
        ({"depots": DEPOTS}, "asset 'A', depot: say which depot it visits; the choices are north, south"),
        ({"depots": DEPOTS[:1] * 2}, "depots 1 and 2: the name 'north' is repeated"),
        ({"depots": [{"name": "n", "capacity": [1, 2]}]}, "depot 'n', capacity: has 2 entries"),
        ({"defaults": defaults(depot="north")}, "asset 'A', depot: unknown depot 'north'; there are none"),
        ({"defaults": defaults(risk_limit=5)}, "asset 'A', risk_limit: must be at most 1"),
        ({"defaults": defaults(calendar_limit=1.5)}, "asset 'A', calendar_limit: must be a whole number"),
        ({"defaults": defaults(earliest_visit="2030-01-07")}, "asset 'A', earliest_visit: 2030-01-07 is a date, but"),
        ({"wear_limit": 3}, "it belongs to an asset, or under defaults"),
        ({"missions": job(start=3, end=2)}, "mission 'job', end: period 2 is before its start, period 3"),
        ({"missions": job(start="2030-01-09", end="2030-01-08"), **WEEKS}, "end: 2030-01-08 is before its start"),
        ({"missions": job(start=0)}, "mission 'job', start: must be at least 1"),
        ({"missions": job(end="2030-01-09")}, "mission 'job', end: 2030-01-09 is a date, but the periods have none"),
        ({"missions": job(start=2, demand=[1])}, "has 1 entries, but needs one number, 2: one for each period from"),
        ({"missions": [job(name=m, start=2)[0] for m in range(63)]}, "63 mission types have demand in period 2"),
    ],
)
def test_bad_rules_are_refused(changes, message):
    assert message in refusal(read, **changes)


@pytest.mark.parametrize(
    ("key", "table", "place", "cause"),
    [
        ("assets", "name,depot\nA,north\nB,suoth", "row 3, column 'depot'", "did you mean 'south'?"),
        ("assets", "name,Wear left\nA,1\nB,9", "row 3, column 'Wear left'", "9 is above its wear_limit of 1"),
        ("assets", "name,earliest_visit\nA,0", "row 2, column 'earliest_visit'", "must be at least 1"),
        ("assets", "name,earliest_visit\nA,47504", "row 2, column 'earliest_visit'", "if it stands for a date"),
        ("missions", "name,demand,miss_cost,start,end\nj,1,5,3,2", "row 2, column 'end'", "is before its start"),
        ("depots", "name,capacity\nnorth,1.5", "row 2, column 'capacity'", "must be a whole number"),
        ("pins", "asset,period,action\nB,1,idle\nA,2,lift", "row 3", "period 2, when it is grounded"),
        ("pins", "asset,period,action\nB,1,idle\nC,2,lift", "row 3", "unknown asset 'C'"),
    ],
)
def test_a_fault_in_a_table_is_traced_to_its_cell(tmp_path, key, table, place, cause):
    keys = {"depots": DEPOTS, "defaults": defaults(depot="north", wear_limit=1, earliest_visit=2)}
    message = refusal(read, **keys | {key: written(tmp_path, table)})
    assert message.startswith(f"{tmp_path / 't.csv'}, {place}: ")
    assert cause in message
