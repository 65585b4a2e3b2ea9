"""Components in problem files, fleet tables and forecasts."""

import numpy as np
import pandas as pd
import pytest

from jaxplan import Component, Weibull, problem_from_dict
from jaxplan.forecasts import from_mean_std
from tests.support.inputs import LIFE, problem_keys, refusal, written

SHARED = [
    {"name": "engine", "after": {"weibull": {"scale": 20, "shape": 2}}, "failure_cost": 900},
    {"name": "gearbox", "after": {"weibull": {"scale": 40, "shape": 2}}},
]
ROWS = [("A", "engine", 5), ("A", "Gearbox", 7), ("B", "gearbox", 9), ("B", "engine", 3)]
COSTS = {"failure_cost": 1200, "maintenance_cost": 100}


def forecasts(rows=ROWS, **keys):
    table = pd.DataFrame(rows, columns=["id", "part", "rul"])
    return {"file": table, "id": "id", "component": "part", "mean": "rul", "std": 2} | keys


def read(shared=SHARED, more=(), **changes):
    keys = {"risk": "expected", "defaults": COSTS | {"components": shared} | dict(more), "forecasts": forecasts()}
    return problem_from_dict(problem_keys(**keys | changes))


def parts_of(problem):
    return [
        (problem.assets[a], name) for a, name in zip(problem.components.asset, problem.components.names, strict=True)
    ]


def hazard(life):
    return -np.log1p(-from_mean_std(life, 2).cumulative(4))


def test_forecasts_give_each_component_its_before_curve_and_the_defaults_the_rest():
    problem = read()
    assert parts_of(problem) == [("A", "engine"), ("A", "gearbox"), ("B", "engine"), ("B", "gearbox")]
    np.testing.assert_allclose(problem.components.before_hazard, [hazard(life) for life in (5, 7, 3, 9)])
    np.testing.assert_allclose(problem.after_hazard[:, 2], 0.1**2 + 0.05**2)
    assert problem.components.costs(problem.failure_cost).tolist() == [900, 1200, 900, 1200]
    assert not problem.notes
    assert read(assets=None).fingerprint == problem.fingerprint


def test_an_asset_lists_its_own_components_and_takes_what_they_lack_from_the_defaults():
    own = [{"name": "Engine", "failure_cost": 5}, Component("rotor", Weibull(10, 1), Weibull(5, 1), 6)]
    assets = [{"name": "A", "components": own}, {"name": "B", "components": [], "before": LIFE, "after": LIFE}]
    problem = read(assets=assets, forecasts=forecasts([ROWS[0], ROWS[3]]))
    assert parts_of(problem) == [("A", "Engine"), ("A", "rotor")]
    assert problem.components.failure_cost.tolist() == [5, 6]
    np.testing.assert_allclose(problem.before_hazard[:, 3], [hazard(5)[3] + 0.3, 1 / 9])
    np.testing.assert_allclose(problem.after_hazard[0, 2], 0.01 + 0.4)
    assert problem.notes == ("components: ignored forecasts of components, as the list is empty, for asset B",)


def test_forecasts_alone_name_the_components_and_an_empty_cell_is_the_whole_asset():
    problem = read(None, {"after": LIFE}, forecasts=forecasts([*ROWS[:2], ("B", None, 4)]))
    assert parts_of(problem) == [("A", "engine"), ("A", "Gearbox")]
    np.testing.assert_allclose(problem.before_hazard, [hazard(5) + hazard(7), hazard(4)])
    np.testing.assert_allclose(problem.after_hazard[:, 2], [8 / 81, 4 / 81])
    assert "gave the asset's whole `after` curve to each component that has none for asset A" in problem.notes[0]


def test_a_forecast_component_that_is_not_listed_still_counts():
    problem = read(SHARED[:1], {"after": LIFE})
    assert len(parts_of(problem)) == 4
    assert "added those that have a forecast but are not listed for 2 assets" in problem.notes[0]


def test_a_fleet_table_picks_components_and_varies_them(tmp_path):
    table = "name,components,engine.before.age,engine failure cost\nA,,3,\nB,engine,,50\nC,none,,\nD,gearbox,,"
    shared = [part | {"before": LIFE} for part in SHARED]
    problem = read(shared, {"before": LIFE, "after": LIFE}, assets=written(tmp_path, table), forecasts=None)
    assert parts_of(problem) == [("A", "engine"), ("A", "gearbox"), ("B", "engine"), ("D", "gearbox")]
    np.testing.assert_allclose(problem.components.before_hazard[:, 3], np.array([36 - 9, 9, 9, 9]) / 81)
    assert problem.components.costs(problem.failure_cost).tolist() == [900, 1200, 50, 1200]
    wrong = written(tmp_path, "name,components,engine.before.age\nA,gearbox,3")
    assert "row 2, asset 'A': has values for the component 'engine'" in refusal(read, shared, assets=wrong)


def test_the_asset_needs_no_failure_cost_if_each_component_has_one():
    parts = [{"name": name, "before": LIFE, "after": LIFE, "failure_cost": cost} for name, cost in (("a", 3), ("b", 8))]
    fleet = pd.DataFrame({"name": ["A"], "maintenance_cost": [1], "components": [parts]})
    assert read(defaults=None, forecasts=None, assets=fleet).failure_cost.tolist() == [8]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"assets": [{"name": "A", "before": LIFE}]}, "asset 'A', before: it has components too (engine, gearbox)"),
        ({"assets": [{"name": "A", "before": LIFE}], "shared": None}, "asset 'A', before: it has components too"),
        ({"forecasts": forecasts(ROWS[:3])}, "asset 'B', component 'engine': has no `before` curve"),
        ({"shared": ["engine", "gearbox"]}, "asset 'A', component 'engine': has no `after` curve"),
        ({"shared": SHARED * 2}, "defaults, components: the name 'engine' is repeated"),
        ({"shared": {"engine": {}}}, "defaults, components: must be a list"),
        ({"shared": [{"name": "engine", "afterr": LIFE}]}, "entry 1: unknown key 'afterr'; did you mean 'after'?"),
        ({"risk": "union"}, "component 'engine', failure_cost: a cost of its own needs risk = \"expected\""),
        ({"forecasts": forecasts([*ROWS, ("B", "", 1)])}, "column 'part': is empty, but other rows of asset 'B'"),
        ({"forecasts": forecasts([*ROWS, ROWS[0]])}, "repeated ids: A/engine"),
        ({"forecasts": forecasts([("A", "engine", None)])}, "asset 'A', component 'engine': no forecast"),
        ({"forecasts": forecasts(component=None)}, 'write component = "part"'),
    ],
)
def test_bad_components_are_refused(changes, message):
    assert message in refusal(read, **changes)
