"""Pins are accepted exactly when some plan keeps them and every operating rule."""

import itertools

import numpy as np

from jaxplan import InputError, Problem, Weibull
from jaxplan.model import pins as pins_module
from jaxplan.model.actions import FIRST_MISSION, IDLE, MAINTENANCE, UNPINNED
from jaxplan.model.cost import broken_rules
from tests.support.inputs import refusal


def fleet(assets, periods, **changes):
    life = Weibull(10, 1)
    arguments = {"before": life, "after": life, "failure_cost": [1] * assets, "maintenance_cost": 1, "miss_cost": 1}
    return Problem.from_arrays(periods=periods, demand=[assets], **{"capacity": 1} | arguments | changes)


def random_case(seed, periods=5):
    """Two assets that compete for the depot, and pins that are mostly flights. A flight wears no less than idling."""
    rng = np.random.default_rng(seed)
    under_way = int(rng.random() < 0.1)
    least = under_way * (np.arange(periods) == 0)
    problem = fleet(
        2,
        periods,
        capacity=np.maximum(rng.choice([0, 1, 2], periods, p=[0.1, 0.8, 0.1]), least),
        idle_wear=rng.choice([0, 0.5, 1]),
        duration=rng.choice([1, 1, 2], 2),
        under_way=[0, under_way],
        wear_limit=rng.choice([2, 3, np.inf], 2),
        wear_left=rng.choice([0, 1, 2], 2),
        calendar_limit=rng.choice([2, 3, np.inf], 2),
        risk_limit=rng.choice([0.2, 1], 2),
        earliest_visit=rng.choice([1, 1, 2], 2),
        depots={"n": np.maximum(rng.choice([0, 2], periods, p=[0.1, 0.9]), least), "s": 1},
        depot=["n", rng.choice(["n", "s"])],
    )
    kinds = [UNPINNED, FIRST_MISSION, IDLE, MAINTENANCE]
    return problem, rng.choice(kinds, problem.shape, p=[0.7, 0.2, 0.05, 0.05])


def some_plan_keeps(problem, pins):
    """Tries every way to fill the free cells with visits and idling."""
    plan, free = pins.copy(), pins == UNPINNED
    for cells in itertools.product((IDLE, MAINTENANCE), repeat=free.sum()):
        plan[free] = cells
        if ((plan == MAINTENANCE).sum(axis=0) <= problem.capacity).all() and not broken_rules(problem.model, plan):
            return True
    return False


def plan_of(problem):
    """The plan with the pins, the visits that they need, and nothing else."""
    plan = np.where(problem.still_in_depot, MAINTENANCE, np.maximum(problem.pins, IDLE))
    for asset, start in np.argwhere(problem.pinned_visits):
        plan[asset, start : start + problem.duration[asset]] = MAINTENANCE
    return plan


def test_pins_are_accepted_exactly_when_a_plan_keeps_them(monkeypatch):
    together, calls, outcomes = pins_module._place_together, [], set()
    monkeypatch.setattr(pins_module, "_place_together", lambda *args: calls.append(args) or together(*args))
    for seed in range(200):
        problem, pins = random_case(seed)
        calls.clear()
        try:
            pinned = problem.replace(pins=pins)
        except InputError:
            assert not some_plan_keeps(problem, pins), seed
            outcomes.add(("refused", bool(calls)))
        else:
            assert broken_rules(pinned.model, plan_of(pinned)) == [], seed
            outcomes.add(("accepted", bool(calls)))
    assert len(outcomes) == 4, "each verdict is reached both with and without the integer program"


def test_a_pinned_flight_past_a_limit_gets_a_visit_before_it_or_is_refused():
    keys = {"calendar_limit": 2, "pins": [("asset1", 4, "mission1")]}
    assert fleet(1, 5, **keys, capacity=[1, 1, 0, 1, 1]).pinned_visits.tolist() == [[False, True, False, False, False]]
    message = refusal(fleet, 1, 5, **keys, capacity=[1, 0, 0, 1, 1])
    assert message.startswith("pins: asset 'asset1' is pinned to 'mission1' in period 4, when it is grounded")


def test_pinned_flights_that_need_the_same_depot_place_are_refused():
    pins = [(asset, 2, "mission1") for asset in ("asset1", "asset2")]
    assert "take the depot over its capacity" in refusal(fleet, 2, 3, wear_left=0, pins=pins)


def test_a_pinned_visit_keeps_to_its_depot_and_its_earliest_period():
    pins = [("asset1", 1, "maintenance")]
    assert "keep to its earliest_visit of 2" in refusal(fleet, 1, 3, earliest_visit=2, pins=pins)
    assert "must be in depot n in period 1" in refusal(fleet, 1, 3, depots={"n": 0}, pins=pins)
