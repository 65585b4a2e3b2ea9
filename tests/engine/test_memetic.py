import jax
import numpy as np
import pytest

from jaxplan import engine, evaluate, generate
from jaxplan.engine import memetic
from jaxplan.engine.coevolution import algorithm as coevolution
from jaxplan.engine.ga.algorithm import unborn
from jaxplan.engine.lagrangian import ascent
from jaxplan.engine.xla.forms import tracing_for
from tests.support.paper import CASE_2, scenario
from tests.support.programs import KEY, cheap_jit, loops

KINDS = pytest.mark.parametrize(
    "keys", [{}, {"wear": True}, {"wear": True, "rules": True}], ids=["plain", "wear", "rules"]
)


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


def steps(keys, assets=200, members=4):
    relaxation = memetic.relax(generate(assets, 8, 2, limits=True, **keys).replace(duration=2))
    tables, begun = relaxation.tables, ascent.begin(relaxation.tables.layout)
    return {
        "ga": (lambda *a: engine.step(*a)[0], (unborn(KEY, tables.layout, members), tables)),
        "memetic": (lambda *a: memetic.step(*a)[0], (memetic.unborn(KEY, tables.layout, members, begun), relaxation)),
        "coevolution": (lambda *a: coevolution.step(*a)[0], (coevolution.unborn(KEY, tables.layout, members), tables)),
        "ascent": (ascent.ascend, (begun, relaxation, ascent.pace())),
    }


@KINDS
@pytest.mark.parametrize("method", ["ga", "memetic", "coevolution"])
def test_on_an_accelerator_a_generation_has_the_same_fixed_loops_at_any_size(method, keys):
    with tracing_for("gpu"):
        found = [steps(keys, *size)[method] for size in ((256, 4), (2560, 40))]
        small, large = (list(loops(jax.make_jaxpr(step)(*arguments))) for step, arguments in found)
    assert small == large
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
