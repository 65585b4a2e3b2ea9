import json

import numpy as np
import pytest

import jaxplan
from jaxplan.model.actions import UNPINNED
from jaxplan.model.problem import RULE_DEFAULTS
from jaxplan.synthetic import generate, generate_dict


def test_a_seed_fixes_the_fleet():
    assert generate_dict(30, seed=4) == generate_dict(30, seed=4)
    assert generate(30, seed=4).fingerprint != generate(30, seed=5).fingerprint


@pytest.mark.parametrize(
    "options", [{}, {"limits": 0.5, "risk": "expected"}, {"wear": True, "limits": True}, {"wear": True, "rules": True}]
)
def test_the_data_is_plain_and_gives_the_same_problem(options, tmp_path):
    path = tmp_path / "fleet.json"
    path.write_text(json.dumps(generate_dict(20, 13, 3, **options)))
    assert jaxplan.load(path).fingerprint == generate(20, 13, 3, **options).fingerprint


def test_depot_and_demand_are_shares_of_the_fleet():
    problem = generate(400, depot=0.1, load=1.2)
    assert set(problem.capacity) == {20, 40}
    assert problem.demand.sum(axis=0).mean() == pytest.approx(480, rel=0.02)


def test_demand_is_seasonal():
    total = generate(400).demand.sum(axis=0)
    assert np.corrcoef(total[13:], total[:-13])[0, 1] > 0.7


def test_the_first_mission_is_open_to_all_and_the_others_to_half():
    assert generate(40).banned.mean(axis=0).tolist() == [0, 0.5, 0.5, 0.5]
    assert not generate(40, bans=False).banned.any()


@pytest.mark.parametrize(("limits", "share"), [(False, 0), (True, 0.1), (0.45, 0.45), (1, 1)])
def test_limits_fall_on_a_share_of_the_assets(limits, share):
    problem = generate(600, limits=limits)
    assert (problem.limits < problem.periods).any(axis=1).mean() == pytest.approx(share, abs=0.05)


def test_one_argument_leaves_the_other_parts_alone():
    small, large = generate_dict(20), generate_dict(60, depot=0.3)
    assert large["assets"][:20] == small["assets"]
    assert [m["miss_cost"] for m in large["missions"]] == [m["miss_cost"] for m in small["missions"]]


def test_wear_adds_all_five_keys_and_only_then():
    def uses(problem):
        return [
            (problem.wear != 1).any(),
            problem.idle_wear != 1,
            (problem.duration > 1).any(),
            problem.end_margin > 0,
            (problem.pins != UNPINNED).any(),
        ]

    assert all(uses(generate(40, wear=True)))
    assert not any(uses(generate(40)))


def test_fleets_without_rules_are_those_of_the_first_release():
    fleets = [generate(20, 13, 3, seed, wear=bool(seed), limits=True) for seed in range(2)]
    assert [fleet.fingerprint[:12] for fleet in fleets] == ["98b1881f0967", "196bdca8a0bc"]


def test_rules_add_every_key_and_leave_the_rest_alone():
    plain, ruled = generate(40), generate(40, rules=True)
    assert all((getattr(ruled, key) != default).any() for key, default in RULE_DEFAULTS.items())
    assert ruled.depots == ("north", "south")
    assert ruled.can_be_grounded.mean() > 0.9
    assert ruled.replace(**RULE_DEFAULTS, depots=(), depot=0).fingerprint == plain.fingerprint


def test_with_rules_many_mission_types_are_jobs_of_which_few_are_open():
    problem = generate(200, missions=260, rules=True, limits=True)
    assert (problem.demand > 0).sum(axis=0).max() == 20
    assert problem.demand.sum(axis=0).mean() == pytest.approx(176, rel=0.02)
    data = generate_dict(200, missions=260, rules=True, limits=True)
    assert jaxplan.problem_from_dict(data).fingerprint == problem.fingerprint


def test_every_small_shape_is_a_valid_problem():
    for seed in range(150):
        assets, periods, missions = np.random.default_rng(seed).integers([1, 1, 0], [20, 14, 8])
        problem = generate(
            assets, periods, missions, seed, depot=(0, 0.05, 1)[seed % 3], limits=0.5, wear=seed % 2, rules=seed % 5 < 2
        )
        assert problem.shape == (assets, periods)
        assert problem.demand.shape == (missions, periods)
        assert problem.capacity.any() == (seed % 3 > 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"assets": 0}, "assets: must be at least 1"),
        ({"assets": 10**8}, "too large"),
        ({"periods": 2.5}, "periods: must be a whole number"),
        ({"missions": -1}, "missions: must not be negative"),
        ({"missions": 63}, "63 would be open at once"),
        ({"missions": 200, "periods": 8, "rules": True}, "100 would be open at once"),
        ({"seed": -1}, "seed: must be a whole number"),
        ({"risk": "onion"}, "did you mean 'union'"),
        ({"depot": 5}, "depot: must be at most 1"),
        ({"load": float("nan")}, "load: must be a finite number"),
        ({"limits": 10}, "limits: must be at most 1"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(jaxplan.InputError, match=message):
        generate(**{"assets": 5} | arguments)
