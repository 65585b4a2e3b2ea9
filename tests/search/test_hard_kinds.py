"""Kinds of problem that a search tuned on smooth, evenly scaled fleets gets wrong."""

import numpy as np
import pytest

from jaxplan import Problem, Weibull, generate, solve
from jaxplan.io.results import result_to_dict
from jaxplan.search.tuning import Patience
from tests.support.problems import random_problem

FLEET = generate(30, periods=26, missions=3, seed=2, limits=True)


def certain(problem, seed):
    """The problem with curves that jump from 0 to 1."""
    lives = np.random.default_rng(seed).integers(1, max(problem.periods // 2, 3) + 1, (2, len(problem.assets), 1))
    before, after = np.where(np.arange(problem.before_hazard.shape[1]) > lives, -np.log(1e-9), 0)
    return problem.replace(before_hazard=before, after_hazard=after)


KINDS = {
    "certain lives": certain,
    "costs far apart": lambda problem, seed: problem.replace(miss_cost=[1e9, 10.0 ** (seed % 9)]),
    "a dear asset": lambda problem, seed: problem.replace(failure_cost=[1e9, 900, 1100]),
    "no failure cost": lambda problem, seed: problem.replace(failure_cost=0),
    "wear in hours": lambda problem, seed: problem.replace(wear=[0.19, 0.97], idle_wear=0),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_bound_is_never_above_the_exhaustive_optimum_which_the_search_finds(kind):
    for seed in range(8):
        problem = KINDS[kind](random_problem(seed, 3, 3, 2), seed)
        optimum, result = solve(problem, method="exhaustive").cost.total, solve(problem, stall=60)
        assert result.forced <= result.bound <= optimum * (1 + 1e-12)
        assert result.cost.total - result.forced <= (optimum - result.forced) * (1 + 1e-6) + 1e-12 * optimum


def test_one_forced_miss_does_not_spoil_the_rest():
    demand = FLEET.demand.copy()
    demand[:, 5] = [31, 0, 0]
    rests = []
    for never in (1e9, 1e12):
        result = solve(FLEET.replace(demand=demand, miss_cost=[never, 9000, 5000]))
        assert never <= result.forced < 1.01 * never
        assert result.gap < result.avoidable_gap < 1e-3
        assert result.history[-1].cost == pytest.approx(result.cost.total, rel=1e-12)
        rests.append(result.cost.total - never)
    assert rests[0] == pytest.approx(rests[1], rel=2e-4)


def test_one_dear_asset_does_not_spoil_the_others():
    before = FLEET.before_hazard.copy()
    before[0] += 0.3
    result = solve(FLEET.replace(before_hazard=before, failure_cost=np.append(1e11, FLEET.failure_cost[1:])))
    assert result.forced > 2e10
    assert result.cost.total - result.bound < 1e-3 * solve(FLEET).cost.total + 2e4


def test_certain_lives_are_planned_to_a_small_gap():
    assert solve(certain(FLEET, 0).replace(risk="expected", capacity=6)).gap < 1e-3


def test_many_visits_over_a_long_horizon_are_planned_to_a_small_gap():
    rng = np.random.default_rng(0)
    problem = Problem.from_arrays(
        periods=104,
        before=[Weibull(scale, 3.5, age=10) for scale in rng.uniform(40, 70, 30)],
        after=Weibull(70, 3),
        failure_cost=rng.uniform(1e5, 2e5, 30),
        maintenance_cost=4000,
        capacity=1 + np.arange(104) % 2,
        risk="expected",
    )
    assert solve(problem).gap < 1e-3


def test_wear_in_real_hours_is_planned_as_tightly_as_rounded_wear():
    def fleet(hours):
        return Problem.from_arrays(
            periods=40,
            before=[Weibull(1000, 4, age=age) for age in range(0, 640, 80)],
            after=Weibull(1000, 4),
            failure_cost=600_000,
            maintenance_cost=30_000,
            capacity=2,
            demand=[2, 1, 1],
            miss_cost=70_000,
            wear=hours,
            idle_wear=0,
        )

    real, rounded = (solve(fleet(hours), stall=100) for hours in ([23, 47, 89], [25, 50, 90]))
    assert real.gap < min(1.5 * rounded.gap, 0.005)


def test_a_search_that_stalls_is_levelled(monkeypatch):
    seen = []
    monkeypatch.setattr("jaxplan.search.ledger.levelled", lambda model, actions: seen.append(actions) or actions)
    monkeypatch.setattr("jaxplan.search.ledger.lower_bound", lambda *_: 0.0)
    assert solve(FLEET, generations=1).stopped == "generations" and not seen
    assert solve(FLEET, stall=5).stopped == "stall" and len(seen) == 1


def test_a_wide_gap_is_said_plainly_with_what_would_help(monkeypatch):
    assert solve(FLEET).wide_gap is None
    monkeypatch.setattr("jaxplan.search.ledger.lower_bound", lambda *_: 0.0)  # however good the search is
    hurried = solve(FLEET, generations=0)
    assert "proven only within" in result_to_dict(hurried)["warnings"][-1]
    assert "--generations" in hurried.wide_gap


def test_a_search_that_stalls_at_a_wide_gap_waits_longer_even_across_a_resume(tmp_path, monkeypatch):
    monkeypatch.setattr("jaxplan.search.defaults.PATIENCE", Patience(shortest=20, longest=20))
    assert solve(FLEET).settings["stall"] == 20
    monkeypatch.setattr("jaxplan.search.ledger.lower_bound", lambda *_: 0.0)  # however good the search is
    brief, patient = solve(FLEET, stall=20), solve(FLEET)
    assert (brief.settings["stall"], patient.settings["stall"]) == (20, 200)
    assert patient.generations >= brief.generations + 180
    solve(FLEET, generations=brief.generations + 20, checkpoint=tmp_path)
    resumed = solve(FLEET, checkpoint=tmp_path)
    assert (resumed.generations, resumed.plan) == (patient.generations, patient.plan)


def test_the_default_method_returns_a_steady_plan_at_the_same_cost():
    raw, steady = solve(FLEET, steady=False), solve(FLEET)
    assert steady.cost.total == pytest.approx(raw.cost.total, rel=1e-12)
    assert steady.mission_changes <= raw.mission_changes
    assert steady.settings["steady"] is True
    assert solve(FLEET, method="ga", generations=1).settings["steady"] is False
