import jax
import numpy as np
import pytest

from jaxplan import evaluate
from jaxplan.engine import memetic
from jaxplan.engine.forms import tracing_for
from jaxplan.engine.frame import Frame
from jaxplan.engine.lagrangian import ascent, deadlines
from jaxplan.engine.lagrangian.relaxation import as_prices, relaxation_of
from jaxplan.engine.lagrangian.subgradient import subgradient
from jaxplan.model.bound import lower_bound
from tests.support.problems import random_problem
from tests.support.programs import KEY, cheap_jit, loops


def ruled(wear, assets=20):
    keys = {"long": True, "pins": True, "rules": True, "components": True, "open_at_once": 2, "limits": False}
    problem = random_problem(1, assets, 11, 12, risk="expected", wear=wear, **keys)
    return problem.replace(wear=np.resize([2, 0.5, 1], 12), idle_wear=0) if wear else problem


@pytest.mark.parametrize("wear", [False, True])
def test_the_subproblems_keep_the_limits_and_reach_the_float64_bound(wear):
    frame = Frame.bucketed(ruled(wear))
    relaxation, begun = relaxation_of(frame), ascent.begin(frame.layout)
    resource = 0.6 * relaxation.floor + 15 * (np.arange(len(relaxation.floor)) < 3)[:, None] * (relaxation.supply > 0)
    multipliers = begun.multipliers._replace(resource=resource.astype(np.float32))
    schedules = begun.schedules._replace(cost=begun.schedules.cost + 1e30)
    with tracing_for("cpu"):
        solved = cheap_jit(subgradient)
        for call in range(40):  # each call draws other deadlines
            answer = solved(relaxation, multipliers, schedules, np.float32(1e-6), np.int32(call), np.float32(1))
            schedules = answer.schedules
    exact = lower_bound(frame.problem, frame.extract_prices(as_prices(multipliers)))
    assert exact > 0
    assert answer.value == pytest.approx(exact, rel=1e-4)
    broken = evaluate(frame.problem, frame.extract(np.asarray(schedules.actions).T)).broken
    assert [fault for fault in broken if not fault.startswith("period")] == []


def test_a_track_is_open_to_a_run_only_if_it_grounds_it_in_time():
    rng = np.random.default_rng(0)
    present, limit = (
        rng.choice([0, 1, 2], (30, 50), p=[0.4, 0.15, 0.45]).astype(np.int32),
        rng.integers(1, 12, 50, np.int32),
    )
    words = rng.integers(0, 2**32, 50, np.uint32)
    with tracing_for("cpu"):
        due, entry = map(np.asarray, jax.jit(deadlines.tracks)(present, limit, 0 * limit + 1, np.int32(28), words))
    for begin, lane, track in np.argwhere(entry[:28]):
        assert begin + limit[lane] >= 28 or due[begin + 1 : begin + limit[lane] + 1, lane, track].any()
    begins = (present[:27] == 1) & (present[1:28] != 1)
    assert entry[1:28, :, 0][begins].all(), "the present schedule is out of reach"


@pytest.mark.parametrize("wear", [False, True])
def test_under_the_rules_a_generation_has_fixed_loops_and_keeps_its_types(wear):
    relaxation = relaxation_of(frame := Frame.bucketed(ruled(wear)))
    state = memetic.unborn(KEY, frame.layout, 4, ascent.begin(frame.layout))
    with tracing_for("gpu"), jax.enable_x64(True):
        traced, (after, _) = jax.make_jaxpr(memetic.step, return_shape=True)(state, relaxation)
    assert None not in list(loops(traced))
    assert [(x.shape, x.dtype) for x in jax.tree.leaves(after)] == [(x.shape, x.dtype) for x in jax.tree.leaves(state)]
