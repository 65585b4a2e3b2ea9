"""The assets' shortest paths and the descent: against the float64 bound, and one device's form against the other."""

import jax
import numpy as np
import pytest

from jaxplan.bound.dual import lower_bound
from jaxplan.engine import memetic
from jaxplan.engine.lagrangian import ascent, deadlines
from jaxplan.engine.lagrangian.descent import Children, descend
from jaxplan.engine.lagrangian.relaxation import Multipliers, relaxation_of
from jaxplan.engine.lagrangian.subgradient import Smoothing, subgradient
from jaxplan.engine.tables.frame import Frame
from jaxplan.engine.xla.forms import tracing_for
from jaxplan.model.cost import broken_rules
from tests.support.problems import random_problem
from tests.support.programs import KEY, cheap_jit, in_both_forms

KINDS = pytest.mark.parametrize("wear", [False, True], ids=["by_length", "by_age"])


def priced(wear, rules):
    """A padded fleet of several blocks and tiles, with multipliers. With `rules` it has them all, and shares slots."""
    keys = {"rules": True, "components": True, "open_at_once": 2, "limits": False} if rules else {}
    size = (40, 11, 12) if rules else (70, 7, 2)
    problem = random_problem(2, *size, risk="expected", wear=wear, long=True, pins=True, **keys)
    problem = problem.replace(wear=np.resize([2, 0.5, 1], size[2]), idle_wear=0) if wear else problem
    relaxation = relaxation_of(frame := Frame.bucketed(problem.model))
    places = np.arange(len(relaxation.lowest))[:, None] < frame.layout.places
    rows = 0.5 * relaxation.lowest + 15 * (places & (relaxation.capacity > 0))
    allowance = np.random.default_rng(0).uniform(0, 30, relaxation.assets.allowance.shape) * relaxation.assets.rationed
    return frame, relaxation, Multipliers(np.float32(rows), np.float32(allowance))


@KINDS
@pytest.mark.parametrize("rules", [False, True], ids=["plain", "rules"])
def test_both_forms_of_the_subproblems_keep_the_limits_and_reach_the_float64_bound(wear, rules):
    frame, relaxation, multipliers = priced(wear, rules)
    assert frame.layout.shared == rules and frame.layout.calendar == (wear and rules)
    exact, replies = lower_bound(frame.model, frame.extract_prices(multipliers.prices())), []
    for platform in ("cpu", "gpu"):
        schedules = ascent.begin(frame.layout).schedules
        schedules = schedules._replace(cost=schedules.cost + 1e30)
        with tracing_for(platform):
            for call in range(40 if frame.layout.calendar else 1):  # each call draws other deadlines
                smoothing = Smoothing(np.float32(1e-6), np.int32(call), np.float32(1))
                reply = cheap_jit(subgradient)(relaxation, multipliers, schedules, smoothing)
                schedules = reply.schedules
        assert reply.value == pytest.approx(exact, rel=1e-4) and exact > 0
        broken = broken_rules(frame.model, frame.extract(np.asarray(schedules.actions).T))
        assert [fault for fault in broken if not fault.startswith("period") and "its limit is" not in fault] == []
        replies.append(reply)
    np.testing.assert_array_equal(replies[0].schedules.actions, replies[1].schedules.actions)
    np.testing.assert_allclose(replies[0].excess.rows, replies[1].excess.rows)


@pytest.mark.parametrize(("wear", "rules"), [(False, False), (True, True)], ids=["by_length", "by_age"])
def test_both_forms_of_the_descent_make_the_same_moves(wear, rules):
    frame, relaxation, multipliers = priced(wear, rules)
    state = memetic.unborn(KEY, frame.layout, 2, ascent.begin(frame.layout))
    dear = np.where(relaxation.assets.failure_cost > 0, 1e6, 0)
    schedules = state.schedules._replace(cost=np.stack([dear, dear], -1).astype(np.float32))
    children = Children(schedules, jax.tree.map(lambda x: np.stack([x, x], -1), multipliers))
    penalty = np.random.default_rng(0).uniform(0.1, 1, children.multipliers.rows.shape).astype(np.float32)
    cpu, gpu = in_both_forms(descend, KEY, relaxation, children, penalty, np.float32(1))
    assert (cpu.schedules.actions != 0).mean() > 0.3
    np.testing.assert_array_equal(cpu.schedules.actions, gpu.schedules.actions)
    np.testing.assert_allclose(cpu.multipliers.rows, gpu.multipliers.rows, rtol=1e-4, atol=1e-3)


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
