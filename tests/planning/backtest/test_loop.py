"""Whole backtests, with the planner."""

import json

import numpy as np
import pytest

import jaxplan
from jaxplan.io.history import load_setup
from jaxplan.model.cost import broken_rules, cost_of
from jaxplan.planning.backtest.draws import draw
from jaxplan.planning.backtest.fleet import Fleet
from jaxplan.planning.backtest.planner import Planner
from jaxplan.planning.backtest.sight import Forecasts
from jaxplan.planning.backtest.simple import Mark, SimplePolicies, SimplePolicy
from jaxplan.search.programs import Clock
from jaxplan.search.rolling import Rolling
from jaxplan.search.tuning import Batching
from tests.support.histories import HORIZON, SEEDS, cut_off, history_keys, history_rows
from tests.support.inputs import refusal

LIVES = [38, 45, 52, 58, 63, 69, 74, 81] * 3
POLICIES = ["plan", "run-to-failure", "fixed-interval", "risk-threshold", "perfect-forecasts"]


def backtest(rows=None, keys=None, **options):
    rows = history_rows(LIVES, error=0.25) if rows is None else rows
    return jaxplan.backtest(history_keys(rows, **keys or {}), **{"horizon": HORIZON, "seeds": SEEDS} | options)


@pytest.fixture(scope="module")
def found():
    return backtest()


def test_a_history_of_one_unit_by_hand():
    # Every unit lasts 45, so a new one flies four periods, and its visit or its failure takes the fifth.
    missions = [{"name": "line", "demand": 3, "miss_cost": 10}]
    keys = {"missions": missions, "capacity": 3, "periods": 10, "defaults": {"under_way": 1}}
    result = backtest(history_rows([45], spread=0.001), keys)
    for name in ("plan", "fixed-interval", "risk-threshold", "perfect-forecasts"):
        outcome = result.policies[name]  # each asset is away in periods 1 and 6
        assert (outcome.total, outcome.failures, outcome.visits, outcome.missed) == (3 * 100 + 6 * 10, 0, 3, 6), name
        assert outcome.unused_life == pytest.approx(5)
    outcome = result.policies["run-to-failure"]  # away in 1, failed in 6, out in 7
    assert (outcome.cost, outcome.unused_life) == (jaxplan.Cost(3090, 3000, 0, 90), None)
    assert result.savings["run-to-failure"][:4] == pytest.approx((2730, 2730, 2730, 2730 / 3090))


def test_every_policy_meets_the_same_units(found):
    draws = draw(found.setup, found.seeds)
    assert list(found.policies) == POLICIES
    for outcome in found.policies.values():
        log = outcome.log
        renewed = log.visits | log.failures
        turn = renewed.cumsum(axis=2) - renewed
        assert turn[..., -1].min() >= 1
        assert (log.unit == np.take_along_axis(draws.units.swapaxes(1, 2), turn, axis=2)).all()
        assert (log.age[..., 0] == draws.age).all()


def decisions(rows, periods=12):
    """What the planner and two simple policies did in the first seed, and on which units at which ages."""
    setup = load_setup(history_keys(rows))
    log = backtest(rows).policies["plan"].log
    logs = [(log.actions[0], log.unit[0], log.age[0], log.failures[0])]
    # These are held fixed, since tuning is meant to use hindsight.
    for policy in (SimplePolicy("age", Mark(5)), SimplePolicy("risk", Mark(0.05))):
        fleet, orders = Fleet(setup, draw(setup, [0]), Forecasts(setup)), SimplePolicies(setup, [policy])
        done = [fleet.step(orders(fleet)) for _ in range(periods)]
        logs.append(
            [np.transpose([getattr(p, key)[0] for p in done]) for key in ("actions", "unit", "age", "failures")]
        )
    return logs


@pytest.mark.parametrize("what", ["life", "forecast"])
def test_changing_a_life_or_a_later_forecast_changes_no_earlier_decision(found, what):
    units = draw(found.setup, [0]).units[0]
    unit = next(unit for unit in units[1] if unit not in units[0])  # a first unit's age is a share of its life
    rows, name = history_rows(LIVES, error=0.25), found.setup.history.units[unit]
    if what == "life":
        other = [row | {"life": 25} if row["unit"] == name else row for row in rows]
        other = [row for row in other if row["age"] < row["life"]]
    else:
        alarm = {"low": 1, "mid": 2, "high": 3}
        other = [row | alarm if row["unit"] == name and row["age"] >= 20 else row for row in rows]
    changed = []
    for (before, on, age, _), (after, *_, failures) in zip(decisions(rows), decisions(other), strict=True):
        # The new forecast is seen as the unit begins a period at 20. The new life is not seen until that period ends.
        moment = int(((on == unit) & (age >= 20)).any(axis=0).argmax())
        known = moment + (what == "life")
        assert moment >= 2 and (before[:, :known] == after[:, :known]).all()
        assert what == "forecast" or failures[on[:, moment] == unit, moment].any()
        changed.append((before != after).any())
    assert changed == [True, what == "life", True]  # a fixed interval reads no forecast


def test_a_seed_gives_the_same_plans_beside_other_seeds_and_compiles_nothing_new(found, compiled, monkeypatch):
    monkeypatch.setattr(
        "jaxplan.search.rolling.BATCHING", Batching(widest_cpu_replan=2)
    )  # a full batch, and half of one beside it
    other = backtest(seeds=[5, 1, 0])
    assert (other.policies["plan"].log.actions[:0:-1] == found.policies["plan"].log.actions).all()
    assert compiled == []


def test_warm_replans_are_legal_and_near_the_optimum(found):
    setup, settings = found.setup, jaxplan.Settings(population=4, generations=16)
    rolling, costs = Rolling(setup.problem, settings, Clock()), []

    def checked(problems, elapsed):
        plans = rolling(problems, elapsed)
        cold = Rolling(setup.problem, settings.replace(generations=150), Clock())(problems, elapsed)
        for problem, *pair in zip(problems, plans, cold, strict=True):
            assert broken_rules(problem.model, pair[0]) == []
            costs.append([cost_of(problem.model, actions).total for actions in pair])
        return plans

    fleet, planner = Fleet(setup, draw(setup, found.seeds), Forecasts(setup)), Planner(checked, HORIZON, 1)
    for _ in range(12):
        fleet.step(planner(fleet))
    warm, cold = np.sum(costs, axis=0)
    assert warm <= 1.02 * cold


def test_between_plans_a_spare_takes_over_from_a_failed_asset():
    rows = [row | {"low": 900, "mid": 950, "high": 990} for row in history_rows(LIVES)]  # no failure is foreseen
    log = backtest(rows, {"capacity": 0}, every=HORIZON).policies["plan"].log
    fit = (log.actions >= 0).sum(axis=1)
    assert (fit == 2).any() and ((log.actions == 2).sum(axis=1) == np.minimum(fit, 2))[:, :HORIZON].all()


def test_ctrl_c_gives_the_periods_that_are_done(found):
    def press(done, total):
        assert total == 12
        if done == 5:
            raise KeyboardInterrupt

    cut = backtest(progress=press)
    assert (cut.periods, cut.interrupted, found.interrupted) == (5, True, False)
    assert "5 of 12 periods" in cut.warnings[0]
    assert {outcome.log.costs.shape for outcome in cut.policies.values()} == {(SEEDS, 3, 5)}
    assert (cut.policies["plan"].log.actions == found.policies["plan"].log.actions[..., :5]).all()


def test_the_object_is_json_and_perfect_forecasts_fail_least(found):
    data = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    plan = data["policies"]["plan"]
    assert data["format"] == 1 and plan["total"] == pytest.approx(np.mean(plan["totals"]))
    assert plan["cost"]["failure"] == 1000 * plan["failures"] and plan["cost"]["missed"] == 300 * plan["missed"]
    assert data["policies"]["perfect-forecasts"]["failures"] == min(p["failures"] for p in data["policies"].values())
    assert data["savings"]["run-to-failure"]["share"] > 0.5


def test_a_union_rule_that_invites_giving_up_is_warned_of(found):
    cheap = backtest(keys={"risk": "union", "defaults": {"failure_cost": 150}}, every=8)
    assert "may give up on assets" in cheap.warnings[-1] and "give up" not in str(found.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 0}, "horizon: "),
        ({"horizon": 5000}, "horizon: "),
        ({"every": 9}, "every: is 9, but a plan with a horizon of 8"),
        ({"seeds": 0}, "seeds: "),
        ({"seeds": [1, 1]}, "distinct whole numbers"),
        ({"forsight": 0.5}, "did you mean 'foresight'"),
        ({"foresight": 2}, "foresight: must be from 0"),
        ({"keys": {"defaults": {"duration": 9}}}, "a visit takes 9 periods"),
    ],
)
def test_bad_options_are_refused(options, message):
    assert message in refusal(backtest, **options)


def test_units_that_still_work_are_replayed_with_their_drawn_lives():
    rows = cut_off(history_rows(LIVES, error=0.25), [70, 30] * 12)
    result = backtest(rows, {"history": {"failed": "failed"}})
    pool, log = result.setup.pool, result.policies["run-to-failure"].log
    assert result.to_dict()["units"] == {"failed": 9, "working": 15, "tail": pytest.approx(0.25)}
    assert (log.unit >= 9).any() and result.policies["perfect-forecasts"].failures == 0
    assert (log.failures == (log.age + 10 > pool.lives[log.unit]) & (log.actions >= 0)).all()
