import pytest

from jaxplan import generate
from jaxplan.model.actions import MAINTENANCE
from jaxplan.model.cost import broken_rules, cost_of
from jaxplan.model.plan import mission_changes, mission_switches, to_actions
from jaxplan.polish.steadiness import steadied
from jaxplan.polish.steadiness.dealing import dealt
from jaxplan.polish.steadiness.repair import within_allowances
from tests.support.new_rules import add_rules, landings, plan_within_limits
from tests.support.plans import marks_of, plan_of, restless_plan, small_fleet
from tests.support.problems import random_problem


def checked(problem, actions):
    """The steadied plan, held to every promise."""
    given = actions.copy()
    plan = steadied(problem.model, actions)
    assert (actions == given).all() and plan.dtype == problem.code_type
    assert broken_rules(problem.model, plan) == []
    assert ((plan == MAINTENANCE) == (actions == MAINTENANCE)).all()
    assert (problem.model.demand.load(plan) == problem.model.demand.load(actions)).all()
    assert cost_of(problem.model, plan).total <= cost_of(problem.model, actions).total
    assert mission_changes(plan) <= mission_changes(actions)
    return plan


def written(problem, **rows):
    return to_actions(problem, plan_of(**rows))


@pytest.mark.parametrize(
    ("row", "changes", "switches"),
    [("pppppp", 0, 0), ("pppsss", 1, 1), ("pp.sss", 1, 1), ("pp##pp", 1, 0), ("..pp..", 1, 0), ("ps.s.p", 3, 2)],
)
def test_the_counts(row, changes, switches):
    actions = written(small_fleet("ab"), a=row, b="ssssss")
    assert (mission_changes(actions), mission_switches(actions)) == (changes, switches)


@pytest.mark.parametrize("seed", range(48))
def test_every_promise_holds_on_random_problems(seed):
    size = 2 + seed % 9, 3 + seed % 11, seed % 5
    problem = random_problem(seed, *size, wear=seed % 3 == 0, long=seed % 4 > 0, pins=seed % 2 > 0)
    actions = restless_plan(problem, seed)
    assert (checked(problem, actions) == steadied(problem.model, actions)).all()


@pytest.mark.parametrize("seed", range(24))
def test_every_promise_holds_under_the_operating_rules(seed):
    problem = random_problem(seed, 8, 12, 3, wear=seed % 4 > 0, long=True, pins=seed % 2, rules=True, components=True)
    if seed % 3 == 0:  # only the limits then hold wear back
        problem = problem.replace(failure_cost=0, components=None)
    checked(problem, restless_plan(problem, seed))


@pytest.mark.parametrize("wear", [False, True])
def test_hundreds_of_mission_types(wear):
    problem = random_problem(0, 12, 10, 300, wear=wear, open_at_once=8)
    actions = restless_plan(problem, 0)
    assert actions.max() > 255 and mission_changes(checked(problem, actions)) <= mission_changes(actions)


@pytest.mark.parametrize("wear", [False, True])
@pytest.mark.parametrize(("assets", "periods"), [(6, 1), (6, 63), (6, 64), (6, 65), (6, 150), (300, 12)])
def test_any_horizon_and_fleet_size(assets, periods, wear):
    problem = generate(assets, periods, 3, seed=periods, limits=0.5, depot=0.2, wear=wear)
    actions = restless_plan(problem, 0)
    assert mission_changes(checked(problem, actions)) < mission_changes(actions) or periods == 1


@pytest.mark.parametrize("seed", range(12))
def test_the_repair_ends_within_the_allowances_and_keeps_each_cells_wear(seed):
    problem = random_problem(seed, 9, 14, 3, wear=seed % 3 == 0, long=True, pins=True)
    legal = restless_plan(problem, seed)
    plan = within_allowances(problem.model, dealt(problem.model, legal), legal)
    assert broken_rules(problem.model, plan) == []
    assert (problem.model.demand.load(plan) == problem.model.demand.load(legal)).all()
    assert (problem.action_wear[plan] == problem.action_wear[legal]).all()


def test_an_allowance_forces_one_handover():
    problem = small_fleet("ab", limits=[{"patrol": 3}, {"patrol": 3}])
    plan = checked(problem, written(problem, a="pspsps", b="spspsp"))
    assert sorted(marks_of(problem, plan).values()) == ["pppsss", "sssppp"]


def test_an_asset_returns_from_the_depot_to_its_mission():
    problem = small_fleet("ab")
    plan = checked(problem, written(problem, a="pp##ss", b="ss##pp"))
    assert sorted(marks_of(problem, plan).values()) == ["pp##pp", "ss##ss"]


def test_swaps_that_keep_each_runs_wear_are_made():
    problem = small_fleet("ab", wear=[2, 0.5])
    plan = checked(problem, written(problem, a="pspsps", b="spspsp"))
    assert sorted(marks_of(problem, plan).values()) == ["pppsss", "sssppp"]


@pytest.mark.parametrize("free", [{"failure_cost": 0}, {"before": [0] * 13 + [1]}])
def test_wear_moves_where_it_costs_nothing(free):
    problem = small_fleet("ab", wear=[2, 0.5], **free)
    assert mission_changes(checked(problem, written(problem, a="pspsps", b="spspsp"))) == 0


@pytest.mark.parametrize(("limit", "changes"), [(12, 0), (11.9, 2)])
def test_wear_moves_up_to_a_limit(limit, changes):
    problem = small_fleet("ab", wear=[2, 0.5], failure_cost=0, wear_limit=limit)
    assert mission_changes(checked(problem, written(problem, a="pspsps", b="spspsp"))) == changes


def test_a_grounded_asset_is_given_no_flight():
    problem = small_fleet("ab", missions=["patrol"], calendar_left=[3, None], limits=[None, {"patrol": 4}])
    plan = checked(problem, written(problem, a="p.p...", b=".p.ppp"))
    assert mission_changes(plan) == 1 and marks_of(problem, plan)["a"].endswith("...")


def test_wear_stops_short_of_a_step_in_the_curve():
    problem = small_fleet("ab", wear=[2, 0.5], before=[0] * 12 + [1])
    assert mission_changes(checked(problem, written(problem, a="pspsps", b="spspsp"))) == 2


@pytest.mark.parametrize("seed", range(6))
def test_changes_are_near_the_fewest_possible(seed):
    pytest.importorskip("highspy")
    from bench.peers.fewest_changes import fewest_changes

    problem = generate(10, 12, 1 + seed, seed, limits=0.5, depot=0.2)
    actions = restless_plan(problem, seed)
    fewest, bound = fewest_changes(problem, actions, 60)
    assert fewest == bound <= mission_changes(checked(problem, actions)) <= 1.25 * bound


@pytest.mark.parametrize(("limit", "changes"), [(12, 0), (11, 2)])
def test_a_counter_with_gains_of_its_own_moves_up_to_its_limit(monkeypatch, limit, changes):
    add_rules(monkeypatch, landings(limit))
    problem = small_fleet("ab")
    assert mission_changes(checked(problem, written(problem, a="pspsps", b="spspsp"))) == changes


@pytest.mark.parametrize("seed", range(12))
def test_every_promise_holds_with_such_a_counter(monkeypatch, seed):
    add_rules(monkeypatch, landings(7))
    problem = random_problem(seed, 8, 12, 3, wear=seed % 2, long=True).replace(failure_cost=seed % 3)
    actions = plan_within_limits(problem, seed)
    assert mission_changes(checked(problem, actions)) < mission_changes(actions)
