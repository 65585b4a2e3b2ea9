"""Limits on wear, calendar time and risk, earliest visits, depots and the factor on visits, worked by hand."""

import math
from datetime import date

import numpy as np
import pytest

from jaxplan import Problem, Weibull, evaluate
from jaxplan.model.plan import to_actions
from jaxplan.model.problem import RULE_DEFAULTS
from tests.support.inputs import refusal
from tests.support.problems import random_problem

ACTIONS = {".": "idle", "M": "maintenance", "f": "fly"}
WEEKS = [date(2030, 1, day) for day in (1, 8, 15, 22, 29)]


def build(**changes):
    """A flight adds 2 to the age. The hazard is a tenth of the age at first, and a twentieth after a visit."""
    arguments = {
        "assets": ["A"],
        "missions": ["fly"],
        "periods": 5,
        "capacity": 9,
        "demand": [9],
        "miss_cost": 0,
        "wear": 2,
        "idle_wear": 0,
        "before": Weibull(10, 1),
        "after": Weibull(20, 1),
        "failure_cost": 1000,
        "maintenance_cost": 10,
        "risk": "expected",
    }
    return Problem.from_arrays(**arguments | changes)


def plan(*rows):
    return {name: [ACTIONS[cell] for cell in row] for name, row in zip("ABC", rows, strict=False)}


@pytest.mark.parametrize(
    ("rules", "row", "kind", "periods"),
    [
        ({"wear_limit": 4}, "ffff.", "wear", [3, 4]),
        ({"wear_limit": 4}, "ffMff", "wear", []),
        ({"wear_limit": 4, "wear_left": 2}, "ffMff", "wear", [2]),
        ({"wear_left": 0}, "fMfff", "wear", [1]),
        ({"wear_limit": 4, "idle_wear": 1.5}, "..f..", "wear", [3]),
        ({"wear_limit": 0.3, "wear": 0.1}, "ffff.", "wear", [4]),
        ({"wear_limit": 4, "end_margin": 9}, "...ff", "wear", []),
        ({"wear_limit": 4, "wear_left": 0, "under_way": 1}, "Mfff.", "wear", [4]),
        ({"calendar_limit": 2}, ".ff..", "calendar", [3]),
        ({"calendar_limit": 2, "calendar_left": 0}, "fM.ff", "calendar", [1, 5]),
        ({"calendar_limit": 2, "duration": 2}, "MMfff", "calendar", [5]),
        ({"calendar_limit": 2, "calendar_left": 1, "under_way": 2}, "MMfff", "calendar", [5]),
        ({"risk_limit": -math.expm1(-0.2)}, "ffMff", "risk", [2]),
        ({"risk_limit": -math.expm1(-0.15), "wear": 0.5}, "ffff.", "risk", [4]),
        ({"risk_limit": 0.5, "before": [0.6, 1]}, "f.Mff", "risk", [1]),
    ],
)
def test_no_flight_may_end_past_a_limit(rules, row, kind, periods):
    broken = evaluate(build(**rules), plan(row)).broken
    assert broken == [f"A: flies fly in period {period}, past its {kind} limit" for period in periods]


def test_what_is_left_of_each_limit():
    problem = build(wear_limit=5, wear_left=3, calendar_limit=4, risk_limit=-math.expm1(-0.3))
    left = {counter.name: counter.left(to_actions(problem, plan("f.Mff"))) for counter in problem.model.counters}
    assert left["wear"].tolist() == [[1, 1, 5, 3, 1]]
    assert left["calendar"].tolist() == [[3, 2, 4, 3, 2]]
    np.testing.assert_allclose(left["risk"], [[1, 1, 6, 4, 2]], atol=1e-6)


def test_a_visit_costs_the_factor_of_the_period_in_which_it_begins():
    problem = build(duration=2, under_way=1, maintenance_factor=[100, 2, 30, 0.5, 70])
    assert evaluate(problem, plan("MMMMM")).cost.maintenance == 25


def test_no_visit_begins_before_the_earliest():
    problem = build(earliest_visit=3, under_way=1)
    assert evaluate(problem, plan("M.M..")).broken == []
    assert evaluate(problem, plan("MM...")).broken == ["A: a visit begins in period 2, but its earliest_visit is 3"]
    assert problem.possible_starts.tolist() == [[False, False, True, True, True]]


def test_each_depot_has_its_capacity_and_all_have_a_joint_one():
    keys = {"assets": list("ABC"), "depots": {"n": 1, "s": [1, 1, 0, 1, 1]}, "depot": list("nns")}
    crowded = plan("MM...", "M....", ".MM..")
    own = [
        "period 1: 2 assets in depot n, but its capacity is 1",
        "period 3: 1 assets in depot s, but its capacity is 0",
    ]
    assert evaluate(build(**keys, capacity=None), crowded).broken == own
    joint = "period 2: 2 assets in the depots, but their joint capacity is 1"
    assert evaluate(build(**keys, capacity=[2, 1, 1, 1, 1]), crowded).broken == [own[0], joint, own[1]]


@pytest.mark.parametrize(
    ("day", "period"),
    [(date(2029, 1, 1), 1), (date(2030, 1, 8), 2), (np.datetime64("2030-01-09"), 3), (date(2030, 1, 30), 6)],
)
def test_an_earliest_date_is_the_first_period_that_begins_no_sooner(day, period):
    assert build(dates=WEEKS, earliest_visit=day).earliest_visit.tolist() == [period]
    assert build(dates=WEEKS, assets=["A", "B"], earliest_visit=[None, day]).earliest_visit.tolist() == [1, period]


def test_a_pin_s_date_is_the_period_that_holds_it():
    pins = [("A", date(2030, 1, 14), "fly"), ("A", date(2030, 2, 4), "idle")]
    assert build(dates=WEEKS, pins=pins).pins.tolist() == [[-1, 2, -1, -1, 0]]
    assert "2030-02-05 is outside the horizon" in refusal(build, dates=WEEKS, pins=[("A", date(2030, 2, 5), "fly")])
    assert "pin 1, period: 2030-01-14 is a date, but" in refusal(build, pins=pins)


def test_a_rule_changes_the_fingerprint_only_if_it_is_used():
    plain = build().fingerprint
    assert plain.startswith("64a89c291c8c49d9")
    assert build(**RULE_DEFAULTS, depots={}, components=[None]).fingerprint == plain
    used = [build(**{key: 0.5 if key == "risk_limit" else 2}) for key in RULE_DEFAULTS]
    used += [build(depots={"n": places}) for places in (1, 2)]
    assert len({plain, *(problem.fingerprint for problem in used)}) == 1 + len(used)


def test_unused_rules_follow_a_copy_to_other_sizes():
    problem = random_problem(0)
    by_asset = ("assets", "types", "failure_cost", "maintenance_cost", "before_hazard", "after_hazard", "limits")
    fields = {key: getattr(problem, key)[:2] for key in (*by_asset, "banned", "duration", "under_way")}
    fields |= {key: getattr(problem, key)[..., :3] for key in ("capacity", "demand", "miss_cost")}
    smaller = problem.replace(periods=3, pins=problem.pins[:2, :3], **fields)
    assert (smaller.wear_limit.shape, smaller.maintenance_factor.shape, smaller.depot.shape) == ((2,), (3,), (2,))
    ruled = problem.replace(wear_limit=4)
    assert "wear_limit: has 5 entries" in refusal(ruled.replace, periods=3, pins=problem.pins[:2, :3], **fields)


@pytest.mark.parametrize(("missions", "kind"), [(126, np.int8), (127, np.int16), (1000, np.int16)])
def test_the_last_of_many_mission_types_is_flown_and_pinned(missions, kind):
    demand = np.zeros((missions, 5))
    demand[-1] = 1
    problem = build(missions=None, demand=demand, miss_cost=7, pins=[("A", 1, f"mission{missions}")])
    found = evaluate(problem, {"A": [f"mission{missions}"] * 2 + ["idle"] * 3})
    assert (problem.pins.dtype, found.cost.missed, found.broken) == (kind, 21, [])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"wear_limit": 3, "wear_left": 4}, "asset 'A', wear_left: 4 is above its wear_limit of 3"),
        ({"calendar_limit": 3, "calendar_left": 4}, "calendar_left: 4 is above"),
        ({"wear_limit": -1}, "asset 'A', wear_limit: must not be negative"),
        ({"wear_limit": math.nan}, "wear_limit: must be a finite number"),
        ({"earliest_visit": [1, 2]}, "earliest_visit: has 2 entries"),
        ({"maintenance_factor": [1, 1, -1, 1, 1]}, "period 3, maintenance_factor: must not be negative"),
        ({"capacity": None}, "capacity: give the depot's capacity, or `depots`"),
        ({"depots": [1, 2]}, "needs each depot's capacity by its name"),
        ({"depots": {"north": 1}, "depot": "nroth"}, "did you mean 'north'?"),
        ({"missions": None, "demand": [0] * 1001}, "mission types is 1,001, and the limit is 1,000"),
    ],
)
def test_bad_rules_are_refused(changes, message):
    assert message in refusal(build, **changes)
