"""`action_cost`, `asset_cost` and `parameters`."""

import itertools
from dataclasses import replace

import jax.numpy as jnp
import numpy as np
import pytest

from jaxplan import InputError, Settings, evaluate, generate, load_result, solve
from jaxplan.bound.dual import lower_bound
from jaxplan.bound.forced import forced_costs
from jaxplan.io.result_file import write_result
from jaxplan.model.cost import broken_rules, cost_of
from jaxplan.model.prices import Prices
from tests.support.problems import random_problem

FLEET = generate(30, periods=26, missions=3, seed=2, limits=True)


def action_costs(problem, seed):
    return np.random.default_rng(seed).normal(0, 200, (*problem.shape, len(problem.actions)))


@pytest.mark.parametrize("keys", [{}, {"wear": True}], ids=["plain", "wear"])
def test_any_prices_give_a_bound_with_action_costs_of_either_sign(keys):
    for seed in range(6):
        problem, rng = (
            random_problem(seed, 2, 3, 1, long=True, pins=True, rules=True, **keys),
            np.random.default_rng(seed),
        )
        model = replace(problem.model, action_cost=action_costs(problem, seed))
        plans = (np.array(codes, np.int8).reshape(2, 3) for codes in itertools.product(range(3), repeat=6))
        optimum = min(cost_of(model, plan).total for plan in plans if not broken_rules(model, plan))
        assert forced_costs(model).total <= optimum
        for scale in (0, 30, 300):
            prices = Prices(*(rng.normal(scale / 2, scale, shape) for shape in (3, (1, 3), (2, 1), (2, 3))))
            assert lower_bound(model, prices) <= optimum


@pytest.mark.parametrize("wear", [False, True])
def test_action_costs_enter_the_search_the_total_and_the_bound(wear):
    gaps = []
    for seed in range(5):
        problem = random_problem(seed, 3, 3, 2, wear=wear)
        problem = problem.replace(wear=[2, 0.5], idle_wear=0) if wear else problem
        own = action_costs(problem, seed)
        result, best = solve(problem, action_cost=own, stall=60), solve(problem, action_cost=own, method="exhaustive")
        paid = np.take_along_axis(own, result.actions[..., None], axis=2).sum()
        assert result.extra_cost == pytest.approx(paid)
        assert result.cost.total == pytest.approx(evaluate(problem, result).cost.total + paid)
        assert result.bound <= best.cost.total == pytest.approx(result.cost.total, rel=1e-6)
        gaps.append(result.gap)
    assert np.median(gaps) < 1e-3


def test_visit_costs_handed_in_as_action_costs_give_the_fleets_own_optimum(tmp_path):
    own = np.zeros((*FLEET.shape, len(FLEET.actions)))
    own[..., 1] = FLEET.maintenance_cost[:, None]
    free = FLEET.replace(maintenance_cost=0)
    result, plain = solve(free, action_cost=own, checkpoint=tmp_path), solve(FLEET)
    assert result.cost.total == pytest.approx(plain.cost.total, rel=1e-3) and result.gap < 2e-3
    assert result.mission_changes < 1.5 * plain.mission_changes, "costs of visits alone leave flights free to steady"
    write_result(result, tmp_path / "result.json")
    assert load_result(tmp_path, free).cost == result.cost
    with pytest.raises(InputError, match="made with action costs"):
        solve(free, action_cost=2 * own, checkpoint=tmp_path)


def no_long_stints(row, asset, longest):
    """A million for each flight that ends more than `longest[asset]` periods of flying in a row."""
    period = jnp.arange(len(row))
    rested = jnp.maximum.accumulate(jnp.where(row < 2, period, -1))
    return 1e6 * (period - rested > longest[asset]).sum()


def test_an_asset_cost_picks_coevolution_and_new_parameters_compile_nothing(compiled):
    fleet, totals = FLEET.replace(demand=FLEET.demand * 3 // 4), []
    for longest in (4, 6, 26):
        result = solve(fleet, Settings(seed=1), asset_cost=no_long_stints, parameters=np.full(30, longest))
        assert (result.settings["method"], result.bound, result.extra_cost) == ("coevolution", None, 0)
        assert not np.lib.stride_tricks.sliding_window_view(result.actions >= 2, 7, axis=1).all(-1).any() or longest > 6
        totals.append(result.cost.total)
    assert len(compiled) == 1
    assert totals[0] >= totals[2] == pytest.approx(solve(fleet).cost.total, rel=0.01)


@pytest.mark.parametrize("method", ["coevolution", "memetic", "exhaustive"])
def test_each_method_honours_an_asset_cost_and_a_floor_gives_a_bound(method):
    problem = random_problem(1, 3, 3, 2, limits=False)

    def never_on_mission_2(row, asset):
        return jnp.where((asset == 0) & (row == 3).any(), jnp.inf, 5.0 * (row == 1).sum())

    result = solve(problem, method=method, asset_cost=never_on_mission_2, extra_floor=0, generations=299)
    assert 3 not in result.actions[0] and result.extra_cost == 5 * (result.actions == 1).sum()
    assert 0.99 * solve(problem).bound <= result.bound <= result.cost.total


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"action_cost": np.zeros((30, 26))}, r"has shape \(30, 26\), but needs .* \(30, 26, 5\)"),
        ({"action_cost": np.full((30, 26, 5), np.inf)}, "period 1, action 'idle', action_cost: must be a finite"),
        ({"asset_cost": lambda row, asset: row * 1.0}, "asset_cost: must give one number"),
        ({"asset_cost": lambda row, asset: np.ones(30)[asset]}, "asset_cost: must be written in JAX"),
        ({"parameters": 3.0}, "neither is given"),
        ({"asset_cost": no_long_stints, "parameters": {"longest": "four"}}, "must be numbers or arrays"),
    ],
)
def test_bad_costs_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        solve(FLEET, **keys)
