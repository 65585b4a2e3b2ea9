import jax
import numpy as np
import pytest

from jaxplan import engine, evaluate, generate
from jaxplan.engine import memetic
from jaxplan.engine.forms import tracing_for
from jaxplan.engine.frame import Frame
from jaxplan.engine.lagrangian import ascent
from jaxplan.engine.lagrangian.descent import descend
from jaxplan.engine.lagrangian.relaxation import as_prices, relaxation_of
from jaxplan.engine.lagrangian.subgradient import subgradient
from jaxplan.model.bound import lower_bound
from tests.support.paper import CASE_2, scenario
from tests.support.problems import random_problem
from tests.support.programs import KEY, cheap_jit, in_both_forms, loops

KINDS = pytest.mark.parametrize(
    "keys", [{"long": True, "pins": True}, {"wear": True, "long": True, "pins": True}], ids=["calendar", "wear"]
)


def priced(keys):
    """A padded fleet of several blocks and tiles, with random multipliers."""
    problem = random_problem(0, 70, 7, 2, risk="expected", **keys)
    problem = problem.replace(wear=[2, 0.5], idle_wear=0) if keys.get("wear") else problem
    frame, rng = Frame.bucketed(problem), np.random.default_rng(0)
    relaxation, begun = relaxation_of(frame), ascent.begin(frame.layout)
    resource = np.where(relaxation.floor < 0, relaxation.floor, 0) * 0.3 + (np.arange(3) == 0)[:, None] * 40
    limit = rng.uniform(0, 30, begun.multipliers.limit.shape) * relaxation.assets.limited
    multipliers = jax.tree.map(np.float32, begun.multipliers._replace(resource=resource, limit=limit))
    return frame, relaxation, begun._replace(multipliers=multipliers)


def test_init_and_step_work_under_the_callers_jit_vmap_and_scan():
    problem = scenario("case2-s2")
    relaxation = memetic.relax(problem)

    def search(key):
        return jax.lax.scan(lambda s, _: memetic.step(s, relaxation), memetic.init(key, relaxation, 4), length=20)

    with tracing_for("cpu"):
        state, info = cheap_jit(jax.vmap(search))(jax.random.split(jax.random.key(0)))
    assert (np.diff(info.best_cost) <= 0).all()
    for best in np.asarray(state.best):
        assert evaluate(problem, engine.decode(best, 4)).cost.total == pytest.approx(CASE_2["case2-s2"], abs=0.01)


@KINDS
def test_both_forms_of_the_subproblems_agree_with_each_other_and_with_the_float64_bound(keys):
    frame, relaxation, state = priced(keys)
    unknown = state.schedules._replace(cost=state.schedules.cost + 1e30)
    arguments = relaxation, state.multipliers, unknown, np.float32(1e-6), np.int32(0), np.float32(1)
    cpu, gpu = in_both_forms(subgradient, *arguments)
    exact = lower_bound(frame.problem, frame.extract_prices(as_prices(state.multipliers)))
    assert exact > 0
    assert [cpu.value, gpu.value] == pytest.approx([exact] * 2, rel=1e-5)
    np.testing.assert_array_equal(cpu.excess.resource[0], gpu.excess.resource[0])


@KINDS
def test_both_forms_of_the_descent_make_the_same_moves(keys):
    frame, relaxation, found = priced(keys)
    state = memetic.unborn(KEY, frame.layout, 2, found)
    dear = np.where(relaxation.assets.failure_cost > 0, 1e6, 0)
    schedules = state.schedules._replace(cost=np.stack([dear, dear], -1).astype(np.float32))
    multipliers = jax.tree.map(lambda x: np.stack([x, x], -1), found.multipliers)
    penalty = np.random.default_rng(0).uniform(0.1, 1, multipliers.resource.shape).astype(np.float32)
    cpu, gpu = in_both_forms(descend, KEY, relaxation, schedules, multipliers, penalty, np.float32(1))
    assert (cpu[0].actions != 0).mean() > 0.3
    np.testing.assert_array_equal(cpu[0].actions, gpu[0].actions)
    np.testing.assert_allclose(cpu[1].resource, gpu[1].resource, rtol=1e-4, atol=1e-3)


def steps(keys, assets=200, members=4):
    relaxation = memetic.relax(generate(assets, 8, 2, limits=True, wear="wear" in keys).replace(duration=2))
    tables, begun = relaxation.tables, ascent.begin(relaxation.tables.layout)
    return {
        "ga": (lambda *a: engine.step(*a)[0], (engine.ga.unborn(KEY, tables.layout, members), tables)),
        "memetic": (lambda *a: memetic.step(*a)[0], (memetic.unborn(KEY, tables.layout, members, begun), relaxation)),
        "ascent": (ascent.ascend, (begun, relaxation, ascent.pace())),
    }


@KINDS
@pytest.mark.parametrize("method", ["ga", "memetic"])
def test_on_an_accelerator_a_generation_has_the_same_fixed_loops_at_any_size(method, keys):
    with tracing_for("gpu"):
        found = [steps(keys, *size)[method] for size in ((256, 4), (2560, 40))]
        small, large = (list(loops(jax.make_jaxpr(step)(*arguments))) for step, arguments in found)
    assert small == large
    assert small
    assert None not in small


@KINDS
def test_every_step_lowers_for_cuda_and_never_calls_the_host(keys):
    for step, arguments in steps(keys).values():
        module = jax.jit(step).trace(*arguments).lower(lowering_platforms=("cuda",)).as_text()
        assert "stablehlo.while" in module
        assert not any(word in module for word in ("callback", "outfeed", "stablehlo.send", "inlineable"))


@KINDS
def test_steps_keep_their_types_under_x64(keys):
    with jax.enable_x64(True):
        for step, arguments in steps(keys).values():
            after, before = (jax.tree.leaves(state) for state in (jax.eval_shape(step, *arguments), arguments[0]))
            assert [(x.shape, x.dtype) for x in after] == [(x.shape, x.dtype) for x in before]
