"""The world of a backtest and the simple policies in it, without any search."""

import numpy as np
import pytest

from jaxplan.io.history import load_setup
from jaxplan.model.actions import FIRST_MISSION
from jaxplan.model.cost import broken_rules
from jaxplan.planning.backtest.draws import Draws, draw
from jaxplan.planning.backtest.fleet import DOWN, Fleet, Period
from jaxplan.planning.backtest.selection import cheapest, tune
from jaxplan.planning.backtest.sight import CERTAIN, Forecasts, true_lives
from jaxplan.planning.backtest.simple import Mark, SimplePolicies, SimplePolicy
from jaxplan.planning.backtest.squeezes import delays
from jaxplan.planning.backtest.window import windows
from tests.support.histories import history_keys, history_rows

NEVER = SimplePolicy("age")


def by_hand(**changes):
    """Two assets, one flight a period. A has a unit of life 35 at age 10, and B one of 55 at age 0; then they swap."""
    missions = [{"name": "line", "demand": 1, "miss_cost": 300}]
    keys = {"periods": 8, "assets": [{"name": "A"}, {"name": "B"}], "missions": missions} | changes
    setup = load_setup(history_keys(history_rows([35, 55], spread=0.01), **keys))
    return setup, Draws(np.array([[[0, 1], [1, 0]] * 5]), np.array([[10.0, 0.0]]))


def replayed(setup, draws, policy, periods=None):
    fleet, orders = Fleet(setup, draws, Forecasts(setup)), SimplePolicies(setup, [policy] * len(draws.age))
    done = [fleet.step(orders(fleet)) for _ in range(periods or setup.problem.periods)]
    return fleet, Period(*(np.stack(field, axis=-1) for field in zip(*done, strict=True)))


def drawn(log):
    """The first world: f flies, . idles, # is in the depot, X fails and x is out after that."""
    marks = np.array(list("x.#ff"))[log.actions[0] - DOWN]
    return ["".join(row) for row in np.where(log.failures[0], "X", marks)]


def test_running_to_failure_by_hand():
    # The younger unit flies. A passes 35 in period 3, and B passes 55 in period 6; both were idle.
    _, log = replayed(*by_hand(), NEVER)
    assert drawn(log) == ["..Xxfff.", "ffff.Xxf"]
    assert log.costs[0].sum(axis=1).tolist() == [2000, 0, 0]


def test_a_failure_misses_its_mission_and_those_of_its_downtime():
    missions = [{"name": "line", "demand": 2, "miss_cost": 300}]
    _, log = replayed(*by_hand(missions=missions, history={"downtime": 2}, capacity=0), NEVER)
    assert drawn(log) == ["ffXxxfff", "fffffXxx"]
    assert log.missed[0, 0].tolist() == [0, 0, 1, 1, 1, 1, 1, 1]
    assert log.costs[0].sum(axis=1).tolist() == [2000, 0, 1800]


def test_a_fixed_interval_by_hand():
    _, log = replayed(*by_hand(maintenance_factor=[1, 1, 1, 2, 1, 1, 1, 1]), SimplePolicy("age", Mark(3)))
    assert [row.replace("f", ".") for row in drawn(log)] == ["..#...#.", "...#...#"]
    assert log.costs[0].sum(axis=1).tolist() == [0, 500, 0]
    assert log.unit[0, :, -1].tolist() == [0, 0]


def test_a_threshold_by_hand():
    _, log = replayed(*by_hand(), SimplePolicy("risk", Mark(0.5)))
    assert [row.replace("f", ".") for row in drawn(log)] == ["..#.....", ".....#.."]


def test_a_unit_that_only_reaches_its_life_has_not_failed():
    setup, draws = by_hand()
    draws = draws._replace(age=np.array([[5.0, 0.0]]))
    assert replayed(setup, draws, NEVER)[1].failures[0, 0].argmax() == 3
    assert true_lives(setup)(np.array([[0]]), np.array([[5.0]]), 5).tolist() == [[[0, 0, 0, 0, CERTAIN]]]


def test_a_policy_can_look_past_a_closed_depot():
    setup, draws = by_hand(capacity=[1, 1, 0, 0, 1, 1, 1, 1])
    assert replayed(setup, draws, SimplePolicy("risk", Mark(0.5)))[1].failures.sum() == 1
    assert replayed(setup, draws, SimplePolicy("risk", Mark(0.5, before="a closure")))[1].failures.sum() == 0


def test_a_policy_sees_the_newest_forecast_aged_and_before_any_the_after_curve():
    rows = [{"unit": "U", "age": age, "life": 90, "left": left} for age, left in ((20, 35), (60, 15))]
    setup = load_setup(history_keys(rows, {"quantiles": None, "samples": "left"}))
    curves = Forecasts(setup)(np.zeros((2, 3), int), np.array([[20.0, 40.0, 59.0], [60.0, 0.0, 10.0]]), 6)
    assert (curves[:, :] == CERTAIN).argmax(axis=2)[[0, 0, 0, 1], [0, 1, 2, 0]].tolist() == [4, 2, 1, 2]
    after = setup.problem.after_hazard[0]
    np.testing.assert_allclose(curves[1, 1:], [after[:6], after[1:7] - after[1]])


def test_a_seed_draws_the_same_whatever_the_other_seeds_and_the_length():
    rows = history_rows([35, 55, 70])
    setup = load_setup(history_keys(rows))
    many, one = draw(setup, range(200)), draw(load_setup(history_keys(rows[::-1], periods=5)), [7])
    assert (many.units[7, :6] == one.units[0]).all() and (many.age[7] == one.age[0]).all()
    shares = many.age / setup.history.lives[many.units[:, 0]]
    assert 0 <= shares.min() < 0.02 and 0.78 < shares.max() <= 0.8


def test_tuning_costs_each_policy_as_if_it_were_alone():
    setup = load_setup(history_keys(history_rows([35, 55, 70], error=0.3)))
    draws = draw(setup, range(3))
    tried = tune(setup, draws, Forecasts(setup))["risk-threshold"]
    for policy in list(tried)[::19]:
        assert tried[policy][-1] == pytest.approx(replayed(setup, draws, policy)[1].costs.sum() / 3)


def first_visits(policy, ages, **keys):
    """Who goes in at once, of assets A, B, C... at these ages, whose units all last 95."""
    setup = load_setup(history_keys(history_rows([95]), **keys))
    draws = Draws(np.zeros((1, 13, len(ages)), int), np.array([ages], float))
    return "".join(np.array(setup.problem.assets)[replayed(setup, draws, policy, 1)[1].visits[0, :, 0]])


EARLY = SimplePolicy("age", early=Mark(2))
LIFT = [{"name": "lift", "demand": 1, "miss_cost": 900}, {"name": "line", "demand": 1, "miss_cost": 300}]


@pytest.mark.parametrize(
    ("others", "missions"),
    [
        ({"type": "light"}, [LIFT[0] | {"banned_types": ["light"]}, LIFT[1]]),
        ({"limits": {"lift": 0}}, LIFT),
    ],
)
def test_the_only_asset_for_a_mission_is_no_spare_until_it_is_due(others, missions):
    keys = {"assets": [{"name": "A"}, {"name": "B"} | others, {"name": "C"} | others], "missions": missions}
    assert first_visits(EARLY, [50, 30, 20], **keys) == "B"
    assert first_visits(EARLY._replace(due=Mark(5)), [50, 30, 20], **keys) == "A"


def test_an_asset_whose_depot_is_closed_leaves_the_spare_to_another():
    assets = [{"name": name, "depot": depot} for name, depot in zip("ABC", "xyy", strict=True)]
    depots = [{"name": "x", "capacity": 0}, {"name": "y", "capacity": 2}]
    assert first_visits(EARLY, [50, 30, 20], assets=assets, depots=depots, capacity=2) == "B"


def test_an_asset_must_be_spare_for_the_whole_of_its_visit():
    missions = [{"name": "line", "demand": [2, 3] * 6, "miss_cost": 300}]
    assert [first_visits(EARLY, [50, 0, 0], missions=missions, defaults={"duration": d}) for d in (1, 2)] == ["A", ""]


def test_a_policy_can_come_early_for_a_limit_and_weigh_what_a_failure_costs():
    assets = [{"name": "A"}, {"name": "B", "calendar_left": 2, "failure_cost": 1e5}, {"name": "C"}]
    assert [first_visits(SimplePolicy("age", notice=n), [0, 0, 0], assets=assets) for n in (1, 2)] == ["", "B"]
    rules = [SimplePolicy("risk", Mark(0.9, 2), by_cost=by_cost) for by_cost in (False, True)]
    assert [first_visits(policy, [70, 70, 70], assets=assets) for policy in rules] == ["", "B"]


def test_delays_count_closed_and_half_open_periods():
    missions = [{"name": "line", "demand": [1, 1, 1, 1, 1, 3], "miss_cost": 300}]
    setup = load_setup(history_keys(history_rows([95]), periods=6, capacity=[2, 0, 2, 1, 2, 2], missions=missions))
    found = delays(setup.problem.model, 1)[:, :, 0, 0].tolist()
    assert found == [[0] * 6, [1, 0, 0, 0, 0, 0], [1, 0, 1, 0, 0, 0], [1, 0, 1, 0, 1, 0]]


def test_tuning_finds_two_marks_cheaper_than_either_alone():
    missions = [{"name": "line", "demand": [2, 2, 3, 3, 3] * 8, "miss_cost": 300}]
    setup = load_setup(history_keys(history_rows([45, 60, 75, 90], error=0.1), periods=40, missions=missions))
    tried = tune(setup, draw(setup, range(4)), Forecasts(setup))["risk-threshold"]
    alone = min(costs[-1] for policy, costs in tried.items() if Mark() in (policy.due, policy.early))
    assert tried[cheapest(tried, 40)][-1] < alone


def under_all_rules(lives):
    missions = [
        {"name": "hard", "demand": 1, "miss_cost": 500, "wear": 1.5, "banned_types": ["small"]},
        {"name": "soft", "demand": 2, "miss_cost": 300},
    ]
    assets = [
        {"name": "A", "depot": "north", "wear_limit": 4, "wear_left": 1, "duration": 2},
        {"name": "B", "depot": "north", "calendar_limit": 5, "earliest_visit": 8, "limits": {"hard": 3}},
        {"name": "C", "depot": "south", "type": "small", "under_way": 2, "duration": 3},
        {"name": "D", "depot": "south", "limits": {"soft": 4}},
    ]
    depots = [{"name": "north", "capacity": 1}, {"name": "south", "capacity": [1, 1, 1, 0] * 6}]
    pins = [("D", 6, "maintenance"), ("D", 20, "soft"), ("C", 3, "idle")]
    pins = [dict(zip(("asset", "period", "action"), pin, strict=True)) for pin in pins]
    keys = {"missions": missions, "assets": assets, "depots": depots, "pins": pins, "idle_wear": 0.25}
    return load_setup(history_keys(history_rows(lives), periods=24, capacity=2, **keys))


@pytest.mark.parametrize(
    "policy",
    [
        NEVER,
        SimplePolicy("age", Mark(2)),
        SimplePolicy("age", early=Mark(4), notice=1),
        SimplePolicy("risk", Mark(1e-30, 3)),
    ],
)
def test_without_failures_a_replay_is_a_legal_plan(policy):
    setup = under_all_rules([900, 950])
    _, log = replayed(setup, draw(setup, range(4)), policy)
    assert not log.failures.any() and log.visits[:, 0].sum() >= 8
    for actions in log.actions:
        # Only a backtest lets a visit run past the end.
        assert [rule for rule in broken_rules(setup.problem.model, actions) if "cut short" not in rule] == []


def test_with_failures_the_depots_hold_and_every_window_is_a_problem():
    setup = under_all_rules([15, 25, 45])
    fleet, orders = (
        Fleet(setup, draw(setup, range(6)), Forecasts(setup)),
        SimplePolicies(setup, [SimplePolicy("age", Mark(3))] * 6),
    )
    failures = 0
    for t in range(24):
        assert all(
            (problem.under_way == away).all() for problem, away in zip(windows(fleet, 7), fleet.away, strict=True)
        )
        period = fleet.step(orders(fleet))
        failures += period.failures.sum()
        for actions in period.actions:
            load = setup.problem.model.places.load(actions[:, None])[:, 0]
            assert (load <= setup.problem.depot_capacities[:, t]).all()
    assert failures > 20


def test_a_risk_limit_grounds_by_the_newest_forecast():
    missions = [{"name": "line", "demand": 2, "miss_cost": 300}]
    _, log = replayed(*by_hand(missions=missions, capacity=0, defaults={"risk_limit": 0.1}), NEVER, 3)
    assert log.actions[0, 0].tolist() == [FIRST_MISSION, FIRST_MISSION, 0]


def test_a_window_holds_what_is_left_and_starts_the_series_over():
    missions = [{"name": "line", "demand": [2, 2, 2, 2, 1, 0, 1, 2], "miss_cost": 300}]
    defaults = {"wear_limit": 9, "calendar_limit": 7, "limits": {"line": 5}, "earliest_visit": 6}
    setup, draws = by_hand(missions=missions, defaults=defaults, history={"downtime": 2})
    (problem,) = windows(replayed(setup, draws, NEVER, 3)[0], 7)  # A has just failed
    assert problem.demand.tolist() == [[2, 1, 0, 1, 2, 2, 2]]
    assert problem.under_way.tolist() == [2, 0] and problem.model.places.capacity.tolist() == [[2, 2, 1, 1, 1, 1, 1]]
    assert [counter.limit[:, 0].tolist() for counter in problem.model.counters] == [[9, 6], [7, 4]]
    assert problem.limits.tolist() == [[2], [2]] and problem.earliest_visit.tolist() == [3, 3]
    assert (problem.before_hazard[1, :4] > 1).tolist() == [False, False, False, True]
